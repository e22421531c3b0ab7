"""The residual and the outputs of a problem, as power series about a state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from dolfinx import la

from ..arrays import Complexes, Integers, Reals
from ..dpim import Monomials
from ..errors import NoSolutionError
from ..fe import State
from ..fe.discrete.readings import Reading
from ..fe.statement.measures import Integral
from ..linalg.algebra import total
from .integrands.factored import FactoredIntegral
from .series.plan import plan_for

# Ghost values are exchanged for this many monomials at a time, which bounds the extra memory.
_CHUNK = 16


class Expansion:
    """Series of the unknowns have a row for each independent monomial, and so have those of the `constants`."""

    def __init__(self, state: State, constants: Sequence[Any]) -> None:
        self.state, self.assembler, self.layout = state, state.problem._assembler, state.problem._assembler.layout
        self.constants = constants
        sizes = [len(each.x.array) for each in self.layout.functions] + [1] * len(constants)
        starts = np.cumsum([0, *sizes]).tolist()
        self.rows = {id(each): start for each, start in zip([*self.layout.functions, *constants], starts, strict=False)}
        self.size = starts[-1]
        self._factored: dict[Integral, FactoredIntegral] = {}

    def factored(self, integral: Integral, order: int) -> FactoredIntegral:
        if integral not in self._factored or self._factored[integral].order < order:
            self.state.load()
            self._factored[integral] = FactoredIntegral(integral, self.state.problem.entity_maps, self.rows, order)
        return self._factored[integral]

    def residual(self, monomials: Monomials, unknowns: Complexes, constants: Complexes, targets: Integers) -> Complexes:
        """The targets' coefficients of the residual, without the tangent times those of the unknowns."""
        plan, given = plan_for(monomials, targets)
        if monomials.degree[targets[0]] == 1:
            # Only here do the constants have terms of the wanted degree.
            plan, given = plan._replace(given=plan.computed), np.r_[given, targets]
            unknowns = np.broadcast_to(0j, unknowns.shape)
        series = self.local(unknowns, constants, monomials.row[given])
        result = np.zeros((len(targets), self.layout.size), dtype=complex)
        for term in self.assembler.terms:
            dofmap = term.space.dofmap
            tested = la.vector(dofmap.index_map, dofmap.index_map_bs * 2 * len(targets))
            rows = tested.array.reshape(-1, 2 * len(targets))
            for integral in term.integrals:
                self.factored(integral, int(monomials.degree.max())).accumulate(plan, series, rows)
            tested.scatter_reverse(la.InsertMode.add)
            for k in set(term.rows) & set(self.layout.order):
                result[:, self.layout.slices[k]] += rows.view(complex)[self.layout.free[k]].T
        if self.layout.comm.allreduce(not np.isfinite(result).all()):
            raise NoSolutionError(
                f"The series of the residual is not finite at degree {monomials.degree[targets[0]]}. "
                "A mode that is not a master may resonate exactly: add it to the masters, or add damping."
            )
        return result

    def outputs(
        self, readings: Sequence[Reading], monomials: Monomials, unknowns: Complexes, constants: Complexes
    ) -> Complexes:
        """For each reading, its coefficient of every monomial."""
        result = np.zeros((len(readings), len(unknowns)), dtype=complex)
        if any(each.integrals for each in readings):
            plan, given = plan_for(monomials, None)
            series = self.local(unknowns, constants, monomials.row[given])
        for row, reading in zip(result, readings, strict=True):
            if reading.weights is not None:
                at = np.flatnonzero(reading.weights)
                row[:] = unknowns[:, at] @ reading.weights[at]
            for integral in reading.integrals:
                self.factored(integral, int(monomials.degree.max())).accumulate(plan, series, row.view(float)[None])
        result = total(self.layout.comm, result)
        self.state.load()
        result[:, 0] = [each.value() for each in readings]
        return monomials.unfold(result.T).T

    def local(self, unknowns: Complexes, constants: Complexes, chosen: Integers) -> Reals:
        """Some monomials' coefficients, with a row for each entry of each function, ghosts too, and each constant."""
        series = np.zeros((self.size, len(chosen)), dtype=complex)
        series[self.size - len(self.constants) :] = constants[chosen].T
        for function in self.layout.functions:
            dofmap, start = function.function_space.dofmap, self.rows[id(function)]
            for first in range(0, len(chosen), _CHUNK):
                part = chosen[first : first + _CHUNK]
                ghosted = la.vector(dofmap.index_map, dofmap.index_map_bs * 2 * len(part))
                values = ghosted.array.view(complex).reshape(-1, len(part))
                for k in self.layout.of(function):
                    values[self.layout.free[k]] = unknowns[part, self.layout.slices[k]].T
                ghosted.scatter_forward()
                series[start : start + len(values), first : first + len(part)] = values
        return series.view(float)
