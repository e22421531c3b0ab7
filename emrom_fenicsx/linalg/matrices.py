"""Sums, blocks and properties of PETSc's sparse matrices. Where a matrix may be None, that stands for zero."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..arrays import Integers, Reals
from .batches import are_close, multiply

Blocks = Mapping[tuple[int, int], PETSc.Mat]
"""The blocks of a matrix that are not zero, by their row and column."""

SAME_TO_ROUNDING = 1e-13
"""Two fingerprints that differ by less than this, relatively, belong to one matrix."""

# Each sweep of Ruiz's scaling halves the number of decades between the rows.
_SCALING_SWEEPS = 8


def add(first: PETSc.Mat | None, second: PETSc.Mat | None, factor: float = 1.0) -> PETSc.Mat | None:
    """Return first + factor · second. The result may be one of the two, so do not change it."""
    if second is None or factor == 0:
        return first
    if first is None:
        return second if factor == 1 else second * factor
    result = first.copy()
    result.axpy(factor, second, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    return result


def summed(terms: Iterable[Blocks]) -> Blocks:
    """Return the sum of some matrices that are given by their blocks."""
    sums: dict[tuple[int, int], PETSc.Mat] = {}
    for blocks in terms:
        for place, block in blocks.items():
            sums[place] = add(sums.get(place), block)
    return sums


def merge(
    blocks: Blocks, rows: Sequence[int], columns: Sequence[int], sizes: Sequence[int], comm: MPI.Intracomm
) -> PETSc.Mat:
    """Return one matrix made of some rows and columns of blocks. `sizes` are those of the blocks on this rank."""
    grid = [[blocks.get((i, j)) or _zeros(sizes[i], sizes[j], comm) for j in columns] for i in rows]
    if len(rows) == len(columns) == 1:
        return grid[0][0]
    return PETSc.Mat().createNest(grid, comm=comm).convert("aij")


def submatrix(matrix: PETSc.Mat, rows: Integers, columns: Integers) -> PETSc.Mat:
    """Return the part of a matrix in some of the rows and columns that each rank owns, counted from its first."""
    row_set = index_set(rows + matrix.getOwnershipRange()[0], matrix.comm)
    column_set = index_set(columns + matrix.getOwnershipRangeColumn()[0], matrix.comm)
    return matrix.createSubMatrix(row_set, column_set)


def index_set(indices: Integers, comm: PETSc.Comm | MPI.Intracomm) -> PETSc.IS:
    """Return this rank's global indices as a PETSc index set."""
    return PETSc.IS().createGeneral(indices.astype(PETSc.IntType), comm)


def from_rows(
    starts: Integers, columns: Integers, values: Reals, local_columns: int, comm: PETSc.Comm | MPI.Intracomm
) -> PETSc.Mat:
    """Return a matrix from this rank's compressed rows, whose columns have global numbers."""
    csr = (starts.astype(PETSc.IntType), columns.astype(PETSc.IntType), values)
    return PETSc.Mat().createAIJ(((len(starts) - 1, None), (local_columns, None)), csr=csr, comm=comm)


def stored_entries(matrix: PETSc.Mat) -> int:
    """Return the number of entries in a matrix's pattern, on all ranks."""
    return int(matrix.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"])


def diagonal(matrix: PETSc.Mat) -> Reals:
    """Return this rank's part of the diagonal."""
    return matrix.getDiagonal().array.copy()


def fingerprint(matrix: PETSc.Mat, transpose: bool = False) -> Reals:
    """Return the product with a fixed random vector, which tells matrices apart in one pass over them."""
    vector = np.random.default_rng(matrix.comm.rank).standard_normal((1, matrix.getLocalSize()[0]))
    return multiply(matrix, vector, transpose)


def is_symmetric(matrix: PETSc.Mat) -> bool:
    """Return whether a square matrix equals its transpose, but for rounding."""
    comm = matrix.comm.tompi4py()
    return are_close(comm, fingerprint(matrix), fingerprint(matrix, transpose=True), SAME_TO_ROUNDING)


def is_skew(matrix: PETSc.Mat) -> bool:
    """Return whether a square matrix is the negative of its transpose, but for rounding."""
    comm = matrix.comm.tompi4py()
    return are_close(comm, fingerprint(matrix), -fingerprint(matrix, transpose=True), SAME_TO_ROUNDING)


def equilibrated(matrix: PETSc.Mat) -> tuple[PETSc.Mat, Reals, Reals]:
    """Return a matrix after Ruiz's scaling, and the factors of its rows and of its columns.

    In SI, the blocks of a coupled matrix differ by thirty orders of magnitude.
    """
    scaled = matrix.copy()
    row_scales, column_scales = np.ones((2, matrix.getLocalSize()[0]))
    column_step, row_step = scaled.createVecs()
    for _ in range(_SCALING_SWEEPS):
        transposed = scaled.transpose(PETSc.Mat())
        row_step.array[:] = _largest_in_rows(scaled) ** -0.5
        column_step.array[:] = _largest_in_rows(transposed) ** -0.5
        transposed.destroy()
        row_scales *= row_step.array_r
        column_scales *= column_step.array_r
        scaled.diagonalScale(row_step, column_step)
    return scaled, row_scales, column_scales


def _largest_in_rows(matrix: PETSc.Mat) -> Reals:
    """Return the largest magnitude in each of this rank's rows, or 1 where a row is zero."""
    starts, _, values = matrix.getValuesCSR()
    has_entries = np.diff(starts) > 0
    largest = np.maximum.reduceat(np.r_[np.abs(values), 0.0], starts[:-1]) * has_entries
    return np.where(largest > 0, largest, 1.0)


def _zeros(rows: int, columns: int, comm: MPI.Intracomm) -> PETSc.Mat:
    matrix = PETSc.Mat().createAIJ(((rows, None), (columns, None)), nnz=0, comm=comm)
    matrix.assemble()
    return matrix
