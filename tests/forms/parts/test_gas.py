import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, UM, at, bridge, grid
from pytest import approx
from references.losses import root_with_film, squeezed_peak, squeezed_plate
from stacks import is_3d

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

VISCOSITY, OMEGA = 1.85e-5, 2e5
A, B, HEIGHT = 400, 600, 40
UNDER, TOP, MIRROR, FRONT = 11, 12, 13, 14


def plate(cell, gas, density=DENSITY, cells=8, closed=False, depth=B, **options):
    """A half or a quarter of a rigid plate of A × B µm, on a spring that gives it OMEGA. The film is under it."""
    graded = np.sin(np.linspace(0, np.pi / 2, cells + 1))
    lines = [A / 2 * graded, [0, HEIGHT, 2 * HEIGHT], *[B / 2 * graded] * is_3d(cell)]
    mirror = at(0, 0, A / 2) if closed else lambda x: at(0, 0)(x) | at(0, A / 2)(x) & (x[1] > HEIGHT)
    front = {FRONT: lambda x: at(2, 0)(x) | at(2, B / 2)(x) & (x[1] > HEIGHT)} if is_3d(cell) else {}
    boundaries = {UNDER: at(1, 0), TOP: at(1, 2 * HEIGHT), MIRROR: mirror, **front}
    mesh = grid(lines, cell, {1: lambda x: x[1] < HEIGHT, 2: lambda x: x[1] > HEIGHT}, boundaries)
    young = density * (OMEGA * HEIGHT * UM) ** 2
    solids = {
        1: emrom.Solid(emrom.Isotropic(1e7 * young, 0.0), density, kinematics="linear"),
        2: emrom.Solid(emrom.Isotropic(young, 0.0), 1e-7 * density, kinematics="linear"),
    }
    return emrom.Device(
        mesh,
        solids,
        supports={TOP: "clamped", MIRROR: "symmetry", **dict.fromkeys(front, "symmetry")},
        probes={"p": emrom.Probe([0, 0, 0][: 2 + is_3d(cell)], "-y")},
        depth=None if is_3d(cell) or depth is None else depth * UM,
        gas=gas,
        **options,
    )


def film(squeeze, gap, free_path=0.0):
    """The gas whose pressure gives the plate a squeeze number."""
    pressure = 12 * VISCOSITY * OMEGA * (A / gap) ** 2 / squeeze
    return emrom.Gas(pressure, {"under": emrom.Film(UNDER, gap * UM)}, VISCOSITY, free_path)


def first_mode(device, method="auto"):
    return emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(device).with_solver(method)), 1)


@pytest.mark.parametrize(
    ("cell", "squeeze"),
    [("triangle", 3.0), ("quadrilateral", 0.1), ("quadrilateral", 30.0), ("hexahedron", 0.1), ("tetrahedron", 30.0)],
)
def test_a_rigid_plate_has_blechs_damping_and_spring(cell, squeeze):
    gas, density = film(squeeze, 0.1), 3e6 * DENSITY
    (found,) = first_mode(plate(cell, gas, density)).eigenvalues
    (dry,) = first_mode(plate(cell, None, density)).eigenvalues.imag
    expected = root_with_film(
        dry, density * HEIGHT * UM, squeezed_plate(A * UM, B * UM, 0.1 * UM, gas.pressure, VISCOSITY)
    )
    assert found.real == approx(expected.real, rel=5e-3)
    assert abs(found) - dry == approx(abs(expected) - dry, rel=5e-3)


@pytest.mark.parametrize("cell", ["quadrilateral", "hexahedron", "tetrahedron"])
def test_a_thick_rarefied_film_has_its_end_correction_and_veijolas_viscosity(cell):
    gap, gas = 30 * UM, film(5.0, 30, free_path=68e-9)
    viscosity = VISCOSITY / (1 + 9.638 * (68e-9 * 101325 / gas.pressure / gap) ** 1.159)
    series = squeezed_plate(A * UM, B * UM, gap, gas.pressure, viscosity, beyond=0.65 * gap)
    (found,) = first_mode(plate(cell, gas)).eigenvalues
    assert found.real == approx(root_with_film(OMEGA, DENSITY * HEIGHT * UM, series).real, rel=1e-3)


@pytest.mark.parametrize(("squeeze", "gap", "method"), [(200.0, 1.0, "blocks"), (1.0, 6.0, "direct")])
def test_a_film_that_is_a_stiff_spring_or_a_strong_damper_gives_the_right_root(squeeze, gap, method):
    gas = film(squeeze, gap)
    series = squeezed_plate(A * UM, B * UM, gap * UM, gas.pressure, VISCOSITY, beyond=0.65 * gap * UM)
    (found,) = first_mode(plate("quadrilateral", gas, cells=16), method).eigenvalues
    assert found.imag > 0
    assert found == approx(
        root_with_film(
            found.imag, DENSITY * HEIGHT * UM, lambda s: series(s) + DENSITY * HEIGHT * UM * (OMEGA**2 - found.imag**2)
        ),
        rel=2e-3,
    )


