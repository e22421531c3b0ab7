"""The tangent ∂R/∂y at one state, by blocks, with a solver for each group of auxiliary unknowns."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from dolfinx import fem
from dolfinx.fem.petsc import interpolation_matrix
from petsc4py import PETSc

from ...arrays import Array, Integers, Reals
from ...errors import InputError
from ...linalg import matrices
from ...linalg.block_products import BlockProducts
from ...linalg.factors import LinearSolver, Settings, factorise
from ...linalg.matrices import Blocks
from ...linalg.multigrid import restrict_interpolation, turn_interpolation
from ...linalg.schur import Bordered
from ...linalg.structured import CellwiseInverse, Componentwise, Condensed, SharedFactors
from ..discrete.assembly import MatrixForm
from ..discrete.discretisation import Discretisation
from ..discrete.embedding import Embedding
from ..statement.spaces import is_uniform
from ..statement.statement import Statement


def solver_settings(statement: Statement, kind: Literal["primary", "auxiliary"]) -> Settings:
    """Return the user's options for one kind of block. Those without the prefix of either kind are for both."""
    options = {name.lstrip("-"): value for name, value in statement.petsc_options.items()}
    shared = {name: value for name, value in options.items() if not name.startswith(("primary_", "auxiliary_"))}
    own = {name.removeprefix(f"{kind}_"): value for name, value in options.items() if name.startswith(f"{kind}_")}
    return Settings(shared | own, multigrid=kind == "auxiliary" and statement.method == "multigrid")


