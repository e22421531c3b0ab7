"""Sets of cells, facets or vertices of a distributed mesh.

A set is an array of sorted local indices, ghosts included. Every function that takes a mesh is collective.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Integers, Reals
from ..fe.statement.compat import geometry_nodes

# isort: split
from dolfinx import la
from dolfinx.mesh import Mesh


def union(sets: Iterable[Integers]) -> Integers:
    """Return the entities that are in at least one of the sets. There may be no set at all."""
    nothing = np.empty(0, dtype=np.int32)
    return np.unique(np.concatenate([nothing, *sets]))


def anywhere(mesh: Mesh, condition: object) -> bool:
    """Return whether the condition is true on at least one rank."""
    return any(mesh.comm.allgather(bool(condition)))


def count(mesh: Mesh, dim: int, entities: Integers) -> int:
    """Return the number of entities on all ranks together, counting each once."""
    return mesh.comm.allreduce(len(owned(mesh, dim, entities)))


def owned(mesh: Mesh, dim: int, entities: Integers) -> Integers:
    """Return the entities without the ghosts."""
    return entities[entities < mesh.topology.index_map(dim).size_local]


def shared(mesh: Mesh, dim: int, entities: Integers) -> Integers:
    """Return this rank's entities that it or any other rank lists."""
    return np.flatnonzero(_times_listed(mesh, dim, entities)).astype(np.int32)


def closure(mesh: Mesh, dim: int, entities: Integers, lower_dim: int) -> Integers:
    """Return the facets or vertices of the entities, also where the entity is on another rank."""
    return shared(mesh, lower_dim, incident(mesh, dim, lower_dim)[entities].ravel())


def facets_of_cells(mesh: Mesh, cells: Integers) -> Integers:
    """Return all facets of the cells, inner ones included."""
    tdim = mesh.topology.dim
    return closure(mesh, tdim, cells, tdim - 1)


def vertices_of_facets(mesh: Mesh, facets: Integers) -> Integers:
    """Return all vertices of the facets."""
    return closure(mesh, mesh.topology.dim - 1, facets, 0)


def outline(mesh: Mesh, cells: Integers) -> Integers:
    """Return the surface of a set of cells: the facets that exactly one of them has."""
    tdim = mesh.topology.dim
    facets = incident(mesh, tdim, tdim - 1)[owned(mesh, tdim, cells)]
    cells_per_facet = _times_listed(mesh, tdim - 1, facets.ravel())
    return np.flatnonzero(cells_per_facet == 1).astype(np.int32)


def rim(mesh: Mesh, facets: Integers) -> Integers:
    """Return the edge of a set of facets: the ridges that exactly one of them has. In 2D a ridge is a vertex."""
    dim = mesh.topology.dim - 1
    ridges = incident(mesh, dim, dim - 1)[owned(mesh, dim, facets)]
    return np.flatnonzero(_times_listed(mesh, dim - 1, ridges.ravel()) == 1).astype(np.int32)


def incident(mesh: Mesh, dim: int, lower_dim: int) -> Integers:
    """Return a table with a row for each entity of dimension `dim`, which holds its entities of the lower one."""
    mesh.topology.create_connectivity(dim, lower_dim)
    links = mesh.topology.connectivity(dim, lower_dim)
    # NumPy cannot infer the width of a table without rows.
    width = -1 if links.num_nodes else 1
    return links.array.reshape(links.num_nodes, width)


def vertex_points(mesh: Mesh) -> Reals:
    """Return the coordinates of this rank's vertices, with as many columns as the cells have dimensions."""
    tdim = mesh.topology.dim
    vertices = incident(mesh, tdim, 0)
    nodes = geometry_nodes(mesh)[:, : vertices.shape[1]]
    points = np.empty((vertices.max(initial=-1) + 1, tdim))
    points[vertices] = mesh.geometry.x[nodes, :tdim]
    return points


def gathered_points(mesh: Mesh, vertices: Integers) -> Reals:
    """Return the coordinates of the vertices that all ranks list, each vertex once."""
    own_points = vertex_points(mesh)[owned(mesh, 0, vertices)]
    return np.vstack(mesh.comm.allgather(own_points))


def connected_pieces(mesh: Mesh, cells: Integers) -> list[Integers]:
    """Divide the cells into pieces that hang together by facets. The list is in the same order on every rank."""
    comm = mesh.comm
    tdim = mesh.topology.dim

    # First find the fragments that hang together on this rank, by linking all facets of a cell to its first one.
    facets = incident(mesh, tdim, tdim - 1)[cells]
    first_facets = facets[:, 0]
    component_of_facet = graph_components(np.repeat(first_facets, facets.shape[1]), facets.ravel())
    _, fragment = np.unique(component_of_facet[first_facets], return_inverse=True)

    # Number the fragments of all ranks consecutively.
    fragment_counts = comm.allgather(fragment.max(initial=-1) + 1)
    fragment += sum(fragment_counts[: comm.rank])

    # A ghost cell links the fragment that it is in here to the one that it is in on its owner.
    on_owner = la.vector(mesh.topology.index_map(tdim))
    on_owner.array[cells] = fragment
    on_owner.scatter_forward()
    own_links = np.unique([fragment, on_owner.array[cells].astype(int)], axis=1)
    links = np.hstack(comm.allgather(own_links))
    piece_of_fragment = graph_components(*links)
    return [cells[piece_of_fragment[fragment] == piece] for piece in np.unique(piece_of_fragment)]


def connected_facets(mesh: Mesh, facets: Integers) -> list[Integers]:
    """Divide facets into pieces that hang together by vertices. The list is in the same order on every rank."""
    vertices = incident(mesh, mesh.topology.dim - 1, 0)[facets]
    names = mesh.topology.index_map(0).local_to_global(vertices.ravel()).reshape(vertices.shape)
    own_links = np.array([np.repeat(names[:, 0], names.shape[1]), names.ravel()])
    known, links = np.unique(np.hstack(mesh.comm.allgather(own_links)), return_inverse=True)
    piece_of_vertex = graph_components(*links.reshape(2, -1))
    piece_of_facet = piece_of_vertex[np.searchsorted(known, names[:, 0])]
    return [facets[piece_of_facet == piece] for piece in np.unique(piece_of_vertex)]


def graph_components(starts: Integers, ends: Integers) -> Integers:
    """Return the connected component of each node of the undirected graph with these edges."""
    from scipy.sparse import coo_array, csgraph  # Imported here to save start-up time.

    size = max(starts.max(initial=0), ends.max(initial=0)) + 1
    graph = coo_array((np.ones(len(starts), dtype=bool), (starts, ends)), shape=(size, size))
    _, components = csgraph.connected_components(graph, directed=False)
    return components


def _times_listed(mesh: Mesh, dim: int, entities: Integers) -> Reals:
    """Return, for each of this rank's entities, how often all ranks together list it."""
    times = la.vector(mesh.topology.index_map(dim))
    times.array[:] = np.bincount(entities, minlength=len(times.array))
    times.scatter_reverse(la.InsertMode.add)
    times.scatter_forward()
    return times.array.copy()
