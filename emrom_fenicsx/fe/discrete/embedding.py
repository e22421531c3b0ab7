"""How the values of one unknown lie among the entries of a function."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from dolfinx import fem, la
from dolfinx.common import IndexMap
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import bsr_array, csr_array, eye_array

from ...arrays import Array, Integers, Mask
from ...errors import InputError
from ...linalg.matrices import from_rows, index_set
from ..statement.compat import constrains, index_map
from ..statement.declarations import Unknown
from ..statement.measures import Integral
from ..statement.spaces import owned_size, work_vector
from .vertices import Vertices

# Axes whose products differ from those of the identity by more than this are not orthonormal.
_ORTHONORMAL = 1e-9


class Embedding:
    """The map from an unknown's values on this rank to the owned entries of a function of its space.

    `free` lists the entries that the values stand for, in the nodes' own axes. `covered` lists the entries that they
    change, which include those that are interpolated. Arrays have a row for each entry or value, and may have columns.
    All ranks must call `take` and `add` together.
    """

    def __init__(self, unknown: Unknown, bcs: Sequence[fem.DirichletBC]) -> None:
        self.space = unknown.function.function_space
        self._comm = self.space.mesh.comm
        self._owned = owned_size(self.space)
        self._interpolated = _interpolated_nodes(unknown)
        self.free = _free_entries(unknown, bcs, self._interpolated)
        self._axes = _axes_matrix(unknown)
        self._basis = None if self._axes is None else self._axes[: self._owned, self.free]
        self._matrices: dict[tuple[bool, bool], PETSc.Mat] = {}
        self._work_vectors: dict[int, la.Vector] = {}
        self.covered = (
            self.free if self.is_selection else np.flatnonzero(np.diff(self.weights.indptr[: self._owned + 1]))
        )

    def read(self, array: Array) -> Array:
        """Return the values that an array which is numbered like the function has at the unknown's own nodes."""
        return array[self.free] if self._basis is None else self._basis.T @ array[: self._owned]

    def place(self, array: Array, values: Array) -> None:
        """Add the unknown's values to its own nodes in an array, and not to those that are interpolated."""
        if self._basis is None:
            array[self.free] += values
        else:
            array[: self._owned] += self._basis @ values

    def add(self, array: Array, values: Array) -> None:
        """Add the unknown's values to an array that is numbered like the function."""
        if self._interpolated is None:
            self.place(array, values)
        else:
            array[self.covered] += self._covered_weights @ self.with_ghosts(values)

    def take(self, loads: Array) -> Array:
        """Return the loads on the unknown's values that do the same work as some on the function's entries."""
        if self._interpolated is None:
            return self.read(loads)
        return self.at_owners(self._covered_weights.T @ loads[self.covered])

    def at_owners(self, loads: Array) -> Array:
        """Return the loads on this rank's values, given every rank's on its values with their ghosts."""
        if self._comm.size == 1:
            return loads
        work, view = self._work_like(loads)
        view[:] = loads
        work.scatter_reverse(la.InsertMode.add)
        return view[: len(self.free)].copy()

    def with_ghosts(self, values: Array) -> Array:
        """Return the values, followed by those of other ranks that this one's ghost entries stand for."""
        if self._comm.size == 1:
            return values
        work, view = self._work_like(values)
        view[: len(values)] = values
        work.scatter_forward()
        return view.copy()

    @cached_property
    def weights(self) -> csr_array:
        """The matrix from the values with their ghosts to all of this rank's entries, ghosts included."""
        size = len(self._numbers)
        axes = eye_array(size, format="csr") if self._axes is None else self._axes
        placed = axes[:, np.flatnonzero(self._numbers >= 0)]
        if self._interpolated is None:
            return placed
        return placed + self.vertices.interpolation(self._interpolated) @ placed

    @cached_property
    def vertices(self) -> Vertices:
        """The vertices of the space."""
        return Vertices(self.space)

    @cached_property
    def linear_cells(self) -> Mask | None:
        """The mask of the cells in which all nodes but the vertices are interpolated, or None if no node is."""
        return None if self._interpolated is None else self.vertices.cells_within(self._interpolated)

    @property
    def is_selection(self) -> bool:
        """Whether each value is simply one entry."""
        return self._axes is None and self._interpolated is None

    def is_selection_in(self, integrals: Sequence[Integral]) -> bool:
        """Return whether that holds for all entries that some integrals touch. All ranks must call it."""
        if self._axes is not None or self._interpolated is None:
            return self.is_selection
        nodes = self.space.dofmap.list
        is_plain = all(
            each.kind == "cell" and each.mesh is self.space.mesh and not self._interpolated[nodes[each.entities]].any()
            for each in integrals
        )
        return self._comm.allreduce(is_plain, MPI.LAND)

    def block(self, matrix: PETSc.Mat, columns: "Embedding") -> PETSc.Mat:
        """Return the block of a matrix between two functions' entries, in this unknown's rows and another's columns."""
        return self.matrix(transpose=True).matMult(matrix.matMult(columns.matrix()))

    @cached_property
    def index_set(self) -> PETSc.IS:
        """The free entries in the numbering of DOLFINx's matrices."""
        dofmap = self.space.dofmap
        return index_set(self.free + dofmap.index_map.local_range[0] * dofmap.index_map_bs, self._comm)

    def matrix(self, to_vertices: bool = False, transpose: bool = False) -> PETSc.Mat:
        """Return the whole map over all ranks, or that to linear elements with the same values at the vertices."""
        key = to_vertices, transpose
        if key not in self._matrices:
            if transpose:
                self._matrices[key] = self.matrix(to_vertices).transpose(PETSc.Mat())
            else:
                rows = self.weights[self.vertices.entries] if to_vertices else self.weights[: self._owned]
                self._matrices[key] = self._distributed(rows)
        return self._matrices[key]

    @cached_property
    def rotation(self) -> PETSc.Mat | None:
        """The matrix from components in the nodes' own axes to those in the mesh's, or None if they are the same."""
        if self._axes is None:
            return None
        first = self._comm.exscan(self._owned) or 0
        local = self._axes[: self._owned].sorted_indices()
        return from_rows(local.indptr, local.indices + first, local.data, self._owned, self._comm)

    @cached_property
    def _covered_weights(self) -> csr_array:
        return self.weights[self.covered]

    @cached_property
    def _numbers(self) -> Integers:
        """For each entry, ghosts included, the number of its value among those of all ranks, or −1 if it has none."""
        numbers = work_vector(self.space)
        numbers.array[:] = -1
        numbers.array[self.free] = (self._comm.exscan(len(self.free)) or 0) + np.arange(len(self.free))
        numbers.scatter_forward()
        return numbers.array.astype(np.int64)

    @cached_property
    def _index_map(self) -> IndexMap:
        """The distribution of the values with their ghosts."""
        dofmap, numbers = self.space.dofmap, self._numbers[self._owned :]
        owners = np.repeat(dofmap.index_map.owners, dofmap.index_map_bs)
        return index_map(self._comm, len(self.free), numbers[numbers >= 0], owners[numbers >= 0])

    def _work_like(self, values: Array) -> tuple[la.Vector, Array]:
        """Return a ghosted vector for some values, and a view of it with their type and their columns."""
        columns = values.shape[1:]
        width = math.prod(columns) * (2 if np.iscomplexobj(values) else 1)
        work = self._work_vectors.get(width) or la.vector(self._index_map, width)
        # Solvers exchange single vectors all the time. A wider one would be a waste of memory to keep.
        if not columns:
            self._work_vectors[width] = work
        return work, work.array.view(values.dtype).reshape(-1, *columns)

    def _distributed(self, local: csr_array) -> PETSc.Mat:
        """Return a matrix from this rank's rows, whose columns are the values with their ghosts."""
        numbers = self._numbers[self._numbers >= 0]
        shape = local.shape[0], self._comm.allreduce(len(self.free))
        rows = csr_array((local.data, numbers[local.indices], local.indptr), shape=shape).sorted_indices()
        return from_rows(rows.indptr, rows.indices, rows.data, len(self.free), self._comm)


