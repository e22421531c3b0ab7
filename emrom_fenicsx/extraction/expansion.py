"""The residual and the outputs of a problem, as power series about a state."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
from dolfinx import fem
from ufl.core.expr import Expr

from ..arrays import Complexes, Integers, Reals
from ..dpim import Monomials
from ..errors import NoSolutionError
from ..fe import State, discretisation_of
from ..fe.discrete.readings import Reading
from ..fe.statement.degrees import may_be_nonlinear
from ..fe.statement.equations import leaves
from ..fe.statement.measures import Integral
from ..linalg.batches import global_sum
from .integrands.factored import FactoredIntegral
from .integrands.linear_cells import Group, by_linearity
from .integrands.sorting import by_points
from .passage import Passage, Stretch
from .series.plan import plan_for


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
        """Where each function and constant begins in the kernel's numbering of entries, by its `id`."""
        self._row_count = 0
        for each in [*self.layout.functions, *constants]:
            self.first_rows[id(each)] = self._row_count
            self._row_count += len(each.x.array) if isinstance(each, fem.Function) else 1
        self._factored: dict[Group, FactoredIntegral] = {}
        self._known_passages: dict[tuple[FactoredIntegral, ...], tuple[Passage, Passage]] = {}

    def factored(self, integral: Integral, order: int) -> FactoredIntegral:
        """Return an integral in the form that the kernel runs, valid up to an order. Its result begins at row 0."""
        return self._factored_group(Group(((integral, 0),)), order)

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
        groups = self._of_constants if is_first_degree else self._nonlinear
        integrals = [self._factored_group(each, order) for each in groups]
        reads, writes = self._passages(integrals)
        series = self._kernel_input(reads, unknowns, constants, monomials.row[given])
        loads = np.zeros((len(writes.entries), len(targets)), dtype=complex)
        for each in integrals:
            each.accumulate(plan, series, loads.view(float), reads.rows_of(each.dofs), writes.rows_of(each.test_dofs))
        del series
        result = writes.collect(loads)
        if layout.comm.allreduce(not np.isfinite(result).all()):
            raise NoSolutionError(
                f"The series of the residual is not finite at degree {monomials.degree[targets[0]]}. "
                "A mode that is not a master may resonate exactly: add it to the masters, or add damping."
            )
        return result

    def outputs(
        self, readings: Sequence[Reading], monomials: Monomials, unknowns: Complexes, constants: Complexes
    ) -> Complexes:
        """Return, for each reading, its coefficient of every monomial."""
        order = int(monomials.degree.max())
        result = np.zeros((len(readings), len(unknowns)), dtype=complex)
        plan, given = plan_for(monomials, None)
        for row, reading in zip(result, readings, strict=True):
            if reading.weights is not None:
                entries = np.flatnonzero(reading.weights)
                row[:] = unknowns[:, entries] @ reading.weights[entries]
            for integral in reading.integrals:
                factored = self.factored(integral, order)
                reads, _ = self._passages([factored])
                series = self._kernel_input(reads, unknowns, constants, monomials.row[given])
                factored.accumulate(
                    plan, series, row.view(float)[None], reads.rows_of(factored.dofs), factored.test_dofs
                )
        result = global_sum(self.layout.comm, result)
        self.state.load()
        result[:, 0] = [each.value() for each in readings]
        return monomials.unfold(result.T).T

    def _factored_group(self, group: Group, order: int) -> FactoredIntegral:
        if group not in self._factored or self._factored[group].order < order:
            self.state.load()
            self._factored[group] = FactoredIntegral(group, self.state.problem.entity_maps, self.first_rows, order)
        return self._factored[group]

    @cached_property
    def _nonlinear(self) -> list[Group]:
        """The groups of the integrals that have terms of degree 2 or more."""
        return self._groups(lambda integrand: may_be_nonlinear(integrand, self.first_rows))

    @cached_property
    def _of_constants(self) -> list[Group]:
        """The groups of the integrals that hold one of the constants that vary."""
        return self._groups(lambda integrand: not leaves([integrand]).keys().isdisjoint(map(id, self.constants)))

    def _groups(self, is_wanted: Callable[[Expr], bool]) -> list[Group]:
        """Return some of the residual's integrals, with those over the same points together, and their first rows."""
        terms = zip(self.discretisation.terms, self._tests, strict=True)
        first_rows = {each: test.first for term, test in terms for each in term.integrals if is_wanted(each.integrand)}
        together = [{each: first_rows[each] for each in group} for group in by_points(first_rows)]
        self.state.load()
        return [group for each in together for group in by_linearity(each, dict(self._tests), self.layout)]

    @cached_property
    def _tests(self) -> list[Stretch]:
        """Where the test function of each term lies among the rows of the result."""
        layout, terms = self.layout, self.discretisation.terms
        sizes = [len(layout.unknowns[term.rows[0]].function.x.array) for term in terms]
        firsts = accumulate(sizes, initial=0)
        return [
            Stretch(first, [k for k in term.rows if k in layout.order])
            for term, first in zip(terms, firsts, strict=False)
        ]

    def _passages(self, integrals: Sequence[FactoredIntegral]) -> tuple[Passage, Passage]:
        """Return the passages to the entries that some integrals read, and from those that they write."""
        key, layout = tuple(integrals), self.layout
        if key not in self._known_passages:
            functions = [Stretch(self.first_rows[id(each)], layout.unknowns_of(each)) for each in layout.functions]
            self._known_passages[key] = (
                Passage(layout, functions, (each.dofs for each in integrals)),
                Passage(layout, self._tests, (each.test_dofs for each in integrals)),
            )
        return self._known_passages[key]

    def _kernel_input(self, reads: Passage, unknowns: Complexes, constants: Complexes, chosen: Integers) -> Reals:
        """Return some monomials' coefficients, with a row for each entry that is read. The constants come last."""
        series = reads.spread(unknowns, chosen)
        numbers = reads.entries - (self._row_count - len(self.constants))
        series[numbers >= 0] = constants[chosen].T[numbers[numbers >= 0]]
        return series.view(float)
