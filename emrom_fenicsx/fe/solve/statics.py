"""Static solutions at given inputs."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Reals
from ..discrete.problem import Problem, discretisation_of, left_as_found
from ..discrete.state import State, least_clearance
from ..linearised.linearisation import Linearisation
from ..linearised.stability import is_stable
from ..statement.statement import input_position
from .newton import STEP_TOLERANCE, Solve, newton

_MOST_TANGENTS = 20
# A capacitance is a central difference over this share of the largest voltage. Forces go with the square of a voltage,
# so it is exact for them too.
_VOLTAGE_STEP = 0.01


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
        step = _VOLTAGE_STEP * max(np.abs(self.levels).max(), 1.0)
        with left_as_found(self.problem):
            columns = [self._held_charges(name, step) - self._held_charges(name, -step) for name in self.charges]
        return np.array(columns).T / (2 * step)

    def _held_charges(self, name: str, step: float) -> Reals:
        """Return the charges after a step in one voltage, with the solid held still."""
        levels = self.levels.copy()
        levels[input_position(self.problem, name)] += step
        return np.array(list(State(self.problem, self._linearisation.held_still(levels), levels).charges.values()))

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
