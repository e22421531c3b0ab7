"""A stiffness for the air's extension that lets it deform further."""

import numpy as np
from dolfinx import fem, la
from dolfinx.mesh import compute_midpoints
from numpy.typing import NDArray

import emrom_fenicsx as emrom

from .walls import Sides

# The mean of the normals around a vertex is shorter than this where the surface turns by more than about 28°.
_FLAT = 0.97


def corner_stiffness(device: "emrom.Device", cells: NDArray, exponent: float) -> NDArray:
    """Return k = r^−exponent for some cells, with r the distance from the nearest corner of a conductor or a solid.

    A harmonic extension is singular there, so those cells would invert first, and the sooner the finer the mesh.
    """
    comm = device.mesh.comm
    corners = np.concatenate(comm.allgather(_corners(device)))
    if not len(corners):
        return np.ones(len(cells))
    # SciPy's spatial module takes long to import, and a flat gap does not need it.
    from scipy.spatial import KDTree

    midpoints = compute_midpoints(device.mesh, device.tdim, cells)[:, : device.tdim]
    distances, _ = KDTree(corners).query(midpoints)
    farthest = max(comm.allgather(distances.max(initial=0.0)))
    return (farthest / distances) ** exponent


def _corners(device: "emrom.Device") -> NDArray:
    """Return this rank's vertices at which the surface of the conductors and the solid is not flat."""
    space = fem.functionspace(device.mesh, ("Lagrange", 1))
    facets = np.concatenate([device.interface, *(device.conductor_facets(name) for name in device.conductors)])
    sides = Sides(space, facets, device.air_cells)
    # Each vertex gets the sum of the normals around it, and then their number.
    sums = la.vector(space.dofmap.index_map, device.tdim + 1)
    by_vertex = sums.array.reshape(-1, device.tdim + 1)
    np.add.at(by_vertex[:, :-1], sides.nodes, sides.normals())
    np.add.at(by_vertex[:, -1], sides.nodes, 1)
    sums.scatter_reverse(la.InsertMode.add)
    owned = by_vertex[: space.dofmap.index_map.size_local]
    is_corner = np.linalg.norm(owned[:, :-1], axis=1) < _FLAT * owned[:, -1]
    return sides.points[: len(owned)][is_corner]
