"""Equilibria that are reached only by raising the prestress in steps."""

import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, SILICON, UM, YOUNG, at, grid
from pytest import approx
from scipy.optimize import brentq

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

LENGTH, THICKNESS = 100.0, 1.0


def prestressed(stress):
    return emrom.Solid(SILICON.material, DENSITY, {"xx": stress})


def bimorph(stress, room=None):
    """A cantilever whose upper half is in tension. With `room` above it, it lies in air, 2 µm over a floor."""
    xs, ys = list(np.linspace(0, LENGTH, 26)), [0, 0.5, 1]
    if room:
        xs, ys = [*xs, 102, 105, 110, 120], [-2, -1, *ys, 2, 4, 8, room]

    def is_beam(x):
        return (x[0] < LENGTH) & (x[1] > 0) & (x[1] < 1)

    mesh = grid(
        [xs, ys],
        "triangle",
        {3: lambda x: x[0] > 0, 1: is_beam, 2: lambda x: is_beam(x) & (x[1] > 0.5)},
        {11: lambda x: at(0, 0)(x) & is_beam(x), 12: at(1, -2)},
    )
    conductors = {"beam": emrom.Conductor(region=[1, 2]), "floor": emrom.Conductor(boundary=12)}
    return emrom.Device(
        mesh,
        {1: prestressed(-stress), 2: prestressed(stress)},
        supports={11: "clamped"},
        probes={"tip": emrom.Probe([LENGTH * UM, 0.5 * UM], "y")},
        **({"air": emrom.Air(3), "conductors": conductors} if room else {}),
    )


def rise_of_arc(stress):
    """The moment σt²/4 bends the beam to the curvature 3σ/Et."""
    curvature = 3 * stress / (YOUNG * THICKNESS)
    return (1 - np.cos(curvature * LENGTH)) / curvature * UM


def test_stress_gradient_curls_a_cantilever_into_an_arc():
    stress = 500e6
    bias = emrom.equilibrium(emrom_forms.mechanical(bimorph(stress)))
    assert rise_of_arc(stress) > 0.4 * LENGTH * UM
    assert bias.probes["tip"] == approx(rise_of_arc(stress), rel=5e-3, abs=0)


def test_air_is_carried_with_a_cantilever_that_curls_by_five_gaps():
    stress = 100e6
    bias = emrom.equilibrium(emrom_forms.energy(bimorph(stress, room=30)))
    assert bias.probes["tip"] == approx(rise_of_arc(stress), rel=5e-3, abs=0)
    # The capacitance is that of strips across the gap under the beam, and some fringing.
    x = np.linspace(0, 1, 201)
    strips = 8.854e-12 * LENGTH * np.trapezoid(1 / (2 + rise_of_arc(stress) / UM * x**2), x)
    assert strips < bias.capacitance()[0, 0] < 1.15 * strips


def arch(rise, stress):
    def bend(x):
        x[:, 1] += rise / 2 * (1 - np.cos(2 * np.pi * x[:, 0] / LENGTH))

    mesh = grid(
        [np.linspace(0, LENGTH, 61), [0, 1]], "quadrilateral", {1: lambda x: x[0] > 0}, {11: at(0, 0, LENGTH)}, bend
    )
    probes = {"mid": emrom.Probe([50 * UM, (0.5 + rise) * UM], "y")}
    return emrom_forms.mechanical(emrom.Device(mesh, {1: prestressed(stress)}, supports={11: "clamped"}, probes=probes))


EULER = np.pi**2 * YOUNG * (THICKNESS / LENGTH) ** 2 / 3


@pytest.mark.parametrize("rise", [0.2, -0.2, 0.003])
@pytest.mark.parametrize("load", [1.3, 3.0])
def test_imperfect_beam_buckles_to_the_side_of_its_rise(rise, load):
    """With the height h of the buckling shape, (1 − rise / h) + ¾ (h² − rise²) / t² is the load over Euler's."""
    height = brentq(lambda h: 1 - abs(rise) / h + 0.75 * (h**2 - rise**2) / THICKNESS**2 - load, abs(rise), 10)
    bias = emrom.equilibrium(arch(rise, -load * EULER))
    assert bias.probes["mid"] / UM + rise == approx(np.sign(rise) * height, rel=1e-2)


def test_straight_beam_is_refused_at_eulers_load_with_the_advice_to_give_it_a_rise():
    problem = arch(0.0, -2 * EULER)
    with pytest.raises(
        emrom.InputError, match=r"buckles at (50\.0|49\.9|50\.1)% of its prestress.*Give it a small rise"
    ):
        emrom.equilibrium(problem)
    assert problem.preload.value == 1
