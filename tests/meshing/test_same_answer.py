"""A device gives one answer, however it is drawn, numbered, scaled, wired or divided among ranks."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation
from sketches import GAP, LENGTH, TABLES, bridge, device_of, write_case

import emrom_fenicsx as emrom

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")

DC = 30.0  # V
AC = 0.1  # V
PRESTRESS = 20e6  # Pa
# Quadrature points move when the vertices of a cell are renumbered, and the electric terms are not polynomials.
SAME = {"rel": 1e-6, "abs": 0}


def answer(folder, formulation, sketch=None, *, angle=0.0, scale=1.0, unit=1e-6, volts=(DC, AC, 0.0), **tables):
    """Return the results for the bridge turned and scaled, taken back to its own size by the scaling laws.

    With lengths and voltages times s, strains and fields stay as they are. Frequencies go as 1/s and charges as s².
    """
    turn = Rotation.from_euler("z", angle).as_matrix()
    drawing = turn * scale * 1e-6 / unit
    stress = PRESTRESS * np.outer(turn[:, 0], turn[:, 0])
    dc, ac, ground = (f"{value * scale!r} V" for value in volts)
    prestress = {"xx": f"{stress[0, 0]} Pa", "yy": f"{stress[1, 1]} Pa", "xy": f"{stress[0, 1]} Pa"}
    own_tables = {
        "formulation": formulation,
        "mesh": {"file": "bridge.msh", "unit": f"{unit} m", "depth": f"{10 * scale} um"},
        "solid": {"beam": TABLES["solid"]["beam"] | {"prestress": prestress}},
        "conductor": {
            "beam": {"region": "beam", "dc": dc, "ac": ac},
            "electrode": {"boundary": "electrode", "faces": "top", "gap": f"{GAP * scale} um", "dc": ground},
        },
        "probe": {"mid": {"point": (drawing @ [20, 0.5, 0]).tolist(), "direction": turn[:, 1].tolist()}},
    }
    case = emrom.load_case(write_case(folder, (sketch or bridge()).mapped(drawing), **own_tables | tables))
    bias = emrom.equilibrium(case.problem())
    model = emrom.reduce(bias, order=5, forcing_order=1)
    results = {
        "displacement": bias.probes["mid"] / scale,
        "charge": bias.charges["beam"] / scale**2,
        "frequency": model.frequency * scale,
        "af_coefficient": model.af_coefficient()["mid"] * scale**2,
    }
    if volts[0] != volts[2] and case.damping.quality:
        peak = model.frequency_response(0.99 * model.frequency, 1.01 * model.frequency).peak
        results |= {"peak": peak.amplitude["mid"] / scale, "peak_frequency": peak.frequency * scale}
    return results


@pytest.fixture(scope="module", params=["energy", "mgf", "ppf"])
def formulation(request):
    return request.param


@pytest.fixture(scope="module")
def plain(formulation, tmp_path_factory):
    return answer(tmp_path_factory.mktemp("plain"), formulation)


@settings(max_examples=2, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 99), angle=st.floats(-np.pi, np.pi), length=st.floats(-7, -2).map(lambda e: 10**e))
@example(seed=1, angle=0.5, length=100e-9)
@example(seed=2, angle=np.pi / 2, length=10e-3)
def test_renumbered_turned_and_scaled(tmp_path, formulation, plain, seed, angle, length):
    scale = length / (LENGTH * 1e-6)
    assert answer(tmp_path, formulation, bridge().shuffled(seed), angle=angle, scale=scale) == approx(plain, **SAME)


@pytest.mark.parallel
def test_drawn_in_metres(tmp_path, formulation, plain):
    assert answer(tmp_path, formulation, unit=1.0) == approx(plain, **SAME)


def test_at_opposite_polarity_only_the_charge_changes(tmp_path, formulation, plain):
    expected = plain | {"charge": -plain["charge"]}
    assert answer(tmp_path, formulation, volts=(-DC, -AC, 0.0)) == approx(expected, **SAME)


def test_all_conductors_shifted_by_one_voltage(tmp_path, formulation, plain):
    assert answer(tmp_path, formulation, volts=(DC - 1000, AC, -1000.0)) == approx(plain, **SAME)


def test_no_damping_changes_nothing_but_the_response(tmp_path, formulation, plain):
    undamped = answer(tmp_path, formulation, damping=None)
    assert undamped == approx({key: plain[key] for key in undamped}, rel=1e-4, abs=0)


def test_at_zero_bias_the_field_has_no_effect(tmp_path, formulation):
    found = answer(tmp_path, formulation, volts=(0.0, 0.0, 0.0))
    alone = emrom.load_case(tmp_path / "bridge.toml", ["formulation='mechanical'"]).problem()
    model = emrom.reduce(emrom.equilibrium(alone), order=3)
    assert [found["frequency"], found["af_coefficient"]] == approx([model.frequency, model.af_coefficient()["mid"]])
    assert (found["displacement"], found["charge"]) == (approx(0, abs=1e-18), approx(0, abs=1e-25))


def strip(folder):
    """Return a bridge of 24 cells, most of them air, and figures of its equilibrium and its cubic model."""
    case = emrom.load_case(write_case(folder, bridge(columns=2, air_rows=5)))
    device = case.device()
    bias = emrom.equilibrium(case.problem(device))
    model = emrom.reduce(bias, order=3, forcing_order=0)
    return device, [bias.probes["mid"], bias.charges["beam"], model.frequency, model.af_coefficient()["mid"]]


def test_ranks_with_no_solid_no_interface_and_no_probe_give_the_serial_answer(tmp_path):
    _, serial = strip(tmp_path)
    launcher = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    # There may be fewer cores than ranks, so those that wait must sleep.
    settings = {"PYTHONPATH": str(Path(__file__).parents[1]), "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}
    command = [launcher, "-n", "6", sys.executable, __file__, tmp_path]
    lacking, found = json.loads(subprocess.check_output(command, env=os.environ | settings, timeout=600))
    assert all(lacking)
    assert found == approx(serial, **SAME)


def on_six_ranks(folder):
    """Solve the strip, and print how many ranks lack each of three sets, and the figures."""
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    folder = folder / str(comm.rank)
    folder.mkdir()
    with pytest.raises(emrom.InputError, match="only 4 cells for 6 ranks"):
        device_of(folder, bridge(columns=1))
    device, found = strip(folder)
    lacking = [comm.allreduce(int(not len(each))) for each in (device.solid_cells, device.interface, device.clamped)]
    if comm.rank == 0:
        print(json.dumps([lacking, found]))


if __name__ == "__main__":
    on_six_ranks(Path(sys.argv[1]))
