"""Numbers read off the state that is loaded: outputs, charges and clearances."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem, la
from mpi4py import MPI

from ...arrays import Reals
from ...errors import InputError
from ..statement.compilation import compile_expression, compile_form
from ..statement.declarations import PointValue
from ..statement.equations import resolve
from ..statement.measures import Integral, form_of
from ..statement.points import locate
from ..statement.spaces import components, owned_size, work_vector
from ..statement.statement import Statement
from .layout import Layout


class Reading(NamedTuple):
    """An output: how to evaluate it, and either its weights on the free unknowns or its integrals."""

    value: Callable[[], float]
    weights: Reals | None
    integrals: list[Integral]
    unit: str


class LeastClearance(NamedTuple):
    """The smallest value of any clearance, that clearance's name, and the rank and the cell in which it is."""

    value: float
    name: str
    rank: int = 0
    cell: int = 0


class Readings:
    """The outputs, charges and clearances of a problem, each compiled when it is first needed."""

    def __init__(self, statement: Statement, layout: Layout) -> None:
        self._statement = statement
        self._layout = layout

    @cached_property
    def outputs(self) -> dict[str, Reading]:
        """The problem's outputs, by name."""
        return {
            name: self._point(name, each) if isinstance(each, PointValue) else self._functional(name, each, "")
            for name, each in self._statement.outputs.items()
        }

    @cached_property
    def charges(self) -> dict[str, Reading]:
        """The charges of the inputs that have one, by the input's name."""
        inputs = self._statement.inputs.items()
        return {name: self._functional(name, each.charge, "C") for name, each in inputs if each.charge is not None}

    def clearance(self) -> LeastClearance:
        """Return the smallest of the clearances at any quadrature point. It is at most 1."""
        comm = self._layout.comm
        candidates = [LeastClearance(np.inf, "")]
        for name, integral, expression in self._clearances:
            entities = integral.entities[:, 0] if integral.kind == "cell" else integral.entities
            if len(entities):
                values = np.nan_to_num(expression.eval(integral.mesh, entities), nan=-np.inf).min(axis=1)
                cell = int(integral.entities[values.argmin(), 0])
                candidates.append(LeastClearance(float(values.min()), name, comm.rank, cell))
        least = comm.allreduce(min(candidates), MPI.MIN)
        return least._replace(value=min(least.value, 1.0))

    @cached_property
    def _clearances(self) -> list[tuple[str, Integral, fem.Expression]]:
        statement = self._statement
        statement.mesh.topology.create_entity_permutations()
        compiled = []
        for name, clearance in statement.clearances.items():
            for integral in resolve(statement, clearance.form.integrals()):
                _, points, _ = integral.quadrature()
                compiled.append((name, integral, compile_expression(integral.integrand, points, statement.entity_maps)))
        return compiled

    def _functional(self, name: str, form: ufl.Form, unit: str) -> Reading:
        if not isinstance(form, ufl.Form) or form.arguments():
            raise InputError(f'The output "{name}" must be a PointValue, or a UFL form with no test or trial function.')
        integrals = resolve(self._statement, form.integrals())
        if not integrals:
            return Reading(lambda: 0.0, None, [], unit)
        comm = self._layout.comm
        compiled = compile_form(form_of(integrals), self._statement.entity_maps)
        return Reading(lambda: comm.allreduce(fem.assemble_scalar(compiled)), None, integrals, unit)

    def _point(self, name: str, probe: PointValue) -> Reading:
        comm, space = self._layout.comm, probe.function.function_space
        parts = components(space)
        point, direction = np.atleast_1d(probe.point), np.atleast_1d(probe.direction)
        if len(direction) != len(parts):
            raise InputError(f'The output "{name}" needs a direction with {len(parts)} components.')
        function = self._unknown_function(name, probe.function)
        location = locate(space.mesh, np.arange(len(parts[0].dofs)), point)
        if location is None:
            raise InputError(f'The output "{name}" is at {point.tolist()}, which is outside the mesh.')

        work = work_vector(function.function_space)
        if location.rank == comm.rank:
            for weight, (element, dofs) in zip(direction, parts, strict=True):
                shape_functions = element.tabulate(0, location.reference[None])[0, 0, :, 0]
                work.array[dofs[location.cell]] = weight * shape_functions
        work.scatter_reverse(la.InsertMode.add)
        entries = np.flatnonzero(work.array[: owned_size(function.function_space)])
        weights = work.array[entries]

        def value() -> float:
            return comm.allreduce(float(weights @ function.x.array[entries]))

        return Reading(value, self._layout.restrict(function, work.array), [], probe.unit)

    def _unknown_function(self, name: str, part: fem.Function) -> fem.Function:
        """Return the unknown's function that `part` is, or is a sub-function of."""
        for function in self._layout.functions:
            if self._layout.comm.allreduce(np.shares_memory(function.x.array, part.x.array), MPI.LOR):
                return function
        raise InputError(f'The output "{name}" reads a function that is not an unknown, nor a `sub` of one.')
