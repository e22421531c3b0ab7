import emrom_forms
import numpy as np
import pytest
from circuits import Ngspice
from devices import EPS0, SILICON, UM, at, grid
from pytest import approx
from scipy.optimize import brentq
from stacks import FACE, FRONT, SIDES, Column, is_3d, layered

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.tuning import tuning_models
from emrom_fenicsx.linalg.batches import multiply

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")
parallel = pytest.mark.parallel

# PZT-5H as data sheets give it, in the strain form. The named material has the stress form.
S11, S12, D31, FREE_PERMITTIVITY, DENSITY = 16.5e-12, -4.78e-12, -274e-12, 3400 * EPS0, 7500.0
C33, E33, CLAMPED_PERMITTIVITY = 117.44e9, 23.24, 1433.6 * EPS0


def pzt(poling, **options):
    return emrom.Solid(emrom.Piezoelectric.named("PZT-5H", poling), DENSITY, **options)


class Bimorph:
    """A cantilever of two layers as a slender beam, with the field that its bending causes within each layer."""

    length, layer, width = 200 * UM, UM, 2 * UM

    def __init__(self, plane_strain=False):
        s11, d31, free = S11, D31, FREE_PERMITTIVITY
        if plane_strain:
            s11, d31, free = S11 - S12**2 / S11, D31 * (1 - S12 / S11), free - D31**2 / S11
        blocked = free - d31**2 / s11
        h, b = self.layer, self.width
        self.bending = 2 * b * h**3 / (3 * s11) * (1 + d31**2 / (4 * s11 * blocked))
        # For a volt across both layers in series.
        self.moment = d31 * h * b / (2 * s11)
        self.capacitance = blocked * b * self.length / (2 * h)

    def frequency(self, is_open):
        """An open circuit acts as a spring on the slope at the tip."""
        spring = is_open * self.moment**2 / self.capacitance * self.length / self.bending

        def determinant(x):
            return x * (1 + np.cos(x) * np.cosh(x)) + spring * (np.sin(x) * np.cosh(x) + np.cos(x) * np.sinh(x))

        speed = np.sqrt(self.bending / (DENSITY * 2 * self.layer * self.width))
        return (brentq(determinant, 1.5, 2.4) / self.length) ** 2 * speed / (2 * np.pi)


def bimorph(cell, conductors, polings=("y", "-y"), plane_strain=False):
    along = np.r_[0, 0.5, 1.5, 4, np.linspace(10, 200, 14)]
    return emrom.Device(
        layered([1, 1], along, cell, cells_each=1, sides=at(0, 0)),
        {1: pzt(polings[0]), 2: pzt(polings[1])},
        supports={SIDES: "clamped", **({FRONT: "symmetry"} if is_3d(cell) else {})},
        conductors=conductors,
        probes={"tip": emrom.Probe([200 * UM, UM, UM][: 2 + is_3d(cell)], "y")},
        **{} if is_3d(cell) else {"depth": 2 * UM, "plane_stress": not plane_strain},
    )


def outer_faces(**top):
    return {"bottom": emrom.Conductor(boundary=FACE), "top": emrom.Conductor(boundary=FACE + 2, **top)}


@parallel
@pytest.mark.parametrize(
    ("cell", "plane_strain", "method"),
    [
        ("quadrilateral", False, "blocks"),
        ("quadrilateral", True, "direct"),
        ("triangle", True, "multigrid"),
        ("hexahedron", True, "blocks"),
    ],
)
def test_bimorph_bends_and_couples_as_a_slender_beam(cell, plane_strain, method):
    beam, volts = Bimorph(plane_strain), 0.01

    def bias_of(**top):
        device = bimorph(cell, outer_faces(**top), plane_strain=plane_strain)
        return emrom.equilibrium(emrom_forms.energy(device).with_solver(method))

    bias = bias_of(dc=volts)
    # The upper layer is poled along the field, so it shortens, and the tip rises.
    assert bias.probes["tip"] == approx(-beam.moment * volts * beam.length**2 / (2 * beam.bending), rel=1e-2, abs=0)

    circuit = emrom.reduce(bias, order=1).equivalent_circuit("top")
    series, parallel = beam.frequency(is_open=False), beam.frequency(is_open=True)
    assert [circuit.series_frequency, circuit.parallel_frequency] == approx([series, parallel], rel=6e-3)
    assert circuit.k_squared == approx(1 - (series / parallel) ** 2, rel=1e-2)

    (left_open,) = emrom.eigenmodes(bias_of(charge=0.0), 1).frequency
    assert circuit.parallel_frequency == approx(left_open, rel=1e-6)


