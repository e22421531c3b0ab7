"""The bifurcations on a branch, each found as the zero of a test function, and the directions that leave them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np

from ....arrays import Complexes, Reals
from .balance import HarmonicBalance
from .continuation import BifurcationKind, Point
from .location import locate_zero

# At a true torus bifurcation, the real part of a Floquet exponent is below this part of the bandwidth.
_NEUTRAL_GROWTH = 1e-4
# The logarithm of a Floquet multiplier's size is held below this, so that a product of two cannot overflow.
_LARGEST_LOG_MULTIPLIER = 50


def crosses_a_branch(first: Point, second: Point) -> bool:
    """Return whether another branch crosses this one between two neighbouring points."""
    return first.determinant_sign != second.determinant_sign


def bifurcations_between(balance: HarmonicBalance, first: Point, second: Point) -> list[Point]:
    """Return the special points between two neighbours on a branch, in their order along it."""
    found = []
    for kind, test in _test_functions(balance, first, second).items():
        if test(first) * test(second) < 0:
            point = locate_zero(balance, first, second, test)
            # Two real exponents of opposite sign also pass the test for a torus.
            if kind != "torus" or _has_neutral_exponent(balance, point):
                found.append(replace(point, kind=kind))

    def distance_from_first(point: Point) -> float:
        return float(np.linalg.norm((point.x - first.x) / balance.scale(first.x)))

    return sorted(found, key=distance_from_first)


def null_directions(balance: HarmonicBalance, x: Reals) -> Reals:
    """Return the two directions (rows), in units of the scale, in which the residual changes least.

    At a regular point the second is the branch's tangent. At a branch point they span the tangents of both branches.
    """
    _, jacobian = balance.linearise(x)
    return np.linalg.svd(jacobian * balance.scale(x)).Vh[-2:]


def switching_direction(balance: HarmonicBalance, junction: Point) -> Reals:
    """Return the direction in which to look for the other branch at a junction: normal to the known one's tangent."""
    plane = null_directions(balance, junction.x)
    scale = balance.scale(junction.x)
    a, b = plane @ (junction.tangent / scale)
    normal_in_plane = np.array([-b, a])
    return normal_in_plane @ plane * scale / np.hypot(a, b)


def _test_functions(
    balance: HarmonicBalance, first: Point, second: Point
) -> dict[BifurcationKind, Callable[[Point], float]]:
    """Return a function that changes sign at each kind of bifurcation that is possible between two neighbours."""

    def relative_determinant(point: Point) -> float:
        return point.determinant_sign * np.exp(point.log_determinant - first.log_determinant)

    def advance_of_varied(point: Point) -> float:
        return point.tangent[-1]

    def multiplier_at_minus_one(point: Point) -> float:
        multipliers = np.exp(_log_multipliers(balance, point))
        return _signed_smallest(1 + multipliers)

    def multipliers_with_product_one(point: Point) -> float:
        log_products = np.array([a + b for a, b in combinations(_log_multipliers(balance, point), 2)])
        # Outside a rotating frame, an exponent is known only up to a whole number of turns in a period.
        return _signed_smallest(log_products if balance.frame.rotating else np.expm1(log_products))

    tests: dict[BifurcationKind, Callable[[Point], float]] = {}
    if crosses_a_branch(first, second):
        # The side branch of a pitchfork turns back here too, which is no fold.
        tests["branch point"] = relative_determinant
    else:
        tests["fold"] = advance_of_varied
    if not balance.frame.rotating:
        tests["period doubling"] = multiplier_at_minus_one
    if balance.damped:
        tests["torus"] = multipliers_with_product_one
    return tests


def _has_neutral_exponent(balance: HarmonicBalance, point: Point) -> bool:
    """Return whether some disturbance of a steady state neither grows nor decays."""
    return np.abs(point.floquet_exponents.real).min() < _NEUTRAL_GROWTH * balance.bandwidth


def _log_multipliers(balance: HarmonicBalance, point: Point) -> Complexes:
    """Return the logarithms of the Floquet multipliers over the frame's period."""
    logarithms = point.floquet_exponents * balance.frame.period / balance.frequency(point.x)
    return logarithms.real.clip(-_LARGEST_LOG_MULTIPLIER, _LARGEST_LOG_MULTIPLIER) + 1j * logarithms.imag


def _signed_smallest(factors: Complexes) -> float:
    """Return the size of the smallest factor, with the sign of the real product of all.

    It is continuous and has the product's zeros, but cannot underflow.
    """
    sign = np.sign(np.cos(np.angle(factors).sum()))
    return float(sign * np.abs(factors).min())
