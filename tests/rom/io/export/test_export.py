"""Exported models, run in each simulator and compared with a rigid plate's own equations."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from circuits import Ngspice, Python, Vacask, waveform
from lumped import reduce_lumped
from plate import AREA, GAP, MASS, Plate
from pytest import approx
from scipy.constants import epsilon_0
from scipy.integrate import solve_ivp

from emrom_fenicsx.errors import InputError, ResultWarning
from emrom_fenicsx.rom import Output, Parameter, Signal

pytestmark = pytest.mark.filterwarnings("error")

# The model is built at one set of voltages, and simulated at another with other differences.
BUILT = Plate(Signal(2.6), top=Signal(0.0, 0.3), bottom=Signal(1.0), quality=20)
MOVED = Plate(Signal(13.5), top=Signal(9.8), bottom=Signal(11.0), quality=20)
VOLTAGES = [13.5, 9.8, 11.0]
PERIOD = 1 / MOVED.frequency
SIMULATORS = [Ngspice, Vacask, Python]


def circuit_model(plate, orders, order=9, **options):
    """Return a graph-style model of the plate, with the given order in each named conductor's voltage."""
    parameters = [plate.parameter(name, each) for name, each in orders.items()]
    options = {"forcing_order": 0, "style": "graph", "judged": False} | options
    return plate.reduce(order=order, parameters=parameters, **options)


@pytest.fixture(scope="module")
def model():
    """Return a model whose reference is the last conductor, with its parameters in another order than those."""
    return replace(circuit_model(BUILT, {"top": 2, "plate": 4}), provenance={"ranges": {"plate": [1.5, 4]}})


@pytest.fixture(scope="module", params=SIMULATORS)
def simulator(request, model, tmp_path_factory):
    return request.param(model, tmp_path_factory.mktemp("export"))


def test_the_operating_point_is_the_plates_and_only_differences_count(simulator):
    point = simulator.op(VOLTAGES)
    assert point.probes[0] == approx(1e6 * (MOVED.rest - BUILT.rest), rel=1e-4)
    assert point.currents[0] == approx([0, 0, 0], abs=1e-15)
    assert point.overrange == 0


def test_the_ac_analysis_gives_the_admittance_of_the_linearised_plate(simulator):
    s = 2j * np.pi * np.linspace(0.9, 1.1, 9)[:, None] / PERIOD
    couplings = np.array([MOVED.coupling(name) for name in MOVED.sides])
    motion = couplings.sum() / (MASS * s**2 + MOVED.damping * s + MOVED.stiffness())
    electrodes = -s * ([MOVED.capacitance(name) for name in MOVED.sides] + couplings * motion)
    expected = np.column_stack([-electrodes.sum(axis=1), electrodes])
    assert simulator.ac(VOLTAGES, 0.9 / PERIOD, 1.1 / PERIOD, 9).currents == approx(expected, rel=1e-4, abs=0)


def test_a_two_tone_transient_follows_the_unreduced_plate_and_conserves_charge(simulator):
    sources = [(13.5, 0.2, 0.31 / PERIOD, 0), (9.8, 0.3, 1 / PERIOD, 0), (11.0, 0.2, 1 / PERIOD, 180)]
    volts = waveform(sources)
    steps_per_period = 50 if isinstance(simulator, Python) else 200
    result = simulator.transient(sources, 20 * PERIOD, PERIOD / steps_per_period)

    def rate(t, y):
        force = MOVED.force(y[0], dict(zip(MOVED.inputs, volts(t), strict=True)))
        return [y[1], (force - MOVED.damping * y[1]) / MASS]

    options = {"rtol": 1e-9, "atol": [1e-18, 1e-12], "max_step": PERIOD / 8, "dense_output": True}
    exact = solve_ivp(rate, (0, 21 * PERIOD), [MOVED.rest, 0], "DOP853", **options).sol

    def top_charge(t):
        plate, top, _ = volts(t[:, None]).T
        return epsilon_0 * AREA * (top - plate) / (GAP - exact(t)[0])

    assert np.ptp(result.probes) > 0.4
    assert result.probes[:, 0] == approx(1e6 * (exact(result.time)[0] - BUILT.rest), abs=2e-3)
    late = result.time > PERIOD
    h = 1e-4 * PERIOD
    current = (top_charge(result.time[late] + h) - top_charge(result.time[late] - h)) / (2 * h)
    assert result.currents[late, 1] == approx(current, abs=0.015 * current.max())
    assert result.currents.sum(axis=1) == approx(0, abs=1e-7 * current.max())
    assert not result.overrange.any()


def test_far_outside_its_range_the_model_stays_bounded_and_shows_it(simulator):
    assert simulator.op([100, 0, 1]).overrange > 90
    sources = [(3.0, 40.0, 1 / PERIOD, 0), (0.0, 0, 0, 0), (1.0, 30.0, 1 / PERIOD, 180)]
    result = simulator.transient(sources, 20 * PERIOD, PERIOD / 64)
    assert result.time[-1] == approx(20 * PERIOD)
    assert 0.3 < np.abs(result.probes).max() < 1e6 * GAP
    assert result.overrange[result.time > PERIOD].max() > 1


@pytest.mark.parametrize("kind", SIMULATORS)
def test_an_undamped_resonance_is_held_at_the_edge_of_the_range(kind, tmp_path):
    plate = Plate(Signal(2.6, 1.5), quality=np.inf)
    simulator = kind(circuit_model(plate, {"plate": 3}), tmp_path)
    result = simulator.transient([(2.6, 1.5, plate.frequency, 0), (0, 0, 0, 0)], 30 * PERIOD, PERIOD / 64)
    reach = float(re.search(r"about (\S+) V", (tmp_path / simulator.file).read_text())[1])
    assert np.abs(result.probes).max() == approx(reach, rel=0.01)
    assert 0 < result.overrange.max() < 0.2