@parallel
def test_free_bimorph_plate_becomes_a_piece_of_a_sphere():
    """A quarter of it lies on a bed that is too soft to matter."""
    lines, volts = [0, 4, 8, 12, 16, 18, 19.3, 20], 0.01
    regions = {1: lambda x: x[1] < 0, 2: lambda x: (x[1] > 0) & (x[1] < 1), 3: lambda x: x[1] > 1}
    boundaries = {10: at(1, -1), 11: at(1, 0), 12: at(1, 2), 13: at(0, 0), 14: at(2, 0)}
    places = {"centre": (0, 1, 0), "along x": (5, 1, 0), "between": (3, 1, 4)}
    device = emrom.Device(
        grid([lines, [-1, 0, 1, 2], lines], "hexahedron", regions, boundaries),
        {1: emrom.Solid(emrom.Isotropic(1e2, 0.0), 1e-6, kinematics="linear"), 2: pzt("y"), 3: pzt("-y")},
        supports={10: "clamped", 13: "symmetry", 14: "symmetry"},
        conductors={"bottom": emrom.Conductor(boundary=11), "top": emrom.Conductor(boundary=12, dc=volts)},
        probes={name: emrom.Probe(np.array(each) * UM, "y") for name, each in places.items()},
    )
    centre, *others = emrom.equilibrium(emrom_forms.energy(device)).probes.values()
    planar = 2 * D31**2 / (FREE_PERMITTIVITY * (S11 + S12))
    curvature = -3 * D31 * volts / (4 * UM**2) / (1 + planar / (4 * (1 - planar)))
    assert np.array(others) - centre == approx([curvature * (5 * UM) ** 2 / 2] * 2, rel=5e-3, abs=0)


@parallel
def test_electrode_inside_a_bimorph_doubles_its_deflection():
    conductors = {
        "outer": emrom.Conductor(boundary=[FACE, FACE + 2]),
        "inner": emrom.Conductor(boundary=FACE + 1, dc=0.01),
    }
    device = bimorph("quadrilateral", conductors, polings=("-y", "-y"))
    beam = Bimorph()
    expected = beam.moment * 0.02 * beam.length**2 / (2 * beam.bending)
    assert emrom.equilibrium(emrom_forms.energy(device)).probes["tip"] == approx(expected, rel=1e-2, abs=0)


def layer(cell="quadrilateral", cells=12, loads=None, damping=None, **upper):
    """A layer of 20 µm on a fixed floor, which can only change its thickness."""
    conductors = {"lower": emrom.Conductor(boundary=FACE), "upper": emrom.Conductor(boundary=FACE + 1, **upper)}
    solids = {1: pzt("y", kinematics="linear")}
    return Column.device([20], solids, 0, conductors, 20, cell, cells, loads=loads, damping=damping)


THICKNESS, STIFFENED = 20 * UM, C33 + E33**2 / CLAMPED_PERMITTIVITY
KT2, SPEED = 1 - C33 / STIFFENED, np.sqrt(STIFFENED / DENSITY)
C0 = CLAMPED_PERMITTIVITY * Column.area / THICKNESS


def layer_frequency(overtone):
    """With the electrodes shorted, tan x / x = 1/kt²."""
    top = (overtone + 0.5) * np.pi
    return brentq(lambda x: KT2 * np.sin(x) - x * np.cos(x), top - 1.5, top) * SPEED / (2 * np.pi * THICKNESS)


