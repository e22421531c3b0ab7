"""What the open boundary of the air does to a force, against boxes that are much larger."""

import warnings

import pytest
from devices import CASES
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.meshes.box import box_changes, forces_of, warn_of_box

pytestmark = pytest.mark.parallel


def paddle(length=10, **parameters):
    sets = [f"mesh.parameters.{key}={value}" for key, value in {"length": length, **parameters}.items()]
    case = emrom.load_case(CASES / "paddle.toml", [*sets, f"probe.tip.point=[{length}, 2.5]"])
    device = case.device()
    return device, emrom.equilibrium(case.problem(device))


def true_change(bias):
    return abs(paddle(margin=200)[1].probes["tip"] / bias.probes["tip"] - 1)


def test_a_tight_box_changes_the_force_as_a_large_one_shows_and_warns():
    device, bias = paddle(margin=1)
    (changes,) = box_changes(device, forces_of(device, bias, [], None))
    assert changes.of_box == approx(true_change(bias), rel=0.3)
    with pytest.warns(emrom.ResultWarning, match="box is too tight.*the static force"):
        warn_of_box(device, bias, [1], None)


def test_a_strip_in_a_wide_gap_lacks_the_fringes_that_a_large_box_shows_and_warns():
    device, bias = paddle(strip=1)
    (changes,) = box_changes(device, forces_of(device, bias, [], None))
    assert changes.of_fringes == approx(true_change(bias), rel=0.3)
    with pytest.warns(emrom.ResultWarning, match="gap that is not narrow"):
        warn_of_box(device, bias, [1], None)


@pytest.mark.parametrize("parameters", [{"strip": 1}, {"margin": 20}], ids=["strip", "box"])
def test_a_strip_in_a_narrow_gap_and_a_roomy_box_do_not_warn(parameters):
    device, bias = paddle(length=40, size=1, **parameters)
    with warnings.catch_warnings():
        warnings.simplefilter("error", emrom.ResultWarning)
        warn_of_box(device, bias, [1], None)
