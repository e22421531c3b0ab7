"""The directions in which each node of a vector field may move.

A set of directions at a node is a symmetric matrix whose range they span, such as Σ n nᵀ over the normals of the walls
that meet there. Arrays hold one such matrix for each node, ghosts included.
"""

from typing import NamedTuple

import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray

import emrom_fenicsx as emrom

PARALLEL = 1e-4
"""Directions that differ by less than this angle, in radians, are the same."""

# A direction this close to an axis of the mesh is taken as that axis, which keeps the components of a Laplacian apart.
_ON_AXIS = 1e-6
# A direction at 45° belongs to the first of its axes, whatever the rounding.
_TIE_BREAK = np.array([1.02, 1.01, 1.0])


class Freedom(NamedTuple):
    """The arguments `free` and `axes` of an `Unknown`."""

    free: NDArray
    axes: NDArray


def nodes_on(space: fem.FunctionSpace, *, cells: NDArray | None = None, facets: NDArray | None = None) -> NDArray:
    """Return the mask of the nodes of a vector space on the closure of some cells and facets."""
    return emrom.dofs_on(space, cells=cells, facets=facets)[:: space.dofmap.bs]


def dyads(vectors: NDArray) -> NDArray:
    """Return n nᵀ for each vector n."""
    return vectors[..., :, None] * vectors[..., None, :]


def summed_at(space: fem.FunctionSpace, nodes: NDArray, matrices: NDArray) -> NDArray:
    """Return, for each node of a space, the sum of the matrices that any rank gives for it."""
    size = space.dofmap.bs
    sums = la.vector(space.dofmap.index_map, size * size)
    np.add.at(sums.array.reshape(-1, size, size), nodes, matrices)
    sums.scatter_reverse(la.InsertMode.add)
    sums.scatter_forward()
    return sums.array.reshape(-1, size, size).copy()


def span(directions: NDArray, least: float = PARALLEL**2) -> NDArray:
    """Return the projector on each set of directions. Those weaker than `least` times the strongest are left out."""
    size = directions.shape[-1]
    # Most nodes have no directions or all of them, and need no eigenvectors.
    projectors = directions.copy()
    is_mixed = directions.any(axis=(-2, -1)) & (directions != np.eye(size)).any(axis=(-2, -1))
    strengths, vectors = np.linalg.eigh(directions[is_mixed])
    # Rounding leaves traces where a set should be empty.
    counts = strengths > np.maximum(least * strengths[..., -1:], PARALLEL**2)
    projectors[is_mixed] = (vectors * counts[..., None, :]) @ vectors.mT
    return projectors


def across(directions: NDArray) -> NDArray:
    """Return the projector on what is normal to each set of directions."""
    return np.eye(directions.shape[-1]) - span(directions)


def symmetry_normals(space: fem.FunctionSpace, device: "emrom.Device") -> NDArray:
    """Return, for each node, the normals of the planes of symmetry that it lies on."""
    normals = np.zeros((len(nodes_on(space)), device.tdim, device.tdim))
    for normal, facets in device.symmetry_planes:
        normals[nodes_on(space, facets=facets)] += dyads(normal)
    return normals


def freedom(allowed: NDArray) -> Freedom:
    """Return the mask and the axes that let each node move within a projector, with axes near the mesh's own."""
    size = allowed.shape[-1]
    identity = np.eye(size)
    counts = np.rint(np.trace(allowed, axis1=1, axis2=2)).astype(int)
    free = np.repeat((counts == size)[:, None], size, axis=1)
    axes = np.tile(identity, (len(allowed), 1, 1))

    # In 2D and 3D one line says all: that along which a node moves, or the normal of the plane in which it does.
    nodes = np.flatnonzero((counts > 0) & (counts < size))
    is_line = counts[nodes] == 1
    lines = np.where(is_line[:, None, None], allowed[nodes], identity - allowed[nodes])
    nearest = (np.diagonal(lines, axis1=1, axis2=2) * _TIE_BREAK[:size]).argmax(axis=1)
    axis = identity[nearest]
    direction = np.einsum("nij,nj->ni", lines, axis)
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    free[nodes] = (axis == 1) == is_line[:, None]

    # Two reflections turn the nearest axis into that line: one that reverses it, and one across the bisector.
    bisector = (direction + axis) / np.linalg.norm(direction + axis, axis=1, keepdims=True)
    turned = (identity - 2 * dyads(bisector)) @ (identity - 2 * dyads(axis))
    is_oblique = np.linalg.norm(direction - axis, axis=1) > _ON_AXIS
    axes[nodes[is_oblique]] = turned[is_oblique]
    return Freedom(free.ravel(), axes)
