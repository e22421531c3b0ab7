"""The residual and the outputs of a problem, as power series about a state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from dolfinx import fem, la
from mpi4py import MPI

from ..arrays import Complexes, Integers, Reals
from ..dpim import Monomials
from ..errors import NoSolutionError
from ..fe import State, discretisation_of
from ..fe.discrete.readings import Reading
from ..fe.statement.equations import Term, leaves
from ..fe.statement.measures import Integral
from ..fe.statement.spaces import work_vector
from ..linalg.batches import global_sum
from .integrands.factored import FactoredIntegral
from .series.plan import plan_for

# Ghost values are exchanged for this many monomials at a time, which bounds the extra memory.
_CHUNK = 16


class Expansion:
    """The series about a state, in which the unknowns and the given `constants` of the forms vary.

    The methods take the series of the unknowns and of those constants, each with a row for each independent monomial.
    """

    def __init__(self, state: State, constants: Sequence[fem.Constant]) -> None:
        self.state = state
        self.constants = constants
        self.discretisation = discretisation_of(state.problem)
        self.layout = self.discretisation.layout
        self.first_rows: dict[int, int] = {}
        """Where each function and constant begins in the array that the kernel reads, by its `id`."""
        self._row_count = 0
        for each in [*self.layout.functions, *constants]:
            self.first_rows[id(each)] = self._row_count
            self._row_count += len(each.x.array) if isinstance(each, fem.Function) else 1
        self._factored: dict[Integral, FactoredIntegral] = {}

    def factored(self, integral: Integral, order: int) -> FactoredIntegral:
        """Return an integral in the form that the kernel runs, valid up to at least the given order."""
        if integral not in self._factored or self._factored[integral].order < order:
            self.state.load()
            entity_maps = self.state.problem.entity_maps
            self._factored[integral] = FactoredIntegral(integral, entity_maps, self.first_rows, order)
        return self._factored[integral]

    def residual(self, monomials: Monomials, unknowns: Complexes, constants: Complexes, targets: Integers) -> Complexes:
        """Return the targets' coefficients of the residual, without the tangent times those of the unknowns."""
        layout, order = self.layout, int(monomials.degree.max())
        plan, given = plan_for(monomials, targets)
        if monomials.degree[targets[0]] == 1:
            # Only here do the constants have terms of the wanted degree.
            plan = plan._replace(given=plan.computed)
            given = np.r_[given, targets]
            unknowns = np.broadcast_to(0j, unknowns.shape)
        terms = self.discretisation.terms
        if monomials.degree[targets[0]] > 1:
            terms = [self._nonlinear_part(term, order) for term in terms]
            terms = [term for term in terms if term.integrals]
        integrals = [each for term in terms for each in term.integrals]
        series = self.kernel_input(unknowns, constants, monomials.row[given], integrals)

        result = np.zeros((len(targets), layout.size), dtype=complex)
        real_columns = 2 * len(targets)
        for term in terms:
            tested = work_vector(term.space, real_columns)
            rows = tested.array.reshape(-1, real_columns)
            for integral in term.integrals:
                self.factored(integral, order).accumulate(plan, series, rows)
            tested.scatter_reverse(la.InsertMode.add)
            for k in set(term.rows) & set(layout.order):
                result[:, layout.slices[k]] += layout.embeddings[k].take(rows.view(complex)).T
        if layout.comm.allreduce(not np.isfinite(result).all()):
            raise NoSolutionError(
                f"The series of the residual is not finite at degree {monomials.degree[targets[0]]}. "
                "A mode that is not a master may resonate exactly: add it to the masters, or add damping."
            )
        return result

    def _nonlinear_part(self, term: Term, order: int) -> Term:
        """Return a term without the integrals that are linear on all ranks, and so have no terms of higher degree."""
        comm = self.layout.comm
        kept = [each for each in term.integrals if comm.allreduce(self.factored(each, order).is_nonlinear, MPI.LOR)]
        return replace(term, integrals=kept)

    def outputs(
        self, readings: Sequence[Reading], monomials: Monomials, unknowns: Complexes, constants: Complexes
    ) -> Complexes:
        """Return, for each reading, its coefficient of every monomial."""
        order = int(monomials.degree.max())
        result = np.zeros((len(readings), len(unknowns)), dtype=complex)
        integrals = [integral for each in readings for integral in each.integrals]
        if integrals:
            plan, given = plan_for(monomials, None)
            series = self.kernel_input(unknowns, constants, monomials.row[given], integrals)
        for row, reading in zip(result, readings, strict=True):
            if reading.weights is not None:
                entries = np.flatnonzero(reading.weights)
                row[:] = unknowns[:, entries] @ reading.weights[entries]
            for integral in reading.integrals:
                self.factored(integral, order).accumulate(plan, series, row.view(float)[None])
        result = global_sum(self.layout.comm, result)
        self.state.load()
        result[:, 0] = [each.value() for each in readings]
        return monomials.unfold(result.T).T

    def kernel_input(
        self, unknowns: Complexes, constants: Complexes, chosen: Integers, integrals: Sequence[Integral] | None = None
    ) -> Reals:
        """Return some monomials' coefficients, with rows for the functions' entries, ghosts too, and the constants.

        Given some integrals, only the functions in them are filled in. Rows that stay zero take no memory.
        """
        layout = self.layout
        needed = None if integrals is None else leaves(each.integrand for each in integrals)
        series = np.zeros((self._row_count, len(chosen)), dtype=complex)
        series[self._row_count - len(self.constants) :] = constants[chosen].T
        for function in layout.functions:
            if needed is not None and id(function) not in needed:
                continue
            rows = layout.entries_of(function)
            first_row = self.first_rows[id(function)]
            for first in range(0, len(chosen), _CHUNK):
                chunk = chosen[first : first + _CHUNK]
                ghosted = work_vector(function.function_space, 2 * len(chunk))
                values = ghosted.array.view(complex).reshape(-1, len(chunk))
                layout.fill(function, values, unknowns[chunk].T)
                ghosted.scatter_forward()
                series[first_row + rows, first : first + len(chunk)] = values[rows]
        return series.view(float)
