"""Curves past the radius of the series, against elliptic integrals and shooting."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.special import ellipk
from shooting import Masses, duffing, hertz

from emrom_fenicsx.errors import ResultWarning
from emrom_fenicsx.rom import load

pytestmark = pytest.mark.filterwarnings("error")

STRONG, WINDOW = duffing(quality=100.0, peak=2.4), hertz(0.95, 1.9)


def quietly(action):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)
        return action()


def test_the_backbone_goes_on_where_its_series_diverges():
    model = Masses((1.0,), (0.0,), lambda u, s: [-(u[0] ** 3)]).reduce(order=15)
    backbone = model.backbone(1.3)
    a = backbone.amplitude["u1"]
    assert backbone.rational and a[-1] == approx(1.3)
    assert backbone.frequency == approx(np.sqrt(1 + a**2) / (4 * ellipk(a**2 / (2 + 2 * a**2))), rel=3e-3)
    assert quietly(lambda: replace(model, rational=False).backbone()).amplitude["u1"][-1] < 1.1


def test_a_peak_past_the_radius_is_that_of_shooting_and_knows_its_error():
    response = quietly(lambda: STRONG.reduce(order=13).frequency_response(*WINDOW))
    peak = response.peak
    middle = min(response.at(0.97 * peak.frequency), key=lambda orbit: -orbit.amplitude["u1"])
    (true,), _ = STRONG.settle(middle)
    assert response.rational and true > 1.3
    assert abs(middle.amplitude["u1"] / true - 1) < min(0.02, 2 * middle.error)


def test_where_the_series_converges_nothing_changes():
    model = duffing().reduce(order=9)
    with_them, without = (
        each.frequency_response(*hertz(0.95, 1.1)) for each in (model, replace(model, rational=False))
    )
    assert not with_them.rational
    assert with_them.peak.amplitude == without.peak.amplitude


def test_switched_off_the_curve_ends_before_its_error_passes_the_whole_and_stays_off_when_saved(tmp_path):
    replace(STRONG.reduce(order=13), rational=False).save(tmp_path / "model.npz")
    with pytest.warns(ResultWarning) as caught:
        response = load(tmp_path / "model.npz").frequency_response(*WINDOW)
    assert any("left out where the error passes 100%" in str(each.message) for each in caught)
    assert not response.rational and response.error <= 1
