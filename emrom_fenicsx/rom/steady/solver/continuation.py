"""Pseudo-arclength continuation of steady states, and the exact location of points on a branch."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from ....arrays import Complexes, Reals
from .balance import Balance

Kind = Literal["fold", "period doubling", "branch point", "torus"]

# Steps are measured in `Balance.scale`.
LONGEST_STEP = 0.1
_SHORTEST_STEP, _MOST_STEPS = 1e-11, 4000
_CONVERGED = 1e-7
# What one step may change: the direction in radians, and the logarithm of the distance from a resonance.
_TURN, _APPROACH = 0.2, 0.25
# The part of a bandwidth to which resonances are resolved.
_RESOLUTION = 0.1


@dataclass(frozen=True, eq=False)
class Point:
    """A steady state on a branch."""

    x: Reals
    tangent: Reals
    exponents: Complexes
    determinant: tuple[float, float]
    """Sign and logarithm, of the Jacobian bordered by the direction of travel."""
    kind: Kind | None = None

    @property
    def varied(self) -> float:
        return float(self.x[-1])

    def reversed(self) -> "Point":
        return replace(self, tangent=-self.tangent, determinant=(-self.determinant[0], self.determinant[1]))


class _OffBranch(Exception):
    """Newton's method failed between two points of a branch, as it does next to a branch point."""


def correct(balance: Balance, guess: Reals, direction: Reals, iterations: int = 8) -> Point | None:
    """The steady state on the plane through `guess` that is normal to `direction`, if Newton's method finds it."""
    x, scale = guess, balance.scale(guess)
    unit = scale[0] * balance.angular_frequency
    matrix, sides = np.empty((len(x), len(x))), np.zeros((len(x), 2))
    matrix[-1], sides[-1, 1] = _unit(direction / scale), 1
    for _ in range(iterations):
        residual, jacobian = balance.linearise(x)
        matrix[:-1], sides[:-1, 0] = jacobian * (scale / unit), residual / unit
        try:
            step, tangent = np.linalg.solve(matrix, sides).T
        except np.linalg.LinAlgError:
            return None
        x = x - step * scale
        size = np.abs(x[:-1]).max()
        if not size < 10 * balance.sizes[1]:
            return None
        if np.abs(step).max() < _CONVERGED * max(1, size / scale[0]):
            sign, logarithm = np.linalg.slogdet(matrix)
            return Point(x, _unit(tangent) * scale, balance.exponents(jacobian), (sign, logarithm))
    return None


def shortest_steps(jacobians: Reals, residuals: Reals) -> Reals:
    """The least s with J s = −R, for a stack of wide matrices J and the columns of each R."""
    q, r = np.linalg.qr(jacobians.swapaxes(-1, -2))
    # At a branch point J loses rank, and the step along the lost direction is left out.
    diagonal = np.einsum("...ii->...i", r)
    largest = np.abs(diagonal).max(axis=-1, keepdims=True)
    diagonal += largest * (np.abs(diagonal) <= 1e-14 * largest)
    return -q @ np.linalg.solve(r.swapaxes(-1, -2), residuals)


def march(balance: Balance, point: Point) -> Iterator[Point]:
    """The points that follow on the branch, for as long as they can be found and the series has a meaning."""
    step, distances = LONGEST_STEP / 8, _resonance_distances(balance, point)
    for _ in range(_MOST_STEPS):
        if step < _SHORTEST_STEP or np.linalg.norm(point.x[:-1]) > balance.sizes[1]:
            return
        scale = balance.scale(point.x)
        direction = _unit(point.tangent / scale)
        ahead = correct(balance, point.x + step * direction * scale, point.tangent)
        if ahead is None:
            step /= 3
            continue
        # A resonance may be far narrower than a step and not show in the state, but the exponents see it coming.
        next_distances = _resonance_distances(balance, ahead)
        approach = np.abs(next_distances - distances).max() / _APPROACH
        # They also vanish at a fold, where a step is too short in frequency to miss anything.
        bandwidths = abs(ahead.varied - point.varied) / (balance.damping_ratio * balance.sweep.high)
        strain = max(
            min(approach, bandwidths / _RESOLUTION),
            np.linalg.norm(_unit(ahead.tangent / scale) - direction) / _TURN,
            np.linalg.norm((ahead.x - point.x) / (step * scale) - direction) / _TURN,
        )
        step = min(step / float(np.clip(strain, 0.6, 4)), LONGEST_STEP)
        if strain < 2:
            point, distances = ahead, next_distances
            yield point


