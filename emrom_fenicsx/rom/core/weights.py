"""The full fields on a rational curve, as factors on the monomials.

A field has too many entries for each to have approximants of its own. So all entries of a group share a denominator,
which makes the rational function a weighted sum of the series' terms.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from ...arrays import Complexes, Mask
from .data import ModelData
from .pade import product
from .rational import Summation, groups_of

# Among the modes' series of one group, directions weaker than this part of the strongest get no correction.
_WEAKEST_DIRECTION = 1e-3


def field_weights(model: ModelData, terms: Mask, summation: Summation, z: complex) -> Complexes:
    """Return the factor on each of the chosen monomials with which the fields sum to rational functions at |z|.

    The modes' coordinates stand for the fields. The factors of the shared denominator are corrected so that each of
    those gets the value of its own approximant.
    """
    s = abs(z) ** 2 / summation.radius
    outputs = np.array([each.coefficients[terms] for each in model.mode_coordinates or model.probes.values()])
    weights = np.ones(np.count_nonzero(terms), dtype=complex)
    if not s or not len(outputs):
        return weights
    for group in groups_of(model.monomials.exponents[terms]):
        powers = np.arange(len(group.members))
        series = outputs[:, group.members] * summation.radius**powers
        numerators, denominators = summation.approximants(series, group.harmonic)
        own_values = polyval(s, numerators.T) / polyval(s, denominators.T)

        shared = _shared_denominator(series, summation, group.harmonic)
        truncated_products = product(np.eye(len(powers), dtype=complex), shared)[:, powers]
        factors = truncated_products @ s**powers / (shared[0] @ s ** np.arange(shared.shape[1]))
        factors += np.linalg.pinv(series, rtol=_WEAKEST_DIRECTION) @ (own_values - series @ factors)
        weights[group.members] = factors / s**powers
    return weights


def _shared_denominator(series: Complexes, summation: Summation, harmonic: int) -> Complexes:
    """Return a denominator with each pole of the series that ends largest twice, which suits others with its poles."""
    leading = series[np.abs(series[:, -1]).argmax()][None]
    return product(*(summation.approximants(leading, each).denominators for each in (harmonic, 0)))
