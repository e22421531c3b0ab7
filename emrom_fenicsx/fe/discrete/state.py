"""Values of all the unknowns and inputs of a problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...arrays import Reals
from ...errors import InputError
from .problem import Problem


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """`values` are this rank's free unknowns, and `levels` the inputs, in the problem's order."""

    problem: Problem
    values: Reals
    levels: Reals

    def load(self) -> None:
        """Put this state into the problem's functions and constants, so that any UFL expression of them has it."""
        if not self.problem._assembler.is_current():
            raise InputError(
                "A constant or a coefficient of the forms has changed since this state was computed. "
                "Call equilibrium again, or restore the value."
            )
        self.problem._assembler.load(self.values, self.levels)

    def function(self, name: str | None = None) -> Any:
        """A copy of the function that holds an unknown, by default the first."""
        self.load()
        return self.problem._unknown(name).function.copy()

    @cached_property
    def probes(self) -> dict[str, float]:
        """The problem's outputs."""
        self.load()
        return {name: each.value() for name, each in self.problem._assembler.readings.outputs.items()}

    @cached_property
    def charges(self) -> dict[str, float]:
        self.load()
        return {name: each.value() for name, each in self.problem._assembler.readings.charges.items()}

    @cached_property
    def _clearance(self) -> tuple[float, str]:
        self.load()
        return self.problem._assembler.readings.clearance()

    def __repr__(self) -> str:
        readings = ", ".join(f"{name} = {value:.6g}" for name, value in self.probes.items())
        return f"{type(self).__name__}({readings})"
