"""Padé approximants of power series in one variable s, for use along the positive axis.

Every function takes many series at once, with a row for each and its coefficients by rising power.
The variable must be scaled so that the series' radius is about 1.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Mask

# A singular value below this part of the largest is rounding (Gonnet, Güttel and Trefethen, SIAM Review, 2013).
_RANK_TOLERANCE = 1e-11

# A pole within this angle of the positive axis bends an approximant there.
_NEAR_AXIS = np.pi / 3


class Approximants(NamedTuple):
    """The coefficients of each row's numerator and denominator, by rising power. A denominator starts with 1."""

    numerators: Complexes
    denominators: Complexes


def pade(series: Complexes, degree: int) -> Approximants:
    """Return the approximants that match all given terms, with denominators of at most some degree.

    Where a lower degree would match them too, the denominator is the one of least norm.
    """
    terms = series.shape[1]
    numerator_terms = terms - degree
    rows = np.arange(numerator_terms, terms)
    toeplitz = series[:, rows[:, None] - np.arange(1, degree + 1)]
    denominators = np.ones((len(series), degree + 1), dtype=complex)
    if degree:
        denominators[:, 1:] = -np.matvec(np.linalg.pinv(toeplitz, rtol=_RANK_TOLERANCE), series[:, rows])
    return Approximants(product(series, denominators)[:, :numerator_terms], denominators)


def product(first: Complexes, second: Complexes) -> Complexes:
    """Return the products of polynomials, row by row. `second` may be one row for all."""
    result = np.zeros((len(first), first.shape[1] + second.shape[1] - 1), dtype=complex)
    for power in range(second.shape[1]):
        result[:, power : power + first.shape[1]] += first * second[:, power, None]
    return result


def inverse_poles(denominators: Complexes) -> Complexes:
    """Return 1/s for each zero of each denominator. It is 0 where the degree is lower than the rows allow for."""
    degree = denominators.shape[1] - 1
    companion = np.tile(np.eye(degree, k=-1, dtype=complex), (len(denominators), 1, 1))
    companion[:, :1] = -denominators[:, None, 1:]
    return np.linalg.eigvals(companion)


def is_near_axis(inverses: Complexes) -> Mask:
    """Return which poles, given as 1/s, lie near the positive axis."""
    return np.abs(np.angle(inverses)) < _NEAR_AXIS


def diagonal_approximants(series: Complexes, clear: float, known_pole: Complexes, back: int) -> Approximants:
    """Return, for each series, a diagonal approximant that has no pole near the positive axis up to `clear`.

    Parameters
    ----------
    series
        Of an even number of terms the last is left out, since [m + 1 / m] grows without end where most motions level
        off.
    clear
        Up to this s the function is known to be regular, so that a pole there is spurious.
    known_pole
        The denominator for the first two terms alone, which cannot tell a pole of their own.
    back
        0 gives the highest approximant, 1 the one before it, and so on down to the constant.
    """
    count, terms = series.shape
    width = max((terms + 1) // 2, min(terms, 2))
    result = Approximants(*np.zeros((2, count, width), dtype=complex))
    passed = np.zeros(count, dtype=int)
    for used in (each for each in range(terms, 0, -1) if each % 2 or each == 2):
        if used == 2:
            candidates = Approximants(product(series[:, :2], known_pole)[:, :2], np.tile(known_pole, (count, 1)))
        else:
            candidates = pade(series[:, :used], used // 2)
        inverses = inverse_poles(candidates.denominators)
        is_sound = ~(is_near_axis(inverses) & (np.abs(inverses) * clear > 1)).any(axis=1)
        is_taken = is_sound & (passed <= back)
        for target, candidate in zip(result, candidates, strict=True):
            target[is_taken] = np.pad(candidate[is_taken], ((0, 0), (0, width - candidate.shape[1])))
        passed += is_sound
    return result
