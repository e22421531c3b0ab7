"""Check a curve against the disturbances that its reduced equations leave out, and find where each begins to grow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ..core.data import variation_of
from ..core.variation import Variation
from .curve import ResponseCurve
from .disturbances.floquet import Disturbances, disturbances
from .disturbances.instability import Instability, fastest_omitted, growing
from .passing import first_passing
from .reference import ReferenceProbe
from .solver.balance import HarmonicBalance
from .solver.continuation import Point
from .solver.location import locate_zero
from .state import SteadyState, steady_states

MEANINGLESS_ERROR = 0.5
"""An orbit whose error is above this has a warning of its own, and says nothing of the other modes."""

# On one branch, so many of the resonances that lie between two points are looked at, from the strongest.
_MOST_CROSSINGS = 30
# An onset is located until the growth rate is this part of its change between the two points around it.
_ONSET_TOLERANCE = 1e-4


class _Crossing(NamedTuple):
    """After the point at `position`, the sum of two modes' frequencies passes a harmonic of the steady state."""

    strength: float
    position: int
    pair: list[int]
    harmonic: int


def with_instabilities(curve: ResponseCurve) -> ResponseCurve:
    """Return a curve whose steady states know what grows on them, with a special point wherever that begins."""
    variation = variation_of(curve.model)
    if variation is None or curve.peak is None:
        return curve
    # Past a resonance that the motion brings about, the few terms of the variational equation give false alarms.
    passing = first_passing(curve)
    reach = curve.reference_amplitude(passing.orbit) if passing else np.inf
    branches = [_Check(variation, each[0].balance, curve.reference, reach).of_branch(each) for each in curve.branches]
    peak = next(state for branch in branches for state in branch if state.point is curve.peak.point)
    return replace(curve, branches=tuple(branches), peak=peak)


def unstable_orbits(curve: ResponseCurve) -> list[list[SteadyState]]:
    """Return the orbits that the reduced equations alone would call stable and that are not, by the modes that grow."""
    by_modes: dict[tuple[int, ...], list[SteadyState]] = {}
    for orbit in curve.orbits:
        if orbit.instability and orbit.is_stable_on_manifold and not orbit.error > MEANINGLESS_ERROR:
            by_modes.setdefault(orbit.instability.modes, []).append(orbit)
    return list(by_modes.values())


