"""Free vibration, and the onset of folds, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from plate import Plate
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import ellipk
from shooting import Masses, duffing, hertz

from emrom_fenicsx.dpim import STYLES
from emrom_fenicsx.errors import InputError, ResultWarning

pytestmark = pytest.mark.filterwarnings("error")

FREE = Masses((1.0,), (0.0,), lambda u, s: [-(u[0] ** 3)])


def exact_frequency(a):
    """Return the frequency in Hz at which ü + u + u³ = 0 vibrates with the amplitude a."""
    return np.sqrt(1 + a**2) / (4 * ellipk(a**2 / (2 + 2 * a**2)))


@pytest.mark.parametrize("style", STYLES)
def test_af_coefficient_of_a_biased_plate(style):
    plate = Plate(quality=1e4)
    assert plate.reduce(order=3, style=style).af_coefficient() == {"u1": approx(plate.af_coefficient, rel=1e-6)}


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("masters", [(1,), (1, 2)])
def test_af_coefficient_counts_a_second_mode_whether_or_not_it_is_a_master(masters, style):
    w, g = 2.6, 1.5
    system = Masses((1.0, w), (0.0, 0.0), lambda u, s: [-(u[0] ** 3) - 2 * g * u[0] * u[1], -g * u[0] ** 2])
    exact = 3 / 8 - g**2 * (3 * w**2 - 8) / (4 * w**2 * (w**2 - 4))
    model = system.reduce(order=3, forcing_order=0, masters=masters, style=style)
    assert model.af_coefficient() == {"u1": approx(exact, rel=1e-10), "u2": None}


def test_an_exact_internal_resonance_without_damping_is_pointed_out():
    system = Masses((1.0, 2.0), (0.0, 0.0), lambda u, s: [-2 * u[0] * u[1], -(u[0] ** 2)])
    with pytest.warns(ResultWarning, match="does not vibrate alone"):
        system.reduce(order=3, forcing_order=0, masters=(1, 2)).af_coefficient()


def test_af_coefficient_is_none_below_order_three_and_at_a_node_of_the_field():
    model = duffing().reduce(order=3)
    assert model.truncated(order=2).af_coefficient() == {"u1": None}
    assert replace(model, provenance={"mode_size": {"u1": 1e5}}).af_coefficient() == {"u1": None}
    assert replace(model, provenance={"mode_size": {"u1": 1e3}}).af_coefficient()["u1"] == approx(3 / 8, rel=1e-4)


@pytest.mark.parametrize("style", STYLES)
def test_backbone_of_duffing_is_the_elliptic_integral(style):
    curve = FREE.reduce(order=11, forcing_order=0, style=style).backbone(0.25)
    assert curve.amplitude["u1"][[0, -1]] == approx([0, 0.25])
    assert curve.frequency == approx(exact_frequency(curve.amplitude["u1"]), rel=1e-7)
    assert (np.abs(curve.quality) > 1e12).all()


@pytest.mark.parametrize("order", [3, 5, 7])
def test_backbone_ends_where_its_error_reaches_two_percent(order):
    curve = FREE.reduce(order=order, forcing_order=0).backbone()
    shift = curve.frequency[-1] - curve.frequency[0]
    true_shift = exact_frequency(curve.amplitude["u1"][-1]) - curve.frequency[0]
    # The shift grows as the amplitude squared.
    true_error = abs(np.sqrt(shift / true_shift) - 1)
    assert 0.015 < curve.error[-1] <= 0.02
    assert 0.5 < curve.error[-1] / true_error < 10


def test_backbone_has_the_nonlinear_damping_that_a_lossy_second_mode_causes():
    w, c = 2.6, 0.3
    system = Masses((1.0, w), (1e-3, c), lambda u, s: [-2 * u[0] * u[1], -(u[0] ** 2)])
    curve = system.reduce(order=7, forcing_order=0).backbone(0.25)

    def rate(t, y):
        u, v = y[:2], y[2:]
        acceleration = system.force(u, 0) - np.multiply(system.damping, v) - np.array([1, w**2]) * u
        return np.r_[v, acceleration]

    decay = solve_ivp(rate, (0, 90), [0.2, 0, 0, 0], events=lambda t, y: y[2], method="DOP853", rtol=1e-9, atol=1e-12)
    # The events are the first mass's turning points. Take the last, and the one two periods before it.
    times = decay.t_events[0][-5::4]
    swings = np.abs(decay.y_events[0][-5::4, 0])
    measured = np.log(swings[0] / swings[1]) / (times[1] - times[0])
    assert measured > 1.5 * curve.decay_rate[0]
    assert np.interp(swings.mean(), curve.amplitude["u1"], curve.decay_rate) == approx(measured, rel=5e-3)


def test_backbone_beyond_the_range_of_the_series_warns_or_refuses():
    model = FREE.reduce(order=5, forcing_order=0)
    with pytest.warns(ResultWarning, match="not to be trusted"):
        model.backbone(0.9)
    for amplitude in (0, 1e6):
        with pytest.raises(InputError):
            model.backbone(amplitude)


@pytest.mark.parametrize(("quality", "style"), [(1e4, "graph"), (1e6, "complex-normal-form")])
def test_folds_first_appear_at_the_critical_drive(quality, style):
    """The critical peak has κA² = 4/(3√3 Q), and the cusp lies √3/2 bandwidths off resonance."""
    onset = duffing(quality, peak=0.01).reduce(order=5, style=style).fold_onset()
    assert 3 / 8 * (0.01 * onset.drive) ** 2 == approx(4 / (3 * np.sqrt(3) * quality), rel=1e-3)
    assert onset.frequency - hertz(1)[0] == approx(*hertz(np.sqrt(3) / (2 * quality)), rel=1e-3)


def test_a_linear_oscillator_never_folds():
    assert Masses((1.0,), (0.1,), lambda u, s: [s]).reduce(order=1).fold_onset() is None
