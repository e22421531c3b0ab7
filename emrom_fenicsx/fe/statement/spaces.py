"""Degrees of freedom: which belong to a part of the mesh, to which component, and how to name them on any partition."""

from typing import Any, NamedTuple

import basix
import numpy as np
import ufl
from dolfinx import fem, la

from ...arrays import Array, Integers, Mask
from ...errors import InputError
from .compat import geometry_nodes


def dofs_on(space: Any, *, cells: Integers | None = None, facets: Integers | None = None) -> Mask:
    """A mask over a function's `x.array`: true on the closure of the given cells and facets, on every rank alike."""
    topology = space.mesh.topology
    marks = la.vector(space.dofmap.index_map, space.dofmap.index_map_bs)
    by_node = marks.array.reshape(-1, space.dofmap.bs)
    if cells is not None:
        by_node[space.dofmap.list[cells]] = 1
    if facets is not None:
        topology.create_connectivity(topology.dim - 1, topology.dim)
        by_node[fem.locate_dofs_topological(space, topology.dim - 1, np.asarray(facets, np.int32), remote=False)] = 1
    marks.scatter_reverse(la.InsertMode.add)
    marks.scatter_forward()
    return marks.array > 0


def owned_size(space: Any) -> int:
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs


class Component(NamedTuple):
    """One scalar component of a space: its Basix element, and each cell's positions in `x.array`."""

    element: Any
    dofs: Integers


def components(space: Any) -> list[Component]:
    """The components of a mixed or blocked space, in the order of its flattened value."""
    element = space.ufl_element()
    if space.num_sub_spaces and not element.is_symmetric:
        return [each for k in range(space.num_sub_spaces) for each in components(space.sub(k))]
    plain = isinstance(element.pullback, ufl.pullback.IdentityPullback) and not element.is_quadrature
    if not plain or element.reference_value_size != 1 or space.element.needs_dof_transformations:
        raise InputError(f"The element {element} is not supported. Use Lagrange elements, continuous or not.")
    return [Component(space.element.basix_element, space.dofmap.list)]


def dof_labels(space: Any) -> Array:
    """A 64-bit hash for each entry of `x.array` that does not depend on how the mesh is partitioned.

    It mixes the input numbers of the cell's vertices, weighted by where the node sits between them, so all
    cells around a shared node give it one label.
    """
    mesh = space.mesh
    linear = basix.create_element(basix.ElementFamily.P, mesh.basix_cell(), 1)
    vertices = scramble(mesh.geometry.input_global_indices[geometry_nodes(mesh)[:, : linear.dim]])
    size = (space.dofmap.index_map.size_local + space.dofmap.index_map.num_ghosts) * space.dofmap.index_map_bs
    labels = np.zeros(size, dtype=np.uint64)
    for k, (element, dofs) in enumerate(components(space)):
        weights = np.rint(linear.tabulate(0, element.points)[0, :, :, 0] * 720720).astype(np.uint64)
        place = vertices @ weights.T
        if element.discontinuous:
            place += scramble(vertices).sum(axis=1, keepdims=True)
        labels[dofs] = scramble(place + np.uint64(k))
    return labels


def scramble(numbers: Array) -> Array:
    """The SplitMix64 hash (Steele, Lea and Flood, 2014)."""
    mixed = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))
