"""Which way facets face, and whether they are flat."""

import numpy as np

from ..arrays import Integers, Reals
from .topology import incident, vertex_points

# isort: split
from dolfinx.mesh import Mesh, entities_to_geometry


def facet_normals(mesh: Mesh, facets: Integers) -> tuple[Reals, Reals]:
    """Return each facet's normal, and how far the facet bulges from its plane, as a share of its size.

    A normal points out of the first cell beside its facet, and is the longer the larger the facet is.
    """
    tdim = mesh.topology.dim
    points = vertex_points(mesh)
    corners = points[incident(mesh, tdim - 1, 0)[facets]]
    cell_vertices = incident(mesh, tdim, 0)
    mesh.topology.create_connectivity(tdim - 1, tdim)
    if not len(facets):
        return np.zeros((0, tdim)), np.zeros(0)

    edges = corners[:, 1:] - corners[:, :1]
    normals = np.cross(edges[:, 0], edges[:, 1]) if tdim == 3 else edges[:, 0, ::-1] * [1, -1]
    beside = mesh.topology.connectivity(tdim - 1, tdim)
    centres = points[cell_vertices[beside.array[beside.offsets[facets]]]].mean(axis=1)
    normals *= np.sign(np.vecdot(normals, corners[:, 0] - centres))[:, None]

    nodes = mesh.geometry.x[entities_to_geometry(mesh, tdim - 1, facets.astype(np.int32)), :tdim]
    heights = np.abs(np.vecdot(nodes - corners[:, :1], normals[:, None])).max(axis=1)
    sizes = np.linalg.norm(edges, axis=2).max(axis=1)
    return normals, heights / np.linalg.norm(normals, axis=1) / sizes
