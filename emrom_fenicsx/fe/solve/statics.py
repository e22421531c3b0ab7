"""Static solutions at given inputs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Reals
from ..discrete.problem import Problem
from ..discrete.state import State
from ..linearised.pencil import Pencil
from ..linearised.tangent import Tangent
from .newton import Solve, newton

# Newton's steps need no more than this from their linear solves.
STEP_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(State):
    """A state at rest."""

    def capacitance(self) -> Reals | None:
        """∂(charges)/∂(their inputs) with the solid held still, in the order of `charges`; None if there are none."""
        if not self.charges:
            return None
        step = max(np.abs(self.levels).max(), 1.0)
        columns = []
        for name in self.charges:
            levels = self.levels + step * (np.arange(len(self.levels)) == self.problem._position(name))
            columns.append(list(State(self.problem, relax(self._tangent, levels), levels).charges.values()))
        return (np.array(columns) - list(self.charges.values())).T / step

    @cached_property
    def _tangent(self) -> Tangent:
        return Tangent(self.problem._assembler, self.values, self.levels)

    @cached_property
    def _pencil(self) -> Pencil:
        return Pencil(self._tangent)

    @property
    def _is_sound(self) -> bool:
        """Newton's method also converges to states that are unstable, or turned inside out."""
        return self._clearance[0] > 0 and self._pencil.lowest_square > self._pencil.resolution


def relax(tangent: Tangent, levels: Reals) -> Reals:
    """The tangent's state with each auxiliary group in turn given one Newton step at other inputs.

    That solves for a potential exactly. Newton's method diverges from the bare lifting of the voltages.
    """
    assembler, values = tangent.assembler, tangent.values.copy()
    for number, group in enumerate(assembler.layout.groups):
        span = assembler.layout.span(group)
        load = assembler.residual(values, levels)[None, span]
        if assembler.comm.allreduce(np.count_nonzero(load)):
            values[span] -= tangent.solver(number).solve(load)[0]
    return values


def solve_static(problem: Problem, guess: Reals, levels: Reals) -> Equilibrium:
    assembler = problem._assembler

    def linearise(values: Reals) -> Solve:
        pencil = Pencil(Tangent(assembler, values, levels))
        return lambda load: pencil.solve_real(load[None], STEP_TOLERANCE)[0]

    start = relax(Tangent(assembler, guess, levels), levels)
    values, _ = newton(start, lambda x: assembler.residual(x, levels), linearise, assembler.layout.step_size, limit=20)
    return Equilibrium(problem, values, levels)
