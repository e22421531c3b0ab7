"""Values of all the unknowns and inputs of a problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from dolfinx import fem

from ...arrays import Reals
from ...errors import InputError
from ...pickling import NeverPickled
from ..statement.statement import unknown_named
from .problem import Problem, discretisation_of, left_as_found
from .readings import LeastClearance, Reading

CLOSED = 0.03
"""A clearance below this counts as closed."""

NEARLY_CLOSED = 0.1
"""Where a solver gives up with a clearance below this, that clearance is the cause."""


@dataclass(frozen=True, eq=False, repr=False)
class State(NeverPickled):
    """A state of the full model. All ranks must call its methods and read its outputs together.

    Attributes
    ----------
    problem : Problem
        The problem that it is a state of.
    values : numpy.ndarray
        This rank's part of the free unknowns, in SI.
    levels : numpy.ndarray
        The level of each input, in the problem's order and each in its own unit.
    """

    problem: Problem
    values: Reals
    levels: Reals

    def load(self) -> None:
        """Put this state into the problem's functions and constants, so that any UFL expression of them has it.

        Raises
        ------
        InputError
            If another constant or coefficient of the forms has changed since the state was computed.
        """
        discretisation = discretisation_of(self.problem)
        if not discretisation.is_current():
            raise InputError(
                "A constant or a coefficient of the forms, or a boundary value, has changed since this state was "
                "computed. Call equilibrium again, or restore the value."
            )
        discretisation.load(self.values, self.levels)

    def function(self, name: str | None = None) -> fem.Function:
        """Copy the function that holds an unknown.

        Parameters
        ----------
        name
            The unknown's name. By default it is the first, which for a device is the displacement in m.

        Returns
        -------
        fem.Function
            A copy, which later solves leave as it is.
        """
        with left_as_found(self.problem):
            self.load()
            return unknown_named(self.problem, name).function.copy()

    @cached_property
    def probes(self) -> dict[str, float]:
        """The value of each of the problem's outputs, in SI: metres for a device's probes."""
        return self._read(discretisation_of(self.problem).readings.outputs)

    @cached_property
    def charges(self) -> dict[str, float]:
        """The charge on each conductor, in C."""
        return self._read(discretisation_of(self.problem).readings.charges)

    def _read(self, readings: Mapping[str, Reading]) -> dict[str, float]:
        with left_as_found(self.problem):
            self.load()
            return {name: each.value() for name, each in readings.items()}

    def __repr__(self) -> str:
        # Reading the outputs is collective, and one rank may be printing alone.
        if "probes" not in vars(self) and self.problem.comm.size > 1:
            return f"{type(self).__name__}(outputs not read yet)"
        readings = ", ".join(f"{name} = {value:.6g}" for name, value in self.probes.items())
        return f"{type(self).__name__}({readings})"


def least_clearance(state: State) -> LeastClearance:
    """Return the smallest of the problem's clearances in a state."""
    state.load()
    return discretisation_of(state.problem).readings.clearance()


class Obstruction(NamedTuple):
    """What stops a motion: a gap that closes, or a moving mesh that gives out. `clause` says it in words."""

    kind: Literal["contact", "mesh"]
    clause: str


def obstruction(state: State) -> Obstruction:
    """Return what it means that the smallest clearance of a state is about to vanish."""
    least = least_clearance(state)
    clearance = state.problem.clearances[least.name]
    if clearance.diagnose is None:
        return Obstruction("contact", clearance.failure)
    return Obstruction(*clearance.diagnose(least.cell if least.rank == state.problem.comm.rank else None))
