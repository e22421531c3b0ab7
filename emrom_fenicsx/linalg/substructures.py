"""A direct solver for a matrix whose ranks meet at small interfaces, as those of a slender device do.

MUMPS's parallel solve spends more on moving right-hand sides than a serial one on solving. Here each rank
factorises its own interior alone, and the ranks share only a small dense system on the interfaces.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

from ..arrays import Array, Integers, Mask, Reals
from . import algebra

# The interface system is dense, and every rank has it.
_MOST_INTERFACE = 1200
# Each interface unknown that a rank touches costs it a dense column, and this many cost about as much as its factor.
_COLUMNS_PER_ROOT_OF_ROWS = 7


class Substructured:
    """For a symmetric matrix. `reach` is Aᵢᵢ⁻¹Aᵢₛ, transposed, for the interface unknowns that this rank touches."""

    symmetric = True

    def __init__(
        self, rows: csr_array, first: int, interface: Integers, factorise: Callable[[Any], Any], comm: Any
    ) -> None:
        self.comm, self.size = comm, len(interface)
        place = np.searchsorted(interface, [first, first + rows.shape[0]])
        self.own_places, self.own_rows = slice(*place), interface[slice(*place)] - first
        self.interior = np.setdiff1d(np.arange(rows.shape[0]), self.own_rows)
        self._back = np.argsort(np.r_[self.interior, self.own_rows])
        inner, outer = _columns(rows[self.interior], self.interior + first), _columns(rows[self.interior], interface)
        csr = (inner.indptr.astype(PETSc.IntType), inner.indices.astype(PETSc.IntType), inner.data)
        failure = None
        try:
            self.local = factorise(PETSc.Mat().createAIJ(inner.shape, csr=csr, comm=MPI.COMM_SELF))
        except Exception as error:
            failure = error
        for each in filter(None, comm.allgather(failure)):
            raise each
        self.touched = np.unique(outer.indices)
        coupling = outer.T.tocsr()[self.touched]
        self.reach = np.empty((len(self.touched), len(self.interior)))
        for start in range(0, len(self.touched), 64):
            self.reach[start : start + 64] = self.local.solve(coupling[start : start + 64].toarray())
        schur = np.zeros((self.size, self.size))
        schur[self.own_places] = _columns(rows[self.own_rows], interface).toarray()
        schur[np.ix_(self.touched, self.touched)] -= coupling @ self.reach.T
        self._schur = algebra.total(comm, schur)
        self._lu = scipy.linalg.lu_factor(self._schur)

    @classmethod
    def of(cls, matrix: Any, factorise: Callable[[Any], Any]) -> "Substructured | None":
        """The solver, or None where the interfaces are too large for it. `factorise` takes a serial matrix."""
        comm, first = matrix.comm.tompi4py(), matrix.getOwnershipRange()[0]
        rows = csr_array(matrix.getValuesCSR()[::-1], shape=(matrix.getLocalSize()[0], matrix.size[1]))
        cut, neighbours = _separator(matrix, rows, first)
        interior = len(cut) - np.count_nonzero(cut)
        fits = interior > 0 and np.count_nonzero(cut) + neighbours <= _COLUMNS_PER_ROOT_OF_ROWS * np.sqrt(interior)
        if not comm.allreduce(fits, MPI.LAND) or not 0 < comm.allreduce(np.count_nonzero(cut)) <= _MOST_INTERFACE:
            return None
        return cls(rows, first, np.concatenate(comm.allgather(np.flatnonzero(cut) + first)), factorise, comm)

    @property
    def negative_eigenvalues(self) -> int:
        """Inertia adds up over a block and its Schur complement."""
        shared = np.count_nonzero(np.linalg.eigvalsh(self._schur) < 0)
        return self.comm.allreduce(self.local.negative_eigenvalues) + int(shared)

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        return algebra.by_parts(self._solve_real, vectors)

    def _solve_real(self, loads: Reals) -> Reals:
        inner, shared = loads.take(self.interior, axis=1), np.zeros((len(loads), self.size))
        shared[:, self.own_places] = loads[:, self.own_rows]
        shared[:, self.touched] -= inner @ self.reach.T
        inner = self.local.solve(inner)
        shared = scipy.linalg.lu_solve(self._lu, algebra.total(self.comm, shared).T, check_finite=False).T
        inner -= shared.take(self.touched, axis=1) @ self.reach
        return np.hstack([inner, shared[:, self.own_places]]).take(self._back, axis=1)


def _columns(rows: csr_array, columns: Integers) -> csr_array:
    """Some sorted columns. SciPy's own indexing would allocate one number for each column of the whole matrix."""
    at = np.searchsorted(columns, rows.indices).clip(max=len(columns) - 1)
    kept = columns[at] == rows.indices
    starts = np.r_[0, np.cumsum(kept)][rows.indptr]
    return csr_array((rows.data[kept], at[kept], starts), shape=(rows.shape[0], len(columns)))


def _separator(matrix: Any, rows: csr_array, first: int) -> tuple[Mask, int]:
    """Rows without which no entry joins two ranks, and how many of other ranks' such rows this one touches.

    It starts from both ends of every such entry, and drops those that are not needed, the least connected first.
    """
    count = rows.shape[0]
    far = (rows.indices < first) | (rows.indices >= first + count)
    row = np.repeat(np.arange(count), np.diff(rows.indptr))[far]
    ghosts, ghost = np.unique(rows.indices[far], return_inverse=True)
    own = matrix.createVecRight()
    theirs = PETSc.Vec().createSeq(len(ghosts), comm=MPI.COMM_SELF)
    scatter = PETSc.Scatter().create(own, PETSc.IS().createGeneral(ghosts, MPI.COMM_SELF), theirs, None)

    def of_neighbours(values: Array) -> Reals:
        own.array[:] = values
        scatter.scatter(own, theirs)
        return theirs.array_r[ghost]

    def any_of(flags: Mask) -> Mask:
        return np.bincount(row, flags, count) > 0

    links = np.bincount(row, minlength=count)
    rank = links / np.maximum(np.diff(rows.indptr), 1) + 1e-6 * (first + np.arange(count)) / matrix.size[0]
    their_rank, cut = of_neighbours(rank), links > 0
    for _ in range(6):
        spare = cut & ~any_of(of_neighbours(cut) == 0)
        cut &= ~spare | any_of((of_neighbours(spare) > 0) & (their_rank <= rank[row]))
    neighbours = len(np.unique(ghost[of_neighbours(cut) > 0]))
    scatter.destroy()
    return cut, neighbours