@parallel
def test_layer_under_pressure_gives_the_charge_and_the_voltage_of_its_constants():
    loads = {"weight": emrom.Pressure(FACE + 1, dc=1e3)}
    shorted = emrom.equilibrium(emrom_forms.energy(layer(loads=loads)))
    assert shorted.probes["p"] == approx(-1e3 * THICKNESS / C33, rel=1e-6, abs=0)
    assert shorted.charges["upper"] == approx(E33 * 1e3 / C33 * Column.area, rel=1e-6, abs=0)
    left_open = emrom.equilibrium(emrom_forms.energy(layer("tetrahedron", 2, loads, charge=0.0)).with_solver("blocks"))
    travel = -1e3 * THICKNESS / STIFFENED
    assert left_open.probes == approx(
        {"p": travel, "voltage of upper": E33 * travel / CLAMPED_PERMITTIVITY}, 1e-6, abs=0
    )


@parallel
@pytest.mark.parametrize("method", ["blocks", "direct"])
def test_overtone_far_up_the_spectrum_has_its_frequency_and_its_number(method):
    bias = emrom.equilibrium(emrom_forms.energy(layer(cells=80)).with_solver(method))
    found = emrom.eigenmodes(bias, 1, near=layer_frequency(16))
    assert found.frequency == approx([layer_frequency(16)], rel=2e-4)
    (number,) = found.number
    assert number > 40
    from_the_bottom = emrom.eigenmodes(emrom.equilibrium(bias.problem), int(number))
    assert from_the_bottom.frequency[-1] == approx(found.frequency[0], rel=1e-8)


@parallel
def test_mesh_error_of_a_coarse_layer_is_near_the_true_one():
    device = layer(cells=2, dc=1.0)
    bias = emrom.equilibrium(emrom_forms.energy(device).with_solver("blocks"))
    modes = emrom.eigenmodes(bias, 2)
    true = modes.frequency / [layer_frequency(0), layer_frequency(1)] - 1
    ratios = emrom.mesh_error(bias, emrom_forms.energy(device.refined()), modes).frequency / true
    assert ((ratios > 0.5) & (ratios < 2)).all()


@parallel
def test_rayleigh_damping_acts_on_the_elastic_stiffness_alone():
    beta = 1e-12
    for method in ("direct", "blocks"):
        problem = emrom_forms.energy(layer(damping=emrom.Damping(beta=beta), charge=0.0)).with_solver(method)
        (eigenvalue,) = emrom.eigenmodes(emrom.equilibrium(problem), 1).eigenvalues
        assert -2 * eigenvalue.real == approx(beta * abs(eigenvalue) ** 2 * C33 / STIFFENED, rel=1e-4)


def test_exported_layer_has_the_admittance_of_the_closed_form_in_ngspice(tmp_path):
    series = layer_frequency(0)
    alpha = 2 * np.pi * series / 200
    bias = emrom.equilibrium(emrom_forms.energy(layer(damping=emrom.Damping(alpha), ac=0.1)))
    tuned, circuit = tuning_models(bias, ["upper"], [-1.0, 1.0], 4, order=3)
    window = np.linspace(0.8 * series, 1.25 * series, 901)
    omega = 2 * np.pi * window
    x = np.sqrt(omega**2 - 1j * alpha * omega) * THICKNESS / SPEED
    exact = 1j * omega * C0 / (1 - KT2 * np.tan(x) / x)

    def is_close(admittance, share):
        return (abs(admittance - exact) < share * np.maximum(abs(exact), omega * C0)).all()

    assert is_close(Ngspice(circuit, tmp_path).ac([0, 0], window[0], window[-1], len(window)).currents[:, 0], 1e-2)
    tuned.at(upper=1.0).save(tmp_path / "layer.rom.npz")
    lumped = emrom.load(tmp_path / "layer.rom.npz").equivalent_circuit("upper")
    assert is_close(lumped.admittance(window), 1e-2)
    assert [lumped.C0, lumped.parallel_frequency] == approx([C0, SPEED / (4 * THICKNESS)], rel=1e-4, abs=0)


def test_export_of_an_overtone_warns_of_the_fundamental_that_it_takes_as_fast(tmp_path):
    bias = emrom.equilibrium(emrom_forms.energy(layer(cells=20)))
    overtone = emrom.eigenmodes(bias, 1, near=layer_frequency(1)).number.tolist()
    with pytest.warns(emrom.ResultWarning, match=r'capacitance at "upper" is off by \+'):
        emrom.circuit_model(bias, {"upper": 3}, overtone, order=3).export(tmp_path / "layer.cir", "spice")


