import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, SILICON, UM, YOUNG, at, bridge, grid
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]


def rod(cell, rotation, **options):
    lines = [np.linspace(0, 200, 17), [-2, 2], *[[-2, 2]] * (cell == "hexahedron")]
    mesh = grid(lines, cell, {1: lambda x: x[0] > -1}, {1: at(0, 0), 2: at(1, -2)})
    probes = {"tip": emrom.Probe([200 * UM, 0, 0][: len(lines)], "x")}
    return emrom.Device(
        mesh, {1: SILICON}, loads={"spin": rotation}, probes=probes, **{"supports": {1: "clamped"}} | options
    )


@pytest.mark.parametrize("damping", [None, emrom.Damping(quality=1000)])
def test_the_bending_modes_of_a_rod_that_turns_about_itself_move_by_the_rate(damping):
    still, turning = (
        emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(rod("hexahedron", each, damping=damping))), 2)
        for each in (emrom.Rotation("x"), emrom.Rotation("x", dc=5e4))
    )
    assert 2 * np.pi * (turning.frequency - still.frequency) == approx([-5e4, 5e4], rel=1e-3)
    assert list(turning.losses) == (["rayleigh"] if damping else [])
    if damping:
        assert turning.eigenvalues.real.sum() == approx(still.eigenvalues.real.sum(), rel=3e-3)


def test_a_blade_stretches_and_stiffens_as_southwell_found():
    length, hub, rate = 200 * UM, 100 * UM, 5e4
    still, turning = (
        emrom.equilibrium(emrom_forms.mechanical(rod("quadrilateral", emrom.Rotation("-z", [-hub, 0], dc=each))))
        for each in (0.0, rate)
    )
    assert turning.probes["tip"] == approx(DENSITY * rate**2 * length**2 * (length / 3 + hub / 2) / YOUNG, rel=1e-3)
    squares = [(2 * np.pi * emrom.eigenmodes(each, 1).frequency[0]) ** 2 for each in (still, turning)]
    # In the plane of the rotation, the centrifugal force also pulls the blade sideways, which takes 1 away.
    assert (squares[1] - squares[0]) / rate**2 == approx(1.1933 + 1.5709 * hub / length - 1, rel=3e-3)


def test_an_axis_in_the_plane_is_refused():
    with pytest.raises(emrom.InputError, match=r'load\.spin.*in the plane.*Turn about "z"'):
        emrom_forms.ppf(bridge(loads={"spin": emrom.Rotation("x", dc=1.0)}))


def test_a_plane_of_symmetry_that_the_rotation_breaks_gives_a_warning():
    device = rod("quadrilateral", emrom.Rotation("z", dc=1.0), supports={1: "clamped", 2: "symmetry"})
    with pytest.warns(emrom.ResultWarning, match="not normal to a plane of symmetry"):
        emrom_forms.mechanical(device)
