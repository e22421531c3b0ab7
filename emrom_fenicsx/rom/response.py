"""Curves of steady states against the frequency or the level of the drive."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import isfinite
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Mask, Reals
from ..errors import InputError, NoSolutionError, warn
from . import diagnosis
from .accuracy import Gauge, persists
from .balance import Balance, Sweep
from .branches import Path, find_paths
from .continuation import Kind, Point, locate, maximise
from .model import ReducedModel
from .orbit import Orbit, measure
from .table import orbit_columns, write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A Fourier series is lengthened until its last terms are this small beside its largest.
OVERTONES, _TAIL = (7, 13, 25), 1e-4
_NARROWEST = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """Steady states in their order along one curve, special points included."""

    orbits: tuple[Orbit, ...]

    def __repr__(self) -> str:
        return f"Branch({len(self.orbits)} orbits, {self.frequency.min():.8g} to {self.frequency.max():.8g} Hz)"

    @property
    def frequency(self) -> Reals:
        return np.array([each.frequency for each in self.orbits])

    @property
    def drive(self) -> Reals:
        return np.array([each.drive for each in self.orbits])

    @property
    def amplitude(self) -> dict[str, Reals]:
        return {name: np.array([each.amplitude[name] for each in self.orbits]) for name in self.orbits[0].amplitude}

    @property
    def stable(self) -> Mask:
        return np.array([each.stable for each in self.orbits])

    @property
    def error(self) -> Reals:
        return np.array([each.error for each in self.orbits])


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """Every branch of steady states in a range of the drive's frequency or level."""

    model: ReducedModel
    _sweep: Sweep
    branches: tuple[Branch, ...] = ()
    peak: Orbit | None = None
    """Where the first probe that moves is largest. None if nothing is driven."""
    warnings: tuple[str, ...] = ()
    _gauge: Gauge = Gauge(None)  # noqa: RUF009

    def __repr__(self) -> str:
        return f"Response({len(self.branches)} branches, peak={self.peak}, folds={self.folds})"

    @property
    def orbits(self) -> tuple[Orbit, ...]:
        return tuple(orbit for branch in self.branches for orbit in branch.orbits)

    @property
    def special_points(self) -> tuple[Orbit, ...]:
        """The bifurcations in rising order, one for all that meet or mirror each other at a place."""
        found: list[Orbit] = []
        for orbit in sorted((each for each in self.orbits if each.bifurcation), key=lambda each: each._point.varied):
            places = (each._point.varied for each in found if each.bifurcation == orbit.bifurcation)
            if all(orbit._point.varied - place > 1e-11 * place for place in places):
                found.append(orbit)
        return tuple(found)

    @property
    def folds(self) -> list[float]:
        """In Hz, or as factors on the drive where that is varied."""
        return self._places("fold")

    @property
    def period_doublings(self) -> list[float]:
        """In Hz, or as factors on the drive where that is varied."""
        return self._places("period doubling")

    @property
    def error(self) -> float:
        """The largest estimated error of any orbit."""
        return max((each.error for each in self.orbits), default=0.0)

    @property
    def error_parts(self) -> dict[str, float]:
        """The largest share that each cause has in the error of any orbit."""
        largest = dict.fromkeys(("order", "forcing_order", "detuning"), 0.0)
        for orbit in self.orbits:
            largest |= {cause: max(value, largest.get(cause, 0.0)) for cause, value in orbit.error_parts.items()}
        return largest

    def at(self, value: float) -> list[Orbit]:
        """Every steady state at one frequency (or drive, where that is varied), by rising amplitude."""
        if not self._sweep.low <= value <= self._sweep.high:
            raise InputError(
                f"The {self._sweep.varied} {value:.8g} is outside this response, which goes from "
                f"{self._sweep.low:.8g} to {self._sweep.high:.8g}. Compute one over a wider range."
            )
        found: list[Orbit] = []
        for branch in self.branches:
            balance = branch.orbits[0]._balance
            points = _with_crossings(balance, [each._point for each in branch.orbits], value)
            if points := [point for point in points if point.varied == value]:
                found += measure(balance, points, self._gauge)
        return sorted(found, key=self._height)

    def table(self) -> dict[str, Array]:
        """A column for each quantity, with its unit in its name, and a row for each orbit."""
        numbers = [number for number, branch in enumerate(self.branches, 1) for _ in branch.orbits]
        return {"branch": np.array(numbers), **orbit_columns(self.model, self.orbits)}

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(
        self, probe: str | None = None, ax: Axes | None = None, *, label: str | None = None, color: str | None = None
    ) -> Axes:
        """A probe's amplitude, with unstable parts dashed, special points marked and doubtful parts shaded."""
        from .plots import plot_response

        return plot_response(self, probe, ax, label, color)

    def _height(self, orbit: Orbit) -> float:
        return float(self._gauge.amplitudes(orbit._balance, orbit._point.x))

    def _places(self, kind: Kind) -> list[float]:
        return [each._point.varied for each in self.special_points if each.bifurcation == kind]


