"""Solvers that use a matrix's structure: components that do not couple, and unknowns local to a cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..arrays import Array, Integers, Reals
from . import matrices
from .batches import are_close, multiply
from .factors import LinearSolver, Settings, factorise
from .multigrid import restrict_interpolation


class SharedFactors:
    """The factorisations made so far, so that a matrix which comes again is not factorised again."""

    def __init__(self) -> None:
        self._known: list[tuple[Reals, LinearSolver]] = []

    def factorise(self, matrix: PETSc.Mat, settings: Settings) -> LinearSolver:
        """Return the solver of an equal matrix if there is one, and otherwise a new one."""
        comm = matrix.comm.tompi4py()
        fingerprint = matrices.fingerprint(matrix)
        for other, solver in self._known:
            has_same_shape = comm.allreduce(other.shape == fingerprint.shape, MPI.LAND)
            if has_same_shape and are_close(comm, other, fingerprint, matrices.SAME_TO_ROUNDING):
                return solver
        solver = factorise(matrix, settings)
        self._known.append((fingerprint, solver))
        return solver


class Componentwise:
    """A solver for a matrix that does not couple the components of a vector field. Equal components share a factor."""

    def __init__(self, parts: Sequence[tuple[Integers, LinearSolver]]) -> None:
        self.parts = parts

    @classmethod
    def of(
        cls, matrix: PETSc.Mat, component: Integers, count: int, settings: Settings, shared: SharedFactors
    ) -> "Componentwise | None":
        """Return the solver, or None if the components do couple. `component` says which of `count` each row is."""
        comm = matrix.comm.tompi4py()
        selections = [np.flatnonzero(component == k) for k in range(count)]
        selections = [rows for rows in selections if comm.allreduce(len(rows))]
        blocks = [matrices.submatrix(matrix, rows, rows) for rows in selections]
        if sum(map(matrices.stored_entries, blocks)) != matrices.stored_entries(matrix):
            return None
        parts = []
        for rows, block in zip(selections, blocks, strict=True):
            own_settings = replace(settings, interpolation=restrict_interpolation(settings.interpolation, rows))
            parts.append((rows, shared.factorise(block, own_settings)))
        return cls(parts)

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return A⁻¹b, or A⁻ᵀb, for each vector b. Components that share a factor are solved as one batch."""
        result = np.empty_like(vectors)
        for factor in dict.fromkeys(factor for _, factor in self.parts):
            selections = [rows for rows, own in self.parts if own is factor]
            loads = np.concatenate([vectors.take(rows, axis=1) for rows in selections])
            solutions = np.split(factor.solve(loads, transpose), len(selections))
            for rows, solution in zip(selections, solutions, strict=True):
                result[:, rows] = solution
        return result


class CellwiseInverse:
    """The explicit inverse of a matrix that couples only the unknowns within each cell."""

    def __init__(self, inverse: PETSc.Mat) -> None:
        self.inverse = inverse

    @classmethod
    def of(cls, matrix: PETSc.Mat, cell_rows: Integers) -> "CellwiseInverse | None":
        """Return the solver, or None if cells couple or one is singular. `cell_rows` lists each cell's owned rows."""
        comm = matrix.comm.tompi4py()
        first, last = matrix.getOwnershipRange()
        starts, columns, values = matrix.getValuesCSR()
        rows = np.repeat(np.arange(last - first), np.diff(starts))
        columns = columns - first
        width = cell_rows.shape[1]
        place = np.argsort(cell_rows.ravel())
        cell, position = divmod(place, width)

        is_local = cell_rows.size == last - first and ((columns >= 0) & (columns < last - first)).all()
        if not comm.allreduce(is_local and (cell[rows] == cell[columns]).all(), MPI.LAND):
            return None
        dense = np.zeros((len(cell_rows), width, width))
        dense[cell[rows], position[rows], position[columns]] = values
        if comm.allreduce((np.linalg.slogdet(dense).sign == 0).any(), MPI.LOR):
            return None

        inverse_rows = np.linalg.inv(dense).reshape(-1, width)[place]
        inverse_starts = np.arange(cell_rows.size + 1) * width
        inverse_columns = cell_rows[cell].ravel() + first
        return cls(matrices.from_rows(inverse_starts, inverse_columns, inverse_rows.ravel(), last - first, matrix.comm))

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return A⁻¹b, or A⁻ᵀb, for each vector b."""
        return multiply(self.inverse, vectors, transpose)


class Condensed:
    """A solver for [[A, B], [C, D]] through the Schur complement D − C A⁻¹ B, where A has a cellwise inverse."""

    def __init__(
        self, cellwise: CellwiseInverse, upper: PETSc.Mat, lower: PETSc.Mat, corner: PETSc.Mat, settings: Settings
    ) -> None:
        self.cellwise = cellwise
        self.upper = upper
        self.lower = lower
        eliminated = lower.matMult(cellwise.inverse.matMult(upper))
        self.schur = factorise(matrices.add(corner, eliminated, -1.0), settings)

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return the solution, or that of the transposed system, for each vector."""
        upper, lower = (self.lower, self.upper) if transpose else (self.upper, self.lower)
        local_loads, shared_loads = np.split(vectors, [self.upper.getLocalSize()[0]], axis=1)
        carried = multiply(lower, self.cellwise.solve(local_loads, transpose), transpose)
        shared = self.schur.solve(shared_loads - carried, transpose)
        local = self.cellwise.solve(local_loads - multiply(upper, shared, transpose), transpose)
        return np.hstack([local, shared])
