"""Numbers read off the state that is loaded: outputs, charges and clearances."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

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
from ..statement.spaces import components, owned_size
from .layout import Layout

if TYPE_CHECKING:
    from .problem import Problem


class Reading(NamedTuple):
    """An output: how to evaluate it, and either its weights on the free unknowns or its integrals."""

    value: Callable[[], float]
    weights: Reals | None
    integrals: list[Integral]
    unit: str


class Readings:
    def __init__(self, problem: "Problem", layout: Layout) -> None:
        self.problem, self.layout = problem, layout

    @cached_property
    def outputs(self) -> dict[str, Reading]:
        return {
            name: self._point(name, each) if isinstance(each, PointValue) else self._functional(name, each, "")
            for name, each in self.problem.outputs.items()
        }

    @cached_property
    def charges(self) -> dict[str, Reading]:
        inputs = self.problem.inputs.items()
        return {name: self._functional(name, each.charge, "C") for name, each in inputs if each.charge is not None}

    def clearance(self) -> tuple[float, str]:
        """The smallest of the clearances at any quadrature point, and its name. It is 1 if there are none."""
        least = [(1.0, "")]
        for name, integral, expression in self._clearances:
            entities = integral.entities[:, 0] if integral.kind == "cell" else integral.entities
            values = expression.eval(integral.mesh, entities)
            least.append((float(np.nan_to_num(values, nan=-np.inf).min(initial=np.inf)), name))
        return self.problem.comm.allreduce(min(least), MPI.MIN)

    @cached_property
    def _clearances(self) -> list[tuple[str, Integral, Any]]:
        self.problem.mesh.topology.create_entity_permutations()
        return [
            (name, each, compile_expression(each.integrand, each.quadrature()[1], self.problem.entity_maps))
            for name, clearance in self.problem.clearances.items()
            for each in resolve(self.problem, clearance.form.integrals())
        ]

    def _functional(self, name: str, form: Any, unit: str) -> Reading:
        if not isinstance(form, ufl.Form) or form.arguments():
            raise InputError(f'The output "{name}" must be a PointValue, or a UFL form with no test or trial function.')
        integrals = resolve(self.problem, form.integrals())
        if not integrals:
            return Reading(lambda: 0.0, None, [], unit)
        compiled = compile_form(form_of(integrals), self.problem.entity_maps)
        return Reading(lambda: self.problem.comm.allreduce(fem.assemble_scalar(compiled)), None, integrals, unit)

    def _point(self, name: str, probe: PointValue) -> Reading:
        space, comm = probe.function.function_space, self.problem.comm
        parts, point, direction = components(space), np.atleast_1d(probe.point), np.atleast_1d(probe.direction)
        if len(direction) != len(parts):
            raise InputError(f'The output "{name}" needs a direction with {len(parts)} components.')
        function = self._whole(name, probe.function)
        found = locate(space.mesh, np.arange(len(parts[0].dofs)), point)
        if found is None:
            raise InputError(f'The output "{name}" is at {point.tolist()}, which is outside the mesh.')
        work = la.vector(function.function_space.dofmap.index_map, function.function_space.dofmap.index_map_bs)
        if found.rank == comm.rank:
            for weight, (element, dofs) in zip(direction, parts, strict=True):
                work.array[dofs[found.cell]] = weight * element.tabulate(0, found.reference[None])[0, 0, :, 0]
        work.scatter_reverse(la.InsertMode.add)
        at = np.flatnonzero(work.array[: owned_size(function.function_space)])
        weights = work.array[at]
        free = self.layout.restrict(function, work.array)
        return Reading(lambda: comm.allreduce(float(weights @ function.x.array[at])), free, [], probe.unit)

    def _whole(self, name: str, part: Any) -> Any:
        """The unknown function that `part` is, or is a sub-function of."""
        for function in self.layout.functions:
            if self.problem.comm.allreduce(np.shares_memory(function.x.array, part.x.array), MPI.LOR):
                return function
        raise InputError(f'The output "{name}" reads a function that is not an unknown, nor a `sub` of one.')
