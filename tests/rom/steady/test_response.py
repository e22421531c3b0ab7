"""Curves of one master, against closed forms and shooting on the unreduced equation."""

import numpy as np
import pytest
from lumped import reduce_lumped
from pytest import approx
from scipy.special import ellipk
from shooting import duffing, hertz

from emrom_fenicsx.dpim import STYLES
from emrom_fenicsx.errors import InputError, ResultWarning
from emrom_fenicsx.rom import Signal

pytestmark = pytest.mark.filterwarnings("error")

SKEWED = duffing(quadratic=0.3)


@pytest.fixture(scope="module")
def model():
    return SKEWED.reduce(order=7)


def averaged_folds(quality, peak):
    """Return the detunings Δ at which x [4(Δ − kx)² + c²] = f², the averaged equation in x = A², has a double root."""
    k = 3 / 8
    c = 1 / quality
    f = peak / quality
    # Eliminating Δ between it and its derivative in x leaves a quartic.
    x = np.roots([16 * k**2 * c**2, -16 * k**2 * f**2, 0, 0, f**4])
    x = x[np.abs(x.imag) < 1e-9 * np.abs(x)].real
    return sorted(k * x + f**2 / (8 * k * x**2))


@pytest.mark.parametrize("style", STYLES)
def test_every_style_has_the_states_and_folds_of_the_unreduced_equation(style):
    response = SKEWED.reduce(order=7, style=style).frequency_response(*hertz(0.95, 1.05))
    orbits = response.at(*hertz(1.015))
    assert [each.stable for each in orbits] == [True, False, True]
    for orbit in [*orbits, response.peak]:
        (amplitude,), multipliers = SKEWED.settle(orbit)
        assert orbit.amplitude["u1"] == approx(amplitude, rel=3e-4)
        assert np.exp(orbit.growth_rate / orbit.frequency) == approx(np.abs(multipliers).max(), abs=3e-4)
    assert len(response.folds) == 2
    assert response.folds == approx([SKEWED.bifurcation(each) for each in response.special_points], rel=1e-5)


def test_the_peak_of_a_linear_oscillator_is_located_exactly():
    c = 0.1
    model = reduce_lumped(1, c, 1, lambda u, inputs: [inputs["force"]], order=3, style="graph")
    peak = model.frequency_response(*hertz(0.5, 1.7)).peak
    assert peak.amplitude["u1"] == approx(1 / (c * np.sqrt(1 - c**2 / 4)), rel=1e-10)
    assert peak.frequency == approx(*hertz(np.sqrt(1 - c**2 / 2)), rel=1e-6)


def test_heavy_damping_matches_the_unreduced_equation():
    system = duffing(quality=10, peak=0.3)
    response = system.reduce(order=9, forcing_order=3).frequency_response(*hertz(0.85, 1.15))
    assert response.folds == []
    for orbit in (response.peak, *response.at(*hertz(0.9))):
        assert orbit.amplitude["u1"] == approx(system.settle(orbit)[0][0], rel=3e-4)


@pytest.mark.parametrize("style", ["complex-normal-form", "graph"])
@pytest.mark.parametrize("quality", [1e4, 1e6])
def test_a_resonance_is_found_in_a_window_of_ten_thousand_bandwidths(quality, style):
    peak = 4 / np.sqrt(quality)
    width = min(1e4 / quality, 0.2)
    model = duffing(quality, peak).reduce(order=5, style=style)
    response = model.frequency_response(*hertz(1 - 0.37 * width, 1 + 0.63 * width))
    assert len(response.branches) == 1
    assert response.peak.amplitude["u1"] == approx(peak, rel=10 / quality)
    assert 2 * np.pi * np.array(response.folds) - 1 == approx(averaged_folds(quality, peak), rel=30 / quality)


@pytest.mark.parametrize("style", STYLES)
def test_a_curve_bent_by_ten_thousand_bandwidths_ends_on_the_exact_backbone(style):
    response = duffing(1e6, 0.2).reduce(order=7, style=style).frequency_response(*hertz(0.9, 1.1))
    a = response.peak.amplitude["u1"]
    exact = np.pi * np.sqrt(1 + a**2) / (2 * ellipk(a**2 / (2 + 2 * a**2)))
    assert (len(response.branches), len(response.folds)) == (1, 2)
    assert response.folds[1] == approx(*hertz(exact), rel=3e-6)
    # The force's work on the fundamental balances the loss.
    assert abs(response.peak.harmonics("u1")[1]) * exact == approx(0.2, rel=2e-4)


