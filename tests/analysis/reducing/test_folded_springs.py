"""Folded springs, whose series diverges at 3 µm, against the full model."""

import warnings

import pytest
from devices import case_problem
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parallel


def response_at(g, **options):
    """Return the curve under a shaking of so many g, and the texts of its warnings."""
    shake = f'load.shake={{kind="acceleration", direction="x", ac="{g} g"}}'
    problem = case_problem("folded_comb", 'formulation="mechanical"', "mesh.parameters.size=8", shake)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = emrom.reduce(emrom.equilibrium(problem), window=(17.5e3, 19.5e3), **options)
        return model.frequency_response(17.5e3, 19.5e3), " ".join(str(each.message) for each in caught)


def test_at_four_microns_the_curve_and_its_fields_are_those_of_the_full_model():
    response, texts = response_at(100, masters="auto")
    (point,) = emrom.verify(response, response.peak.frequency)
    assert response.rational and not texts
    assert point.full == approx(4.05e-6, rel=0.01) and point.error < 2e-3
    crest = max(response.peak.fields(phase / 10).probes["x"] for phase in range(63))
    assert crest == approx(point.full, rel=5e-3)


def test_at_eight_microns_it_names_the_resonance_that_it_passes_and_does_not_advise_an_order_that_it_has_tried():
    response, texts = response_at(200, masters="auto")
    assert response.model.masters == (1,)
    assert "shifts mode 2 onto 5 times the drive" in texts and "aise `order`" not in texts
    (point,) = emrom.verify(response, response.peak.frequency)
    assert point.stable and point.full == approx(8.08e-6, rel=0.01) and point.error < 0.02
