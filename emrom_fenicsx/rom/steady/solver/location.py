"""The exact location of zeros and maxima between two neighbouring points of a branch.

SciPy's optimisers are imported where they are used, which keeps loading a model quick.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .balance import HarmonicBalance
from .continuation import Point, correct

# These are parts of the way between the two points. A maximum is flat, so its place is known less well than a zero's.
_ZERO_TOLERANCE = 1e-9
_MAXIMUM_TOLERANCE = 1e-5


def locate_zero(balance: HarmonicBalance, first: Point, second: Point, function: Callable[[Point], float]) -> Point:
    """Return the point between two neighbours at which a function that changes sign there is zero."""
    from scipy.optimize import brentq

    segment = _Segment(balance, first, second, function)
    with suppress(_OffBranch):
        brentq(segment.value_at, 0, 1, xtol=_ZERO_TOLERANCE, disp=False)
    nearest = min(segment.values, key=lambda fraction: abs(segment.values[fraction]))
    return segment.points[nearest]


def locate_maximum(balance: HarmonicBalance, first: Point, second: Point, function: Callable[[Point], float]) -> Point:
    """Return the point between two neighbours at which a function is largest. It may be one of the two."""
    from scipy.optimize import minimize_scalar

    segment = _Segment(balance, first, second, lambda point: -function(point))
    cost = segment.value_at
    better_end = min(0.0, 1.0, key=cost)
    just_inside = abs(better_end - _MAXIMUM_TOLERANCE)
    with suppress(_OffBranch):
        # If the function falls away from its better end, that end is the maximum.
        if cost(just_inside) < cost(better_end):
            minimize_scalar(cost, bounds=(0, 1), method="bounded", options={"xatol": _MAXIMUM_TOLERANCE})
    best = min(segment.values, key=cost)
    return segment.points[best]


def with_crossings(balance: HarmonicBalance, points: list[Point], value: float) -> list[Point]:
    """Return the points of a path, with those added at which the varied quantity passes the given value."""
    result = points[:1]
    for first, second in pairwise(points):
        if (first.varied - value) * (second.varied - value) < 0:
            crossing = locate_zero(balance, first, second, lambda point: point.varied - value)
            # The value is set exactly, so that callers can find the crossing by equality.
            result.append(replace(crossing, x=np.r_[crossing.x[:-1], value], kind=None))
        result.append(second)
    return result


class _OffBranch(Exception):
    """Newton's method failed between two points of a branch, as it does next to a branch point.

    The search then stops, and the best point so far is its result.
    """


class _Segment:
    """A function along the branch from `first` (fraction 0) to `second` (1), with every point tried so far."""

    def __init__(
        self, balance: HarmonicBalance, first: Point, second: Point, function: Callable[[Point], float]
    ) -> None:
        self._balance = balance
        self._function = function
        self._chord = second.x - first.x
        self.points = {0.0: first, 1.0: second}
        self.values = {0.0: function(first), 1.0: function(second)}

    def value_at(self, fraction: float) -> float:
        """Return the function's value at the steady state that lies the given fraction along the chord."""
        if fraction not in self.values:
            self.points[fraction] = self._solve_at(fraction)
            self.values[fraction] = self._function(self.points[fraction])
        return self.values[fraction]

    def _solve_at(self, fraction: float) -> Point:
        """Return the steady state at a new fraction, from a guess between the nearest known ones."""
        below = max(known for known in self.points if known < fraction)
        above = min(known for known in self.points if known > fraction)
        weight = (fraction - below) / (above - below)
        guess = (1 - weight) * self.points[below].x + weight * self.points[above].x
        point = correct(self._balance, guess, self._chord)
        if point is None:
            raise _OffBranch
        return point
