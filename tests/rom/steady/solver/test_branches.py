"""Bifurcations and the branches that they start, against shooting on the unreduced equations."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shooting import Masses, duffing, hertz, one_to_two

from emrom_fenicsx.errors import ResultWarning
from emrom_fenicsx.rom.steady.response import response_curve
from emrom_fenicsx.rom.steady.solver import sensitivity
from emrom_fenicsx.rom.steady.solver.sweep import frequency_sweep

pytestmark = pytest.mark.filterwarnings("error")

SOME_STYLES = ["complex-normal-form", "graph"]
OUT_OF_WINDOW = "bends out of the window"


def assert_true_states(system, orbits, rel=1e-3):
    """Check that the unreduced equations have each orbit, with its amplitudes and its stability."""
    assert orbits
    for orbit in orbits:
        amplitudes, multipliers = system.settle(orbit)
        assert list(orbit.amplitude.values()) == approx(amplitudes, rel=rel, abs=1e-9)
        assert orbit.stable == (np.abs(multipliers).max() < 1)


def assert_true_bifurcations(system, response, kinds, rel=2e-5):
    """Check that a response has these kinds of bifurcation in order, each where the unreduced equations have it."""
    assert [each.bifurcation for each in response.special_points] == kinds
    for orbit in response.special_points:
        assert orbit.frequency == approx(system.bifurcation(orbit), rel=rel)


def mathieu(quality, depth):
    """Return a Duffing oscillator whose stiffness the drive modulates by the given relative depth."""
    return Masses((1.0,), (1 / quality,), lambda u, s: [s * u[0] * depth - u[0] ** 3])


@pytest.mark.parametrize("style", SOME_STYLES)
def test_one_to_two_resonance_has_two_peaks_and_a_torus_between(style):
    system = one_to_two()
    response = system.reduce(order=5, masters=(1, 2), style=style).frequency_response(*hertz(0.96, 1.04))
    assert_true_bifurcations(system, response, ["fold", "fold", "torus", "torus", "fold", "fold"])
    orbits = [orbit for each in hertz(0.992, 1.001, 1.005) for orbit in response.at(each)]
    assert [each.stable for each in orbits] == [True, False, True, False, True]
    assert_true_states(system, orbits)


def test_driving_the_higher_mode_saturates_it_and_doubles_the_period():
    system = one_to_two(driven=1)
    model = system.reduce(order=5, masters=(1, 2), drive_ratio=2)
    response = model.frequency_response(*hertz(1.94, 2.06))
    assert_true_bifurcations(system, response, ["fold", "period doubling", "period doubling", "fold"])
    orbits = response.at(*hertz(2.001))
    assert [(each.period_multiple, each.stable) for each in orbits] == [(1, False), (2, True)]
    assert_true_states(system, orbits)

    by_drive = model.drive_response(*hertz(2.001), 0, 3)
    assert len(by_drive.period_doublings) == 1
    assert_true_states(system, by_drive.at(3), rel=3e-3)
    assert by_drive.at(3)[-1].amplitude["u2"] < 1.05 * orbits[-1].amplitude["u2"]


def test_equal_frequencies_break_the_symmetry_at_branch_points():
    def force(u, s):
        stretch = u[0] ** 2 + u[1] ** 2
        return [s * 1e-3 - u[0] * stretch, -(u[1] * stretch)]

    string = Masses((1.0, 1.0), (0.004, 0.004), force)
    response = string.reduce(order=5, masters=(1, 2)).frequency_response(*hertz(0.97, 1.05))
    junctions = [each for each in response.special_points if each.bifurcation == "branch point"]
    assert len(junctions) == 2
    for junction in junctions:
        assert np.abs(string.settle(junction)[1] - 1).min() < 2e-3
    orbits = response.at(*hertz(1.006))
    assert sorted((each.amplitude["u2"] > 0, each.stable) for each in orbits) == [(0, 0), (1, 1), (1, 1)]
    assert_true_states(string, orbits)


@pytest.mark.parametrize("style", ["complex-normal-form", "real-normal-form"])
def test_incommensurate_masters(style):
    system = Masses((1.0, 2.6), (0.004, 0.004), lambda u, s: [s * 1e-3 - u[0] ** 2 * (u[0] + 3 * u[1]), -(u[0] ** 3)])
    model = system.reduce(order=7, forcing_order=3, masters=(1, 2), style=style)
    response = model.frequency_response(*hertz(0.97, 1.05))
    assert_true_bifurcations(system, response, ["fold", "fold"], rel=5e-5)
    assert_true_states(system, response.at(*hertz(1.012)), rel=3e-3)


def test_one_to_three_resonance_detaches_a_closed_branch():
    system = Masses((1.0, 3.03), (0.004, 0.004), lambda u, s: [s * 1e-3 - u[0] ** 2 * (u[0] + 3 * u[1]), -(u[0] ** 3)])
    response = system.reduce(order=7, masters=(1, 2)).frequency_response(*hertz(0.97, 1.05))
    _, island = response.branches
    assert island.frequency[0] == island.frequency[-1]
    assert response.peak in island.orbits
    assert_true_bifurcations(system, response, ["fold", "fold", "fold", "torus", "fold"], rel=5e-5)
    assert_true_states(system, response.at(*hertz(1.018)), rel=2e-3)


@pytest.mark.parametrize("style", ["complex-normal-form", "real-normal-form"])
def test_duffing_subharmonic_of_one_third_is_found_although_detached(style):
    system = Masses((1.0,), (0.002,), lambda u, s: [s * 0.5 - u[0] ** 3])
    model = system.reduce(order=7, forcing_order=3, drive_ratio=3, style=style)
    with pytest.warns(ResultWarning, match=OUT_OF_WINDOW):
        response = model.frequency_response(*hertz(3, 3.03))
    assert_true_bifurcations(system, response, ["fold"])
    orbits = response.at(*hertz(3.02))
    assert [(each.period_multiple, each.stable) for each in orbits] == [(1, True), (3, False), (3, True)]
    assert_true_states(system, orbits)


@pytest.mark.parametrize(("divisor", "force"), [(2, 0.02), (3, 0.05)])
def test_superharmonic_peaks(divisor, force):
    system = Masses((1.0,), (0.004,), lambda u, s: [s * force - 0.5 * u[0] ** 2 + u[0] ** 3])
    model = system.reduce(order=7, forcing_order=divisor + 2, drive_ratio=1 / divisor)
    peak = model.frequency_response(*hertz(0.98 / divisor, 1.02 / divisor)).peak
    assert peak.frequency == approx(*hertz(1 / divisor), rel=0.01)
    assert_true_states(system, [peak])


@pytest.mark.parametrize("style", SOME_STYLES)
@pytest.mark.parametrize("quality", [500, 1e6])
def test_the_parametric_tongue_appears_by_itself(quality, style):
    model = mathieu(quality, depth=2.5 / quality).reduce(order=5, forcing_order=2, drive_ratio=2, style=style)
    with pytest.warns(ResultWarning, match=OUT_OF_WINDOW):
        response = model.frequency_response(*hertz(1.9877, 2.0123))
    # The edges are at Ω − 2 = ±√(depth²/4 − c²).
    edges = (2 * np.pi * np.array(response.period_doublings) - 2) * quality
    assert edges == approx([-0.75, 0.75], abs=2 / quality + 1e-4)
    orbits = response.at(*hertz(2.01))
    assert [(each.period_multiple, each.stable) for each in orbits] == [(1, True), (2, False), (2, True)]


def test_a_cascade_of_period_doublings_is_followed():
    escape = Masses((1.0,), (0.1,), lambda u, s: [s * 0.1 + u[0] ** 2])
    with pytest.warns(ResultWarning, match=OUT_OF_WINDOW):
        response = escape.reduce(order=3, style="graph").frequency_response(*hertz(0.82, 0.9))
    assert [each.period_multiple for each in response.special_points] == [4, 2, 1]
    assert_true_bifurcations(escape, response, ["period doubling"] * 3, rel=1e-4)
    assert_true_states(escape, response.at(*hertz(0.84)))


def test_a_false_branch_of_the_truncation_is_left_out(monkeypatch):
    """The term of order 5 bends the backbone back to its start, at an amplitude near 1.5."""
    model = replace(duffing(quality=1e3, peak=3.0).reduce(order=5), rational=False)

    def largest():
        return response_curve(model, frequency_sweep(*hertz(0.99, 1.01), 1.0), whole=True).peak.amplitude["u1"]

    assert largest() < 0.25
    monkeypatch.setattr(sensitivity, "_LARGEST_TRUE_SHIFT", np.inf)
    assert largest() > 1