def crosses_a_branch(first: Point, second: Point) -> bool:
    return first.determinant[0] != second.determinant[0]


def bifurcations(balance: Balance, first: Point, second: Point) -> list[Point]:
    """The special points between two neighbours on a branch, in order."""
    tests: dict[Kind, Callable[[Point], float]] = {}
    if crosses_a_branch(first, second):
        # The side branch of a pitchfork turns back here too, which is no fold.
        tests["branch point"] = lambda p: p.determinant[0] * np.exp(p.determinant[1] - first.determinant[1])
    else:
        tests["fold"] = lambda p: p.tangent[-1]
    if not balance.frame.rotating:
        tests["period doubling"] = lambda p: _signed_smallest(1 + np.exp(_growth(balance, p)))
    if balance.damped:
        tests["torus"] = lambda p: _signed_smallest(_pair_growth(balance, p))
    found = [
        replace(locate(balance, first, second, test), kind=kind)
        for kind, test in tests.items()
        if test(first) * test(second) < 0
    ]
    # Two real exponents of opposite sign also pass the test for a torus.
    found = [p for p in found if p.kind != "torus" or np.abs(p.exponents.real).min() < 1e-4 * balance.bandwidth]
    return sorted(found, key=lambda p: float(np.linalg.norm((p.x - first.x) / balance.scale(first.x))))


def locate(balance: Balance, first: Point, second: Point, test: Callable[[Point], float]) -> Point:
    """The point between two neighbours at which `test` is zero."""
    from scipy.optimize import brentq

    return _search(balance, first, second, lambda f: brentq(f, 0, 1, xtol=1e-9, disp=False), test, abs)


def maximise(balance: Balance, first: Point, second: Point, value: Callable[[Point], float]) -> Point:
    """The point between two neighbours at which `value` is largest."""
    from scipy.optimize import minimize_scalar

    def method(cost: Callable[[float], float]) -> None:
        better = min(0.0, 1.0, key=cost)
        if cost(abs(better - 1e-5)) < cost(better):
            minimize_scalar(cost, bounds=(0, 1), method="bounded", options={"xatol": 1e-5})

    return _search(balance, first, second, method, lambda point: -value(point), float)


def _search(
    balance: Balance,
    first: Point,
    second: Point,
    method: Callable[[Callable[[float], float]], object],
    function: Callable[[Point], float],
    cost: Callable[[float], float],
) -> Point:
    """Run a scalar method along the branch from `first` (0) to `second` (1), and keep its cheapest point."""
    chord = second.x - first.x
    tried = {0.0: (first, function(first)), 1.0: (second, function(second))}

    def along(fraction: float) -> float:
        if fraction not in tried:
            below, above = max(s for s in tried if s < fraction), min(s for s in tried if s > fraction)
            weight = (fraction - below) / (above - below)
            point = correct(balance, (1 - weight) * tried[below][0].x + weight * tried[above][0].x, chord)
            if point is None:
                raise _OffBranch
            tried[fraction] = point, function(point)
        return tried[fraction][1]

    with suppress(_OffBranch):
        method(along)
    return min(tried.values(), key=lambda each: cost(each[1]))[0]


def _unit(vector: Reals) -> Reals:
    return vector / np.sqrt(vector @ vector)


def _growth(balance: Balance, point: Point) -> Complexes:
    """The logarithms of the Floquet multipliers."""
    logarithms = point.exponents * balance.frame.period / balance.frequency(point.x)
    return logarithms.real.clip(-50, 50) + 1j * logarithms.imag


def _pair_growth(balance: Balance, point: Point) -> Complexes:
    """For each pair of multipliers, a number that vanishes where their product is 1."""
    growth = _growth(balance, point)
    sums = np.array([a + b for a, b in combinations(growth, 2)])
    return sums if balance.frame.rotating else np.expm1(sums)


def _signed_smallest(factors: Complexes) -> float:
    """A continuous function with the sign and the zeros of a real product, that cannot underflow."""
    return float(np.sign(np.cos(np.angle(factors).sum())) * np.abs(factors).min())


def _resonance_distances(balance: Balance, point: Point) -> Reals:
    """How far each exponent is from a multiplier of ±1, as sorted logarithms."""
    detuning = point.exponents.imag
    if not balance.frame.rotating:
        spacing = np.pi * balance.frequency(point.x) / balance.frame.period
        detuning = detuning - spacing * np.rint(detuning / spacing)
    return np.sort(np.log(np.hypot(detuning, point.exponents.real) + balance.bandwidth))
