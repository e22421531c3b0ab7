"""The points of a static path, each found from a prediction with one new tangent where that is enough.

The path's unknowns are vectors x that hold y and then t.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...errors import NoSolutionError
from ...linalg.anderson import Anderson
from ...linalg.batches import global_sum
from ..discrete.discretisation import Discretisation
from ..discrete.layout import RELATIVE_ROUNDING, StepSize
from ..discrete.problem import Problem, discretisation_of, on_discretisation
from ..discrete.state import State, least_clearance
from ..linearised.coarse import CoarseModes
from ..linearised.linearisation import Linearisation
from ..linearised.stability import flutter, lowest_omega_squared
from .newton import Solve, newton
from .statics import Equilibrium, linearisation_of, linearised_nearby

logger = logging.getLogger(__name__)

NEAR, VERY_NEAR = 1e-4, 1e-6
"""A point's tangent is taken at most this far from it, relatively: along the path, and where its end is located."""

_POINT_TOLERANCE, _RATE_TOLERANCE = 1e-7, 1e-6
# The linear solves of a step are as rough as its tangent allows.
_OLD_STEP_TOLERANCE, _STEP_TOLERANCE = 1e-2, 1e-4
_MOST_TANGENTS = 6
# A step with the previous point's tangent leaves up to this share of the error.
_OLD_CONTRACTION = 0.4
_MOST_OLD_STEPS = 7
# Where those steps stall, their result is still the better start if the last is below this share of the first.
_WORTH_KEEPING = 0.2
# A size below this counts as none, since the inverse of its square would overflow.
_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class PathPoint:
    """An equilibrium on the path, at which the inputs are start + t · direction."""

    t: float
    state: State
    omega_squared: Reals
    """Those of the lowest modes."""
    softening: float
    """The largest share of any motion's elastic stiffness that is lost."""
    clearance: float
    rate: Reals
    """dy/dt, which turns round at a fold."""
    reading: float
    """What the caller has asked to be read off each point."""


class Plane(NamedTuple):
    """The normal of some planes across the path, in its parts for y and t. Newton's method stays within one."""

    normal: Reals
    normal_t: float


class _Tangent(NamedTuple):
    """A linearisation, the x that it was made at, and dy/dt by it."""

    linearisation: Linearisation
    x: Reals
    rate: Reals


