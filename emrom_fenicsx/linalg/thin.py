"""Cholesky's factors of a matrix that fills in little, as those of a thin body in 2D do.

MUMPS spends a fixed time on each front, so where fronts have a few rows, PETSc's plain solve is four times as fast.
"""

import logging
import zlib
from typing import ClassVar

import numpy as np
from petsc4py import PETSc

from ..arrays import Array, Integers, Reals
from .batches import by_parts
from .matrices import index_set

logger = logging.getLogger(__name__)

# Beyond this many operations for each row, MUMPS's dense kernels factorise faster.
_MOST_OPERATIONS_PER_ROW = 1500
_KEPT_PATTERNS = 32


class Pattern:
    """What is known of the pattern of a serial symmetric matrix. It is kept, since a path meets each one many times."""

    _known: ClassVar[dict[tuple[int, int], "Pattern"]] = {}

    def __init__(self) -> None:
        self.is_judged = False
        self.ordering: Integers | None = None
        """The order of the rows for `Thin`, if that suits the pattern."""

    @classmethod
    def of(cls, matrix: PETSc.Mat) -> "Pattern":
        """Return the pattern of a matrix."""
        starts, columns = matrix.getRowIJ()
        key = len(columns), zlib.crc32(columns, zlib.crc32(starts))
        # Taking a pattern out and putting it back keeps the dictionary in the order of use.
        pattern = cls._known.pop(key, cls())
        cls._known[key] = pattern
        if len(cls._known) > _KEPT_PATTERNS:
            del cls._known[next(iter(cls._known))]
        return pattern

    def judge(self, matrix: PETSc.Mat, operations: float) -> None:
        """Order the rows for `Thin` if another solver has factorised the matrix in few enough operations."""
        self.is_judged = True
        if operations <= _MOST_OPERATIONS_PER_ROW * matrix.size[0] and PETSc.Sys.hasExternalPackage("metis"):
            self.ordering = matrix.getOrdering("metisnd")[0].indices.astype(np.intp)


class Thin:
    """PETSc's own factors of a serial positive definite matrix, whose rows are taken in a given order."""

    symmetric = True
    negative_eigenvalues = 0

    def __init__(self, preconditioner: PETSc.PC, ordering: Integers, scale: float) -> None:
        self._preconditioner = preconditioner
        self._ordering = ordering
        self._scale = scale
        self._load, self._solution = preconditioner.getOperators()[0].createVecs()

    @classmethod
    def of(cls, matrix: PETSc.Mat, ordering: Integers) -> "Thin | None":
        """Return the factors, or None if the matrix is not positive definite. They would then need pivoting."""
        diagonal = matrix.getDiagonal().array_r
        if not diagonal.min() > 0:
            return None
        rows = index_set(ordering, matrix.comm)
        ordered = matrix.createSubMatrix(rows, rows)
        # PETSc has an absolute threshold for pivots.
        scale = 1 / float(diagonal.mean())
        ordered.scale(scale)
        preconditioner = PETSc.PC().create(matrix.comm)
        preconditioner.setType("cholesky")
        preconditioner.setFactorSolverType("petsc")
        preconditioner.setFactorOrdering("natural")
        preconditioner.setOperators(ordered)
        preconditioner.setUp()
        if preconditioner.getFailedReason() or preconditioner.getFactorMatrix().getInertia()[2] < len(ordering):
            return None
        logger.info("Factorisation of %d rows (thin)", len(ordering))
        return cls(preconditioner, ordering, scale)

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return A⁻¹b for each vector b."""
        return by_parts(self._solve_real, vectors)

    def _solve_real(self, loads: Reals) -> Reals:
        result = np.empty_like(loads)
        for load, solution in zip(loads, result, strict=True):
            self._load.array[:] = load[self._ordering]
            self._preconditioner.apply(self._load, self._solution)
            solution[self._ordering] = self._solution.array_r
        result *= self._scale
        return result
