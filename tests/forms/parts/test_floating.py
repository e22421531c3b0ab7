import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, EPS0, SILICON, UM, YOUNG
from pytest import approx
from scipy.optimize import brentq
from stacks import FACE, PLATE, SIDES, Column, is_3d, layered, spring

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.tuning import tuning_models

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

LENGTH, AREA = 100, 100 * 2 * UM**2
STIFFNESS, MASS = 1e6 * Column.area / (2 * UM), DENSITY * Column.area * UM


def between_two_gaps(cell, lower, upper, charge, gaps=(1.0, 2.0)):
    """A clamped beam of 1 µm that floats between two electrodes."""
    mesh = layered([gaps[0], 1, gaps[1]], np.linspace(0, LENGTH, 41), cell, cells_each=1)
    return emrom.Device(
        mesh,
        {2: SILICON},
        air=emrom.Air([1, 3]),
        supports={SIDES: "clamped"},
        conductors={
            "beam": emrom.Conductor(region=2, charge=charge),
            "lower": emrom.Conductor(boundary=FACE, faces=FACE + 1, gap=gaps[0] * UM, dc=lower),
            "upper": emrom.Conductor(boundary=FACE + 3, faces=FACE + 2, gap=gaps[1] * UM, dc=upper),
        },
        probes={"mid": emrom.Probe(np.array([LENGTH / 2, gaps[0] + 0.5, 1][: 2 + is_3d(cell)]) * UM, "y")},
        depth=None if is_3d(cell) else 2 * UM,
    )


@pytest.mark.parametrize(
    ("name", "cell", "method"),
    [
        ("energy", "quadrilateral", "blocks"),
        ("energy", "quadrilateral", "multigrid"),
        ("energy", "hexahedron", "auto"),
        ("mgf", "quadrilateral", "blocks"),
        ("mppf", "quadrilateral", "blocks"),
        ("ppf", "quadrilateral", "blocks"),
        ("ppf", "quadrilateral", "direct"),
    ],
)
def test_two_gaps_are_in_series_through_a_floating_beam(name, cell, method):
    lower, upper, charge = 1.0, 1.3, 1e-15
    problem = getattr(emrom_forms, name)(between_two_gaps(cell, lower, upper, charge)).with_solver(method)
    bias = emrom.equilibrium(problem)
    below, above = EPS0 * AREA / UM, EPS0 * AREA / (2 * UM)
    volts = (below * lower + above * upper + charge) / (below + above)
    assert bias.probes["voltage of beam"] == approx(volts, rel=1e-4)
    assert bias.charges == approx({"lower": below * (lower - volts), "upper": above * (upper - volts)}, 1e-3, abs=0)
    assert bias.capacitance() == approx(np.array([[1, -1], [-1, 1]]) / (1 / below + 1 / above), rel=1e-4, abs=0)
    pressure = EPS0 / 2 * (((upper - volts) / (2 * UM)) ** 2 - ((lower - volts) / UM) ** 2)
    assert bias.probes["mid"] == approx(pressure * (LENGTH * UM) ** 4 / (32 * YOUNG * UM**3), rel=5e-3, abs=0)


@pytest.mark.parametrize("name", ["energy", "ppf", "mppf"])
def test_neutral_beam_halfway_between_opposite_voltages_stays_at_zero(name):
    formulation = getattr(emrom_forms, name)
    device = between_two_gaps("quadrilateral", -2.0, 2.0, 0.0, gaps=(1, 1))
    bias = emrom.equilibrium(formulation(device))
    assert bias.probes == approx({"mid": 0, "voltage of beam": 0}, abs=1e-9)
    assert emrom.mesh_error(bias, formulation(device.refined())).probes["voltage of beam"] < 1e-6


def charged_plate(charge, dc=0.0, ac=0.0):
    """From the bottom: a grounded film, an insulating spring, the plate, the gap and an electrode."""
    conductors = {
        "ground": emrom.Conductor(boundary=FACE),
        "plate": emrom.Conductor(region=2, charge=charge),
        "top": emrom.Conductor(boundary=FACE + 3, dc=dc, ac=ac),
    }
    parts = {"air": emrom.Air(3), "damping": emrom.Damping(quality=50)}
    return Column.device([2, 1, 1], {1: spring(4.0), 2: PLATE}, 0, conductors, 2.5, **parts)