def bridge(dc=0.0, ac=0.0, gap_dc=0.0):
    """From the bottom: an electrode, a gap, silicon, and AlN with an electrode on its middle. It is 100 µm long."""
    mesh = grid(
        [np.linspace(0, 100, 21), [0, 2, 3, 3.5]],
        "quadrilateral",
        {1: lambda x: x[1] < 2, 2: lambda x: (x[1] > 2) & (x[1] < 3), 3: lambda x: x[1] > 3},
        {
            10: at(1, 0),
            11: at(1, 2),
            12: lambda x: at(1, 3.5)(x) & (abs(x[0] - 50) < 25),
            13: lambda x: at(0, 0, 100)(x) & (x[1] > 2),
        },
    )
    return emrom.Device(
        mesh,
        {2: SILICON, 3: emrom.Solid(emrom.Piezoelectric.named("AlN", "y"), 3300.0)},
        air=emrom.Air(1),
        supports={13: "clamped"},
        conductors={
            "silicon": emrom.Conductor(region=2),
            "top": emrom.Conductor(boundary=12, dc=dc, ac=ac),
            "floor": emrom.Conductor(boundary=10, faces=11, gap=2 * UM, dc=gap_dc),
        },
        damping=emrom.Damping(quality=100),
        probes={"mid": emrom.Probe([50 * UM, 2.5 * UM], "y")},
        depth=10 * UM,
    )


@parallel
def test_electrical_power_equals_the_dissipation_along_a_bent_curve():
    volts = 4.0
    bias = emrom.equilibrium(emrom_forms.energy(bridge(dc=5.0, ac=volts, gap_dc=60.0)).with_solver("blocks"))
    model = emrom.reduce(bias, order=7, forcing_order=3)
    response = model.frequency_response(0.97 * model.frequency, 1.06 * model.frequency)
    assert len(response.folds) == 2
    damping, instants = emrom.MultilinearForms(bias).C, 16
    for orbit in (response.peak, *response.at(np.mean(response.folds))):
        states = np.array([orbit.fields(2 * np.pi * k / instants).values for k in range(instants)])
        rates = 2j * np.pi * orbit.frequency * np.arange(instants // 2 + 1)[:, None]
        velocities = np.fft.irfft(rates * np.fft.rfft(states, axis=0), axis=0)
        dissipated = bias.problem.comm.allreduce(np.vdot(velocities, multiply(damping, velocities))) / instants
        assert volts * orbit.currents["top"].total.real / 2 == approx(dissipated, rel=5e-3, abs=0)
    assert emrom.verify(response, 0.99 * model.frequency)[0].error < 1e-3


@parallel
def test_piezoelectric_over_a_gap_is_alike_by_blocks_and_whole_and_with_parallel_plates():
    device = bridge(dc=20.0, gap_dc=150.0)
    ways = [(emrom_forms.energy, "direct"), (emrom_forms.energy, "blocks"), (emrom_forms.mppf, "blocks")]
    found = []
    for formulation, method in ways:
        bias = emrom.equilibrium(formulation(device).with_solver(method))
        end = emrom.pull_in(bias.problem, "floor")
        found.append([bias.probes["mid"], bias.charges["top"], *emrom.eigenmodes(bias, 2).frequency, end.voltage])
    assert found[1] == approx(found[0], rel=1e-6, abs=0)
    assert found[2] == approx(found[0], rel=5e-3, abs=0)


@parallel
def test_step_in_the_voltage_settles_on_the_static_shape():
    problem = emrom_forms.energy(layer(damping=emrom.Damping(quality=1))).with_solver("blocks")
    series = layer_frequency(0)
    history = emrom.newmark(emrom.equilibrium(problem), 6 / series, 0.02 / series, inputs={"upper": lambda t: 1.0})
    assert history.charges["upper"][0] == approx(C0, rel=1e-6, abs=0)
    assert history.probes["p"][-1] == approx(-E33 / C33, rel=1e-3, abs=0)
