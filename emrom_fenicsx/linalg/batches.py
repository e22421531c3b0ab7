"""Batches of distributed vectors, and their products with PETSc's real matrices and with each other.

A batch is a real or complex array. Each of its rows is this rank's part of one vector.
"""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..arrays import Array, Reals

# For up to this many vectors, a product with a dense matrix costs more to set up than it saves.
_FEW_VECTORS = 2


def global_sum(comm: MPI.Intracomm, local: Array) -> Array:
    """Return the sum of an array over all ranks. The given array may be overwritten."""
    result = np.ascontiguousarray(local)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result)
    return result.reshape(np.shape(local))


def products(first: Array, second: Array, comm: MPI.Intracomm) -> Array:
    """Return the matrix of aᵀb, for each vector a of the first batch and b of the second."""
    return global_sum(comm, first @ second.T)


def norms(vectors: Array, weights: Reals, comm: MPI.Intracomm) -> Reals:
    """Return √(Σ weights |x|²) for each vector x."""
    return np.sqrt(global_sum(comm, np.vecdot(vectors, vectors * weights).real))


def are_close(comm: MPI.Intracomm, first: Array, second: Array, tolerance: float) -> bool:
    """Return whether two batches differ by at most `tolerance` times the norm of the first."""
    squares = np.array([np.vdot(each, each).real for each in (first - second, first)])
    difference, size = global_sum(comm, squares)
    return bool(difference <= tolerance**2 * size)


def by_parts(operator: Callable[[Reals], Reals], vectors: Array) -> Array:
    """Apply a real operator to the real and the imaginary parts of a batch, in one call.

    The operator gets each vector in one piece of memory, since PETSc writes its results into arrays of that layout.
    """
    if not np.iscomplexobj(vectors):
        return operator(np.ascontiguousarray(vectors))
    count = len(vectors)
    parts = operator(np.ascontiguousarray(np.concatenate([vectors.real, vectors.imag])))
    result = np.empty((count, parts.shape[1]), dtype=complex)
    result.real = parts[:count]
    result.imag = parts[count:]
    return result


def as_dense(vectors: Reals, size: tuple[int, int], comm: PETSc.Comm) -> PETSc.Mat:
    """Return a PETSc matrix whose columns are the vectors, in the same memory. `size` is (local, global)."""
    return PETSc.Mat().createDense((size, (None, len(vectors))), array=vectors.T, comm=comm)


def multiply(matrix: PETSc.Mat, vectors: Array, transpose: bool = False) -> Array:
    """Return A x, or Aᵀx, for each vector x."""
    # PETSc's product with a dense matrix crashes if a rank has none of its rows.
    if transpose or len(vectors) <= _FEW_VECTORS or not np.diff(matrix.getOwnershipRangesColumn()).all():
        return by_parts(lambda real: _multiply_each(matrix, real, transpose), vectors)
    return by_parts(lambda real: _multiply_all(matrix, real), vectors)


def _multiply_each(matrix: PETSc.Mat, vectors: Reals, transpose: bool) -> Reals:
    x, y = matrix.createVecs()
    if transpose:
        x, y = y, x
    apply = matrix.multTranspose if transpose else matrix.mult
    result = np.empty((len(vectors), y.getLocalSize()))
    for source, target in zip(vectors, result, strict=True):
        x.array[:] = source
        apply(x, y)
        target[:] = y.array_r
    x.destroy()
    y.destroy()
    return result


def _multiply_all(matrix: PETSc.Mat, vectors: Reals) -> Reals:
    dense = as_dense(vectors, matrix.getSizes()[1], matrix.comm)
    product = matrix.matMult(dense)
    result = product.getDenseArray(readonly=True).T.copy()
    dense.destroy()
    product.destroy()
    return result
