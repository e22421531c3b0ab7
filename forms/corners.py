"""A stiffness for the air's extension that lets it deform further."""

import basix
import numpy as np
from dolfinx import fem, la
from dolfinx.mesh import compute_midpoints
from numpy.typing import NDArray

import emrom_fenicsx as emrom

# The mean of the normals around a vertex is shorter than this where the surface turns by more than about 28°.
_FLAT = 0.97


def corner_stiffness(device: "emrom.Device", exponent: float) -> fem.Function:
    """Return k = r^−exponent in each cell, where r is its distance from the nearest corner or edge of a conductor.

    A harmonic extension is singular there, so those cells would invert first, and the sooner the finer the mesh.
    """
    mesh, stiffness = device.mesh, fem.Function(fem.functionspace(device.mesh, ("DG", 0)))
    stiffness.x.array[:] = 1
    corners = np.concatenate(mesh.comm.allgather(_corners(device)))
    if len(corners):
        # SciPy's spatial module takes long to import, and a flat gap does not need it.
        from scipy.spatial import KDTree

        distance = KDTree(corners).query(compute_midpoints(mesh, device.tdim, device.layer_cells))[0]
        farthest = max(mesh.comm.allgather(distance.max(initial=0.0)))
        dofs = stiffness.function_space.dofmap.list[device.layer_cells, 0]
        stiffness.x.array[dofs] = (farthest / distance) ** exponent
    return stiffness


def _corners(device: "emrom.Device") -> NDArray:
    """Return this rank's vertices at which the conductors' surface is not flat."""
    mesh, tdim = device.mesh, device.tdim
    space = fem.functionspace(mesh, ("Lagrange", 1))
    points, vertices = space.tabulate_dof_coordinates(), space.dofmap.list
    facets = np.concatenate([device.conductor_facets(name) for name in device.conductors])
    ((_, entities),) = emrom.ds_on(mesh, facets, device.air_cells, 1).subdomain_data()
    cells, sides = entities.reshape(-1, 2).T
    own = vertices[cells[:, None], np.array(basix.topology(mesh.basix_cell())[-2])[sides]]
    first, second = points[own[:, 1]] - points[own[:, 0]], points[own[:, -1]] - points[own[:, 0]]
    normals = np.cross(first, second if tdim == 3 else [0.0, 0.0, 1.0])
    outward = np.vecdot(normals, points[own[:, 0]] - points[vertices[cells]].mean(axis=1))
    normals *= (np.sign(outward) / np.linalg.norm(normals, axis=1))[:, None]

    sums = la.vector(space.dofmap.index_map, 4)
    np.add.at(sums.array.reshape(-1, 4), own, np.column_stack([normals, np.ones(len(own))])[:, None])
    sums.scatter_reverse(la.InsertMode.add)
    totals = sums.array.reshape(-1, 4)[: space.dofmap.index_map.size_local]
    return points[: len(totals)][np.linalg.norm(totals[:, :3], axis=1) < _FLAT * totals[:, 3]]
