"""Distances between parts of a distributed mesh. Every function is collective."""

from typing import Any

import basix
import numpy as np

from ..arrays import Integers, Reals
from .shapes import lagrange
from .topology import all_points, incident, owned, vertex_points


def cells_near(mesh: Any, cells: Integers, facets: Integers, distance: float) -> Integers:
    """Those of the cells that have a vertex closer to the facets than the distance."""
    tdim, points = mesh.topology.dim, vertex_points(mesh)
    own = points[incident(mesh, tdim - 1, 0)[owned(mesh, tdim - 1, facets)]]
    corners = np.concatenate([part for part in mesh.comm.allgather(own) if len(part)])
    # Facets of thin devices can be much longer than the layer is thick, so their vertices are not enough.
    shape = {2: "interval", 3: "triangle", 4: "quadrilateral"}[corners.shape[1]]
    steps = int(min(np.ceil(2 * np.linalg.norm(corners - corners[:, :1], axis=2).max() / distance), 12))
    lattice = basix.create_lattice(basix.CellType[shape], steps, basix.LatticeType.equispaced, True)
    samples = lagrange(shape, 1).tabulate(0, lattice)[0, :, :, 0] @ corners
    is_near = _distances(points, samples.reshape(-1, tdim)) < distance * (1 - 1e-6)
    return cells[is_near[incident(mesh, tdim, 0)[cells]].any(axis=1)]


def closest(mesh: Any, first: Integers, second: Integers) -> tuple[float, Reals | None]:
    """The least distance between two sets of vertices, and where it is."""
    here, there = all_points(mesh, first), all_points(mesh, second)
    if not (len(here) and len(there)):
        return np.inf, None
    distances = _distances(here, there)
    return float(distances.min()), here[distances.argmin()]


def doubled(mesh: Any, vertices: Integers, tolerance: float) -> Reals:
    """The places that two of the vertices share."""
    points = all_points(mesh, vertices)
    return points[_distances(points, points, neighbour=2) < tolerance]


def _distances(points: Reals, targets: Reals, neighbour: int = 1) -> Reals:
    from scipy.spatial import KDTree

    return KDTree(targets).query(points, k=[neighbour])[0][:, 0]
