from dataclasses import replace

import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, UM, YOUNG, at, bridge, grid
from pytest import approx
from references.losses import lifshitz_roukes
from stacks import is_3d

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

EXPANSION, CAPACITY, TEMPERATURE = 2.6e-6, 712.0, 300.0
STRENGTH = YOUNG * EXPANSION**2 * TEMPERATURE / (DENSITY * CAPACITY)
LENGTH, HEIGHT = 1200, 4
OMEGA = 1.875104**2 * np.sqrt(YOUNG / (12 * DENSITY)) * HEIGHT / LENGTH**2 / UM


def material(conductivity=148.0, poisson=0.0, **options):
    thermal = {"expansion": EXPANSION, "conductivity": conductivity, "heat_capacity": CAPACITY}
    return emrom.Solid(emrom.Isotropic(YOUNG, poisson), DENSITY, **thermal | options)


def cantilever(cell, xi, across=2, poisson=0.0, **options):
    """A slender beam, whose conductivity is chosen for its ξ."""
    lines = [LENGTH * np.linspace(0, 1, 25) ** 2, np.linspace(0, HEIGHT, across + 1), *[[0, 2]] * is_3d(cell)]
    mesh = grid(lines, cell, {1: lambda x: x[0] > -1}, {11: at(0, 0)})
    solid = material(OMEGA * DENSITY * CAPACITY * (HEIGHT * UM / xi) ** 2 / 2, poisson)
    plane = {} if is_3d(cell) else {"plane_stress": True}
    return emrom.Device(mesh, {1: solid}, supports={11: "clamped"}, heat=emrom.Heat(TEMPERATURE), **plane | options)


@pytest.mark.parametrize(
    ("cell", "xi", "method"),
    [
        ("quadrilateral", 0.7, "blocks"),
        ("quadrilateral", 2.225, "direct"),
        ("triangle", 7.0, "multigrid"),
        ("hexahedron", 0.7, "auto"),
        ("hexahedron", 7.0, "auto"),
    ],
)
def test_a_slender_beam_has_the_quality_of_lifshitz_and_roukes(cell, xi, method):
    problem = emrom_forms.mechanical(cantilever(cell, xi, poisson=0.25)).with_solver(method)
    modes = emrom.eigenmodes(emrom.equilibrium(problem), 2)
    # In 3D the beam is narrower than it is high, so it first bends sideways.
    mode = int(is_3d(cell))
    assert 2 * np.pi * modes.frequency[mode] == approx(OMEGA, rel=3e-3)
    assert 1 / modes.quality[mode] == approx(STRENGTH * lifshitz_roukes(xi), rel=0.015)
    assert list(modes.losses) == ["heat"]


def test_rayleighs_damping_adds_to_the_heats():
    device = cantilever("quadrilateral", 2.225, damping=emrom.Damping(quality=20_000))
    modes = emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(device)), 2)
    ratio = (4.694091 / 1.875104) ** 2
    assert modes.losses["rayleigh"] == approx(np.array([1, 1 / ratio]) / 20_000, rel=2e-3)
    assert modes.losses["heat"] == approx(STRENGTH * lifshitz_roukes(2.225 * np.sqrt([1, ratio])), rel=0.02)
    assert modes.losses["heat"] + modes.losses["rayleigh"] == approx(1 / modes.quality)


def test_a_fast_stretch_has_the_adiabatic_modulus():
    """A rod between planes of symmetry has no clamp to cool it, and too little time for its heat to flow."""
    mesh = grid(
        [np.linspace(0, 100, 21), [0, 1]], "quadrilateral", {1: lambda x: x[0] > -1}, {1: at(0, 0), 2: at(1, 0, 1)}
    )
    solid = material(1.0, expansion=30 * EXPANSION)
    device = emrom.Device(
        mesh, {1: solid}, supports={1: "symmetry", 2: "symmetry"}, heat=emrom.Heat(), plane_stress=True
    )
    modes = emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(device)), 1)
    strength = 900 * STRENGTH
    adiabatic = YOUNG * (1 + strength / (1 - 2 * strength))
    assert modes.frequency == approx([np.sqrt(adiabatic / DENSITY) / (400 * UM)], rel=1e-4)


@pytest.mark.parametrize(("name", "method"), [("ppf", "direct"), ("energy", "blocks"), ("mgf", "blocks")])
def test_the_response_of_a_biased_beam_with_heat_is_that_of_the_full_model(name, method):
    solid = material(2.0, expansion=10 * EXPANSION)
    device = bridge("quadrilateral", dc=100.0, ac=2.0, solid=solid, heat=emrom.Heat(), damping=None)
    bias = emrom.equilibrium(getattr(emrom_forms, name)(device).with_solver(method))
    model = emrom.reduce(bias, order=7)
    response = model.frequency_response(0.98 * model.frequency, 1.02 * model.frequency)
    assert response.peak.amplitude["mid"] > 0.05 * UM
    for each in emrom.verify(response):
        assert each.reduced == approx(each.full, rel=1e-3)
        assert each.stability_agrees


def test_a_prestressed_beam_that_stays_flat_has_an_equilibrium():
    solid = material(prestress={"xx": 50e6})
    hot, cold = (bridge(dc=0.0, solid=solid, damping=None, heat=each) for each in (emrom.Heat(), None))
    with_heat, without = (emrom.eigenmodes(emrom.equilibrium(emrom_forms.ppf(each)), 1) for each in (hot, cold))
    assert 1 < with_heat.frequency[0] / without.frequency[0] < 1 + STRENGTH


def test_silicon_has_its_own_constants_near_room_temperature():
    silicon = emrom.Solid(emrom.silicon(), DENSITY)
    given = replace(silicon, expansion=EXPANSION, conductivity=148.0, heat_capacity=CAPACITY)
    built_in, explicit = (bridge(solid=each, heat=emrom.Heat()).thermal(1) for each in (silicon, given))
    assert all(np.array_equal(*each) for each in zip(built_in, explicit, strict=True))
    assert built_in.stress == approx((165.7e9 + 2 * 63.9e9) * EXPANSION * np.eye(2), abs=1.0)
    with pytest.warns(emrom.ResultWarning, match="hold at 300 K"):
        bridge(solid=silicon, heat=emrom.Heat(77.0)).thermal(1)


def test_a_missing_constant_is_named():
    with pytest.raises(emrom.InputError, match=r"solid\.1.*needs its conductivity"):
        emrom_forms.ppf(bridge(solid=material(None), heat=emrom.Heat()))
