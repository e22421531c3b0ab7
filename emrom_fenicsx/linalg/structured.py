"""Solvers that use a matrix's structure: components that do not couple, and unknowns local to a cell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..arrays import Array, Integers
from . import algebra
from .factors import LinearSolver, Settings, factorise
from .multigrid import restricted


class Componentwise:
    """A matrix that does not couple the components of a vector field. Equal components share a factor."""

    def __init__(self, parts: Sequence[tuple[Integers, LinearSolver]]) -> None:
        self.parts = parts

    @classmethod
    def of(cls, matrix: Any, component: Integers, size: int, settings: Settings, known: list[Any]) -> Any:
        """The solver, or None if the components do couple. `known` collects factors for other matrices to share."""
        comm = matrix.comm.tompi4py()
        selections = [np.flatnonzero(component == k) for k in range(size)]
        scalars = [(rows, algebra.submatrix(matrix, rows, rows)) for rows in selections if comm.allreduce(len(rows))]
        if sum(algebra.entries(scalar) for _, scalar in scalars) != algebra.entries(matrix):
            return None
        parts = []
        for rows, scalar in scalars:
            mark = algebra.fingerprint(scalar)
            alike = (pair for pair in known if comm.allreduce(pair[0].shape == mark.shape, MPI.LAND))
            factor = next((factor for other, factor in alike if algebra.close(comm, other, mark, 1e-13)), None)
            if factor is None:
                own = replace(settings, interpolation=restricted(settings.interpolation, rows))
                known.append((mark, factor := factorise(scalar, own)))
            parts.append((rows, factor))
        return cls(parts)

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        result = np.empty_like(vectors)
        for factor in dict.fromkeys(factor for _, factor in self.parts):
            selections = [rows for rows, own in self.parts if own is factor]
            solved = factor.solve(np.concatenate([vectors.take(rows, axis=1) for rows in selections]), transpose)
            for rows, part in zip(selections, np.split(solved, len(selections)), strict=True):
                result[:, rows] = part
        return result


class CellwiseInverse:
    """The explicit inverse of a matrix that couples only the unknowns within each cell."""

    def __init__(self, inverse: Any) -> None:
        self.inverse = inverse

    @classmethod
    def of(cls, matrix: Any, cells: Integers) -> Any:
        """The solver, or None if the matrix is not so. `cells` lists, for each cell, its rows on this rank."""
        comm, (first, last) = matrix.comm.tompi4py(), matrix.getOwnershipRange()
        starts, columns, values = matrix.getValuesCSR()
        width, rows = cells.shape[1], np.repeat(np.arange(last - first), np.diff(starts))
        place = np.argsort(cells.ravel())
        local = cells.size == last - first and ((first <= columns) & (columns < last)).all()
        if not comm.allreduce(local and (place[rows] // width == place[columns - first] // width).all(), MPI.LAND):
            return None
        dense = np.zeros((len(cells), width, width))
        dense[*divmod(place[rows], width), place[columns - first] % width] = values
        if comm.allreduce((np.linalg.slogdet(dense).sign == 0).any(), MPI.LOR):
            return None
        inverses = np.linalg.inv(dense).reshape(-1, width)[place]
        pattern = (np.arange(cells.size + 1) * width, cells[place // width].ravel() + first)
        csr = (*(each.astype(PETSc.IntType) for each in pattern), inverses.ravel())
        return cls(PETSc.Mat().createAIJ(matrix.getSizes(), csr=csr, comm=matrix.comm))

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        return algebra.multiply(self.inverse, vectors, transpose)


class Condensed:
    """[[A, B], [C, D]] through the Schur complement D − C A⁻¹ B, where A has a cellwise inverse."""

    def __init__(self, inverse: CellwiseInverse, upper: Any, lower: Any, corner: Any, settings: Settings) -> None:
        self.inverse, self.upper, self.lower = inverse, upper, lower
        self.schur = factorise(algebra.add(corner, lower.matMult(inverse.inverse.matMult(upper)), -1.0), settings)

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        upper, lower = (self.lower, self.upper) if transpose else (self.upper, self.lower)
        local, shared = np.split(vectors, [self.upper.getLocalSize()[0]], axis=1)
        shared = self.schur.solve(
            shared - algebra.multiply(lower, self.inverse.solve(local, transpose), transpose), transpose
        )
        return np.hstack([self.inverse.solve(local - algebra.multiply(upper, shared, transpose), transpose), shared])
