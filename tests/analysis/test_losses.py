"""What a run makes of heat and gas: the linear response, Q against the amplitude, and the doubts about the mesh."""

import csv
import json

import emrom_forms
import numpy as np
import pytest
from commands import emrom as command
from devices import CASES, DENSITY, EPS0, UM, YOUNG, Piston, at, case_problem, grid
from pytest import approx
from references.losses import squeezed_plate

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.meshes.verdict import deviations_of, warn_of_losses

SHAKER = 'load.shaker={kind="acceleration", direction="y", ac="1000 m/s^2"}'
DENSE = ('gas={pressure="1 atm", mean_free_path=0}', 'film.under.gap="5 um"', SHAKER)
MASS, STIFFNESS = DENSITY * 40 * UM, 50e3 / (10 * UM)


def plate_in_air(frequency):
    """The phasor of the plate of `gas_plate` at 1 atm."""
    film = squeezed_plate(400 * UM, 600 * UM, 5 * UM, 101325, 1.85e-5, beyond=3.25 * UM)
    s = 2j * np.pi * frequency
    return MASS * 1000 / (MASS * s**2 + STIFFNESS + film(s))


@pytest.mark.parallel
def test_the_linear_response_of_a_plate_in_air_is_blechs():
    frequencies = [100.0, 2e4, 3e5]
    response = emrom.linear_response(emrom.equilibrium(case_problem("gas_plate", *DENSE)), frequencies)
    assert response.probes["p"] == approx([plate_in_air(each) for each in frequencies], rel=2e-3)


@pytest.mark.parallel
def test_the_linear_current_of_a_piston_is_that_of_its_circuit():
    share, ac, quality = 0.1, 0.01, 1.0
    volts, gap = Piston.voltage(share), (1 - share) * Piston.gap
    bias = emrom.equilibrium(emrom_forms.ppf(Piston.device(dc=volts, ac=ac, quality=quality)))
    coupling = EPS0 * Piston.area * volts / gap**2
    stiffness = Piston.stiffness - coupling * volts / gap
    s = 0.8j * np.sqrt(stiffness / Piston.mass)
    motion = coupling * ac / (stiffness * (1 - 0.8**2 + 0.8j / quality))
    response = emrom.linear_response(bias, s.imag / (2 * np.pi))
    assert response.probes["centre"] == approx([motion], rel=1e-4)
    assert response.currents["plate"] == approx([s * (EPS0 * Piston.area / gap * ac + coupling * motion)], rel=1e-4)


def warm_cantilever(xi, along, across):
    omega = 1.875104**2 * np.sqrt(YOUNG / (12 * DENSITY)) * 4 / 200**2 / UM
    thermal = {"expansion": 2.6e-6, "conductivity": omega * DENSITY * 356 * (4 * UM / xi) ** 2, "heat_capacity": 712}
    mesh = grid([200 * along, np.linspace(0, 4, across + 1)], "quadrilateral", {1: lambda x: x[0] > -1}, {2: at(0, 0)})
    solid = emrom.Solid(emrom.Isotropic(YOUNG, 0.0), DENSITY, **thermal)
    return emrom.Device(mesh, {1: solid}, supports={2: "clamped"}, heat=emrom.Heat())


@pytest.mark.parallel
@pytest.mark.parametrize(("xi", "power", "is_coarse"), [(40.0, 1, True), (2.0, 1, False), (40.0, 3, False)])
def test_cells_that_are_too_coarse_for_the_thermal_layer_give_a_warning(xi, power, is_coarse, recwarn):
    device, fine = (
        warm_cantilever(xi, np.linspace(0, 1, 26) ** power, 2),
        warm_cantilever(xi, np.linspace(0, 1, 41) ** 3, 8),
    )
    bias, fine_bias = (emrom.equilibrium(emrom_forms.mechanical(each)) for each in (device, fine))
    error = abs(emrom.eigenmodes(fine_bias, 1).quality[0] / emrom.eigenmodes(bias, 1).quality[0] - 1)
    assert (error > 0.03) == is_coarse
    found = deviations_of(bias, emrom_forms.mechanical(device.refined()), np.array([1]), None)
    assert found.losses[1]["heat"] == approx(error, rel=0.5, abs=0.02)
    warn_of_losses(found, [1])
    assert ["thermal boundary layer" in str(each.message) for each in recwarn] == [True] * is_coarse


def run(folder, *overrides):
    done = command(
        "run", CASES / "gas_plate.toml", "--out", folder, *(x for each in overrides for x in ("--set", each))
    )
    return done, json.loads((folder / "summary.json").read_text())


def rows_of(path):
    with path.open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def test_a_run_with_an_overdamped_mode_gives_its_linear_response(tmp_path):
    _, summary = run(tmp_path, *DENSE, 'response.frequencies=["1 kHz", "60 kHz"]')
    assert summary["error"] is None and "rom" not in summary
    assert ["linear one" in each for each in summary["warnings"]] == [True]
    assert summary["modes"]["losses"]["gas"] == approx([1 / summary["modes"]["quality"][0]])
    for row in rows_of(tmp_path / "response.csv")[::20]:
        assert row["amplitude p (m)"] == approx(abs(plate_in_air(row["frequency (Hz)"])), rel=2e-3)


def test_a_run_gives_q_against_the_amplitude_and_its_causes(tmp_path):
    gas = 'gas={pressure="100 atm", viscosity="2e-8 Pa s", mean_free_path=0}'
    _, summary = run(tmp_path, gas, SHAKER, "damping.quality=1e5", 'response.frequencies=["35 kHz", "39 kHz"]')
    assert summary["modes"]["losses"]["rayleigh"] == approx([1e-5], rel=1e-3)
    first, *_, last = rows_of(tmp_path / "backbone.csv")
    share = last["amplitude p (m)"] / (2 * UM)
    assert share > 0.2
    assert last["quality factor"] / first["quality factor"] == approx((1 - share**2) ** 1.5, rel=0.01)
    report = (tmp_path / "report.html").read_text()
    assert "from gas" in report and "heat, anchors" in report


def test_an_exported_circuit_says_that_a_film_is_a_spring(tmp_path):
    plates = 'conductor={plate={region="plate", dc="5 V", ac="1 mV"}, wall={faces="under plate", gap="2 um"}}'
    run(tmp_path, 'formulation="ppf"', plates, "rom.order=3", 'tuning={conductor="plate", voltages=["4 V", "6 V"]}')
    assert command("export", tmp_path / "circuit.rom.npz", "--format", "spice", "--out", tmp_path / "plate.cir") == 0
    omega = 2 * np.pi * json.loads((tmp_path / "summary.json").read_text())["modes"]["frequency"][0]
    stiffening = MASS * omega**2 / (STIFFNESS - EPS0 * 5**2 / (2 * UM) ** 3) - 1
    assert f"makes the device {100 * stiffening:.2g}% stiffer" in (tmp_path / "plate.cir").read_text()


@pytest.mark.parametrize(("gap", "warnings"), [(25, [True]), (10, [])])
def test_a_film_whose_gas_has_inertia_gives_a_warning(tmp_path, gap, warnings):
    _, summary = run(tmp_path, 'gas.pressure="1 atm"', f'film.under.gap="{gap} um"')
    assert ["Reynolds number" in each for each in summary["warnings"]] == warnings
