"""Unknowns without mass that are not eliminated: multipliers, and potentials that `auxiliary` does not list."""

from dataclasses import replace

import emrom_forms
import numpy as np
import pytest
from devices import EPS0, Piston
from pytest import approx
from rods import elastica

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize("compliance", [0.0, 1e-10])
def test_an_inextensible_cantilever_has_its_axial_inertia(compliance):
    """κ = 3α/(8ω²) − β/4, with the coefficients of Crespo da Silva's equation."""
    bias = emrom.equilibrium(elastica(compliance=compliance, ac=0.04, damping=emrom.Damping(quality=100)))
    kappas = [emrom.reduce(bias, mode, order=3).af_coefficient()["tip"] for mode in (1, 2)]
    assert kappas == approx([0.01938, -6.4544], rel=1e-3)


def test_an_inextensible_cantilever_is_verified():
    bias = emrom.equilibrium(elastica(ac=0.04, damping=emrom.Damping(quality=100)))
    (point, *_) = emrom.verify(emrom.reduce(bias, order=7).frequency_response(0.53, 0.6))
    assert point.error < 1e-3 and point.stable and point.stability_agrees


@pytest.mark.parametrize("formulation", [emrom_forms.energy, emrom_forms.mgf, emrom_forms.mppf])
def test_the_capacitance_does_not_need_the_potential_to_be_listed(formulation):
    problem = replace(formulation(Piston.device(dc=Piston.voltage(0.2))), auxiliary=())
    expected = EPS0 * Piston.area / (0.8 * Piston.gap)
    assert emrom.equilibrium(problem).capacitance() == approx(expected * np.array([[1, -1], [-1, 1]]), rel=1e-4, abs=0)