class _Check:
    """The disturbances at the points of one branch, each computed once. None grows at amplitudes past `reach`."""

    def __init__(self, variation: Variation, balance: HarmonicBalance, reference: ReferenceProbe, reach: float) -> None:
        self._reach = reach
        self._variation = variation
        self._balance = balance
        self._reference = reference
        self._found: dict[Point, Disturbances] = {}

    def of_branch(self, branch: Sequence[SteadyState]) -> tuple[SteadyState, ...]:
        """Return the states of a branch with their instabilities, and with those added that mark where they are."""
        points = [state.point for state in branch]
        found = disturbances(self._variation, self._balance, np.array([point.x for point in points]))
        self._found |= zip(points, found, strict=True)
        states = self._with_narrow_tongues([replace(each, instability=self._growing(each.point)) for each in branch])

        result = states[:1]
        for first, second in pairwise(states):
            if (first.stable and second.instability) or (second.stable and first.instability):
                result += self._onset(first, second)
            result.append(second)
        return tuple(result)

    def _with_narrow_tongues(self, states: list[SteadyState]) -> list[SteadyState]:
        """Add a state inside each unstable stretch that the steps along the branch have passed over."""
        added: dict[int, list[Point]] = {}
        for crossing in sorted(self._crossings(states), reverse=True)[:_MOST_CROSSINGS]:
            point = self._at_resonance(crossing, *(each.point for each in states[crossing.position :][:2]))
            if self._growing(point):
                added.setdefault(crossing.position, []).append(point)

        result = []
        for position, state in enumerate(states):
            scale = self._balance.scale(state.point.x)
            inside = added.get(position, [])
            distances = [np.linalg.norm((point.x - state.point.x) / scale) for point in inside]
            result += [state, *(self._state_at(inside[k], self._growing(inside[k])) for k in np.argsort(distances))]
        return result

    def _crossings(self, states: list[SteadyState]) -> Iterator[_Crossing]:
        """Yield the resonances between two stable neighbours that may be strong enough to beat the damping."""
        is_master = np.isin(self._variation.modes, self._balance.model.masters)
        is_candidate = np.triu(~np.outer(is_master, is_master))
        sums = [self._frequency_sums(state.point) for state in states]
        for position, (first, second) in enumerate(pairwise(states)):
            if not (first.stable and second.stable):
                continue
            before, after = self._disturbances(first.point), self._disturbances(second.point)
            modulation = np.maximum(before.modulation, after.modulation)
            decay = np.abs(before.mean_rates.real)
            harmonics = np.floor(np.maximum(sums[position], sums[position + 1]))
            is_passed = harmonics > np.minimum(sums[position], sums[position + 1])
            is_strong = np.minimum.outer(modulation, modulation) ** 2 > np.outer(decay, decay)
            for i, j in zip(*np.nonzero(is_candidate & is_passed & is_strong), strict=True):
                # Each further harmonic is weaker by about the depth of the modulation.
                depth = min(modulation[i], modulation[j]) / before.spacing
                yield _Crossing(depth ** harmonics[i, j], position, [int(i), int(j)], int(harmonics[i, j]))

    def _at_resonance(self, crossing: _Crossing, first: Point, second: Point) -> Point:
        """Return the point between two neighbours at which a resonance is exact, or one where it already grows."""

        def detuning(point: Point) -> float:
            i, j = crossing.pair
            return 0.0 if self._growing(point) else self._frequency_sums(point)[i, j] - crossing.harmonic

        return locate_zero(self._balance, first, second, detuning)

    def _onset(self, first: SteadyState, second: SteadyState) -> list[SteadyState]:
        """Return the special point between a stable state and an unstable one, unless it is one of the two."""
        instability = first.instability or second.instability
        assert instability is not None
        negligible = _ONSET_TOLERANCE * min(instability.growth_rate, self._balance.bandwidth)

        def growth_rate(point: Point) -> float:
            fastest = self._fastest(point)
            if self._growing(point) is None:
                return min(fastest.growth_rate, -2 * negligible) if fastest else -instability.growth_rate
            assert fastest is not None
            return fastest.growth_rate if fastest.growth_rate > negligible else 0.0

        point = locate_zero(self._balance, first.point, second.point, growth_rate)
        if point in (first.point, second.point):
            return []
        return [self._state_at(replace(point, kind=instability.kind), replace(instability, growth_rate=0.0))]

    def _frequency_sums(self, point: Point) -> Reals:
        """Return the sum of each two modes' frequencies on a steady state, as a multiple of its lowest frequency."""
        found = self._disturbances(point)
        own_solutions = found.shares[: len(found.mean_rates)].argmax(axis=1)
        turns = found.exponents[own_solutions].imag / found.spacing
        turns += np.rint(found.mean_rates.imag / found.spacing - turns)
        return np.add.outer(turns, turns)

    def _state_at(self, point: Point, instability: Instability | None) -> SteadyState:
        (state,) = steady_states(self._balance, [point], self._reference)
        return replace(state, instability=instability)

    def _growing(self, point: Point) -> Instability | None:
        instability = growing(self._fastest(point), self._balance, point.x)
        if instability is None or self._reference.amplitudes(self._balance, point.x) >= self._reach:
            return None
        return instability

    def _fastest(self, point: Point) -> Instability | None:
        return fastest_omitted(self._balance, point.x, self._disturbances(point))

    def _disturbances(self, point: Point) -> Disturbances:
        if point not in self._found:
            (self._found[point],) = disturbances(self._variation, self._balance, point.x[None])
        return self._found[point]
