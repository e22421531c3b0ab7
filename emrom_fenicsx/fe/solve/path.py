"""Follow the stable equilibria as the inputs move along a line, up to where they end."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ... import progress
from ...arrays import Reals
from ...errors import NoSolutionError
from ...linalg.spares import orderings_kept
from ..discrete.problem import discretisation_of
from ..discrete.state import CLOSED, NEARLY_CLOSED, obstruction
from ..linearised.carrying import MeshState
from ..linearised.stability import flutter
from .corrector import NEAR, VERY_NEAR, Corrector, PathPoint, Plane
from .doubts import CRITICAL_SOFTENING, doubt_of_end
from .statics import Equilibrium, linearisation_of

logger = logging.getLogger(__name__)

Ending = Literal["reached", "fold", "instability", "contact", "mesh"]

# A step aims to use up the first of these shares of the first ω², or of the first clearance, and may use the second.
_STRIDE, _LONGEST_STRIDE = 0.15, 0.24
_MOST_STEP_GROWTH = 3.0
# No step may leave less than this share of the clearance that it started with.
_LEAST_CLEARANCE_KEPT = 0.3
_MOST_POINTS = 120
# A moving mesh is carried on once a cell has been strained by this much.
_CARRYING_STRAIN = 0.25
# Arclengths are relative to how far the path has come.
_LONGEST, _SHORTEST = 0.8, 1e-5

# The first point uses up at least the first share. Its search aims at the second, and grows by at most the third.
_LEAST_FIRST_STRIDE, _FIRST_STRIDE, _MOST_GROWTH = 0.01, 0.1, 100
_MOST_ROUGH_TRIALS, _MOST_FIRST_TRIALS = 2, 40

# A cubic predicts up to this many times as far as its two points lie apart.
_FARTHEST_CUBIC = 4
# It is a cubic in t as long as the motion grows with a lower power of t than this.
_STEEPEST_IN_T = 2.4
# The end is near where a motion has lost this share of its stiffness.
_NEAR_THE_END = 0.7
# The end of the path is located to this share of the step that passed it.
_END_TOLERANCE = 1e-4
_MOST_END_TRIALS = 10
# The tangent is singular at the end. After a trial that fails there, the next goes only this share of the way.
_REACH_AFTER_FAILURE = 0.9
# Where it cannot be located even to this share, the step has jumped to another branch.
_JUMPED = 0.02
# A step shorter than this is on its own branch, whatever rounding does to ω².
_SHORTEST_LEAP = 1e-3
# At a true pull-in the motion is about twice what its start extrapolates to. This much more is another motion.
_SIDEWAYS = 6
# A motion below this share of the mesh counts as none. A straight beam does not move at all until it buckles.
_LEAST_MOTION = 1e-7
# Divisions by a stride that may be zero use this instead.
_TINY_STRIDE = 1e-12


@dataclass(frozen=True, eq=False)
class Path:
    """The stable equilibria in their order, and why there are no more."""

    points: list[PathPoint]
    ending: Ending
    cause: str = ""
    """For "contact" and "mesh", what happens, as a clause."""
    doubt: float = 0.0
    """For "fold" and "instability", by how much t at the end may be off because a moving mesh is distorted."""


def follow(
    start: Equilibrium,
    direction: Reals,
    first: float,
    stop: float = np.inf,
    read: Callable[[Equilibrium], float] = lambda state: 0.0,
) -> Path:
    """Return the path from a stable equilibrium until it ends or passes t = `stop`. It first tries t = `first`.

    A path without a stop also ends where flutter sets in. `read` is given each point while that has its factors.
    """
    ends_at_flutter = stop == np.inf and not flutter(linearisation_of(start))
    corrector = Corrector(start, direction, ends_at_flutter, read)
    with orderings_kept(), ExitStack() as stack:
        for part in corrector.discretisation.derivatives:
            stack.enter_context(part.patterns_kept())
        return _Continuation(start, direction, corrector).run(first, stop)


def _first_growth(stride: float) -> float:
    """Return the factor on the first t that gives the wanted stride, where the stride goes with its square."""
    return min(np.sqrt(_FIRST_STRIDE / max(stride, _TINY_STRIDE)), _MOST_GROWTH)


class _Continuation:
    """Pseudo-arclength continuation, in which t and the displacement each count relative to how far they have come."""

    def __init__(self, start: Equilibrium, direction: Reals, corrector: Corrector) -> None:
        self.start = start
        self.direction = direction
        self.corrector = corrector
        self.origin = corrector.origin
        self.dot = corrector.dot
        self.layout = corrector.discretisation.layout
        weights = linearisation_of(start).elimination.weights
        self.weights = np.pad(weights, (0, len(start.values) - len(weights)))
        """The weights of the mass norm, on a whole vector."""

    @cached_property
    def least_motion(self) -> float:
        """The squared mass norm of a motion that counts as none."""
        return self.dot(self.weights, np.ones_like(self.weights)) * (_LEAST_MOTION * self.layout.extent) ** 2

    def run(self, first: float, stop: float) -> Path:
        """Return the whole path."""
        points = [self.origin, self.first_point(first, stop)]
        last = self.carry(points, stop, always=True)
        length = _LONGEST
        while last.t < stop:
            progress.report("Static path", len(points))
            logger.info(
                "Static path at %s: clearance %.3g, next step %.2g", self.describe(last), last.clearance, length
            )
            is_stuck = len(points) > _MOST_POINTS or length < _SHORTEST
            if last.clearance < (NEARLY_CLOSED if is_stuck else CLOSED):
                return Path(points, *obstruction(last.state))
            if is_stuck:
                raise NoSolutionError(
                    f"The solver lost the static path at {self.describe(last)}, or the path has no end. No gap has "
                    "closed there. Check the supports, or try another mesh."
                )

            ahead = self.advance(last, points[-2], length)
            if ahead is None or self.is_too_far(last, ahead):
                length /= 2
            elif ahead.omega_squared[0] > 0:
                growth = min(_STRIDE / max(self.stride(last, ahead), _TINY_STRIDE), _MOST_STEP_GROWTH)
                length = min(self.distance(ahead, last) * growth, _LONGEST)
                points.append(ahead)
                last = self.carry(points, stop)
            elif located := self.locate_end(last, ahead, length):
                end, ending = located
                return self.finish([*points, end], ending if end.t < stop else "reached")
            else:
                length /= 2
        return Path(points, "reached")

    def finish(self, points: list[PathPoint], ending: Ending) -> Path:
        """Return the path that loses its stability at its last point, unless a distorted mesh is what does it."""
        if ending == "reached":
            return Path(points, ending)
        end = points[-1]
        state = self.corrector.equilibrium_at(end)
        doubt = doubt_of_end(state, self.direction * end.t, self.origin.omega_squared[0], folds=ending == "fold")
        if doubt.is_false:
            return Path(points, "mesh", obstruction(state).clause)
        return Path(points, "instability" if self.is_sideways(points[1], end) else ending, doubt=doubt.share * end.t)

    def carry(self, points: list[PathPoint], stop: float, always: bool = False) -> PathPoint:
        """Carry the moving mesh to the last point if that is due, and return the point as the next step sees it.

        The force changes a little with the extension. So near the path's end the point is found again, and the mesh is
        carried only if it stays stable.
        """
        at, corrector = points[-1], self.corrector
        before = corrector.problem
        mesh = MeshState.of(corrector.discretisation, at.state.values, at.state.levels)
        if mesh is None or at.t >= stop or not (always or mesh.strain_since_carried() > _CARRYING_STRAIN):
            return at
        rate = corrector.use(mesh.carried([at.rate]))
        carried = replace(at, state=replace(at.state, problem=corrector.problem), rate=rate)
        if max(at.softening, 1 - at.omega_squared[0] / self.origin.omega_squared[0]) > _NEAR_THE_END:
            again = self.advance(carried, at, 0.0)
            if again is None or again.omega_squared[0] <= 0 or again.t >= stop:
                corrector.restore(before)
                return at
            carried = points[-1] = again
        discretisation_of(before).forget_extension_matrices()
        return carried

    def first_point(self, t: float, stop: float) -> PathPoint:
        """Search for the scale of t. The force of a voltage starts flat, so the tangent says nothing of it."""
        too_far = np.inf
        for _ in range(_MOST_ROUGH_TRIALS):
            growth = _first_growth(self.corrector.rough_stride(self.start, t)) if t < stop else 1.0
            t = min(t * max(growth, 1.0), stop)
            if growth < _MOST_GROWTH:
                break
        for _ in range(_MOST_FIRST_TRIALS):
            point = self.corrector.at_level(self.start, t)
            stride = np.inf if point is None else self.stride(self.origin, point)
            if point is None or stride > _LONGEST_STRIDE:
                too_far = t
                t /= 3
            elif stride > _LEAST_FIRST_STRIDE or t >= stop or 4 * t > too_far:
                return point
            else:
                t = min(t * _first_growth(stride), too_far / 2, stop)
        raise NoSolutionError("The input does not move the device, or no step in it is small enough to solve.")

    def stride(self, before: PathPoint, after: PathPoint) -> float:
        """Return the share of the first ω², of any stiffness, or of the first clearance that a step uses up."""
        scale = max(self.origin.omega_squared[0], before.omega_squared[0])
        of_lowest_mode = abs(after.omega_squared[0] - before.omega_squared[0]) / scale
        if after.softening > CRITICAL_SOFTENING:
            # A stiff part's ω² plunges through those of the lowest modes, and its softening is the measure.
            of_lowest_mode = 0.0
        return max(of_lowest_mode, abs(after.softening - before.softening), abs(after.clearance - before.clearance))

    def is_too_far(self, before: PathPoint, after: PathPoint) -> bool:
        """Return whether a step is so long that it may have passed over something."""
        return (
            self.stride(before, after) > _LONGEST_STRIDE or after.clearance < _LEAST_CLEARANCE_KEPT * before.clearance
        )

    def metric(self, at: PathPoint) -> Reals:
        """Return the weights under which the motion up to a point has the length 1."""
        moved = at.state.values - self.start.values
        return self.weights / max(self.dot(moved * self.weights, moved), self.least_motion)

    def plane(self, at: PathPoint) -> Plane:
        """Return the planes that are normal to the path at a point, in the metric of that point."""
        return Plane(self.metric(at) * at.rate, at.t**-2)

    def distance(self, at: PathPoint, other: PathPoint) -> float:
        """Return the length of the chord between two points, in the metric of the first."""
        chord = other.state.values - at.state.values
        return float(np.sqrt(self.dot(chord * self.metric(at), chord) + (other.t / at.t - 1) ** 2))

    def advance(self, at: PathPoint, other: PathPoint, length: float, nearness: float = NEAR) -> PathPoint | None:
        """Return the point a given arclength beyond one, or None if none is found near the prediction.

        That is the cubic which has the path's direction there and at some other point.
        """
        plane = self.plane(at)
        of_motion = self.dot(plane.normal, at.rate)
        speed = np.sqrt(of_motion + plane.normal_t)
        # Far from a fold, a motion is nearly a polynomial in t, and t is far from one in the arclength.
        goes_by_t = other.t < at.t and of_motion * at.t**2 < _STEEPEST_IN_T**2

        def progress_of(change: Reals) -> float:
            if goes_by_t:
                return change[-1] * speed
            return (self.dot(plane.normal, change[:-1]) + plane.normal_t * change[-1]) / speed

        x, heading = np.r_[at.state.values, at.t], np.r_[at.rate, 1.0] / speed
        predicted = x + length * heading
        chord, other_heading = np.r_[other.state.values, other.t] - x, np.r_[other.rate, 1.0]
        span, alignment = progress_of(chord), progress_of(other_heading)
        if length and alignment and length < _FARTHEST_CUBIC * abs(span):
            share = length / span
            bend = (3 - 2 * share) * (chord - span * heading) + (share - 1) * span * (
                other_heading / alignment - heading
            )
            if discretisation_of(other.state.problem) is not discretisation_of(at.state.problem):
                # The other point's mesh moves otherwise.
                bend[self.layout.span(self.layout.primary).stop : -1] = 0
            if np.isfinite(span * alignment) and abs(bend[-1]) * share**2 < length * at.t:
                predicted += share**2 * bend
        return self.corrector.correct(predicted, plane, nearness)

    def locate_end(self, stable: PathPoint, unstable: PathPoint, length: float) -> tuple[PathPoint, Ending] | None:
        """Return where stability is lost between two points, by inverse interpolation within a bracket.

        It is None if the unstable point lies on another branch.
        """
        normal, normal_t = self.plane(stable)

        def slope(at: PathPoint) -> float:
            """Return dt/ds, apart from a positive factor. It is t² where the device does not move."""
            return 1 / (self.dot(normal, at.rate) + normal_t)

        folds = slope(unstable) < 0 and abs(slope(stable)) < 0.5 * stable.t**2

        def margin(at: PathPoint) -> float:
            if folds:
                return slope(at)
            return 1 - at.softening if unstable.softening > 1 else at.omega_squared[0]

        first_margin, last_margin = margin(stable), margin(unstable)
        trials = [(0.0, first_margin), (length, last_margin)]
        low, high = 0.0, length
        best, nearest = stable, unstable
        reach = 1.0
        for _ in range(_MOST_END_TRIALS):
            lengths, margins = np.array(sorted(trials, key=lambda trial: abs(trial[1]))[:3]).T
            # With `full`, nearly equal margins cause no warning. The bracket guards against a poor guess.
            curve, _ = np.polynomial.polynomial.polyfit(margins / first_margin, lengths, len(margins) - 1, full=True)
            guess = curve[0]
            if not low < guess < high:
                guess = (low + high) / 2
            guess = low + reach * (guess - low)
            found = self.advance(stable, nearest, guess, VERY_NEAR)
            if found is None:
                # Newton's method can fail on either side of the end, so a failure leaves the bracket as it is.
                reach = _REACH_AFTER_FAILURE if reach == 1 else reach / 2
                continue
            reach = 1.0
            found_margin, nearest = margin(found), found
            trials.append((guess, found_margin))
            low, high = (guess, high) if found_margin > 0 else (low, guess)
            if abs(found_margin) < abs(margin(best)):
                best = found
            if abs(found_margin) < _END_TOLERANCE * (first_margin - last_margin):
                break
        if abs(margin(best)) > _JUMPED * (first_margin - last_margin) and length > _SHORTEST_LEAP:
            return None
        return best, "fold" if folds else "instability"

    def is_sideways(self, early: PathPoint, end: PathPoint) -> bool:
        """Return whether the motion that runs away was hardly loaded at first.

        A mesh is never quite symmetric, so a sideways instability ends in a fold too.
        """
        runaway = end.rate * self.weights
        at_first = self.dot(runaway, early.state.values - self.start.values)
        at_end = self.dot(runaway, end.state.values - self.start.values)
        return abs(at_end) > _SIDEWAYS * abs(at_first) * (end.t / early.t) ** 2

    def describe(self, at: PathPoint) -> str:
        """Return the level of the input that moves most, in words."""
        position = int(np.abs(self.direction).argmax())
        name, moved = list(self.start.problem.inputs.items())[position]
        return f"{at.state.levels[position]:.4g} {moved.unit}".strip() + f' on "{name}"'
