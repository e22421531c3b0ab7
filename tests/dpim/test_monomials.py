import numpy as np
import pytest

from emrom_fenicsx import dpim


@pytest.mark.parametrize(("order", "forcing_order", "solved"), [(7, 1, 46), (9, 1, 73), (9, 5, 284)])
def test_conjugate_monomials_are_solved_once(order, forcing_order, solved):
    truncation = dpim.Truncation(order, forcing_order)
    monomials = dpim.Monomials.of(dpim.Coordinates(1), [truncation])
    assert len(monomials) == truncation.count(1)
    assert len(monomials.independent) - len(["constant", "master"]) == solved


def test_union_has_each_monomial_of_either_set_once_and_in_solving_order():
    coordinates = dpim.Coordinates(1)
    unforced = dpim.Monomials.of(coordinates, [dpim.Truncation(3)])
    forced = dpim.Monomials.of(coordinates, [dpim.Truncation(2, 1)])
    union = unforced.union(forced)
    # There are 10 monomials of z and z̄ up to degree 3, and ζ and ζ̄ each multiply 1, z and z̄.
    assert len(union) == 10 + 6
    assert (union.index(unforced.exponents) >= 0).all()
    assert (union.index(forced.exponents) >= 0).all()
    degrees = list(zip(union.degree, union.external_degree, strict=True))
    assert degrees == sorted(degrees)


@pytest.mark.parametrize("share", [0.05, 1.0])
def test_a_combination_is_the_product_with_all_coefficients_however_few_weights_there_are(share):
    monomials, random = dpim.Monomials.of(dpim.Coordinates(1), [dpim.Truncation(5, 1)]), np.random.default_rng(0)
    coefficients = random.standard_normal((len(monomials.independent), 4000)).view(complex)
    weights = random.standard_normal((6, 2 * len(monomials))).view(complex)
    weights *= random.random(weights.shape) < share
    assert np.allclose(monomials.combine(weights, coefficients), weights @ monomials.unfold(coefficients))
