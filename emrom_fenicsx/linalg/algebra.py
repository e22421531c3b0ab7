"""PETSc's real matrices applied to batches of vectors, which are the rows of real or complex arrays."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..arrays import Array, Reals

Blocks = Mapping[tuple[int, int], Any]


def by_parts(operator: Callable[[Reals], Reals], vectors: Array) -> Array:
    """Apply a real operator to the real and imaginary parts at once."""
    if not np.iscomplexobj(vectors):
        return operator(np.ascontiguousarray(vectors))
    parts = operator(np.concatenate([vectors.real, vectors.imag]))
    result = np.empty((len(vectors), parts.shape[1]), dtype=complex)
    result.real, result.imag = parts[: len(vectors)], parts[len(vectors) :]
    return result


def as_dense(vectors: Reals, size: tuple[int, int], comm: Any) -> Any:
    """A PETSc matrix whose columns are the vectors, in the same memory."""
    return PETSc.Mat().createDense((size, (None, len(vectors))), array=vectors.T, comm=comm)


def multiply(matrix: Any, vectors: Array, transpose: bool = False) -> Array:
    """A x for each row x."""
    rows, columns = matrix.getSizes()[:: -1 if transpose else 1]

    def one_by_one(real: Reals) -> Reals:
        result = np.empty((len(real), rows[0]))
        x, y = matrix.createVecs()[:: -1 if transpose else 1]
        for source, target in zip(real, result, strict=True):
            x.array[:] = source
            (matrix.multTranspose if transpose else matrix.mult)(x, y)
            target[:] = y.array_r
        x.destroy(), y.destroy()
        return result

    def together(real: Reals) -> Reals:
        dense = as_dense(real, columns, matrix.comm)
        product = matrix.matMult(dense)
        result = product.getDenseArray(readonly=True).T.copy()
        dense.destroy(), product.destroy()
        return result

    return by_parts(together if len(vectors) > 2 and not transpose else one_by_one, vectors)


def total(comm: Any, local: Array) -> Array:
    """The sum over ranks."""
    result = np.ascontiguousarray(local)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result)
    return result.reshape(np.shape(local))


def add(first: Any, second: Any, factor: float = 1.0) -> Any:
    """first + factor · second, where None is zero."""
    if second is None or factor == 0:
        return first
    if first is None:
        return second if factor == 1 else second * factor
    result = first.copy()
    result.axpy(factor, second, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    return result


def entries(matrix: Any) -> int:
    return int(matrix.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"])


def empty(rows: int, columns: int, comm: Any) -> Any:
    matrix = PETSc.Mat().createAIJ(((rows, None), (columns, None)), nnz=0, comm=comm)
    matrix.assemble()
    return matrix


def merge(blocks: Blocks, rows: Sequence[int], columns: Sequence[int], sizes: Sequence[int], comm: Any) -> Any:
    """One matrix from some blocks, of which missing ones are zero. `sizes` are this rank's."""
    grid = [[blocks.get((i, j)) or empty(sizes[i], sizes[j], comm) for j in columns] for i in rows]
    if len(rows) == len(columns) == 1:
        return grid[0][0]
    return PETSc.Mat().createNest(grid, comm=comm).convert("aij")


def submatrix(matrix: Any, rows: Array, columns: Array) -> Any:
    """The part of a square matrix in some of the rows and columns that each rank owns, counted from its first."""
    first = matrix.getOwnershipRange()[0]
    sets = [PETSc.IS().createGeneral((each + first).astype(PETSc.IntType), matrix.comm) for each in (rows, columns)]
    return matrix.createSubMatrix(*sets)


def diagonal(matrix: Any) -> Reals:
    return matrix.getDiagonal().array.copy()


def close(comm: Any, first: Array, second: Array, tolerance: float) -> bool:
    difference, size = total(comm, np.array([np.vdot(each, each).real for each in (first - second, first)]))
    return bool(difference <= tolerance**2 * size)


def is_symmetric(matrix: Any) -> bool:
    return close(matrix.comm.tompi4py(), fingerprint(matrix), fingerprint(matrix, transpose=True), 1e-13)


def fingerprint(matrix: Any, transpose: bool = False) -> Reals:
    """The product with a fixed random vector, which tells matrices apart at the cost of one pass over them."""
    vector = np.random.default_rng(matrix.comm.rank).standard_normal((1, matrix.getLocalSize()[0]))
    return multiply(matrix, vector, transpose)
