"""The error estimate and the warnings. True peaks of the beam are those of an Euler–Bernoulli model.

The exception is the parametric peak, which comes from a separate finite element prototype.
"""

import warnings

import euler_bernoulli as theory
import numpy as np
import pytest
from coupled_masses import CoupledMasses
from devices import SOFTENING, beam_bias, case_problem
from pytest import approx

import emrom_fenicsx as emrom

SECONDARY = ('conductor.beam={dc="1.7 V", ac="0.7 V"}',)
PARAMETRIC = (*SECONDARY, 'damping={alpha="-38100 1/s", beta="2e-7 s"}')


def response(overrides, order, forcing_order, ratio, window):
    model = emrom.reduce(beam_bias(*overrides), order=order, forcing_order=forcing_order, drive_ratio=ratio)
    with warnings.catch_warnings(action="ignore", category=emrom.ResultWarning):
        return model.frequency_response(*window)


@pytest.mark.parametrize("order", [3, 5, 7])
@pytest.mark.parametrize(
    ("overrides", "forcing_order", "ratio", "window", "true_peak"),
    [
        (SOFTENING, 1, 1, (64e3, 70e3), theory.SOFTENING.peak.amplitude),
        (SECONDARY, 2, 0.5, (35e3, 37.5e3), theory.SUPERHARMONIC.peak.amplitude),
    ],
    ids=["softening", "superharmonic"],
)
def test_the_estimate_at_the_peak_is_near_its_true_error(overrides, forcing_order, ratio, window, true_peak, order):
    curve = response(overrides, order, forcing_order, ratio, window)
    true_error = abs(curve.peak.amplitude["mid"] / true_peak - 1)
    assert 0.5 < curve.peak.error / true_error < 10
    if true_error > 0.02:
        assert "includes the peak" in curve.warnings[0]


@pytest.mark.parametrize(
    ("overrides", "order", "forcing_order", "ratio", "window", "branches", "peak"),
    [
        ((), 7, 2, 1, (71e3, 75e3), 1, theory.HARDENING.peak.amplitude),
        (SOFTENING, 9, 1, 1, (64e3, 70e3), 1, theory.SOFTENING.peak.amplitude),
        (SECONDARY, 5, 4, 0.5, (35e3, 37.5e3), 1, theory.SUPERHARMONIC.peak.amplitude),
        (PARAMETRIC, 7, 3, 2, (143e3, 146e3), 2, 0.2580e-6),
    ],
    ids=["hardening", "softening", "superharmonic", "parametric"],
)
def test_a_sound_case_has_no_warning_and_no_false_branch(
    overrides, order, forcing_order, ratio, window, branches, peak
):
    curve = response(overrides, order, forcing_order, ratio, window)
    assert curve.peak.amplitude["mid"] == approx(peak, rel=3e-3, abs=0)
    assert (curve.warnings, len(curve.branches)) == ((), branches)


def test_the_hardening_beam_has_no_false_branch_at_any_drive_and_warns_when_overdriven():
    model = emrom.reduce(beam_bias(), order=7, forcing_order=2)
    for drive in (0.1, 0.25, 0.5, 0.75, 1.25):
        assert len(model.frequency_response(71e3, 75e3, drive).branches) == 1
    with pytest.warns(emrom.ResultWarning) as caught:
        model.frequency_response(71e3, 75e3, drive=3)
    assert any("not to be trusted" in str(each.message) and "the peak" in str(each.message) for each in caught)


def test_overdriven_cantilever_warns_and_the_sound_one_does_not():
    model = emrom.reduce(
        emrom.equilibrium(case_problem("cantilever3d", "mesh.parameters.refine=1")), order=7, forcing_order=1
    )
    assert not model.frequency_response(23e3, 25.5e3).warnings
    for lowest in (23e3, 15e3):
        with pytest.warns(emrom.ResultWarning, match="ower the drive"):
            model.frequency_response(lowest, 25.5e3, drive=4)


@pytest.mark.parametrize("quality", [2, 3, 6])
@pytest.mark.parametrize(("order", "forcing_order"), [(7, 2), (5, 3)])
def test_the_estimate_is_at_least_half_the_error_under_heavy_damping(quality, order, forcing_order):
    system = CoupledMasses((1.0,), (1 / quality,), {(0, 0, 0): 0.8 / 3, (0, 0, 0, 0): 0.5 / 4}, (0.3 / quality,))
    hertz = np.array([0.7, 0.8615, 1.0, 1.15, 1.3]) / (2 * np.pi)
    curve = emrom.reduce(system.bias(), order=order, forcing_order=forcing_order).frequency_response(*hertz[[0, -1]])
    orbits = [curve.at(each)[0] for each in hertz]
    for orbit, (swing,) in zip(orbits, system.settle(orbits)[0], strict=True):
        # The reference's own steps leave up to 0.05%.
        assert abs(orbit.amplitude["u1"] / swing - 1) < min(2 * orbit.error + 5e-4, 0.01)
