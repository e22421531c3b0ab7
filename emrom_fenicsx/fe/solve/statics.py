"""Static solutions at given inputs."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Reals
from ..discrete.problem import Problem, discretisation_of, left_as_found
from ..discrete.state import State, least_clearance
from ..linearised.linearisation import Linearisation
from ..linearised.stability import is_stable
from ..statement.equations import leaves
from ..statement.statement import input_position
from .newton import STEP_TOLERANCE, TOLERANCE, Solve, newton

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
        return np.array([list(capacitances_to(self, name).values()) for name in self.charges]).T

    @cached_property
    def _linearisation(self) -> Linearisation:
        return Linearisation(discretisation_of(self.problem), self.values, self.levels)


def linearisation_of(state: Equilibrium) -> Linearisation:
    """Return the linearisation at an equilibrium, which keeps it with its factors and its modes."""
    return state._linearisation  # noqa: SLF001


def linearised_nearby(problem: Problem, values: Reals, levels: Reals, linearisation: Linearisation) -> Equilibrium:
    """Return an equilibrium for which the linearisation at a state very near it stands."""
    state = Equilibrium(problem, values, levels)
    vars(state)["_linearisation"] = linearisation
    return state


def capacitances_to(state: Equilibrium, conductor: str) -> dict[str, float]:
    """Return the derivative of each charge in one conductor's voltage, with the solid held still."""
    step = np.zeros_like(state.levels)
    step[input_position(state.problem, conductor)] = size = _VOLTAGE_STEP * max(np.abs(state.levels).max(), 1.0)
    discretisation = discretisation_of(state.problem)
    read = leaves(each.integrand for charge in discretisation.readings.charges.values() for each in charge.integrals)
    layout = discretisation.layout
    wanted = [k for function in layout.functions if id(function) in read for k in layout.unknowns_of(function)]
    with left_as_found(state.problem):
        above, below = (
            State(state.problem, linearisation_of(state).held_still(levels, wanted), levels).charges
            for levels in (state.levels + step, state.levels - step)
        )
    return {name: (above[name] - below[name]) / (2 * size) for name in above}


def is_sound(state: Equilibrium) -> bool:
    """Return whether a state is stable and physical. Newton's method also finds unstable and inverted ones."""
    return least_clearance(state).value > 0 and is_stable(linearisation_of(state))


def solve_static(problem: Problem, guess: Reals, levels: Reals) -> Equilibrium:
    """Return the static solution that Newton's method finds from a guess, whether it is sound or not."""
    return solve_with_tangent(problem, guess, levels)[0]


def solve_with_tangent(
    problem: Problem, guess: Reals, levels: Reals, older: Linearisation | None = None, tolerance: float = TOLERANCE
) -> tuple[Equilibrium, Linearisation]:
    """Return that solution, and its last tangent. `older` is one near the guess, which is tried first."""
    discretisation = discretisation_of(problem)
    start = (older or Linearisation(discretisation, guess, levels)).relaxed(levels, start=guess)
    latest = [older] if older else []
    del older

    def linearise(values: Reals) -> Solve:
        # The old factors go before the new ones are made.
        latest[:] = [Linearisation(discretisation, values, levels)]
        return partial(latest[0].solve_real, tolerance=STEP_TOLERANCE)

    values, _ = newton(
        start,
        partial(discretisation.residual, levels=levels),
        linearise,
        discretisation.layout.step_size,
        solve=partial(latest[0].solve_real, tolerance=STEP_TOLERANCE) if latest else None,
        tolerance=tolerance,
        most_tangents=_MOST_TANGENTS,
    )
    return Equilibrium(problem, values, levels), latest[0]
