"""Automatic masters."""

import warnings

import numpy as np
import pytest
import random_masses
from coupled_masses import CoupledMasses
from devices import beam_bias
from pytest import approx
from rods import linear_masses

import emrom_fenicsx as emrom

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.ResultWarning")

HERTZ = 1 / (2 * np.pi)
WINDOW = (0.97 * HERTZ, 1.03 * HERTZ)


@pytest.mark.parametrize(
    ("system", "reasons"),
    [
        (CoupledMasses((0.6, 0.99, 1.01), (0.004,) * 3, {}, (1e-4, 0, 2e-4)), {3: "excites it most"}),
        (CoupledMasses((0.99, 1.01), (0.004,) * 2, {}, (1e-4, 2e-4)), {2: "excites it most", 1: "excites it in"}),
        (CoupledMasses((1.0, 1.001), (0.004,) * 2, {}, (1e-4, 0)), {1: "excites it most", 2: "twin of mode 1"}),
        (CoupledMasses((1.0, 2.0), (0.01,) * 2, {(0, 0, 1): 0.1}, (1e-3, 0)), {1: "only mode", 2: "2 times the drive"}),
        (CoupledMasses((0.5, 1.0), (0.004, 0.01), {(0, 0, 1): 0.05}, (0, 1e-3)), {2: "only mode", 1: "grows"}),
    ],
    ids=["one of two", "both", "twin", "resonance", "instability"],
)
def test_each_master_has_its_reason_and_the_curve_is_that_of_shooting(system, reasons):
    driven = int(np.argmax(system.force))
    model = emrom.reduce(system.bias(driven), "auto", window=WINDOW)
    assert model.masters == tuple(reasons)
    assert all(words in model.provenance["reasons"][str(mode)] for mode, words in reasons.items())
    orbits = [each for each in model.frequency_response(*WINDOW).orbits if each.stable][::5]
    swings, growth = system.settle(orbits)
    assert [each.amplitude[f"u{driven + 1}"] for each in orbits] == approx(swings[:, driven], rel=1e-2)
    assert growth.max() < 1e-4


@pytest.mark.parallel
def test_without_a_window_the_first_master_is_mode_1_or_the_nearest():
    bias = emrom.equilibrium(linear_masses(np.diag([1.0, 5.3, 13.0]), 0.01 * np.eye(3), force=[1, 1, 1]))
    assert emrom.reduce(bias, "auto", order=3).masters == (1,)
    assert emrom.reduce(bias, "auto", order=3, near=3.5 * HERTZ).masters == (3,)


def test_beyond_the_limits_the_strongest_modes_are_kept_with_a_warning():
    omegas = np.linspace(0.98, 1.02, 10)
    bias = emrom.equilibrium(linear_masses(np.diag(omegas**2), 1e-3 * np.eye(10), force=np.arange(11, 21) * 1e-5))
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = emrom.reduce(bias, "auto", order=3, window=WINDOW)
    assert model.masters == (10, 9, 8, 7, 6, 5, 4, 3)[: len(model.masters)] and len(model.masters) > 2
    assert any("Left out: mode" in str(each.message) for each in caught)


@pytest.mark.parallel
def test_a_case_that_is_right_with_mode_1_has_the_same_numbers():
    given, chosen = (emrom.reduce(beam_bias(), each, order=5, window=(71e3, 75e3)) for each in ([1], "auto"))
    assert chosen.masters == (1,)
    assert chosen.dynamics == approx(given.dynamics, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("seed", [*range(1, 8), 59])
def test_random_masses_are_right_or_warned_of(seed):
    assert random_masses.judge(seed).kind not in ("SILENTLY WRONG", "false alarm of instability")
