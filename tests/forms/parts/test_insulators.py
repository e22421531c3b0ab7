import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, EPS0, UM, at, grid
from pytest import approx
from stacks import FACE, PLATE, Column, is_3d, spring

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

NITRIDE, THICKNESS, GAP = 7.5, 0.6, 1.0
COATING = emrom.Coating(THICKNESS * UM, NITRIDE)
STIFFNESS = 1e6 * Column.area / (2 * UM)
WHOLE_GAP = (GAP + THICKNESS / NITRIDE) * UM
PULL_IN = np.sqrt(8 * STIFFNESS * WHOLE_GAP**3 / (27 * EPS0 * Column.area))


def coated_electrode(cell="triangle", dc=0.0, coating=COATING, layer=None, thickness=THICKNESS):
    """From the bottom: a spring, the plate, the gap and the nitride."""
    conductors = {
        "plate": emrom.Conductor(region=2, dc=dc),
        "top": emrom.Conductor(boundary=FACE + 4, faces=FACE + 2, gap=GAP * UM, coating=coating),
    }
    parts = {"air": emrom.Air(3, layer=layer), "dielectrics": {4: emrom.Dielectric(NITRIDE)}}
    return Column.device([2, 1, GAP, thickness], {1: spring(), 2: PLATE}, 0, conductors, 2.5, cell, **parts)


def coated_plate(cell="triangle", dc=0.0, ac=0.0, film=False):
    """From the bottom: a spring, the plate, the nitride and the gap. A `film` is a conductor without a thickness."""
    nitride = emrom.Solid(PLATE.material, DENSITY, kinematics="linear", permittivity=NITRIDE)
    conductors = {
        "plate": emrom.Conductor(**{"boundary": FACE + 2} if film else {"region": 2}, dc=dc, ac=ac),
        "top": emrom.Conductor(boundary=FACE + 4, faces=FACE + 3, gap=GAP * UM, coating=COATING),
    }
    parts = {"air": emrom.Air(4), "damping": emrom.Damping(quality=50)}
    solids = {1: spring(), 2: PLATE, 3: nitride}
    return Column.device([2, 1, THICKNESS, GAP], solids, 0, conductors, 2.5, cell, **parts)


@pytest.mark.parametrize(
    ("device", "formulation"),
    [
        (coated_plate, emrom_forms.energy),
        (coated_electrode, emrom_forms.energy),
        (lambda: coated_plate("hexahedron", film=True), emrom_forms.energy),
        (lambda: coated_electrode(layer=5 * UM), emrom_forms.energy),
        (coated_electrode, emrom_forms.ppf),
        (lambda: coated_plate(film=True), emrom_forms.mppf),
    ],
    ids=["moving", "fixed", "film in 3D", "beyond a layer", "ppf", "mppf"],
)
def test_coated_gap_pulls_in_at_a_third_of_its_equivalent_width(device, formulation):
    end = emrom.pull_in(formulation(device()), "plate")
    assert (end.kind, end.voltage) == ("fold", approx(PULL_IN, rel=1e-5))
    assert end.probes["p"] == approx(WHOLE_GAP / 3, rel=1e-3, abs=0)
    assert end.capacitance[0] == approx(EPS0 * Column.area / WHOLE_GAP, rel=1e-6, abs=0)


@pytest.mark.parametrize(("formulation", "wall"), [(emrom_forms.energy, "4"), (emrom_forms.ppf, "top")])
def test_plate_lands_on_a_coating_that_is_too_thick_for_a_fold(formulation, wall):
    device = coated_electrode(thickness=20, coating=emrom.Coating(20 * UM, NITRIDE))
    with pytest.warns(emrom.ResultWarning, match=f'touches "{wall}"'):
        end = emrom.pull_in(formulation(device), "plate")
    travel = end.probes["p"]
    assert end.kind == "contact" and 0.9 * GAP * UM < travel < GAP * UM
    left = (GAP + 20 / NITRIDE) * UM - travel
    assert end.voltage == approx(left * np.sqrt(2 * STIFFNESS * travel / (EPS0 * Column.area)), rel=1e-5)


@pytest.mark.parametrize("method", ["direct", "blocks", "multigrid"])
def test_coated_plate_softens_and_its_curve_is_that_of_the_full_model(method):
    share = 0.1
    volts = np.sqrt(2 * STIFFNESS * share * (1 - share) ** 2 * WHOLE_GAP**3 / (EPS0 * Column.area))
    bias = emrom.equilibrium(emrom_forms.energy(coated_plate(dc=volts, ac=0.01 * volts)).with_solver(method))
    mass = DENSITY * Column.area * (1 + THICKNESS) * UM
    frequency = np.sqrt(STIFFNESS / mass * (1 - 2 * share / (1 - share))) / (2 * np.pi)
    model = emrom.reduce(bias, order=7)
    assert model.frequency == approx(frequency, rel=1e-5)
    response = model.frequency_response(0.95 * frequency, 1.02 * frequency)
    (point,) = emrom.verify(response, response.peak.frequency * 1.01)
    assert point.error < 1e-3


