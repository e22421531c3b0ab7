from dataclasses import replace

import emrom_forms
import numpy as np
import pytest
from devices import SOFTENING, UM, Piston, beam_bias, bridge
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.meshes.refine_check import refine_check


def test_full_model_has_the_three_known_solutions_of_the_softening_beam():
    """The amplitudes come from a separate finite element prototype, on the same mesh."""
    response = emrom.reduce(beam_bias(*SOFTENING), order=7).frequency_response(64e3, 70e3)
    points = emrom.verify(response, [66850.0])
    assert [each.full / UM for each in points] == approx([0.13890, 0.39324, 0.42820], rel=1e-4)
    assert [each.stable for each in points] == [True, False, True]


@pytest.mark.parallel
@pytest.mark.parametrize("formulation", [emrom_forms.mgf, emrom_forms.energy])
def test_sound_model_passes_and_one_spoiled_by_five_percent_fails(formulation):
    model = emrom.reduce(
        emrom.equilibrium(formulation(bridge(dc=300.0, ac=2.5, damping=emrom.Damping(1e5)))), order=7, forcing_order=3
    )
    window = (0.99 * model.frequency, 1.01 * model.frequency)
    nonlinear = (model.monomials.degree > 1)[:, None]
    spoiled = replace(model, dynamics=model.dynamics * np.where(nonlinear, 1.05, 1))
    sound, failed = (
        max(point.error for point in emrom.verify(each.frequency_response(*window))) for each in (model, spoiled)
    )
    assert sound < 1e-3
    assert failed > 0.005


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("formulation", "message"), [(emrom_forms.ppf, 'touches "top"'), (emrom_forms.energy, '"plate" touches "top"')]
)
def test_orbit_that_closes_the_gap_warns(formulation, message):
    shaker = {"shaker": emrom.Acceleration("y", ac=Piston.gap * Piston.stiffness / Piston.mass / 100)}
    model = emrom.reduce(emrom.equilibrium(formulation(Piston.device(loads=shaker))), order=3)
    window = (0.9 * model.frequency, 1.1 * model.frequency)
    assert not model.frequency_response(*window, drive=0.9).warnings
    with pytest.warns(emrom.ResultWarning, match=message):
        model.frequency_response(*window, drive=1.1)


@pytest.mark.parallel
def test_refinement_reports_the_error_of_a_coarse_mesh():
    device = bridge(cells=4)
    with pytest.warns(emrom.ResultWarning, match="Refine the mesh"):
        report = refine_check(emrom.equilibrium(emrom_forms.ppf(device)), emrom_forms.ppf(device.refined()), [1])
    converged = emrom.reduce(emrom.equilibrium(emrom_forms.ppf(bridge(cells=100))), order=3)
    frequency, kappa = report["frequency"]["1"], report["af_coefficient"]["mid"]
    assert frequency["change"] == approx(frequency["coarse"] / converged.frequency - 1, rel=0.1)
    assert kappa["fine"] == approx(converged.af_coefficient()["mid"], rel=0.03)


def test_a_point_that_the_full_model_cannot_solve_is_said_to_be_unchecked():
    model = emrom.reduce(emrom.equilibrium(emrom_forms.ppf(bridge())), order=3)
    # This model's motion is a hundred times too small, which is beyond the reach of Newton's damped steps.
    is_drive = (model.monomials.external_degree > 0)[:, None]
    spoiled = replace(model, dynamics=model.dynamics * np.where(is_drive, 0.01, 1))
    response = spoiled.frequency_response(0.95 * model.frequency, 1.05 * model.frequency)
    with pytest.warns(emrom.ResultWarning, match="could not be solved"):
        (point,) = emrom.verify(response, model.frequency)
    assert np.isnan(point.full) and not point.stability_agrees
