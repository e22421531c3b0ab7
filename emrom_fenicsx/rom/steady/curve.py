"""A computed curve of steady states, and what is read off it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ..core.data import ModelData
from .accuracy import Gauge
from .solver.balance import Balance
from .solver.continuation import Kind, Point, locate
from .solver.sweep import Sweep
from .state import SteadyState, measure


@dataclass(frozen=True, eq=False, repr=False)
class ResponseCurve:
    """Every branch of steady states in a range of the drive's frequency or level. `Response` is its public face."""

    model: ModelData
    sweep: Sweep
    branches: tuple[tuple[SteadyState, ...], ...] = ()
    """The steady states of each branch, in their order along it."""
    peak: SteadyState | None = None
    """Where the first probe that moves is largest. None if nothing is driven."""
    warnings: tuple[str, ...] = ()
    gauge: Gauge = Gauge(None)  # noqa: RUF009

    @property
    def orbits(self) -> tuple[SteadyState, ...]:
        return tuple(orbit for branch in self.branches for orbit in branch)

    @property
    def special_points(self) -> tuple[SteadyState, ...]:
        """The bifurcations in rising order, one for all that meet or mirror each other at a place."""
        found: list[SteadyState] = []
        for orbit in sorted((each for each in self.orbits if each.bifurcation), key=lambda each: each.point.varied):
            places = (each.point.varied for each in found if each.bifurcation == orbit.bifurcation)
            if all(orbit.point.varied - place > 1e-11 * place for place in places):
                found.append(orbit)
        return tuple(found)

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

    def at(self, value: float) -> list[SteadyState]:
        """Every steady state at one frequency (or drive, where that is varied), by rising amplitude."""
        if not self.sweep.low <= value <= self.sweep.high:
            raise InputError(
                f"The {self.sweep.varied} {value:.8g} is outside this response, which goes from "
                f"{self.sweep.low:.8g} to {self.sweep.high:.8g}. Compute one over a wider range."
            )
        found: list[SteadyState] = []
        for branch in self.branches:
            balance = branch[0].balance
            points = with_crossings(balance, [each.point for each in branch], value)
            if points := [point for point in points if point.varied == value]:
                found += measure(balance, points, self.gauge)
        return sorted(found, key=self.height)

    def height(self, orbit: SteadyState) -> float:
        return float(self.gauge.amplitudes(orbit.balance, orbit.point.x))

    def places(self, kind: Kind) -> list[float]:
        return [each.point.varied for each in self.special_points if each.bifurcation == kind]


def with_crossings(balance: Balance, points: list[Point], value: float) -> list[Point]:
    """The points of a path, and those between them at which the varied quantity has the given value."""
    result = points[:1]
    for first, second in pairwise(points):
        if (first.varied - value) * (second.varied - value) < 0:
            point = locate(balance, first, second, lambda each: each.varied - value)
            result.append(replace(point, x=np.r_[point.x[:-1], value], kind=None))
        result.append(second)
    return result