@pytest.mark.parametrize("cell", ["quadrilateral", "hexahedron"])
def test_slab_is_drawn_into_a_gap_with_the_force_of_its_capacitance(cell):
    """The slab is its own spring, and its strain far from both ends shows the force."""
    young, relative, volts = 1e8, 4.0, 20.0
    along = np.r_[0, 0.3, 1, 2, 3, 4, 6, 8, 9, 9.7, 9.94, 10, 10.06, 10.3, 11, 12, 14, 17]
    walls = {14: at(2, 0, 2)} if is_3d(cell) else {}

    def in_slab(x):
        return (x[0] < 10) & (abs(x[1] - 1.5) < 0.5)

    mesh = grid(
        [along, [0, 0.7, 0.94, 1, 1.06, 1.5, 1.94, 2, 2.06, 2.3, 3], *([[0, 2]] if walls else [])],
        cell,
        {1: in_slab, 2: lambda x: ~in_slab(x)},
        {11: lambda x: at(0, 0)(x) & in_slab(x), 12: at(1, 0), 13: at(1, 3), **walls},
    )
    device = emrom.Device(
        mesh,
        {1: emrom.Solid(emrom.Isotropic(young, 0.0), DENSITY, permittivity=relative)},
        air=emrom.Air(2),
        supports={11: "clamped", **dict.fromkeys(walls, "symmetry")},
        conductors={"low": emrom.Conductor(boundary=12), "high": emrom.Conductor(boundary=13, dc=volts)},
        probes={str(x): emrom.Probe(np.array([x, 1.5, 1][: 2 + len(walls)]) * UM, "x") for x in (2, 4)},
    )
    probes = emrom.equilibrium(emrom_forms.energy(device)).probes
    force_for_each_depth = EPS0 * volts**2 / 2 * (1 / (2 + 1 / relative) - 1 / 3) / UM
    assert (probes["4"] - probes["2"]) / (2 * UM) * young * UM == approx(force_for_each_depth, rel=2e-3)


def test_finger_slides_many_gaps_over_a_coated_electrode_with_a_constant_force():
    """A conducting finger between two coated walls. Air that stuck to the coating would be sheared, and soften it."""
    gap, coat, travel = 1.0, 0.5, 4.0

    def in_solid(x):
        return (x[0] < 20) & (x[1] < 1)

    def in_coating(x):
        return x[1] > 1 + gap

    mesh = grid(
        [np.r_[0, 4, np.linspace(8, 18, 6), 19, 19.6, 20, 20.4, 21, np.linspace(22, 40, 7)], [0, 0.6, 1, 1.4, 2, 2.5]],
        "quadrilateral",
        {
            1: lambda x: in_solid(x) & (x[0] < 8),
            2: lambda x: in_solid(x) & (x[0] > 8),
            3: lambda x: ~in_solid(x) & ~in_coating(x),
            4: in_coating,
        },
        {11: lambda x: at(0, 0)(x) & in_solid(x), 12: at(1, 0), 13: at(1, 2.5)},
    )
    stiffness = 1e6 / 8
    volts = np.sqrt(2 * stiffness * travel * UM * (gap + coat / NITRIDE) * UM / EPS0)
    # The spring is soft along the finger alone.
    soft = emrom.Orthotropic((1e6, 1e12, 1e12), (0, 0, 0), (1e11, 1e11, 1e11))
    device = emrom.Device(
        mesh,
        {1: emrom.Solid(soft, DENSITY, kinematics="linear"), 2: PLATE},
        air=emrom.Air(3),
        dielectrics={4: emrom.Dielectric(NITRIDE)},
        supports={11: "clamped", 12: "symmetry"},
        conductors={"finger": emrom.Conductor(region=[1, 2], dc=volts), "wall": emrom.Conductor(boundary=13)},
        probes={"tip": emrom.Probe([20 * UM, 0], "x")},
    )
    assert emrom.equilibrium(emrom_forms.energy(device)).probes["tip"] == approx(travel * UM, rel=3e-3, abs=0)


def test_solid_on_a_dielectric_is_held_by_it():
    conductors = {"low": emrom.Conductor(boundary=FACE), "high": emrom.Conductor(boundary=FACE + 2, dc=10.0)}
    device = Column.device([1, 2], {2: spring(3.0)}, None, conductors, 3, dielectrics={1: emrom.Dielectric(NITRIDE)})
    flux = EPS0 * 10.0 / ((1 / NITRIDE + 2 / 3.0) * UM)
    squeeze = flux**2 / (2 * 3.0 * EPS0) / 1e6 * 2 * UM
    assert emrom.equilibrium(emrom_forms.energy(device)).probes["p"] == approx(-squeeze, rel=2e-3, abs=0)


def test_mgf_refuses_insulators_and_names_energy():
    with pytest.raises(emrom.InputError, match=r'"4" is an insulator. Use formulation = "energy"'):
        emrom_forms.mgf(coated_electrode())


def test_plates_warn_of_a_dielectric_that_no_coating_stands_for():
    with pytest.warns(emrom.ResultWarning, match=r"leaves out the field in \[dielectric.4\]"):
        emrom_forms.ppf(coated_electrode(coating=None))
