"""Curves of steady states against the frequency or the level of the drive."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from ...arrays import Reals
from ...errors import NoSolutionError
from ..core.data import ModelData
from ..core.truncation import truncated
from .accuracy import Gauge
from .curve import ResponseCurve, with_crossings
from .diagnosis import doubts
from .drive import least_orders, require_orders, undriven
from .solver.balance import Balance
from .solver.branches import Path, find_paths
from .solver.continuation import Point, maximise
from .solver.sensitivity import persists
from .solver.sweep import Sweep
from .state import SteadyState, measure

# A Fourier series is lengthened until its last terms are this small beside its largest.
OVERTONES, _TAIL = (7, 13, 25), 1e-4


def solve(model: ModelData, sweep: Sweep) -> ResponseCurve:
    """The response, with its warnings recorded but not issued."""
    if reason := undriven(model, sweep):
        return ResponseCurve(model, sweep, warnings=(reason,))
    require_orders(model)
    if response := _explored(model, sweep):
        return response
    # A series that diverges may have no solution at all. A rougher curve then still shows why.
    failure = f"At order {model.order} the model has no steady state in this range, since its series diverges."
    for order in range(model.order - 1, least_orders(model)[0] - 1, -1):
        if response := _explored(truncated(model, order), sweep):
            return replace(response, warnings=(f"{failure} The curve is that of order {order}.", *response.warnings))
    raise NoSolutionError(f"{failure} Lower the drive.")


def _explored(model: ModelData, sweep: Sweep) -> ResponseCurve | None:
    for overtones in OVERTONES:
        paths = find_paths(Balance.of(model, sweep, overtones))
        if not (pieces := [piece for path in paths for piece in _inside_window(path)]):
            return None
        # Far outside the window a true branch can turn into a false one, and come back.
        response = _measured([each for each in pieces if persists(each.balance, each.states).any()] or pieces)
        if not any(_lacks_harmonics(each) for each in response.orbits):
            break
    ends = [point.varied for path in paths for point in path.broken if sweep.low <= point.varied <= sweep.high]
    return replace(response, warnings=tuple(doubts(response, ends)))


def _measured(paths: list[Path]) -> ResponseCurve:
    gauge = Gauge.choose([(path.balance, path.states) for path in paths])
    heights = [gauge.amplitudes(path.balance, path.states) for path in paths]
    highest = max(float(each.max()) for each in heights)
    branches, tops = [], []
    for path, height in zip(paths, heights, strict=True):
        points = _with_summits(path, height, 0.95 * highest, gauge)
        branches.append(measure(path.balance, points, gauge))
        tops.append(gauge.amplitudes(path.balance, np.array([point.x for point in points])))
    response = ResponseCurve(paths[0].balance.model, paths[0].balance.sweep, tuple(branches), gauge=gauge)
    return replace(response, peak=response.orbits[np.concatenate(tops).argmax()])


def _with_summits(path: Path, heights: Reals, least: float, gauge: Gauge) -> list[Point]:
    """The points of a path, and the exact maxima next to those that are higher than their neighbours and `least`."""

    def height(point: Point) -> float:
        return float(gauge.amplitudes(path.balance, point.x))

    padded = np.pad(heights, 1)
    summit = (heights > least) & (heights >= np.maximum(padded[:-2], padded[2:]))
    sloping = np.abs(np.diff(heights)) > 1e-12 * least
    points = path.points[:1]
    for k, (first, second) in enumerate(pairwise(path.points)):
        if sloping[k] and summit[k : k + 2].any():
            top = maximise(path.balance, first, second, height)
            points += [] if top in (first, second) else [top]
        points.append(second)
    return points


def _inside_window(path: Path) -> Iterator[Path]:
    balance, sweep = path.balance, path.balance.sweep
    points = with_crossings(balance, with_crossings(balance, path.points, sweep.low), sweep.high)
    for inside, run in groupby(points, key=lambda point: sweep.low <= point.varied <= sweep.high):
        if inside and len(piece := list(run)) > 1:
            yield Path(balance, piece)


def _lacks_harmonics(orbit: SteadyState) -> bool:
    """Whether the last harmonics of an orbit matter, beside the errors that it has anyway."""
    frame, sizes = orbit.balance.frame, np.abs(orbit.balance.coefficients(orbit.point.x))
    last = np.abs(frame.rates) > frame.rates.max() - 2
    return not frame.rotating and sizes[last].max() > max(_TAIL, orbit.error) * sizes.max()