class Corrector:
    """Finds points of one path. It keeps the latest tangent, and no other, for the first steps to the next point."""

    def __init__(
        self, start: Equilibrium, direction: Reals, ends_at_flutter: bool, read: Callable[[Equilibrium], float]
    ) -> None:
        self.problem: Problem = start.problem
        """The problem as far as its mesh has been carried."""
        self._first_levels = start.levels
        self._direction = direction
        self._ends_at_flutter = ends_at_flutter
        self._read = read
        self._latest: _Tangent | None = self._with_rate(linearisation_of(start), np.r_[start.values, 0.0])
        self._modes: CoarseModes | None = None
        self._updates_modes = True
        self.origin = self._point(start, self._latest, least_clearance(start).value)

    @property
    def discretisation(self) -> Discretisation:
        """That of the problem as far as its mesh has been carried."""
        return discretisation_of(self.problem)

    def levels(self, t: float) -> Reals:
        """Return the levels of the inputs."""
        return self._first_levels + t * self._direction

    def dot(self, first: Reals, second: Reals) -> float:
        """Return the scalar product over all ranks."""
        return float(global_sum(self.problem.comm, first @ second))

    def at_level(self, start: Equilibrium, t: float) -> PathPoint | None:
        """Return the point at some t near the path's start, or None if none is found."""
        return self.correct(*self._from_start(start, t))

    def rough_stride(self, start: Equilibrium, t: float) -> float:
        """Return about what share of the stiffness or of the clearance is lost up to some t, with no new tangent.

        Steps with the start's tangent shrink by the share of the stiffness that the driven motion has lost.
        """
        x, plane = self._from_start(start, t)
        solve, sizes = self._latest_inverse(plane, _OLD_STEP_TOLERANCE), []
        try:
            for _ in range(2):
                step = solve(-self._residual(x))
                x = x + step
                sizes.append(self.discretisation.layout.largest(step[:-1])[0])
            clearance = least_clearance(State(self.problem, x[:-1], self.levels(t))).value
        except NoSolutionError:
            return np.inf
        return max(sizes[1] / sizes[0], abs(clearance - self.origin.clearance)) if sizes[0] else np.inf

    def _from_start(self, start: Equilibrium, t: float) -> tuple[Reals, Plane]:
        """Go back to the start's tangent, and return its prediction at some t with the plane of that t."""
        self._latest = None
        relaxed = linearisation_of(start).relaxed(self.levels(t))
        self._latest = _Tangent(linearisation_of(start), np.r_[start.values, 0.0], self.origin.rate)
        return np.r_[relaxed, t], Plane(np.zeros_like(relaxed), 1.0)

    def correct(self, predicted: Reals, plane: Plane, nearness: float = NEAR) -> PathPoint | None:
        """Return the point in a plane through a prediction, or None if no physical one is found near that."""

        def linearise(x: Reals) -> Solve:
            self._linearise(x)
            return self._latest_inverse(plane)

        try:
            x = self._approach(predicted, plane, nearness)
            x = newton(
                x,
                self._residual,
                linearise,
                self._size,
                solve=self._latest_inverse(plane) if self._is_near(x, nearness) else None,
                tolerance=_POINT_TOLERANCE,
                most_tangents=_MOST_TANGENTS,
            )[0]
            values, t = x[:-1], x[-1]
            clearance = least_clearance(State(self.problem, values, self.levels(t))).value
            if not (t > 0 and clearance > 0):
                return None
            if not self._is_near(x, nearness):
                self._linearise(x)
            assert self._latest
            state = linearised_nearby(self.problem, values, self.levels(t), self._latest.linearisation)
            return self._point(state, self._latest._replace(x=x), clearance)
        except NoSolutionError:
            return None

    def equilibrium_at(self, point: PathPoint) -> Equilibrium:
        """Return a point as an equilibrium, which has the latest tangent if that is its own."""
        state = point.state
        if self._latest and self._latest.rate is point.rate:
            return linearised_nearby(state.problem, state.values, state.levels, self._latest.linearisation)
        self._latest = None
        return Equilibrium(state.problem, state.values, state.levels)

    def use(self, discretisation: Discretisation) -> Reals:
        """Go on with another extension of the moving mesh, and return dy/dt under it at the latest tangent."""
        assert self._latest
        self.problem = on_discretisation(self.problem, discretisation)
        self._latest = self._with_rate(self._latest.linearisation.with_extension(discretisation), self._latest.x)
        return self._latest.rate

    def restore(self, problem: Problem) -> None:
        """Go back to an earlier extension of the moving mesh."""
        self.problem, self._latest = problem, None

    def _approach(self, predicted: Reals, plane: Plane, nearness: float) -> Reals:
        """Return a start for Newton's method that is nearer than the prediction, if the latest tangent finds one."""
        if self._latest is None:
            return predicted
        solve = self._latest_inverse(plane, _OLD_STEP_TOLERANCE)
        x, sizes, mixing = predicted, [], Anderson(self.problem.comm)
        try:
            for _ in range(_MOST_OLD_STEPS):
                step = solve(-self._residual(x))
                x = mixing.next_point(x, step, self._weights(x + step))
                sizes.append(self._distance(step, x))
                logger.info("Step with the last point's tangent: relative size %.1e", sizes[-1])
                if _OLD_CONTRACTION * sizes[-1] < nearness:
                    return x
                # A slender body's first step only mends its length, so the second may be longer.
                if len(sizes) > 2 and not sizes[-1] < max(sizes[-3:-1]) / 2:
                    return x if sizes[-1] < _WORTH_KEEPING * sizes[0] else predicted
        except NoSolutionError:
            return predicted
        return x

    def _residual(self, x: Reals) -> Reals:
        return self.discretisation.residual(x[:-1], self.levels(x[-1]))

    def _linearise(self, x: Reals) -> None:
        # The old factors go before the new ones are made.
        if self._latest:
            self._latest.linearisation.release_if_large()
        self._latest = None
        self._latest = self._with_rate(Linearisation(self.discretisation, x[:-1], self.levels(x[-1])), x)

    def _with_rate(self, linearisation: Linearisation, x: Reals) -> _Tangent:
        load = self.discretisation.sensitivity(x[:-1], self.levels(x[-1]), self._direction)
        return _Tangent(linearisation, x, linearisation.solve_real(-load, _RATE_TOLERANCE))

    def _is_near(self, x: Reals, nearness: float) -> bool:
        """Return whether the latest tangent was made near a point."""
        return self._latest is not None and self._distance(x - self._latest.x, x) <= nearness

    def _latest_inverse(self, plane: Plane, tolerance: float = _STEP_TOLERANCE) -> Solve:
        """Return the inverse of the latest tangent, with a last equation that keeps a step within a plane."""
        tangent = self._latest
        assert tangent
        slope = self.dot(plane.normal, tangent.rate) + plane.normal_t

        def solve(load: Reals) -> Reals:
            step = tangent.linearisation.solve_real(load, tolerance)
            dt = -self.dot(plane.normal, step) / slope
            return np.r_[step + dt * tangent.rate, dt]

        return solve

    def _size(self, step: Reals, x: Reals) -> StepSize:
        of_y = self.discretisation.layout.step_size(step[:-1], x[:-1])
        of_t = abs(step[-1] / x[-1]) if step[-1] else 0.0
        return StepSize(max(of_y.relative, of_t), of_y.is_rounding and of_t < RELATIVE_ROUNDING)

    def _distance(self, step: Reals, x: Reals) -> float:
        """Return the relative size of a step without the unknowns that only move a mesh, which follow the others."""
        layout = self.discretisation.layout
        counts = np.isin(layout.order, layout.primary) | ~layout.are_lengths
        return self._size(step * np.r_[layout.spread(counts), True], x).relative

    def _weights(self, x: Reals) -> Reals:
        """Return the weights of a norm in which the primary unknowns and t each count relative to their size."""
        layout = self.discretisation.layout
        scales = layout.scales(x[:-1])
        counts = np.isin(layout.order, layout.primary) & (scales > _TINY)
        of_y = counts / np.maximum(scales, _TINY) ** 2 / np.maximum(layout.global_counts[layout.order], 1)
        # Every rank holds t, and the norm sums over the ranks.
        return np.r_[layout.spread(of_y), 1 / max(abs(x[-1]), _TINY) ** 2 / self.problem.comm.size]

    def _point(self, state: Equilibrium, tangent: _Tangent, clearance: float) -> PathPoint:
        """Return the point of a state. It keeps none of the state's matrices and factors."""
        linearisation = tangent.linearisation
        if self._modes and self._updates_modes:
            linearisation.update_modes(self._modes)
            # A mode that has buckled unseen must not be lost again on the stable side, where the end is sought.
            self._updates_modes = not linearisation.factors.get().negative_eigenvalues
        self._modes = linearisation.coarse_modes()
        omega_squared = self._modes.ritz_pairs()[0].real
        growth = flutter(linearisation) if self._ends_at_flutter else 0.0
        omega_squared[0] = -growth if growth else lowest_omega_squared(linearisation)
        softening = linearisation.softening.share if linearisation.softening else 0.0
        plain = State(state.problem, state.values, state.levels)
        return PathPoint(tangent.x[-1], plain, omega_squared, softening, clearance, tangent.rate, self._read(state))