def frequency_response(model: ReducedModel, start: float, stop: float, drive: float) -> Response:
    return _reported(solve(model, frequency_sweep(start, stop, drive)))


def drive_response(model: ReducedModel, frequency: float, start: float, stop: float) -> Response:
    _require(isfinite(frequency) and frequency > 0, f"The frequency must be a positive number of Hz, not {frequency}.")
    _require(
        all(isfinite(each) and each >= 0 for each in (start, stop)) and start != stop,
        f"The drive must go between two different factors of 0 or more, not from {start} to {stop}.",
    )
    return _reported(solve(model, Sweep("drive", float(min(start, stop)), float(max(start, stop)), float(frequency))))


def frequency_sweep(start: float, stop: float, drive: float) -> Sweep:
    _require(
        all(isfinite(each) and each > 0 for each in (start, stop)) and abs(stop - start) > _NARROWEST * start,
        f"The window must lie between two different, positive frequencies in Hz, not from {start} to {stop}.",
    )
    _require(isfinite(drive) and drive >= 0, f"The drive must be a factor of 0 or more, not {drive}.")
    return Sweep("frequency", float(min(start, stop)), float(max(start, stop)), float(drive))


def solve(model: ReducedModel, sweep: Sweep) -> Response:
    """The response, with its warnings recorded but not issued."""
    if reason := diagnosis.undriven(model, sweep):
        return Response(model, sweep, warnings=(reason,))
    diagnosis.require_orders(model)
    if response := _explored(model, sweep):
        return response
    # A series that diverges may have no solution at all. A rougher curve then still shows why.
    failure = f"At order {model.order} the model has no steady state in this range, since its series diverges."
    for order in range(model.order - 1, diagnosis.least_orders(model)[0] - 1, -1):
        if response := _explored(model.truncated(order), sweep):
            return replace(response, warnings=(f"{failure} The curve is that of order {order}.", *response.warnings))
    raise NoSolutionError(f"{failure} Lower the drive.")


def _explored(model: ReducedModel, sweep: Sweep) -> Response | None:
    for overtones in OVERTONES:
        paths = find_paths(Balance.of(model, sweep, overtones))
        if not (pieces := [piece for path in paths for piece in _inside_window(path)]):
            return None
        # Far outside the window a true branch can turn into a false one, and come back.
        response = _measured([each for each in pieces if persists(each.balance, each.states).any()] or pieces)
        if not any(_lacks_harmonics(each) for each in response.orbits):
            break
    ends = [point.varied for path in paths for point in path.broken if sweep.low <= point.varied <= sweep.high]
    return replace(response, warnings=tuple(diagnosis.doubts(response, ends)))


def _reported(response: Response) -> Response:
    for text in response.warnings:
        warn(text)
    return response


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)


def _measured(paths: list[Path]) -> Response:
    gauge = Gauge.choose([(path.balance, path.states) for path in paths])
    heights = [gauge.amplitudes(path.balance, path.states) for path in paths]
    highest = max(float(each.max()) for each in heights)
    branches, tops = [], []
    for path, height in zip(paths, heights, strict=True):
        points = _with_summits(path, height, 0.95 * highest, gauge)
        branches.append(Branch(measure(path.balance, points, gauge)))
        tops.append(gauge.amplitudes(path.balance, np.array([point.x for point in points])))
    response = Response(paths[0].balance.model, paths[0].balance.sweep, tuple(branches), _gauge=gauge)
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
    points = _with_crossings(balance, _with_crossings(balance, path.points, sweep.low), sweep.high)
    for inside, run in groupby(points, key=lambda point: sweep.low <= point.varied <= sweep.high):
        if inside and len(piece := list(run)) > 1:
            yield Path(balance, piece)


def _with_crossings(balance: Balance, points: list[Point], value: float) -> list[Point]:
    """The points of a path, and those between them at which the varied quantity has the given value."""
    result = points[:1]
    for first, second in pairwise(points):
        if (first.varied - value) * (second.varied - value) < 0:
            point = locate(balance, first, second, lambda each: each.varied - value)
            result.append(replace(point, x=np.r_[point.x[:-1], value], kind=None))
        result.append(second)
    return result


def _lacks_harmonics(orbit: Orbit) -> bool:
    """Whether the last harmonics of an orbit matter, beside the errors that it has anyway."""
    frame, sizes = orbit._balance.frame, np.abs(orbit._balance.coefficients(orbit._point.x))
    last = np.abs(frame.rates) > frame.rates.max() - 2
    return not frame.rotating and sizes[last].max() > max(_TAIL, orbit.error) * sizes.max()
