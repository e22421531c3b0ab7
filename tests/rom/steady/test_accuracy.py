"""Error estimates against true errors, and the warnings that follow from them."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shooting import Masses, duffing, hertz, one_to_two

from emrom_fenicsx.errors import InputError, ResultWarning
from emrom_fenicsx.rom import Output

pytestmark = pytest.mark.filterwarnings("error")

WINDOW = hertz(0.9, 1.1)
STRONG = duffing(quality=30, peak=0.45, quadratic=0.5)
SUPERHARMONIC = Masses((1.0,), (0.01,), lambda u, s: [s * 0.05 - 0.5 * u[0] ** 2 - u[0] ** 3])


def true_error(system, orbit):
    """Return the relative error of an orbit's amplitude, against shooting on the unreduced equations."""
    true_amplitudes, _ = system.settle(orbit)
    return abs(orbit.amplitude["u1"] / true_amplitudes[0] - 1)


@pytest.mark.parametrize(
    ("system", "options", "frequency", "cause"),
    [
        (STRONG, {"order": 3, "forcing_order": 3}, 1.02, "order"),
        (STRONG, {"order": 5, "forcing_order": 3}, 1.02, "order"),
        (STRONG, {"order": 7, "forcing_order": 3}, 1.02, "order"),
        (STRONG, {"order": 5, "forcing_order": 3, "style": "real-normal-form"}, 1.02, "order"),
        (SUPERHARMONIC, {"order": 7, "forcing_order": 2, "drive_ratio": 0.5}, 0.5, "forcing_order"),
        (duffing(peak=0.05), {"order": 5}, 1.25, "detuning"),
    ],
)
def test_the_estimate_is_near_the_true_error_and_names_its_cause(system, options, frequency, cause):
    with warnings.catch_warnings(action="ignore", category=ResultWarning):
        response = system.reduce(**options).frequency_response(*hertz(0.7 * frequency, 1.1 * frequency))
    (orbit,) = response.at(*hertz(frequency))
    assert 0.5 < orbit.error / true_error(system, orbit) < 10
    assert max(orbit.error_parts, key=orbit.error_parts.get) == cause


def test_a_doubtful_peak_is_still_a_number_and_is_flagged_once():
    with pytest.warns(ResultWarning) as caught:
        response = duffing(peak=0.6).reduce(order=3).frequency_response(*hertz(0.9, 1.2))
    assert [str(each.message) for each in caught] == list(response.warnings)
    (text,) = response.warnings
    assert "includes the peak, the fold" in text and "raise `order`" in text
    assert response.peak.error > 0.02
    assert response.error == max(response.table()["error"])


def test_a_wider_tolerance_of_the_model_raises_the_threshold():
    model = STRONG.reduce(order=3)
    with pytest.warns(ResultWarning, match="not to be trusted"):
        error = model.frequency_response(*WINDOW).error
    assert not replace(model, provenance={"tolerance": 1.1 * error}).frequency_response(*WINDOW).warnings


def test_folds_do_not_inflate_the_error():
    response = duffing(quality=1e5, peak=0.2).reduce(order=7).frequency_response(*hertz(0.98, 1.03))
    assert len(response.folds) == 2
    assert response.error < 1e-3


def test_a_probe_at_a_node_neither_judges_the_curve_nor_places_its_peak():
    model = duffing().reduce(order=7)
    noise = Output(1e-9 * np.cos(np.arange(len(model.monomials))) + 0j, "m")
    response = replace(model, probes={"node": noise, **model.probes}).frequency_response(*WINDOW)
    assert response.peak.frequency == model.frequency_response(*WINDOW).peak.frequency
    assert replace(model, probes={}).frequency_response(*WINDOW).folds == response.folds


def test_drive_limit_is_where_the_true_error_reaches_the_tolerance():
    system = duffing(quality=30, peak=0.1, quadratic=0.5)
    model = system.reduce(order=5, forcing_order=3)
    limit = model.drive_limit(*WINDOW, tolerance=0.002)
    below = model.frequency_response(*WINDOW, limit)
    above = model.frequency_response(*WINDOW, 1.05 * limit)
    assert below.error <= 0.002 < above.error
    worst = max(below.orbits, key=lambda orbit: orbit.error)
    assert true_error(system, worst) == approx(0.002, rel=0.6)


def test_no_drive_is_small_enough_for_a_window_that_is_too_wide():
    assert duffing().reduce(order=3).drive_limit(*hertz(0.8, 1.2), tolerance=1e-6) == 0


@pytest.mark.parametrize("omega", [2.0, 2.02, 2.1])
def test_a_resonant_mode_that_is_not_a_master_is_named(omega):
    with pytest.warns(ResultWarning):
        response = one_to_two(omega).reduce(order=5).frequency_response(*hertz(0.96, 1.04))
    assert any("Mode 2" in text and "`masters=[1, 2]`" in text for text in response.warnings)
    assert response.peak.amplitude["u1"] > 0


def test_a_mode_at_twice_the_frequency_is_harmless_if_it_is_hardly_coupled():
    system = Masses((1.0, 2.02), (0.004, 0.006), lambda u, s: [s * 6e-4 - 0.002 * u[0] * u[1], -0.001 * u[0] ** 2])
    assert not system.reduce(order=5).frequency_response(*hertz(0.96, 1.04)).warnings


def test_a_superharmonic_that_the_normal_form_cannot_show_is_named():
    system = Masses((1.0,), (0.01,), lambda u, s: [s * 0.002 - u[0] ** 2 + s**2 * 2e-4])
    with pytest.warns(ResultWarning):
        response = system.reduce(order=5, forcing_order=2).frequency_response(*hertz(0.45, 1.1))
    assert any("`drive_ratio=0.5`" in text for text in response.warnings)


@pytest.mark.parametrize("style", ["complex-normal-form", "graph"])
def test_too_low_a_forcing_order_is_refused(style):
    with pytest.raises(InputError, match=r"Raise `forcing_order` to 2"):
        SUPERHARMONIC.reduce(order=5, drive_ratio=0.5, style=style).frequency_response(*hertz(0.48, 0.52))


def test_too_low_an_order_for_a_subharmonic_is_refused():
    with pytest.raises(InputError, match=r"Raise `order`"):
        SUPERHARMONIC.reduce(order=2, drive_ratio=3).frequency_response(*hertz(2.9, 3.1))


def test_a_window_beside_the_resonance_is_pointed_out():
    with pytest.warns(ResultWarning, match="holds no resonance"):
        assert duffing().reduce(order=5).frequency_response(*hertz(0.9, 0.95)).peak.frequency == hertz(0.95)[0]
