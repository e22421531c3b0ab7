"""Sets of entities of a distributed mesh, as sorted local indices with ghosts. Every function is collective."""

from typing import Any

import numpy as np

from ..arrays import Integers, Reals
from ..fe.statement.compat import geometry_nodes

# isort: split
from dolfinx import la


def anywhere(mesh: Any, found: object) -> bool:
    return any(mesh.comm.allgather(bool(found)))


def count(mesh: Any, dim: int, entities: Integers) -> int:
    return mesh.comm.allreduce(len(owned(mesh, dim, entities)))


def owned(mesh: Any, dim: int, entities: Integers) -> Integers:
    return entities[entities < mesh.topology.index_map(dim).size_local]


def shared(mesh: Any, dim: int, entities: Integers) -> Integers:
    """The entities that any rank lists."""
    return np.flatnonzero(_times_listed(mesh, dim, entities)).astype(np.int32)


def closure(mesh: Any, dim: int, entities: Integers, lower: int) -> Integers:
    """The facets or vertices of the entities."""
    return shared(mesh, lower, incident(mesh, dim, lower)[entities].ravel())


def outline(mesh: Any, cells: Integers) -> Integers:
    """The facets that exactly one of the cells has."""
    tdim = mesh.topology.dim
    facets = incident(mesh, tdim, tdim - 1)[owned(mesh, tdim, cells)]
    return np.flatnonzero(_times_listed(mesh, tdim - 1, facets.ravel()) == 1).astype(np.int32)


def incident(mesh: Any, dim: int, lower: int) -> Integers:
    """A row for each entity, with its entities of the lower dimension."""
    mesh.topology.create_connectivity(dim, lower)
    links = mesh.topology.connectivity(dim, lower)
    return links.array.reshape(links.num_nodes, -1 if links.num_nodes else 1)


def vertex_points(mesh: Any) -> Reals:
    vertices = incident(mesh, mesh.topology.dim, 0)
    points = np.empty((vertices.max(initial=-1) + 1, mesh.topology.dim))
    points[vertices] = mesh.geometry.x[geometry_nodes(mesh)[:, : vertices.shape[1]], : mesh.topology.dim]
    return points


def all_points(mesh: Any, vertices: Integers) -> Reals:
    """The coordinates of the vertices of all ranks, each once."""
    return np.vstack(mesh.comm.allgather(vertex_points(mesh)[owned(mesh, 0, vertices)]))


def pieces(mesh: Any, cells: Integers) -> list[Integers]:
    """The cells, divided into pieces that hang together by facets. The list is in the same order on every rank."""
    tdim, comm = mesh.topology.dim, mesh.comm
    facets = incident(mesh, tdim, tdim - 1)[cells]
    local = _components(np.repeat(facets[:, 0], facets.shape[1]), facets.ravel())[facets[:, 0]]
    _, local = np.unique(local, return_inverse=True)
    local += sum(comm.allgather(local.max(initial=-1) + 1)[: comm.rank])

    # A ghost cell joins the piece that it has here to the one that it has on its owner.
    on_owner = la.vector(mesh.topology.index_map(tdim))
    on_owner.array[cells] = local
    on_owner.scatter_forward()
    links = np.hstack(comm.allgather(np.unique([local, on_owner.array[cells].astype(int)], axis=1)))
    piece = _components(*links)
    return [cells[piece[local] == number] for number in np.unique(piece)]


def _components(first: Integers, second: Integers) -> Integers:
    """The connected component of each node of the graph with these edges."""
    from scipy.sparse import coo_array, csgraph

    size = max(first.max(initial=0), second.max(initial=0)) + 1
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(size, size))
    return csgraph.connected_components(graph, directed=False)[1]


def _times_listed(mesh: Any, dim: int, entities: Integers) -> Reals:
    times = la.vector(mesh.topology.index_map(dim))
    times.array[:] = np.bincount(entities, minlength=len(times.array))
    times.scatter_reverse(la.InsertMode.add)
    times.scatter_forward()
    return times.array.copy()
