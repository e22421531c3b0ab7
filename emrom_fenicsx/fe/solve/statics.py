"""Static solutions at given inputs."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Reals
from ..discrete.problem import Problem, discretisation_of
from ..discrete.state import State, least_clearance
from ..linearised.linearisation import Linearisation
from ..linearised.stability import is_stable
from ..statement.statement import input_position
from .newton import STEP_TOLERANCE, Solve, newton

_MOST_TANGENTS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(State):
    """A state at rest, as `equilibrium` gives it. Modes, reductions and transients start from it.

    Attributes
    ----------
    problem : Problem
        The problem that it solves.
    values : numpy.ndarray
        This rank's part of the free unknowns, in SI.
    levels : numpy.ndarray
        The level of each input, in the problem's order and each in its own unit.
    """

    def capacitance(self) -> Reals | None:
        """Compute the capacitance matrix with the solid held still.

        Returns
        -------
        numpy.ndarray or None
            The derivative of each charge in each voltage, in F and in the order of `charges`. It is None if the problem
            has no charges.
        """
        if not self.charges:
            return None
        # The charges are linear in the voltages, so a large step is exact, and keeps rounding small.
        step = max(np.abs(self.levels).max(), 1.0)
        columns = []
        for name in self.charges:
            levels = self.levels.copy()
            levels[input_position(self.problem, name)] += step
            raised = State(self.problem, self._linearisation.relaxed(levels), levels)
            columns.append([raised.charges[other] - charge for other, charge in self.charges.items()])
        return np.array(columns).T / step

    @cached_property
    def _linearisation(self) -> Linearisation:
        return Linearisation(discretisation_of(self.problem), self.values, self.levels)


def linearisation_of(state: Equilibrium) -> Linearisation:
    """Return the linearisation at an equilibrium, which keeps it with its factors and its modes."""
    return state._linearisation  # noqa: SLF001


def is_sound(state: Equilibrium) -> bool:
    """Return whether a state is stable and physical. Newton's method also finds unstable and inverted ones."""
    return least_clearance(state).value > 0 and is_stable(linearisation_of(state))


def solve_static(problem: Problem, guess: Reals, levels: Reals) -> Equilibrium:
    """Return the static solution that Newton's method finds from a guess, whether it is sound or not."""
    return solve_with_tangent(problem, guess, levels)[0]


def solve_with_tangent(
    problem: Problem, guess: Reals, levels: Reals, solve: Solve | None = None
) -> tuple[Equilibrium, Solve]:
    """Return that solution, and the inverse of its last tangent. `solve` is an older one to try first."""
    discretisation = discretisation_of(problem)

    def linearise(values: Reals) -> Solve:
        return partial(Linearisation(discretisation, values, levels).solve_real, tolerance=STEP_TOLERANCE)

    start = Linearisation(discretisation, guess, levels).relaxed(levels)
    residual = partial(discretisation.residual, levels=levels)
    values, solve = newton(
        start, residual, linearise, discretisation.layout.step_size, solve=solve, most_tangents=_MOST_TANGENTS
    )
    return Equilibrium(problem, values, levels), solve
