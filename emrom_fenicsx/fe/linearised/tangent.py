"""The tangent ∂R/∂y at one state, by blocks, and the elimination of its auxiliary unknowns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from petsc4py import PETSc

from ...arrays import Array, Reals
from ...errors import InputError
from ...linalg import algebra
from ...linalg.factors import LinearSolver, Settings, factorise
from ...linalg.multigrid import from_linear
from ...linalg.structured import CellwiseInverse, Componentwise, Condensed
from ..discrete.assembly import Assembler, Derivative


class Tangent:
    """Blocks are assembled, and groups factorised, when they are first asked for."""

    def __init__(self, assembler: Assembler, values: Reals, levels: Reals) -> None:
        PETSc.garbage_cleanup(assembler.comm)
        self.assembler, self.layout = assembler, assembler.layout
        self.values, self.levels = values.copy(), levels.copy()
        self._assembled: dict[Derivative, algebra.Blocks] = {}
        self._solvers: dict[int, LinearSolver] = {}

    def settings(self, kind: str) -> Settings:
        """The user's options for the "primary" or the "auxiliary" blocks. Those with no such prefix are for both."""
        problem = self.assembler.problem
        options = {name.lstrip("-"): value for name, value in problem.petsc_options.items()}
        shared = {name: value for name, value in options.items() if not name.startswith(("primary_", "auxiliary_"))}
        own = {name.removeprefix(f"{kind}_"): value for name, value in options.items() if name.startswith(f"{kind}_")}
        return Settings(shared | own, kind == "auxiliary" and problem.method == "multigrid")

    def matrices(self, rows: Sequence[int], columns: Sequence[int], elastic: bool | None = None) -> list[Any]:
        """(row, column, matrix) of all terms in some blocks, or only of those that are elastic or are not."""
        found = []
        for part in self._parts(rows, columns):
            if elastic in (None, part.elastic):
                if part not in self._assembled:
                    self.assembler.load(self.values, self.levels)
                    self._assembled[part] = self.assembler.blocks(part)
                found += [
                    (i, j, block) for (i, j), block in self._assembled[part].items() if i in rows and j in columns
                ]
        return found

    def merged(self, rows: Sequence[int], columns: Sequence[int], elastic: bool | None = None) -> Any:
        """Those blocks as one matrix, or None if they are all zero."""
        blocks: dict[tuple[int, int], Any] = {}
        for i, j, block in self.matrices(rows, columns, elastic):
            blocks[i, j] = algebra.add(blocks.get((i, j)), block)
        return self.assembler.merge(blocks, rows, columns) if blocks else None

    def subtract(
        self, target: Array, rows: Sequence[int], columns: Sequence[int], vectors: Array, transpose: bool = False
    ) -> None:
        """target[rows] −= K[rows, columns] vectors[columns], where K may be the transposed tangent."""
        slices = self.layout.slices
        for i, j, block in self.matrices(columns, rows) if transpose else self.matrices(rows, columns):
            i, j = (j, i) if transpose else (i, j)
            target[:, slices[i]] -= algebra.multiply(block, vectors[:, slices[j]], transpose)

    def complete(self, primary: Array | None, loads: Array | None, transpose: bool = False) -> Array:
        """Whole vectors with the given primary part that satisfy the auxiliary rows of K x = loads. None is zero."""
        layout, given = self.layout, [each for each in (primary, loads) if each is not None]
        result = np.zeros((len(given[0]), layout.size), dtype=np.result_type(*given))
        done = []
        if primary is not None:
            result[:, layout.span(layout.primary)], done = primary, list(layout.primary)
        for number, group in list(enumerate(layout.groups))[:: -1 if transpose else 1]:
            span = layout.span(group)
            if loads is not None:
                result[:, span] = loads[:, span]
            self.subtract(result, group, done, result, transpose)
            result[:, span] = self.solver(number).solve(result[:, span], transpose)
            done += group
        return result

    def check_order(self) -> None:
        for number, group in enumerate(self.layout.groups):
            later = [k for each in self.layout.groups[number + 1 :] for k in each]
            for i, j, _ in self.matrices(group, later):
                first, second = (self.layout.unknowns[k].name for k in (i, j))
                raise InputError(
                    f'The equation of "{first}" depends on "{second}", which `auxiliary` lists later. '
                    "Change the order, or put both in one group."
                )

    def solver(self, number: int) -> LinearSolver:
        """The solver of one auxiliary group. If its matrix never changes, all tangents share it."""
        group = self.layout.groups[number]
        constant = all(part.constant for part in self._parts(group, group))
        store = self.assembler.constant_solvers if constant else self._solvers
        if number not in store:
            store[number] = self._group_solver(group, self.assembler.constant_components if constant else [])
        return store[number]

    def _parts(self, rows: Sequence[int], columns: Sequence[int]) -> list[Derivative]:
        parts = self.assembler.derivatives
        return [part for part in parts if set(part.rows) & set(rows) and set(part.columns) & set(columns)]

    def _group_solver(self, group: list[int], known: list[Any]) -> LinearSolver:
        settings, (first, *rest) = self.settings("auxiliary"), group
        space, free = self.layout.unknowns[first].function.function_space, self.layout.free[first]
        own, size = self.merged([first], [first]), space.dofmap.bs
        plain = settings
        if settings.multigrid and len(group) <= 2:
            # What is left of a group after a cellwise unknown is condensed is its last.
            last = self.layout.unknowns[group[-1]].function.function_space
            settings = replace(settings, interpolation=from_linear(last, self.layout.free[group[-1]]))
        if own is not None and space.ufl_element().sobolev_space.name == "L2":
            dofs = (space.dofmap.list[:, :, None] * size + np.arange(size)).reshape(
                -1, space.dofmap.list.shape[1] * size
            )
            inverse = CellwiseInverse.of(own, np.searchsorted(free, dofs[np.isin(dofs, free).all(axis=1)]))
            if inverse and not rest:
                return inverse
            if inverse and (upper := self.merged([first], rest)) and (lower := self.merged(rest, [first])):
                return Condensed(inverse, upper, lower, self.merged(rest, rest), settings)
        if (
            own is not None
            and not rest
            and size > 1
            and (split := Componentwise.of(own, free % size, size, settings, known))
        ):
            return split
        matrix = self.merged(group, group) if rest else own
        if matrix is None:
            raise InputError(
                f'The equation of the auxiliary unknown "{self.layout.unknowns[first].name}" does not contain it. '
                "List each equation beside the unknown that it determines, or take the unknown out of `auxiliary`."
            )
        return factorise(matrix, plain if rest else settings, equilibrate=bool(rest))
