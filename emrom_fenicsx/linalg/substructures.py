"""A direct solver for a symmetric matrix whose ranks meet at small interfaces, as those of a slender device do.

MUMPS's parallel solve spends more on moving right-hand sides than a serial one on solving. Here each rank
factorises its own interior alone, and the ranks share only a small dense system on the interfaces.
"""

import logging
from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy.linalg
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

from ..arrays import Array, Integers, Mask, Reals
from ..ranks import together
from .batches import by_parts, global_sum
from .matrices import from_rows

logger = logging.getLogger(__name__)

# The interface system is dense, and every rank has it.
_MOST_INTERFACE_ROWS = 1200
# Each interface unknown that a rank touches costs it a dense column. Where those hold more than this many times the
# entries of its matrix, they take longer to make and to read than MUMPS's messages do.
_MOST_DENSE_OVER_SPARSE = 10
# Those columns are solved for in batches of this many, which bounds the memory for their loads.
_BATCH = 64
# Later sweeps drop hardly any more rows from the separator.
_THINNING_SWEEPS = 6
# Rows that are equally well connected are told apart by their numbers, with this weight.
_TIE_BREAK = 1e-6


class SerialFactor(Protocol):
    """The factorisation of one rank's interior."""

    @property
    def negative_eigenvalues(self) -> int | None:
        """The number of the matrix's negative eigenvalues, if it is known."""

    def solve(self, vectors: Array) -> Array:
        """Return A⁻¹b for each vector b."""


class Substructured:
    """A solver by the Schur complement on the interface.

    `rows` are this rank's rows of the matrix, which begin at the global number `first`. `interface` lists the global
    numbers of the interface's rows on all ranks, in order. `factorise` takes a serial matrix.
    """

    symmetric = True

    def __init__(
        self,
        rows: csr_array,
        first: int,
        interface: Integers,
        factorise: Callable[[PETSc.Mat], SerialFactor],
        comm: MPI.Intracomm,
    ) -> None:
        self.comm = comm
        self._interface_size = len(interface)
        self._own_places = slice(*np.searchsorted(interface, [first, first + rows.shape[0]]))
        self._own_interface = interface[self._own_places] - first
        self._interior = np.setdiff1d(np.arange(rows.shape[0]), self._own_interface)
        self._original_order = np.argsort(np.r_[self._interior, self._own_interface])

        interior_rows = rows[self._interior]
        inner = _columns(interior_rows, self._interior + first)
        serial = from_rows(inner.indptr, inner.indices, inner.data, inner.shape[1], MPI.COMM_SELF)
        self._factor = together(comm, lambda: factorise(serial))

        outer = _columns(interior_rows, interface)
        self._touched = np.unique(outer.indices)
        coupling = outer.T.tocsr()[self._touched]
        # Row k is how the interior answers a unit value of the k-th interface unknown that this rank touches.
        self._responses = np.empty((len(self._touched), len(self._interior)))
        for start in range(0, len(self._touched), _BATCH):
            batch = slice(start, start + _BATCH)
            self._responses[batch] = self._factor.solve(coupling[batch].toarray())

        schur = np.zeros((len(interface), len(interface)))
        schur[self._own_places] = _columns(rows[self._own_interface], interface).toarray()
        schur[np.ix_(self._touched, self._touched)] -= coupling @ self._responses.T
        self._schur = global_sum(comm, schur)
        self._schur_factors = scipy.linalg.lu_factor(self._schur)
        logger.info("Factorisation of the interface between the ranks, of %d rows", len(interface))

    @classmethod
    def of(cls, matrix: PETSc.Mat, factorise: Callable[[PETSc.Mat], SerialFactor]) -> "Substructured | None":
        """Return the solver, or None where the interfaces are too large for it."""
        comm = matrix.comm.tompi4py()
        first = matrix.getOwnershipRange()[0]
        starts, columns, values = matrix.getValuesCSR()
        rows = csr_array((values, columns, starts), shape=(matrix.getLocalSize()[0], matrix.size[1]))
        on_interface, touched_elsewhere = _separator(matrix, rows, first)
        own_count = np.count_nonzero(on_interface)
        interior_count = len(on_interface) - own_count
        dense_entries = (own_count + touched_elsewhere) * interior_count
        fits = interior_count > 0 and dense_entries <= _MOST_DENSE_OVER_SPARSE * rows.nnz
        if not comm.allreduce(fits, MPI.LAND) or not 0 < comm.allreduce(own_count) <= _MOST_INTERFACE_ROWS:
            return None
        interface = np.concatenate(comm.allgather(np.flatnonzero(on_interface) + first))
        return cls(rows, first, interface, factorise, comm)

    @property
    def negative_eigenvalues(self) -> int | None:
        """The number of the matrix's negative eigenvalues, which is that of the interiors and the Schur complement."""
        of_interface = np.count_nonzero(np.linalg.eigvalsh(self._schur) < 0)
        of_interiors = self.comm.allgather(self._factor.negative_eigenvalues)
        return None if None in of_interiors else sum(of_interiors) + int(of_interface)

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return A⁻¹b for each vector b. The matrix is its own transpose."""
        return by_parts(self._solve_real, vectors)

    def _solve_real(self, loads: Reals) -> Reals:
        interior_loads = loads.take(self._interior, axis=1)
        interface_loads = np.zeros((len(loads), self._interface_size))
        interface_loads[:, self._own_places] = loads[:, self._own_interface]
        interface_loads[:, self._touched] -= interior_loads @ self._responses.T
        interior = self._factor.solve(interior_loads)
        interface_loads = global_sum(self.comm, interface_loads)
        interface = scipy.linalg.lu_solve(self._schur_factors, interface_loads.T, check_finite=False).T
        interior -= interface.take(self._touched, axis=1) @ self._responses
        return np.hstack([interior, interface[:, self._own_places]]).take(self._original_order, axis=1)


def _columns(rows: csr_array, columns: Integers) -> csr_array:
    """Return some sorted columns. SciPy's indexing would allocate one number for each column of the whole matrix."""
    positions = np.searchsorted(columns, rows.indices).clip(max=len(columns) - 1)
    kept = columns[positions] == rows.indices
    starts = np.r_[0, np.cumsum(kept)][rows.indptr]
    return csr_array((rows.data[kept], positions[kept], starts), shape=(rows.shape[0], len(columns)))


