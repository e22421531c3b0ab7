"""The corners of the conductors and the solid, where the field and the air's extension are singular."""

import numpy as np
from dolfinx import fem, la
from dolfinx.mesh import compute_midpoints
from numpy.typing import NDArray

import emrom_fenicsx as emrom

from .walls import Sides

# The mean of the normals around a vertex is shorter than this where the surface turns by more than about 28°.
_FLAT = 0.97
_ROUNDING = 1e-12


def corner_stiffness(device: "emrom.Device", cells: NDArray, exponent: float) -> NDArray:
    """Return k = r^−exponent for some cells, with r the distance from the nearest corner.

    A harmonic extension is singular there, so those cells would invert first, and the sooner the finer the mesh.
    """
    comm = device.mesh.comm
    space, is_corner = _corners(device)
    owned = np.flatnonzero(is_corner[: space.dofmap.index_map.size_local])
    corners = np.concatenate(comm.allgather(space.tabulate_dof_coordinates()[owned, : device.tdim]))
    if not len(corners):
        return np.ones(len(cells))
    # SciPy's spatial module takes long to import, and a flat gap does not need it.
    from scipy.spatial import KDTree

    midpoints = compute_midpoints(device.mesh, device.tdim, cells)[:, : device.tdim]
    distances, _ = KDTree(corners).query(midpoints)
    farthest = max(comm.allgather(distances.max(initial=0.0)))
    return (farthest / distances) ** exponent


def beside_corners(space: fem.FunctionSpace, device: "emrom.Device") -> NDArray:
    """Return the mask of a space's entries on the edges, and within the faces and cells, that meet at a corner."""
    linear, is_corner = _corners(device)
    weights = linear.element.basix_element.tabulate(0, space.element.basix_element.points)[0, :, :, 0]
    is_beside = np.zeros(space.dofmap.list.max(initial=-1) + 1, dtype=bool)
    is_beside[space.dofmap.list] = is_corner[linear.dofmap.list] @ weights.T > _ROUNDING
    return np.repeat(is_beside, space.dofmap.bs)


def _corners(device: "emrom.Device") -> tuple[fem.FunctionSpace, NDArray]:
    """Return the linear space, and the mask of its nodes where the surface of the conductors and the solid bends."""
    space = fem.functionspace(device.mesh, ("Lagrange", 1))
    facets = np.concatenate([device.interface, *(device.conductor_facets(name) for name in device.conductors)])
    sides = Sides(space, facets, device.air_cells)
    # Each vertex gets the sum of the normals around it, and then their number.
    sums = la.vector(space.dofmap.index_map, device.tdim + 1)
    by_vertex = sums.array.reshape(-1, device.tdim + 1)
    np.add.at(by_vertex[:, :-1], sides.nodes, sides.normals())
    np.add.at(by_vertex[:, -1], sides.nodes, 1)
    sums.scatter_reverse(la.InsertMode.add)
    sums.scatter_forward()
    return space, np.linalg.norm(by_vertex[:, :-1], axis=1) < _FLAT * by_vertex[:, -1]
