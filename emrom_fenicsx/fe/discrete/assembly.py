"""Everything that DOLFINx assembles for a problem, restricted to the free unknowns."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from ...arrays import Reals
from ...errors import InputError
from ...linalg import algebra, garbage
from ..statement.compat import constrains
from ..statement.compilation import compile_form
from ..statement.equations import Term, bilinear_blocks, data_of, derivative, residual_terms, resolve, varies
from ..statement.measures import Integral, form_of
from .layout import Layout
from .readings import Readings

if TYPE_CHECKING:
    from .problem import Problem


@dataclass(eq=False)
class Derivative:
    """The derivative of one term in one function: some blocks of the tangent, kept if they never change."""

    integrals: list[Integral]
    rows: list[int]
    columns: list[int]
    elastic: bool
    constant: bool
    compiled: Any = None
    blocks: algebra.Blocks | None = None


class Assembler:
    """Compiles forms when they are first needed. All assembly is at the state that was last loaded."""

    def __init__(self, problem: "Problem") -> None:
        self.problem = problem
        self.comm = problem.comm
        garbage.watch(self, self.comm)
        self.terms = residual_terms(problem)
        _check_conditions(problem)
        self.layout = Layout(problem.unknowns, problem.bcs, problem.auxiliary)
        self.guess = self.layout.read()
        self.readings = Readings(problem, self.layout)
        self.constant_solvers: dict[int, Any] = {}
        self.constant_components: list[Any] = []
        forms = [each for each in (problem.mass, problem.damping) if isinstance(each, ufl.Form)]
        integrands = [each.integrand for term in self.terms for each in term.integrals]
        self.data = data_of(problem, integrands + [each.integrand() for form in forms for each in form.integrals()])
        self._checksums = self._checksum()

    def is_current(self) -> bool:
        """Whether the constants and coefficients still have the values that stored matrices were made with."""
        return self.comm.allreduce(self._checksums != self._checksum()) == 0

    def _checksum(self) -> list[int]:
        return [zlib.crc32((each.x.array if hasattr(each, "x") else each.value).tobytes()) for each in self.data]

    def load(self, values: Reals, levels: Reals) -> None:
        self.layout.write(values)
        for each, level in zip(self.problem.inputs.values(), levels, strict=True):
            each.constant.value = level

    def residual(self, values: Reals, levels: Reals) -> Reals:
        self.load(values, levels)
        return self._residual()

    def sensitivity(self, values: Reals, levels: Reals, direction: Reals) -> Reals:
        """∂R/∂inputs · direction, by central differences, which are exact for a force that is quadratic in them."""
        step = 1e-2 * max(np.abs(levels[direction != 0]).max() / np.abs(direction).max(), 1e-2)
        ahead, behind = (self.residual(values, levels + sign * step * direction) for sign in (1, -1))
        return (ahead - behind) / (2 * step)

    def tangent_times(self, direction: Reals) -> Reals:
        """∂R/∂y · direction, with no matrix."""
        functions, assemble = self._directional
        self.layout.write(direction, functions)
        return assemble()

    def vector(self, terms: Sequence[Term]) -> Callable[[], Reals]:
        """A function that assembles the sum of the terms."""
        parts = [
            (
                self._compile(term.integrals),
                la.vector(term.space.dofmap.index_map, term.space.dofmap.index_map_bs),
                [k for k in term.rows if k in self.layout.order],
            )
            for term in terms
            if term.integrals
        ]

        def assemble() -> Reals:
            result = np.zeros(self.layout.size)
            for form, work, rows in parts:
                work.array[:] = 0
                fem.assemble_vector(work.array, form)
                work.scatter_reverse(la.InsertMode.add)
                for k in rows:
                    result[self.layout.slices[k]] += work.array[self.layout.free[k]]
            return result

        return assemble

    @cached_property
    def derivatives(self) -> list[Derivative]:
        found = []
        for term in self.terms:
            rows = [k for k in term.rows if k in self.layout.order]
            for function in self.layout.functions:
                integrals = derivative(term.integrals, [function], [ufl.TrialFunction(function.function_space)])
                if integrals and rows:
                    constant = not varies(self.problem, [each.integrand for each in integrals])
                    found.append(Derivative(integrals, rows, self.layout.of(function), term.elastic, constant))
        return found

    def blocks(self, part: Derivative) -> algebra.Blocks:
        if part.blocks is not None:
            return part.blocks
        part.compiled = part.compiled or self._compile(part.integrals)
        blocks = self._assemble_blocks(part.compiled, part.rows, part.columns)
        part.blocks = blocks if part.constant else None
        return blocks

    def constant_blocks(self, form: Any, what: str) -> algebra.Blocks:
        """The blocks of a mass or damping form."""
        blocks: dict[tuple[int, int], Any] = {}
        for (i, j), integrals in bilinear_blocks(self.problem, form, what).items():
            if i in self.layout.auxiliary or j in self.layout.auxiliary:
                raise InputError(f"The {what} acts on an auxiliary unknown. Take that unknown out of `auxiliary`.")
            blocks |= self._assemble_blocks(self._compile(integrals), [i], [j])
        if not blocks:
            raise InputError(f"The {what} is zero wherever the unknowns are free.")
        return blocks

    @cached_property
    def mass(self) -> algebra.Blocks:
        return self.constant_blocks(self.problem.mass, "mass")

    @cached_property
    def cross_checks(self) -> list[list[Callable[[], Reals]]]:
        function = self.problem.unknowns[0].function
        space, rows = function.function_space, tuple(self.layout.of(function))
        return [
            [
                self.vector([Term(resolve(self.problem, form.integrals()), space, rows)])
                for form in (each.used, each.other)
            ]
            for each in self.problem.cross_checks
        ]

    def merge(self, blocks: algebra.Blocks, rows: Sequence[int], columns: Sequence[int]) -> Any:
        return algebra.merge(blocks, rows, columns, [len(free) for free in self.layout.free], self.comm)

    @cached_property
    def _residual(self) -> Callable[[], Reals]:
        return self.vector(self.terms)

    @cached_property
    def _directional(self) -> tuple[list[Any], Callable[[], Reals]]:
        functions = [fem.Function(each.function_space) for each in self.layout.functions]
        terms = [
            Term(derivative(term.integrals, self.layout.functions, functions), term.space, term.rows)
            for term in self.terms
        ]
        return functions, self.vector(terms)

    def _compile(self, integrals: list[Integral]) -> Any:
        return compile_form(form_of(integrals), self.problem.entity_maps)

    def _assemble_blocks(self, form: Any, rows: list[int], columns: list[int]) -> algebra.Blocks:
        whole = petsc.create_matrix(form)
        # The components of a vector Laplacian do not couple, and the solvers look for that in the pattern.
        whole.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        petsc.assemble_matrix(whole, form)
        whole.assemble()
        sets = self.layout.index_sets
        blocks = {(i, j): whole.createSubMatrix(sets[i], sets[j]) for i in rows for j in columns}
        whole.destroy()
        return {place: block for place, block in blocks.items() if block.norm(PETSc.NormType.INFINITY) != 0}


def _check_conditions(problem: "Problem") -> None:
    for bc in problem.bcs:
        if not any(constrains(bc, each.function.function_space) for each in problem.unknowns):
            raise InputError(
                "A boundary condition is on a space that no unknown lives in. Build it on the unknown's own."
            )
        for name, each in problem.inputs.items():
            if hasattr(bc.g, "value") and np.shares_memory(bc.g.value, each.constant.value):
                raise InputError(
                    f'The input "{name}" is the value of a boundary condition, which must be fixed. '
                    "Add the input times a lifting function to the unknown in the form, and hold the unknown at zero."
                )
