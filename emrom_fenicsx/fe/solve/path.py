"""Follow the stable equilibria as the inputs move along a line, up to where they end."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ... import progress
from ...arrays import Reals
from ...errors import NoSolutionError
from ...linalg.algebra import total
from ..discrete.layout import StepSize
from ..discrete.state import State
from ..linearised.pencil import Pencil
from ..linearised.tangent import Tangent
from .newton import Solve, newton
from .statics import STEP_TOLERANCE, Equilibrium, solve_static

Ending = Literal["reached", "fold", "instability", "contact"]

# The share of the first ω², or of the first clearance, that one step aims to use up.
_STRIDE = 0.12
# A clearance below this counts as closed.
CLOSED = 0.03
_MOST_STEPS = 80


@dataclass(frozen=True, eq=False)
class Station:
    """A point of the path: the inputs are start + t · direction, and `squares` are the lowest ω²."""

    t: float
    state: State
    squares: Reals
    clearance: float
    rate: Reals
    """dy/dt, which turns round at a fold."""


@dataclass(frozen=True, eq=False)
class Path:
    stations: list[Station]
    ending: Ending


def follow(start: Equilibrium, direction: Reals, first: float, stop: float = np.inf) -> Path:
    """The path from a stable equilibrium, trying t = `first` to begin with, until it ends or passes t = `stop`."""
    return _Follower(start, direction).run(first, stop)


class _Follower:
    """Pseudo-arclength continuation, in which t and the displacement each count relative to how far they have come."""

    def __init__(self, start: Equilibrium, direction: Reals) -> None:
        self.start, self.direction = start, direction
        self.problem, self.assembler = start.problem, start.problem._assembler
        self.origin = self.station(start, 0.0)

    @cached_property
    def weights(self) -> Reals:
        weights = self.start._pencil.weights
        return np.pad(weights, (0, len(self.start.values) - len(weights)))

    def run(self, first: float, stop: float) -> Path:
        stations = [self.origin, self.first_station(first, stop)]
        length = 0.5
        while (last := stations[-1]).t < stop:
            progress.report("Static path", len(stations))
            if last.clearance < CLOSED:
                return Path(stations, "contact")
            if len(stations) > _MOST_STEPS or length < 1e-5:
                if last.clearance < 0.25:
                    return Path(stations, "contact")
                raise NoSolutionError(f"The static path was lost, or has no end, at {self.describe(last)}.")
            ahead = self.advance(last, length)
            used = np.inf if ahead is None else self.used(last, ahead)
            if ahead is None or used > 2 * _STRIDE or ahead.clearance < 0.3 * last.clearance:
                length /= 2
            elif ahead.squares[0] > 0:
                stations.append(ahead)
                length = min(length * min(_STRIDE / max(used, 1e-9), 2.0), 0.7)
            else:
                end, ending = self.locate(last, ahead, length)
                ending = "instability" if self.is_sideways(stations[1], end) else ending
                return Path([*stations, end], ending if end.t < stop else "reached")
        return Path(stations, "reached")

    def first_station(self, t: float, stop: float) -> Station:
        """The force of a voltage starts flat, so the tangent says nothing: search for the scale of t."""
        too_far = np.inf
        for _ in range(40):
            try:
                state = solve_static(self.problem, self.start.values, self.levels(t))
                station = self.station(state, t) if state._clearance[0] > 0 else None
            except NoSolutionError:
                station = None
            used = np.inf if station is None else self.used(self.origin, station)
            if station is None or used > _STRIDE:
                too_far, t = t, t / 3
            elif used > 0.01 or t >= stop or 4 * t > too_far:
                return station
            else:
                t = min(t * min(np.sqrt(0.04 / max(used, 1e-12)), 30), too_far / 2, stop)
        raise NoSolutionError("The input does not move the device, or no step in it is small enough to solve.")

    def station(self, state: Equilibrium, t: float) -> Station:
        pencil = state._pencil
        squares = np.r_[pencil.lowest_square, pencil.coarse().ritz()[0].real[1:]]
        load = self.assembler.sensitivity(state.values, state.levels, self.direction)
        rate = pencil.solve_real(-load[None], 1e-7)[0]
        return Station(t, State(self.problem, state.values, state.levels), squares, state._clearance[0], rate)

    def used(self, before: Station, after: Station) -> float:
        softening = abs(after.squares[0] - before.squares[0]) / max(self.origin.squares[0], before.squares[0])
        return max(softening, abs(after.clearance - before.clearance))

    def heading(self, at: Station) -> tuple[Reals, float, float]:
        """The metric's weights on y times the rate, its weight on t, and the length of (rate, 1)."""
        moved = at.state.values - self.start.values
        weights = self.weights / max(self.dot(moved * self.weights, moved), 1e-290)
        return weights * at.rate, at.t**-2, np.sqrt(self.dot(weights * at.rate, at.rate) + at.t**-2)

    def advance(self, at: Station, length: float) -> Station | None:
        """The station a given arclength further on, or None if none is found near the prediction."""
        normal, normal_t, speed = self.heading(at)
        predicted = np.r_[at.state.values + at.rate * length / speed, at.t + length / speed]

        def linearise(x: Reals) -> Solve:
            pencil = Pencil(Tangent(self.assembler, x[:-1], self.levels(x[-1])))
            rate = pencil.solve_real(
                -self.assembler.sensitivity(x[:-1], self.levels(x[-1]), self.direction)[None], 1e-7
            )[0]

            def solve(load: Reals) -> Reals:
                step = pencil.solve_real(load[None], STEP_TOLERANCE * 1e-2)[0]
                dt = -self.dot(normal, step) / (self.dot(normal, rate) + normal_t)
                return np.r_[step + dt * rate, dt]

            return solve

        def size(step: Reals, x: Reals) -> StepSize:
            of_y, of_t = self.assembler.layout.step_size(step[:-1], x[:-1]), abs(step[-1] / x[-1])
            return StepSize(max(of_y.relative, of_t), of_y.is_rounding and of_t < 1e-6)

        try:
            x, _ = newton(
                predicted,
                lambda x: self.assembler.residual(x[:-1], self.levels(x[-1])),
                linearise,
                size,
                tolerance=1e-7,
                limit=6,
            )
            state = Equilibrium(self.problem, x[:-1], self.levels(x[-1]))
            return self.station(state, x[-1]) if x[-1] > 0 and state._clearance[0] > 0 else None
        except NoSolutionError:
            return None

    def locate(self, stable: Station, unstable: Station, length: float) -> tuple[Station, Ending]:
        """Where stability is lost between two stations, by inverse interpolation within a bracket."""
        normal, normal_t, _ = self.heading(stable)

        def slope(at: Station) -> float:
            """dt/ds, apart from a positive factor."""
            return 1 / (self.dot(normal, at.rate) + normal_t)

        folds = slope(unstable) < 0 and abs(slope(stable)) < 0.5 * stable.t**2
        measure = slope if folds else lambda at: at.squares[0]
        tried = [(0.0, measure(stable)), (length, measure(unstable))]
        low, high, best = 0.0, length, stable
        for _ in range(10):
            places, values = np.array(sorted(tried, key=lambda each: abs(each[1]))[:3]).T
            guess = np.polynomial.polynomial.polyfit(values / tried[0][1], places, len(values) - 1)[0]
            guess = guess if low < guess < high else (low + high) / 2
            if (found := self.advance(stable, guess)) is None:
                high = guess
                continue
            tried.append((guess, measure(found)))
            low, high = (guess, high) if measure(found) > 0 else (low, guess)
            best = min(best, found, key=lambda each: abs(measure(each)))
            if abs(measure(found)) < 1e-4 * (tried[0][1] - tried[1][1]):
                break
        return best, "fold" if folds else "instability"

    def is_sideways(self, early: Station, end: Station) -> bool:
        """Whether the motion that runs away was hardly loaded at first. A mesh is never quite symmetric, so that too
        ends in a fold; but at a true pull-in the motion is only about twice what its start extrapolates to.
        """
        first, last = (
            self.dot(end.rate * self.weights, each.state.values - self.start.values) for each in (early, end)
        )
        return abs(last) > 6 * abs(first) * (end.t / early.t) ** 2

    def levels(self, t: float) -> Reals:
        return self.start.levels + t * self.direction

    def dot(self, first: Reals, second: Reals) -> float:
        return float(total(self.problem.comm, first @ second))

    def describe(self, at: Station) -> str:
        k = int(np.abs(self.direction).argmax())
        name, moved = list(self.problem.inputs.items())[k]
        return f'{at.state.levels[k]:.4g} {moved.unit} on "{name}"'