@pytest.mark.parametrize("kind", SIMULATORS)
def test_no_name_breaks_or_enters_a_netlist(kind, tmp_path):
    names = ["0", 'Gnd"\n.control\nshell touch sprung\n.endc\n`include "x"\\', "µ é */ {x} '''\r"]
    plain = circuit_model(Plate(Signal(2.6)), {"plate": 2}, order=3)
    renamed = dict(zip(plain.inputs, names, strict=False))
    hostile = replace(
        plain,
        inputs={renamed[name]: each for name, each in plain.inputs.items()},
        charges={renamed[name]: each for name, each in plain.charges.items()},
        parameters=(replace(plain.parameters[0], inputs=("0",)),),
        probes={name: plain.probes["u1"] for name in [*names, "GND", "gnd", "x1", "", "module", "a" * 5000]},
        provenance={names[1]: names[2], "source": "coding: utf-7 \\\\"},
    )
    simulator = kind(hostile, tmp_path, name="Resonator_1")
    moved = 1e6 * (Plate(Signal(2.7)).rest - Plate(Signal(2.6)).rest)
    assert simulator.op([2.7, 0]).probes[0] == approx([moved] * 9, rel=1e-3)
    assert not (tmp_path / "sprung").exists()
    if kind is Python:
        assert simulator.module["PROBES"] == list(hostile.probes)


@pytest.mark.parametrize("kind", SIMULATORS)
def test_two_masters_give_two_resonances(kind, tmp_path):
    """Two masses in a chain, the first of them a plate on which a volt pulls with θ."""
    M = 1e-10 * np.eye(2)
    K = 20 * np.array([[2, -1], [-1, 1]])
    theta = 1e-6

    def force(u, inputs):
        return [inputs["a"] * theta - u[0] ** 3 * 1e12, u[1] * 0]

    def charges(u, inputs):
        q = u[0] * theta + inputs["a"] * 1e-13
        return {"b": q * -1, "a": q}

    model = reduce_lumped(
        M,
        1e4 * M,
        K,
        force,
        order=3,
        forcing_order=0,
        masters=(1, 2),
        style="graph",
        judged=False,
        inputs={"b": Signal(), "a": Signal(5.0)},
        parameters=[Parameter("a", ("a",), 5.0, 1.0, 1)],
        charges=charges,
    )
    s = 2j * np.pi * np.linspace(4e4, 1.2e5, 17)
    expected = [each * (1e-13 + theta**2 * np.linalg.inv(K + each * (each + 1e4) * M)[0, 0]) for each in s]
    assert kind(model, tmp_path).ac([0, 5], 4e4, 1.2e5, 17).currents[:, 0] == approx(expected, rel=1e-4, abs=0)


def test_each_behavioural_source_has_its_expression_in_braces_as_xyce_requires(model, tmp_path):
    model.export(tmp_path / "a.cir", "spice")
    sources = re.findall(r"^B.*", (tmp_path / "a.cir").read_text().replace("\n+", ""), flags=re.MULTILINE)
    assert sources and all(re.fullmatch(r"(\S+ ){3}[VI]=\{[^{}]+\}", each) for each in sources)


def test_the_header_gives_the_source_the_pins_and_the_range(model, tmp_path):
    probes = {"tilt": Output(model.probes["u1"].coefficients * 1e5, "rad"), **model.probes}
    provenance = {**model.provenance, "source": "fork.toml"}
    replace(model, probes=probes, provenance=provenance).export(tmp_path / "fork.cir", "spice")
    text = (tmp_path / "fork.cir").read_text()
    assert ".subckt device t1_plate t2_top t3_bottom p1_tilt p2_u1\n" in text
    assert "source: fork.toml" in text and "1 V against ground for 1 rad" in text
    low, high = map(float, re.search(r"t1_plate against t3_bottom: (\S+) V to (\S+) V", text).groups())
    assert low <= 1.5 - 1 and 4 - 1 <= high < 8


def test_the_python_file_needs_only_numpy_and_warns_out_of_range(model, tmp_path):
    model.export(tmp_path / "resonator.py", "python")
    script = "import resonator, sys; resonator.operating_point([50, 0, 1]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"emrom_fenicsx", "scipy"} & set(run.stdout.split())
    assert "left its range of validity" in run.stderr


def test_a_range_that_the_model_cannot_cover_is_a_warning(tmp_path):
    model = replace(circuit_model(Plate(), {"plate": 3}, order=5), provenance={"ranges": {"plate": [2, 12]}})
    with pytest.warns(ResultWarning, match='in doubt near 12.05 V on "plate"'):
        model.export(tmp_path / "model.cir", "spice")
    assert float(re.search(r"V to (\S+) V", (tmp_path / "model.cir").read_text())[1]) < 8


@pytest.mark.parametrize(
    ("orders", "options", "message"),
    [
        ({}, {}, r"free waveforms: the terminal voltages.*\[tuning\].*circuit.rom.npz"),
        ({"plate": 2}, {"style": "complex-normal-form"}, "not graph.*circuit.rom.npz"),
        ({"plate": 2}, {"order": 2}, "Raise `order`"),
    ],
)
def test_a_model_that_cannot_take_free_waveforms_is_refused_with_the_remedy(orders, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        circuit_model(Plate(), orders, **({"order": 3} | options)).export(tmp_path / "model.cir", "spice")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("format", "name"), [("spice", "a b"), ("spice", "a\n"), ("spice", "GND"), ("verilog-a", "module"), ("vhdl", "a")]
)
def test_a_bad_name_or_format_is_refused(model, format, name, tmp_path):
    with pytest.raises(InputError):
        model.export(tmp_path / "model", format, name)