class Tangent:
    """The tangent at a state. Blocks are assembled, and groups factorised, when they are first asked for.

    Rows and columns are given as lists of unknowns. `elastic` chooses the elastic terms alone, or all the others.
    """

    def __init__(self, discretisation: Discretisation, values: Reals, levels: Reals) -> None:
        # An earlier tangent's matrices are freed before this one's are made.
        PETSc.garbage_cleanup(discretisation.comm)
        self.discretisation = discretisation
        self.layout = discretisation.layout
        self.values = values.copy()
        self.levels = levels.copy()
        self._assembled: dict[MatrixForm, Blocks] = {}
        self._solvers: dict[int, LinearSolver] = {}
        self._products = BlockProducts(self.layout.slices)

    def blocks(
        self, rows: Sequence[int], columns: Sequence[int], elastic: bool | None = None
    ) -> list[tuple[int, int, PETSc.Mat]]:
        """Return (row, column, matrix) for each term's part of some blocks."""
        found = []
        for part in self._parts(rows, columns):
            if elastic not in (None, part.elastic):
                continue
            if part not in self._assembled:
                self._load()
                self._assembled[part] = part.assemble()
            found += [(i, j, block) for (i, j), block in self._assembled[part].items() if i in rows and j in columns]
        return found

    def sums(self, rows: Sequence[int], columns: Sequence[int], elastic: bool | None = None) -> Blocks:
        """Return some blocks, each as the sum of the terms' parts."""
        return matrices.summed({(i, j): block} for i, j, block in self.blocks(rows, columns, elastic))

    def matrix(self, rows: Sequence[int], columns: Sequence[int], elastic: bool | None = None) -> PETSc.Mat | None:
        """Return some blocks as one matrix, or None if they are all zero."""
        sums = self.sums(rows, columns, elastic)
        return self.discretisation.merge(sums, rows, columns) if sums else None

    def subtract(
        self,
        target: Array,
        rows: Sequence[int],
        columns: Sequence[int],
        vectors: Array,
        transpose: bool = False,
        elastic: bool | None = None,
    ) -> None:
        """Do target[rows] −= K[rows, columns] vectors[columns], where K is the tangent or its transpose."""
        if transpose:
            blocks = [(j, i, block) for i, j, block in self.blocks(columns, rows, elastic)]
        else:
            blocks = self.blocks(rows, columns, elastic)
        self._products.subtract(target, blocks, vectors, transpose)

    def solver(self, number: int) -> LinearSolver:
        """Return the solver of one auxiliary group. If its matrix never changes, all tangents share it."""
        group = self.layout.groups[number]
        if all(part.constant for part in self._parts(group, group)):
            solvers, factors = self.discretisation.constant_solvers, self.discretisation.constant_factors
        else:
            solvers, factors = self._solvers, SharedFactors()
        if number not in solvers:
            solvers[number] = self._group_solver(group, factors)
        return solvers[number]

    def with_extension(self, discretisation: Discretisation) -> "Tangent":
        """Return the tangent of the same state under another extension. It shares the blocks that stay the same."""
        # The parts that depend on the extension are other objects there, so their blocks are not found and not shared.
        other = copy.copy(self)
        other.discretisation = discretisation
        return other

    def _load(self) -> None:
        self.discretisation.load(self.values, self.levels)

    def _settings(self, group: list[int]) -> Settings:
        return solver_settings(self.discretisation.statement, "auxiliary")

    def _parts(self, rows: Sequence[int], columns: Sequence[int]) -> list[MatrixForm]:
        parts = self.discretisation.derivatives
        return [part for part in parts if set(part.rows) & set(rows) and set(part.columns) & set(columns)]

    def _group_solver(self, group: list[int], factors: SharedFactors) -> LinearSolver:
        """Return the cheapest solver that the structure of a group's matrix allows."""
        layout = self.layout
        first, *others = group
        if others and is_uniform(layout.space(group[-1])):
            inner, border = group[:-1], group[-1:]
            upper, lower = self.matrix(inner, border), self.matrix(border, inner)
            if upper is not None and lower is not None:
                return Bordered(self._group_solver(inner, factors), upper, lower, self.matrix(border, border))

        plain_settings = self._settings(group)
        settings = plain_settings
        if settings.multigrid and len(group) <= 2:
            # What is left of a group after a cellwise unknown is condensed is its last.
            settings = replace(settings, interpolation=_from_linear_elements(layout.embeddings[group[-1]]))

        first_block = self.matrix([first], [first])
        if first_block is not None:
            solver = self._cellwise_solver(first_block, group, settings)
            components = layout.space(first).dofmap.bs
            if solver is None and not others and components > 1:
                solver = Componentwise.of(first_block, layout.free[first] % components, components, settings, factors)
            if solver is not None:
                return solver

        matrix = self.matrix(group, group) if others else first_block
        if matrix is None:
            raise InputError(
                f'The equation of the auxiliary unknown "{layout.unknowns[first].name}" does not contain it. '
                "List each equation beside the unknown that it determines, or take the unknown out of `auxiliary`."
            )
        return factorise(matrix, plain_settings, equilibrate=True) if others else factors.factorise(matrix, settings)

    def _cellwise_solver(self, first_block: PETSc.Mat, group: list[int], settings: Settings) -> LinearSolver | None:
        """Return a solver that inverts the group's first unknown cell by cell, or None if that cannot be done."""
        first, *others = group
        space = self.layout.space(first)
        if space.ufl_element().sobolev_space.name != "L2":
            return None
        inverse = CellwiseInverse.of(first_block, _rows_by_cell(space, self.layout.free[first]))
        if inverse is None or not others:
            return inverse
        upper, lower = self.matrix([first], others), self.matrix(others, [first])
        if upper is None or lower is None:
            return None
        return Condensed(inverse, upper, lower, self.matrix(others, others), settings)


def _rows_by_cell(space: fem.FunctionSpace, free: Integers) -> Integers:
    """Return, for each cell whose dofs are all free, their positions among the free ones."""
    nodes, block_size = space.dofmap.list, space.dofmap.bs
    dofs = (nodes[:, :, None] * block_size + np.arange(block_size)).reshape(-1, nodes.shape[1] * block_size)
    return np.searchsorted(free, dofs[np.isin(dofs, free).all(axis=1)])


def _from_linear_elements(embedding: Embedding) -> PETSc.Mat | None:
    """Return the interpolation from linear elements to an unknown, or None if it has no such level."""
    space = embedding.space
    element = space.ufl_element()
    if element.is_mixed or element.discontinuous or element.degree < 2 or embedding.linear_cells is not None:
        return None
    linear = fem.functionspace(space.mesh, ("Lagrange", 1, space.value_shape))
    interpolation = interpolation_matrix(linear, space)
    interpolation.assemble()
    if embedding.rotation is not None:
        interpolation = turn_interpolation(interpolation, embedding.rotation)
    return restrict_interpolation(interpolation, embedding.free)
