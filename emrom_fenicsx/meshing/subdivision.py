"""Splitting the cells of a whole mesh, on one rank. The new cells keep their groups and the shape of the old ones."""

from dataclasses import replace
from itertools import product

import basix
import basix.ufl
import numpy as np
import ufl
from mpi4py import MPI

from ..arrays import Integers, Mask, Reals
from ..fe.statement.compat import geometry_nodes
from ..fe.statement.spaces import scramble
from .cleaning import SerialMesh
from .distinct import distinct_rows
from .formats.contents import DIMENSION
from .shapes import degree_of, facet_vertices, lagrange, values_at, vertex_count
from .topology import incident

# isort: split
from dolfinx.mesh import RefinementOption, create_mesh, refine

SIMPLICES = ("triangle", "tetrahedron")
# Within its parent, a node's weights on the vertices are whole multiples of one over this, up to the third degree.
_WEIGHT_SCALE = 6**3


def subdivided(mesh: SerialMesh, is_marked: Mask) -> SerialMesh:
    """Return a mesh in which the marked cells are split, and as many others as it takes to keep it conforming.

    For quadrilaterals and hexahedra that is all of them.
    """
    parents, corners = _bisected(mesh, is_marked) if mesh.shape in SIMPLICES else _halved(mesh)
    shape = mesh.shape
    linear, own = lagrange(shape, 1), lagrange(shape, degree_of(shape, mesh.cells))
    # Arrays are indexed by new cell, by its node, and by a coordinate, a vertex or a node of its parent.
    in_parent = values_at(linear, own.points) @ corners
    flat = in_parent.reshape(-1, in_parent.shape[-1])
    weights = np.rint(_WEIGHT_SCALE * values_at(linear, flat)).astype(np.uint64).reshape(*in_parent.shape[:2], -1)
    # Cells that share a node give it the same weights on the same vertices, so this names it.
    names = np.matvec(weights, scramble(mesh.cells[parents, : linear.dim]))
    _, first, cells = np.unique(names, return_index=True, return_inverse=True)
    nodes_of_parents = mesh.points[mesh.cells[parents[first // own.dim]]]
    points = np.vecmat(values_at(own, flat[first]), nodes_of_parents)

    corners_of_facets = cells[:, facet_vertices(shape)]
    facets = distinct_rows(corners_of_facets.reshape(-1, corners_of_facets.shape[-1]))[1].reshape(len(cells), -1)
    parent_facets = _parent_facets(mesh, parents, weights[:, : linear.dim])
    members = {
        label: np.flatnonzero(np.isin(parents, old))
        if label.dim == DIMENSION[shape]
        else np.unique(facets[np.isin(parent_facets, old)])
        for label, old in mesh.members.items()
    }
    return replace(mesh, points=points, cells=cells, facets=facets, members=members)


def _parent_facets(mesh: SerialMesh, parents: Integers, weights: Integers) -> Integers:
    """Return the old facet that each facet of each new cell lies in, or −1 if it is inside its parent.

    `weights` are those of each new cell's vertices on its parent's.
    """
    vertices = facet_vertices(mesh.shape)
    found = np.full((len(parents), len(vertices)), -1)
    for number, of_parent in enumerate(vertices):
        is_on_it = weights[:, :, of_parent].sum(axis=2) == _WEIGHT_SCALE
        found = np.where(is_on_it[:, vertices].all(axis=2), mesh.facets[parents, number, None], found)
    return found


def _halved(mesh: SerialMesh) -> tuple[Integers, Reals]:
    """Return the parent of each new cell, and its vertices in that one's reference cell, when all edges are halved."""
    vertices = basix.geometry(basix.CellType[mesh.shape])
    offsets = np.array(list(product((0.0, 1.0), repeat=vertices.shape[1])))
    children = (vertices + offsets[:, None]) / 2
    return np.repeat(np.arange(len(mesh.cells)), len(children)), np.tile(children, (len(mesh.cells), 1, 1))


def _bisected(mesh: SerialMesh, is_marked: Mask) -> tuple[Integers, Reals]:
    """Return the same for DOLFINx's bisection of simplices. It sees the straight cells between the vertices."""
    tdim = DIMENSION[mesh.shape]
    old_vertices = mesh.cells[:, : vertex_count(mesh.shape)]
    used, renumbered = np.unique(old_vertices, return_inverse=True)
    domain = ufl.Mesh(basix.ufl.element("P", mesh.shape, 1, shape=(tdim,)))
    straight = create_mesh(MPI.COMM_SELF, renumbered, domain, mesh.points[used])
    originals = np.array(straight.topology.original_cell_index)
    straight.topology.create_entities(1)
    edges = np.unique(incident(straight, tdim, 1)[is_marked[originals]])
    finer, own_parents, _ = refine(straight, edges, partitioner=None, option=RefinementOption.parent_cell)
    parents = originals[own_parents][finer.topology.original_cell_index]

    old = mesh.points[old_vertices[parents]]
    new = finer.geometry.x[geometry_nodes(finer), :tdim]
    corners = np.linalg.solve((old[:, 1:] - old[:, :1]).mT, (new - old[:, :1]).mT).mT
    return parents, np.rint(2 * corners) / 2