def test_a_window_inside_the_range_of_three_states_shows_all_three(model):
    with pytest.warns(ResultWarning, match="bends out of the window"):
        response = model.frequency_response(*hertz(1.013, 1.017))
    by_amplitude = sorted(response.branches, key=lambda branch: branch.amplitude["u1"][0])
    assert [branch.stable.all() for branch in by_amplitude] == [True, False, True]
    for branch in response.branches:
        assert (branch.frequency.min(), branch.frequency.max()) == hertz(1.013, 1.017)


def test_a_window_given_backwards_gives_the_same_curve(model):
    forward = model.frequency_response(*hertz(0.95, 1.05)).table()
    backward = model.frequency_response(*hertz(1.05, 0.95)).table()
    for name, column in forward.items():
        assert np.array_equal(column, backward[name])


def test_another_drive_level_is_the_model_built_at_that_level(model):
    weaker = duffing(peak=0.15, quadratic=0.3)
    peak = model.frequency_response(*hertz(0.95, 1.05), drive=0.6).peak
    assert peak.drive == 0.6
    assert peak.amplitude["u1"] == approx(SKEWED.settle(peak)[0][0], rel=3e-4)
    assert peak.amplitude == approx(weaker.reduce(order=7).frequency_response(*hertz(0.95, 1.05)).peak.amplitude)


@pytest.mark.parametrize("style", ["complex-normal-form", "graph"])
def test_a_sweep_in_drive_jumps_where_the_frequency_response_folds(style):
    (frequency,) = hertz(1.012)
    response = SKEWED.reduce(order=7, style=style).drive_response(frequency, 0, 1.5)
    assert [each.stable for each in response.at(1.0)] == [True, False, True]
    assert len(response.folds) == 2
    for fold in response.special_points:
        assert SKEWED.bifurcation(fold) == approx(frequency, rel=1e-5)
    assert response.peak.drive == 1.5


def test_the_scales_of_time_and_length_do_not_matter(model):
    m, w, a = 1e-12, 2e7, 1e-9

    def force(u, inputs):
        x = u[0] * (1 / a)
        return [(inputs["force"] * (0.25 / 150) - 0.3 * x**2 - x**3) * (m * w**2 * a)]

    small = reduce_lumped(m, m * w / 150, m * w**2, force, order=7).frequency_response(*hertz(0.95 * w, 1.05 * w))
    unit = model.frequency_response(*hertz(0.95, 1.05))
    assert np.array(small.folds) / w == approx(unit.folds, rel=1e-9)
    assert small.peak.amplitude["u1"] / a == approx(unit.peak.amplitude["u1"], rel=1e-7)


@pytest.mark.parametrize("style", ["complex-normal-form", "graph"])
def test_without_damping_the_curve_folds_once_and_warns(style):
    model = reduce_lumped(1, 0, 1, lambda u, inputs: [inputs["force"] * 1e-3 - u[0] ** 3], order=5, style=style)
    with pytest.warns(ResultWarning, match="no damping"):
        response = model.frequency_response(*hertz(0.97, 1.03))
    assert response.folds == approx(hertz(np.sqrt(1 + (81 / 16 * 1e-6) ** (1 / 3))), rel=1e-4)
    assert response.peak.amplitude["u1"] < 0.3


def test_a_linear_resonance_without_damping_ends():
    model = reduce_lumped(1, 0, 1, lambda u, inputs: [inputs["force"]], order=3)
    with pytest.warns(ResultWarning, match="no damping"):
        assert model.frequency_response(*hertz(0.97, 1.03)).peak.frequency == approx(*hertz(1))


@pytest.mark.parametrize(
    ("options", "drive", "remedy"),
    [({"forcing_order": 0}, 1, "forcing_order"), ({"inputs": {"force": Signal()}}, 1, "`ac`"), ({}, 0, "drive is 0")],
)
def test_a_model_that_is_not_driven_has_no_curve(options, drive, remedy):
    with pytest.warns(ResultWarning, match=remedy):
        response = SKEWED.reduce(order=3, **options).frequency_response(*hertz(0.9, 1.1), drive)
    assert (response.peak, response.branches, response.folds, response.error) == (None, (), [], 0)
    assert not any(len(column) for column in response.table().values())


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.frequency_response(0.15, 0.15),
        lambda model: model.frequency_response(0, 0.2),
        lambda model: model.frequency_response(0.1, np.nan),
        lambda model: model.frequency_response(0.1, 0.2, drive=-1),
        lambda model: model.drive_response(-0.1, 0, 1),
        lambda model: model.drive_response(0.16, 1, 1),
        lambda model: model.frequency_response(0.15, 0.17).at(0.2),
        lambda model: model.frequency_response(0.15, 0.17).peak.harmonics("u7"),
        lambda model: model.truncated(order=9),
    ],
)
def test_a_question_without_meaning_is_refused(model, ask):
    with pytest.raises(InputError):
        ask(model)