def plate_voltage(x, charge, volts):
    below, above = 4 * EPS0 * Column.area / (2 * UM + x), EPS0 * Column.area / (UM - x)
    return (above * volts + charge) / (below + above)


def net_force(x, charge, volts):
    own = plate_voltage(x, charge, volts)
    return EPS0 * Column.area / 2 * (((volts - own) / (UM - x)) ** 2 - 4 * (own / (2 * UM + x)) ** 2) - STIFFNESS * x


def at_rest(charge, volts):
    """Return the plate's place and its frequency."""
    x, step = brentq(net_force, -0.3 * UM, 0.3 * UM, args=(charge, volts), xtol=1e-20), 1e-4 * UM
    slope = (net_force(x + step, charge, volts) - net_force(x - step, charge, volts)) / (2 * step)
    return x, np.sqrt(-slope / MASS) / (2 * np.pi)


CHARGE, VOLTS = -2e-15, 100.0


@pytest.fixture(scope="module")
def bias():
    return emrom.equilibrium(emrom_forms.energy(charged_plate(CHARGE, VOLTS, 1.0)).with_solver("blocks"))


def test_voltage_of_a_floating_plate_follows_its_motion_along_a_curve_and_in_time(bias):
    x, frequency = at_rest(CHARGE, VOLTS)
    assert bias.probes == approx({"p": x, "voltage of plate": plate_voltage(x, CHARGE, VOLTS)}, rel=1e-5, abs=0)
    model = emrom.reduce(bias, order=7)
    assert model.frequency == approx(frequency, rel=1e-5)
    response = model.frequency_response(0.95 * frequency, 1.05 * frequency)
    assert response.peak.amplitude["p"] > 0.05 * UM
    assert emrom.verify(response, response.peak.frequency)[0].error < 1e-3

    phases = np.linspace(0, 2 * np.pi, 7)

    def signal(probe):
        harmonics = response.peak.harmonics(probe).items()
        return sum((each * np.exp(1j * h * phases)).imag if h else each.real for h, each in harmonics)

    expected = plate_voltage(signal("p"), CHARGE, VOLTS + np.sin(phases))
    assert signal("voltage of plate") == approx(expected, rel=1e-4)

    history = emrom.newmark(bias, 2 / frequency, 0.05 / frequency, frequency=frequency)
    drive = VOLTS + np.sin(2 * np.pi * frequency * history.time)
    assert history.probes["voltage of plate"] == approx(plate_voltage(history.probes["p"], CHARGE, drive), rel=1e-5)


def test_floating_plate_is_tuned_and_is_no_terminal_of_the_circuit(bias, tmp_path):
    voltages = [80.0, 115.0]
    tuned, circuit = tuning_models(bias, ["top"], voltages, 4, order=7, forcing_order=1)
    curves = tuned.tuning(voltages)
    places, frequencies = np.transpose([at_rest(CHARGE, each) for each in voltages])
    assert curves.frequency == approx(frequencies, rel=1e-4)
    in_series = EPS0 * Column.area / (UM - places + (2 * UM + places) / 4)
    assert curves.capacitance == approx(in_series, rel=1e-3, abs=0)
    circuit.export(tmp_path / "plate.cir", "spice")
    assert ".subckt device t1_ground t2_top p1_p p2_voltage_of_plate\n" in (tmp_path / "plate.cir").read_text()


def test_pull_in_through_a_floating_plate():
    def volts_at(x):
        return brentq(lambda volts: net_force(x, CHARGE, volts), 0.0, 1e3)

    highest = max(volts_at(x) for x in np.linspace(0.3, 0.9, 601) * UM)
    end = emrom.pull_in(emrom_forms.energy(charged_plate(CHARGE)), "top")
    assert (end.kind, end.voltage) == ("fold", approx(highest, rel=1e-4))
