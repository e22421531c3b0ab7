"""Degrees of freedom: which belong to a part of the mesh, to which component, and how to name them on any partition."""

from typing import NamedTuple

import basix
import numpy as np
import ufl
from basix.finite_element import FiniteElement
from dolfinx import fem, la

from ...arrays import Array, Integers, Mask
from ...errors import InputError
from .compat import geometry_nodes

# The least common multiple of 1 to 16, so that equally spaced nodes of any usual degree get whole weights.
_WEIGHT_SCALE = 720_720


def dofs_on(space: fem.FunctionSpace, *, cells: Integers | None = None, facets: Integers | None = None) -> Mask:
    """Mark the degrees of freedom on the closure of some cells and facets. All ranks must call it.

    Parameters
    ----------
    space
        The function space.
    cells, facets
        This rank's indices of them. Either may be left out.

    Returns
    -------
    numpy.ndarray
        A mask over the `x.array` of a function of the space. Ranks that share an entry agree on it.
    """
    topology = space.mesh.topology
    marks = work_vector(space)
    by_node = marks.array.reshape(-1, space.dofmap.bs)
    if cells is not None:
        by_node[space.dofmap.list[cells]] = 1
    if facets is not None:
        topology.create_connectivity(topology.dim - 1, topology.dim)
        by_node[fem.locate_dofs_topological(space, topology.dim - 1, np.asarray(facets, np.int32), remote=False)] = 1
    marks.scatter_reverse(la.InsertMode.add)
    marks.scatter_forward()
    return marks.array > 0


def work_vector(space: fem.FunctionSpace, columns: int = 1) -> la.Vector:
    """Return a ghosted vector of zeros, with `columns` numbers for each entry of a function of the space."""
    return la.vector(space.dofmap.index_map, space.dofmap.index_map_bs * columns)


def owned_size(space: fem.FunctionSpace) -> int:
    """Return how many entries of a function's `x.array` this rank owns. They come before the ghosts."""
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs


class Component(NamedTuple):
    """One scalar component of a space: its Basix element, and each cell's positions in `x.array`."""

    element: FiniteElement
    dofs: Integers


def is_uniform(space: fem.FunctionSpace) -> bool:
    """Return whether a space is on a real element, whose functions have one value all over the mesh."""
    return bool(space.ufl_element().is_real)


def components(space: fem.FunctionSpace) -> list[Component]:
    """Return the components of a mixed or blocked space, in the order of its flattened value."""
    element = space.ufl_element()
    if is_uniform(space):
        # DOLFINx has no subspaces of such a space.
        count = space.dofmap.bs
        return [Component(element.basix_element, space.dofmap.list * count + k) for k in range(count)]
    if space.num_sub_spaces and not element.is_symmetric:
        return [each for k in range(space.num_sub_spaces) for each in components(space.sub(k))]
    is_plain = isinstance(element.pullback, ufl.pullback.IdentityPullback) and not element.is_quadrature
    if not is_plain or element.reference_value_size != 1 or space.element.needs_dof_transformations:
        raise InputError(f"The element {element} is not supported. Use Lagrange elements, continuous or not.")
    return [Component(space.element.basix_element, space.dofmap.list)]


def dof_labels(space: fem.FunctionSpace) -> Array:
    """Return a 64-bit hash for each entry of `x.array` that does not depend on how the mesh is partitioned.

    It mixes the input numbers of the cell's vertices, weighted by where the node sits between them, so all
    cells around a shared node give it one label. Stored fields are keyed by these labels, so they must never change.
    """
    mesh, index_map = space.mesh, space.dofmap.index_map
    size = (index_map.size_local + index_map.num_ghosts) * space.dofmap.index_map_bs
    if is_uniform(space):
        return scramble(np.arange(size))
    linear = basix.create_element(basix.ElementFamily.P, mesh.basix_cell(), 1)
    vertex_hashes = scramble(mesh.geometry.input_global_indices[geometry_nodes(mesh)[:, : linear.dim]])
    labels = np.zeros(size, dtype=np.uint64)
    for number, (element, dofs) in enumerate(components(space)):
        vertex_weights = linear.tabulate(0, element.points)[0, :, :, 0]
        places = vertex_hashes @ np.rint(vertex_weights * _WEIGHT_SCALE).astype(np.uint64).T
        if element.discontinuous:
            # Each cell has a node of its own at a shared place.
            places += scramble(vertex_hashes).sum(axis=1, keepdims=True)
        labels[dofs] = scramble(places + np.uint64(number))
    return labels


def scramble(numbers: Array) -> Array:
    """Return the SplitMix64 hash of each number (Steele, Lea and Flood, 2014)."""
    mixed = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))