def test_an_overdamped_plate_has_its_slow_root_and_its_quality():
    gas = film(1e-3, 3.0)
    series = squeezed_plate(A * UM, B * UM, 3 * UM, gas.pressure, VISCOSITY, beyond=0.65 * 3 * UM)
    rate = series(1.0) / (DENSITY * HEIGHT * UM)
    modes = first_mode(plate("quadrilateral", gas))
    assert modes.quality == approx([OMEGA / rate], rel=2e-3)
    assert modes.quality[0] < 0.5
    assert modes.eigenvalues == approx([-rate / 2 + np.sqrt(rate**2 / 4 - OMEGA**2)], rel=2e-3)
    assert modes.losses["gas"] == approx(1 / modes.quality)


def test_the_peak_at_two_fifths_of_the_gap_is_that_of_one_mass():
    gap, quality, force = 0.5 * UM, 30.0, 0.4 / 30 / (1 - 0.4**2) ** 1.5
    gas = film(1e-3, gap / UM)
    friction = squeezed_plate(A * UM, B * UM, gap, gas.pressure, VISCOSITY, beyond=0.65 * gap)(1.0)
    loads = {"shaker": emrom.Acceleration("y", ac=force * gap * OMEGA**2)}
    device = plate("quadrilateral", gas, quality * friction / (OMEGA * HEIGHT * UM), loads=loads)
    model = emrom.reduce(emrom.equilibrium(emrom_forms.mechanical(device)), order=9)
    response = model.frequency_response(0.9 * model.frequency, 1.1 * model.frequency)
    assert response.peak.amplitude["p"] / gap == approx(0.4, rel=0.02)
    assert response.peak.amplitude["p"] / gap == approx(squeezed_peak(quality, force), rel=5e-3)


def test_the_fingers_of_a_comb_have_the_damping_of_couette_flow():
    """A long finger slides between walls at two distances."""
    length, width, gaps, free_path = 60, 3, (1.0, 2.0), 68e-9
    regions = {1: lambda x: x[0] > 10, 2: lambda x: x[0] < 10}
    sides = {k + 1: lambda x, y=y: at(1, y)(x) & (x[0] > 10) for k, y in enumerate((0, width))}
    guides = {3: at(0, 0), 4: lambda x: at(1, 0, width)(x) & (x[0] < 10)}
    mesh = grid([[0, 10, 40, 10 + length], [0, width]], "quadrilateral", regions, sides | guides)
    solids = {1: emrom.Solid(emrom.Isotropic(1e14, 0.0), DENSITY), 2: emrom.Solid(emrom.Isotropic(1e4, 0.0), 1e-7)}
    gas = emrom.Gas(101325 / 2, {f"side {k}": emrom.Film(k + 1, gap * UM) for k, gap in enumerate(gaps)})
    device = emrom.Device(mesh, solids, supports={3: "clamped", 4: "symmetry"}, depth=20 * UM, gas=gas)
    modes = emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(device)), 2)
    omega = np.sqrt(1e4 / (10 * UM * length * UM * DENSITY))
    rate = sum(VISCOSITY / (gap * UM + 4 * free_path) for gap in gaps) / (DENSITY * width * UM)
    sliding = np.abs(2 * np.pi * modes.frequency - omega).argmin()
    assert modes.quality[sliding] == approx(omega / rate, rel=1e-3)


@pytest.mark.parametrize(("name", "cell"), [("energy", "quadrilateral"), ("ppf", "hexahedron")])
def test_a_biased_beam_in_gas_and_heat_agrees_with_the_full_model(name, cell):
    gas = emrom.Gas(1e6, {"gap": emrom.Film(12, 1.5 * UM)}, viscosity=1e-4)
    solid = emrom.Solid(emrom.silicon(), DENSITY)
    device = bridge(cell, 100.0, 5.0, solid=solid, gas=gas, heat=emrom.Heat(), damping=emrom.Damping(quality=500))
    bias = emrom.equilibrium(getattr(emrom_forms, name)(device).with_solver("blocks"))
    modes = emrom.eigenmodes(bias, 1)
    assert modes.losses["gas"] > modes.losses["rayleigh"] > modes.losses["heat"] > 0
    model = emrom.reduce(bias, order=7)
    response = model.frequency_response(0.95 * model.frequency, 1.05 * model.frequency)
    assert response.peak.amplitude["mid"] > 0.05 * UM
    for each in emrom.verify(response):
        assert each.reduced == approx(each.full, rel=2e-3)
        assert each.stability_agrees


def test_a_film_with_no_vent_is_refused():
    with pytest.raises(emrom.InputError, match=r"film\.under\] has no vent.*depth"):
        emrom_forms.mechanical(plate("triangle", film(1.0, 2.0), closed=True, depth=None))


def test_a_film_in_2d_without_a_depth_gives_a_warning():
    with pytest.warns(emrom.ResultWarning, match="no depth"):
        emrom_forms.mechanical(plate("triangle", film(1.0, 2.0), depth=None))


def test_a_film_that_is_not_on_the_solid_is_refused():
    with pytest.raises(emrom.InputError, match=r"film\.far\] faces.*surface of the solid"):
        emrom_forms.ppf(bridge(gas=emrom.Gas(1e3, {"far": emrom.Film(13, UM)})))


def test_a_film_that_is_not_thin_gives_a_warning():
    with pytest.warns(emrom.ResultWarning, match="too thick for the theory"):
        emrom_forms.ppf(bridge(gas=emrom.Gas(1e3, {"gap": emrom.Film(12, 5 * UM)})))
