"""Films of gas that are found from the geometry."""

import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, SILICON, UM, at, bridge, case_problem, grid
from pytest import approx
from references.losses import root_with_film, squeezed_plate
from stacks import is_3d

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

VISCOSITY, PRESSURE, OMEGA = 1.85e-5, 3e4, 2e5
SIDE, HEIGHT, GAP = 100, 40, 3.0
GAS = emrom.Gas(PRESSURE, mean_free_path=0.0)


def facing_plates(cell, mirrored=False, stiffer=1.0, gas=GAS, **options):
    """Two rigid square plates on springs with a gap between them, or one of them before a plane of symmetry."""
    heights = [
        0,
        HEIGHT,
        2 * HEIGHT,
        *([2 * HEIGHT + GAP / 2] if mirrored else 2 * HEIGHT + GAP + HEIGHT * np.arange(3)),
    ]
    graded = SIDE / 2 * np.sin(np.linspace(0, np.pi / 2, 6))
    between = [lambda x, k=k: (x[1] > heights[k]) & (x[1] < heights[k + 1]) for k in range(len(heights) - 1)]
    axes = (0, 2) if is_3d(cell) else (0,)

    def guide(axis):
        return lambda x: at(axis, 0)(x) | at(axis, SIDE / 2)(x) & ((x[1] < HEIGHT) | (x[1] > 3 * HEIGHT + GAP))

    boundaries = {11: at(1, 0), 12: at(1, heights[-1])} | {20 + axis: guide(axis) for axis in axes}
    mesh = grid([graded, heights, *[graded] * is_3d(cell)], cell, dict(enumerate(between, 1)), boundaries)
    young = DENSITY * (OMEGA * HEIGHT * UM) ** 2
    plate = emrom.Solid(emrom.Isotropic(1e7 * young, 0.0), DENSITY, kinematics="linear")
    lower, upper = (
        emrom.Solid(emrom.Isotropic(k * young, 0.0), 1e-7 * DENSITY, kinematics="linear") for k in (1, stiffer)
    )
    return emrom.Device(
        mesh,
        {1: lower, 2: plate} | ({} if mirrored else {4: plate, 5: upper}),
        supports={11: "clamped", 12: "symmetry" if mirrored else "clamped"} | {20 + axis: "symmetry" for axis in axes},
        probes={"p": emrom.Probe([0, 2 * HEIGHT * UM, 0][: 1 + len(axes)], "y")},
        depth=None if is_3d(cell) else SIDE * UM,
        gas=gas,
        **options,
    )


def closing_root(viscosity=VISCOSITY):
    """The eigenvalue of plates that move against each other, each of which feels the film of twice its motion."""
    film = squeezed_plate(SIDE * UM, SIDE * UM, GAP * UM, PRESSURE, viscosity, beyond=0.65 * GAP * UM)
    return root_with_film(OMEGA, DENSITY * HEIGHT * UM / 2, film)


@pytest.mark.parametrize(
    ("cell", "method"), [("triangle", "blocks"), ("quadrilateral", "direct"), ("tetrahedron", "auto")]
)
def test_a_film_between_two_moving_plates_damps_them_only_as_they_close(cell, method):
    problem = emrom_forms.mechanical(facing_plates(cell, stiffer=1.0)).with_solver(method)
    together, against = emrom.eigenmodes(emrom.equilibrium(problem), 2).eigenvalues
    assert against.real == approx(closing_root().real, rel=2e-3)
    assert abs(together.real) < 1e-5 * abs(against.real)


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_heavy_damping_is_right_where_two_equal_modes_lie_far_below_the_others(cell):
    """Such a mode is not refined, so it shows any trace of the lowest modes in those that are 10⁴ times as fast."""
    gas = emrom.Gas(PRESSURE, viscosity=2 * VISCOSITY, mean_free_path=0.0)
    modes = emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(facing_plates(cell, gas=gas))), 2)
    assert modes.quality[1] < 1.6
    assert modes.eigenvalues[1].real == approx(closing_root(2 * VISCOSITY).real, rel=2e-3)


@pytest.mark.parametrize("cell", ["quadrilateral", "hexahedron"])
def test_a_plate_before_a_plane_of_symmetry_meets_its_image(cell):
    (found,) = emrom.eigenmodes(
        emrom.equilibrium(emrom_forms.mechanical(facing_plates(cell, mirrored=True))), 1
    ).eigenvalues
    assert found.real == approx(closing_root().real, rel=2e-3)


def test_the_response_against_a_moving_wall_is_that_of_the_full_model():
    device = facing_plates("quadrilateral", stiffer=2.3, loads={"shaker": emrom.Acceleration("y", ac=4e3)})
    model = emrom.reduce(emrom.equilibrium(emrom_forms.mechanical(device).with_solver("blocks")), order=7)
    response = model.frequency_response(0.9 * model.frequency, 1.1 * model.frequency)
    assert response.peak.amplitude["p"] > 0.15 * GAP * UM
    for each in emrom.verify(response):
        assert each.reduced == approx(each.full, rel=2e-3)


@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
def test_the_film_under_a_beam_is_the_one_that_its_user_would_list(cell):
    conductors = {"beam": emrom.Conductor(region=1), "electrode": emrom.Conductor(boundary=13)}
    found, listed = (
        bridge(cell, conductors=conductors, gas=emrom.Gas(1e3, films)).film_faces
        for films in ({}, {"gap": emrom.Film(12, 1.5 * UM)})
    )
    assert np.array_equal(found.facets, listed.facets) and np.array_equal(found.vents, listed.vents)
    assert found.gaps == approx(listed.gaps, rel=1e-9)


def test_a_comb_has_the_damping_of_couette_flow_between_its_fingers():
    """A finger of 60 × 3 µm on a spring is 40 µm deep in a slot of a fixed solid, whose end is far away."""
    gap, overlap, omega = 1.0, 40, 1e5
    lines = [[0, 10, 30, 50, 70, 100], [-5, -gap, 0, 3, 3 + gap, 8]]
    regions = {
        1: lambda x: (x[1] > 0) & (x[1] < 3) & (x[0] < 70),
        2: lambda x: (x[1] > 0) & (x[1] < 3) & (x[0] < 10),
        3: lambda x: (np.abs(x[1] - 1.5) > 1.5 + gap) & (x[0] > 70 - overlap),
    }
    boundaries = {11: lambda x: at(0, 0)(x) | at(1, -5, 8)(x), 12: lambda x: at(1, 0, 3)(x) & (x[0] < 10)}
    spring = emrom.Solid(emrom.Isotropic(omega**2 * DENSITY * 600 * UM**2, 0.0), 1e-7)
    solids = {1: emrom.Solid(emrom.Isotropic(1e13, 0.0), DENSITY), 2: spring, 3: SILICON}
    supports, gas = {11: "clamped", 12: "symmetry"}, emrom.Gas(1e5, mean_free_path=0.0)
    device = emrom.Device(
        grid(lines, "quadrilateral", regions, boundaries), solids, supports=supports, depth=20 * UM, gas=gas
    )
    modes = emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(device)), 3)
    sliding = np.abs(2 * np.pi * modes.frequency - omega).argmin()
    assert modes.quality[sliding] == approx(omega * DENSITY * 180 * gap * UM**2 / (2 * overlap * VISCOSITY), rel=1e-3)


def test_gas_with_nothing_near_the_solid_is_refused():
    with pytest.raises(emrom.InputError, match="finds no film"):
        case_problem("rod", 'gas.pressure="1 atm"')
