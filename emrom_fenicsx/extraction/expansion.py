"""The residual and the outputs of a problem, as power series about a state."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from dolfinx import fem, la
from ufl.core.expr import Expr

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
from .integrands.sorting import by_points, may_be_nonlinear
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
        self._factored: dict[tuple[tuple[Integral, int], ...], FactoredIntegral] = {}

    def factored(self, integrals: Mapping[Integral, int], order: int) -> FactoredIntegral:
        """Return some integrals over the same points in the form that the kernel runs, valid up to an order.

        Each comes with the row of the result at which its test function begins.
        """
        key = tuple(integrals.items())
        if key not in self._factored or self._factored[key].order < order:
            self.state.load()
            self._factored[key] = FactoredIntegral(integrals, self.state.problem.entity_maps, self.first_rows, order)
        return self._factored[key]

    def residual(self, monomials: Monomials, unknowns: Complexes, constants: Complexes, targets: Integers) -> Complexes:
        """Return the targets' coefficients of the residual, without the tangent times those of the unknowns."""
        layout, order = self.layout, int(monomials.degree.max())
        plan, given = plan_for(monomials, targets)
        is_first_degree = monomials.degree[targets[0]] == 1
        if is_first_degree:
            # Only here do the constants have terms of the wanted degree.
            plan = plan._replace(given=plan.computed)
            given = np.r_[given, targets]
            unknowns = np.broadcast_to(0j, unknowns.shape)
        work = self._of_constants if is_first_degree else self._nonlinear
        integrals = [each for group in work.groups for each in group]
        series = self.kernel_input(unknowns, constants, monomials.row[given], integrals)
        loads = np.zeros((work.size, len(targets)), dtype=complex)
        for group in work.groups:
            self.factored(group, order).accumulate(plan, series, loads.view(float))
        del series

        result = np.zeros((len(targets), layout.size), dtype=complex)
        for term, rows in work.rows.items():
            summed = _summed_over_ranks(term.space, loads[rows])
            for k in sorted(set(term.rows) & set(layout.order)):
                result[:, layout.slices[k]] += layout.embeddings[k].take(summed).T
        if layout.comm.allreduce(not np.isfinite(result).all()):
            raise NoSolutionError(
                f"The series of the residual is not finite at degree {monomials.degree[targets[0]]}. "
                "A mode that is not a master may resonate exactly: add it to the masters, or add damping."
            )
        return result

    @cached_property
    def _nonlinear(self) -> "_Work":
        """The integrals that have terms of degree 2 or more."""
        return self._work(lambda integrand: may_be_nonlinear(integrand, self.first_rows))

    @cached_property
    def _of_constants(self) -> "_Work":
        """The integrals that hold one of the constants that vary."""
        return self._work(lambda integrand: not leaves([integrand]).keys().isdisjoint(map(id, self.constants)))

    def _work(self, is_wanted: Callable[[Expr], bool]) -> "_Work":
        rows: dict[Term, slice] = {}
        first_rows: dict[Integral, int] = {}
        size = 0
        for term in self.discretisation.terms:
            if wanted := [each for each in term.integrals if is_wanted(each.integrand)]:
                first_rows |= dict.fromkeys(wanted, size)
                rows[term] = slice(size, size + len(self.layout.unknowns[term.rows[0]].function.x.array))
                size = rows[term].stop
        return _Work([{each: first_rows[each] for each in group} for group in by_points(first_rows)], rows, size)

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
                self.factored({integral: 0}, order).accumulate(plan, series, row.view(float)[None])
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


class _Work(NamedTuple):
    """Some of the residual's integrals, whose loads lie in one array of `size` rows.

    `groups` has the integrals over the same points together, each with its first row. `rows` has those of each term.
    """

    groups: list[dict[Integral, int]]
    rows: dict[Term, slice]
    size: int


def _summed_over_ranks(space: fem.FunctionSpace, loads: Complexes) -> Complexes:
    """Return some columns of loads on a space's entries, with those on ghosts added to their owners'."""
    if space.mesh.comm.size == 1:
        return loads
    ghosted = work_vector(space, 2 * loads.shape[1])
    ghosted.array[:] = loads.view(float).ravel()
    ghosted.scatter_reverse(la.InsertMode.add)
    return ghosted.array.view(complex).reshape(loads.shape)