def _separator(matrix: PETSc.Mat, rows: csr_array, first: int) -> tuple[Mask, int]:
    """Return the rows without which no entry joins two ranks, and how many of other ranks' such rows this one touches.

    It starts from both ends of every such link, and drops those that are not needed, the least connected first.
    """
    count = rows.shape[0]
    is_link = (rows.indices < first) | (rows.indices >= first + count)
    near_ends = np.repeat(np.arange(count), np.diff(rows.indptr))[is_link]
    ghosts, far_ends = np.unique(rows.indices[is_link], return_inverse=True)
    owned_values = matrix.createVecRight()
    ghost_values = PETSc.Vec().createSeq(len(ghosts), comm=MPI.COMM_SELF)
    scatter = PETSc.Scatter().create(owned_values, PETSc.IS().createGeneral(ghosts, MPI.COMM_SELF), ghost_values, None)

    def at_far_ends(row_values: Array) -> Reals:
        owned_values.array[:] = row_values
        scatter.scatter(owned_values, ghost_values)
        return ghost_values.array_r[far_ends]

    def on_any_link(link_flags: Mask) -> Mask:
        return np.bincount(near_ends, link_flags, count) > 0

    links = np.bincount(near_ends, minlength=count)
    priority = links / np.maximum(np.diff(rows.indptr), 1) + _TIE_BREAK * (first + np.arange(count)) / matrix.size[0]
    outranks_far_end = at_far_ends(priority) <= priority[near_ends]
    in_separator = links > 0
    for _ in range(_THINNING_SWEEPS):
        is_spare = in_separator & ~on_any_link(at_far_ends(in_separator) == 0)
        # Of two spare rows that are linked, the one of higher priority stays.
        must_stay = on_any_link((at_far_ends(is_spare) > 0) & outranks_far_end)
        in_separator &= ~is_spare | must_stay
    touched_elsewhere = len(np.unique(far_ends[at_far_ends(in_separator) > 0]))
    scatter.destroy()
    return in_separator, touched_elsewhere