def embeddings_of(unknowns: Sequence[Unknown], bcs: Sequence[fem.DirichletBC]) -> list[Embedding]:
    """Return the embedding of each unknown. Those with the very same space and masks share one, as a multiplier may."""
    known: dict[tuple[int, ...], Embedding] = {}
    embeddings = []
    for unknown in unknowns:
        space = unknown.function.function_space
        if any(each.function_space != space for each in unknown.added_to):
            raise InputError(f'The unknown "{unknown.name}" can be added only to functions of its own space.')
        key = tuple(map(id, (space, unknown.free, unknown.axes, unknown.interpolated)))
        # Every rank must take the same decision, since making an embedding is collective.
        is_known = space.mesh.comm.allreduce(key in known, MPI.LAND)
        if not is_known or any(constrains(bc, space) for bc in bcs):
            known[key] = Embedding(unknown, bcs)
        embeddings.append(known[key])
    return embeddings


def _interpolated_nodes(unknown: Unknown) -> Mask | None:
    """Return the mask of the nodes that follow the vertices, or None if no rank has any."""
    if unknown.interpolated is None:
        return None
    space, given = unknown.function.function_space, np.asarray(unknown.interpolated, dtype=bool)
    element = space.ufl_element()
    if given.shape != unknown.function.x.array.shape or element.is_mixed or element.discontinuous:
        raise InputError(
            f'The unknown "{unknown.name}" can be interpolated only on continuous Lagrange elements, by a mask with '
            "the shape of its function's x.array."
        )
    nodes = Vertices(space).between(given.reshape(-1, space.dofmap.bs).any(axis=1))
    return nodes if space.mesh.comm.allreduce(nodes.any(), MPI.LOR) else None


def _free_entries(unknown: Unknown, bcs: Sequence[fem.DirichletBC], interpolated: Mask | None) -> Integers:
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
    if interpolated is not None:
        free &= ~np.repeat(interpolated, function.function_space.dofmap.bs)
    return np.flatnonzero(free[: owned_size(function.function_space)])


def _axes_matrix(unknown: Unknown) -> csr_array | None:
    """Return the block-diagonal matrix of the nodes' axes, or None if no rank has any that are turned."""
    if unknown.axes is None:
        return None
    space = unknown.function.function_space
    comm, size = space.mesh.comm, space.dofmap.bs
    axes = np.asarray(unknown.axes, dtype=float)
    has_shape = axes.shape == (len(unknown.function.x.array) // size, size, size)
    if not comm.allreduce(has_shape and np.allclose(axes.mT @ axes, np.eye(size), atol=_ORTHONORMAL), MPI.LAND):
        raise InputError(f'The axes of the unknown "{unknown.name}" must be one orthogonal matrix for each node.')
    if not comm.allreduce((axes != np.eye(size)).any(), MPI.LOR):
        return None
    count = len(axes)
    blocks = bsr_array((axes, np.arange(count), np.arange(count + 1)), shape=(count * size, count * size))
    matrix = blocks.tocsr()
    matrix.eliminate_zeros()
    return matrix
