"""How the values of one unknown lie among the entries of a function."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import bsr_array, csr_array, eye_array

from ...arrays import Array, Integers
from ...errors import InputError
from ...linalg.matrices import from_rows, index_set
from ..statement.compat import constrains
from ..statement.declarations import Unknown
from ..statement.spaces import owned_size

# Axes whose products differ from those of the identity by more than this are not orthonormal.
_ORTHONORMAL = 1e-9


class Embedding:
    """The map from an unknown's values on this rank to the owned entries of a function of its space.

    `free` lists the entries that the values stand for, in the nodes' own axes. `covered` lists the entries that they
    change. Arrays have a row for each entry or value, and may have columns.
    """

    def __init__(self, unknown: Unknown, bcs: Sequence[fem.DirichletBC]) -> None:
        self.space = unknown.function.function_space
        if any(each.function_space != self.space for each in unknown.added_to):
            raise InputError(f'The unknown "{unknown.name}" can be added only to functions of its own space.')
        self.free = _free_entries(unknown, bcs)
        self._comm = self.space.mesh.comm
        self._owned = owned_size(self.space)
        self._axes = _axes_matrix(unknown)
        self._basis = None if self._axes is None else self._axes[:, self.free]
        self.covered = self.free if self._basis is None else np.flatnonzero(np.diff(self._basis.indptr))

    def take(self, array: Array) -> Array:
        """Return the unknown's part of an array that is numbered like the function."""
        return array[self.free] if self._basis is None else self._basis.T @ array[: self._owned]

    def add(self, array: Array, values: Array) -> None:
        """Add the unknown's values to an array that is numbered like the function."""
        if self._basis is None:
            array[self.free] += values
        else:
            array[: self._owned] += self._basis @ values

    def block(self, matrix: PETSc.Mat, columns: "Embedding") -> PETSc.Mat:
        """Return the block of one of DOLFINx's matrices in this unknown's rows and another's columns."""
        if self.rotation is None and columns.rotation is None:
            return matrix.createSubMatrix(self.index_set, columns.index_set)
        return self.matrix.transposeMatMult(matrix.matMult(columns.matrix))

    @cached_property
    def index_set(self) -> PETSc.IS:
        """The free entries in the numbering of DOLFINx's matrices."""
        dofmap = self.space.dofmap
        return index_set(self.free + dofmap.index_map.local_range[0] * dofmap.index_map_bs, self._comm)

    @cached_property
    def matrix(self) -> PETSc.Mat:
        """The whole map, over all ranks."""
        return self._distributed(eye_array(self._owned).tocsr()[:, self.free] if self._basis is None else self._basis)

    @cached_property
    def rotation(self) -> PETSc.Mat | None:
        """The matrix from components in the nodes' own axes to those in the mesh's, or None if they are the same."""
        return None if self._axes is None else self._distributed(self._axes)

    def _distributed(self, local: csr_array) -> PETSc.Mat:
        first = self._comm.exscan(local.shape[1]) or 0
        local = local.sorted_indices()
        return from_rows(local.indptr, local.indices + first, local.data, local.shape[1], self._comm)


def _free_entries(unknown: Unknown, bcs: Sequence[fem.DirichletBC]) -> Integers:
    """Return an unknown's free entries that this rank owns, and give the held ones their boundary values."""
    function = unknown.function
    free = np.ones(len(function.x.array), dtype=bool) if unknown.free is None else np.array(unknown.free, dtype=bool)
    if free.shape != function.x.array.shape:
        raise InputError(f'The mask of the unknown "{unknown.name}" must have the shape of its function\'s x.array.')
    for bc in bcs:
        if constrains(bc, function.function_space):
            bc.set(function.x.array)
            held, _ = bc.dof_indices()
            free[held] = False
    return np.flatnonzero(free[: owned_size(function.function_space)])


def _axes_matrix(unknown: Unknown) -> csr_array | None:
    """Return the block-diagonal matrix of the owned nodes' axes, or None if no rank has any that are turned."""
    if unknown.axes is None:
        return None
    space = unknown.function.function_space
    comm, size = space.mesh.comm, space.dofmap.bs
    axes = np.asarray(unknown.axes, dtype=float)
    has_shape = axes.shape == (len(unknown.function.x.array) // size, size, size)
    if not comm.allreduce(has_shape and np.allclose(axes.mT @ axes, np.eye(size), atol=_ORTHONORMAL), MPI.LAND):
        raise InputError(f'The axes of the unknown "{unknown.name}" must be one orthogonal matrix for each node.')
    count = owned_size(space) // size
    if not comm.allreduce((axes[:count] != np.eye(size)).any(), MPI.LOR):
        return None
    blocks = bsr_array((axes[:count], np.arange(count), np.arange(count + 1)), shape=(count * size, count * size))
    matrix = blocks.tocsr()
    matrix.eliminate_zeros()
    return matrix
