"""The part of a curve that means something: it ends where the error passes 100%."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from .curve import ResponseCurve
from .solver.sensitivity import persists
from .state import SteadyState


def meaningful_part(curve: ResponseCurve) -> ResponseCurve:
    """Return a curve without the stretches whose error is above 100%.

    A curve that has nothing else is returned whole, so that its warnings can tell why.
    """
    if all(orbit.is_meaningful for orbit in curve.orbits):
        return curve
    branches = tuple(piece for branch in curve.branches for piece in _meaningful_pieces(branch))
    if not branches:
        return curve
    own_ends = [branch[end] for branch in curve.branches for end in (0, -1)]
    cuts = [branch[end].point.varied for branch in branches for end in (0, -1) if branch[end] not in own_ends]
    kept_dead_ends = [
        place for place in curve.dead_ends if any(place in (b[0].point.varied, b[-1].point.varied) for b in branches)
    ]
    peak = max((orbit for branch in branches for orbit in branch), key=curve.reference_amplitude)
    return replace(curve, branches=branches, peak=peak, dead_ends=tuple(kept_dead_ends), cuts=tuple(cuts))


def _meaningful_pieces(branch: Sequence[SteadyState]) -> Iterator[tuple[SteadyState, ...]]:
    """Yield the stretches of a branch that have a meaning. Far out the error can dip by accident, which is none."""
    for is_meaningful, run in groupby(branch, key=lambda orbit: orbit.is_meaningful):
        piece = tuple(run)
        states = np.array([orbit.point.x for orbit in piece])
        if is_meaningful and len(piece) > 1 and persists(piece[0].balance, states).any():
            yield piece
