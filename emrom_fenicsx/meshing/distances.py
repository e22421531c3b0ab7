"""Distances between parts of a distributed mesh, in metres. Every function that takes a mesh is collective."""

import basix
import numpy as np

from ..arrays import Integers, Reals
from .shapes import lagrange, values_at
from .topology import gathered_points, incident, owned, vertex_points

# isort: split
from dolfinx.geometry import compute_distance_gjk
from dolfinx.mesh import Mesh

_FACET_SHAPE_BY_VERTEX_COUNT = {2: "interval", 3: "triangle", 4: "quadrilateral"}
# An edge of a facet is sampled in at most this many steps, which bounds the cost of a very small distance.
_MAX_SAMPLING_STEPS = 12
# A vertex at just the given distance is not near, whichever way round-off takes it.
_RELATIVE_MARGIN = 1e-6
# The facet nearest to a point is looked for among those of so many of the nearest corners and centres.
_CANDIDATES = 8


def cells_near(mesh: Mesh, cells: Integers, facets: Integers, distance: float) -> Integers:
    """Return those of the cells that have a vertex closer to the facets than the distance."""
    tdim = mesh.topology.dim
    points = vertex_points(mesh)
    corners = _gathered_corners(mesh, facets)
    # Facets of thin devices can be much longer than the distance, so their vertices are not enough.
    samples = _points_on_facets(corners, spacing=distance / 2)
    is_near = _distances(points, samples) < distance * (1 - _RELATIVE_MARGIN)
    cell_vertices = incident(mesh, tdim, 0)[cells]
    return cells[is_near[cell_vertices].any(axis=1)]


def ways_to(mesh: Mesh, points: Reals, facets: Integers) -> Reals:
    """Return the shortest vector from each of this rank's points to some facets. It is infinite if there are none."""
    from scipy.spatial import KDTree  # Imported here to save start-up time.

    corners = _gathered_corners(mesh, facets)
    if not (len(corners) and len(points)):
        return np.full(points.shape, np.inf)
    # The nearest facet need not have the nearest centre, so the facets' corners propose candidates too.
    marks = np.concatenate([corners, corners.mean(axis=1, keepdims=True)], axis=1)
    _, nearest = KDTree(marks.reshape(-1, points.shape[1])).query(points, k=min(_CANDIDATES, len(marks)))
    # DOLFINx wants three coordinates.
    dimension = points.shape[1]
    bodies = np.pad(corners, [(0, 0), (0, 0), (0, 3 - dimension)])
    starts = np.pad(points[:, None], [(0, 0), (0, 0), (0, 3 - dimension)])
    candidates = (nearest.reshape(len(points), -1) // marks.shape[1]).tolist()
    rows = zip(starts, candidates, strict=True)
    ways = np.array([[compute_distance_gjk(bodies[each], start) for each in own] for start, own in rows])
    return ways[np.arange(len(ways)), np.linalg.norm(ways, axis=2).argmin(axis=1), :dimension]


def closest_approach(mesh: Mesh, first: Integers, second: Integers) -> tuple[float, Reals | None]:
    """Return the least distance between two sets of vertices, and the point of the first set that has it.

    If a set is empty, the distance is infinite and there is no point.
    """
    first_points = gathered_points(mesh, first)
    second_points = gathered_points(mesh, second)
    if not len(first_points) or not len(second_points):
        return np.inf, None
    distances = _distances(first_points, second_points)
    return float(distances.min()), first_points[distances.argmin()]


def coincident_points(mesh: Mesh, vertices: Integers, tolerance: float) -> Reals:
    """Return the coordinates of those vertices that have another of the set closer than the tolerance."""
    points = gathered_points(mesh, vertices)
    # A point's nearest neighbour is itself.
    return points[_distances(points, points, neighbour=2) < tolerance]


def _gathered_corners(mesh: Mesh, facets: Integers) -> Reals:
    """Return the corners of the facets that all ranks list, each facet once."""
    dim = mesh.topology.dim - 1
    own_corners = vertex_points(mesh)[incident(mesh, dim, 0)[owned(mesh, dim, facets)]]
    return np.concatenate([part for part in mesh.comm.allgather(own_corners) if len(part)] or [own_corners])


def _points_on_facets(corners: Reals, spacing: float) -> Reals:
    """Return a lattice of points on each of the facets with these corners, about `spacing` apart or closer."""
    _, vertex_count, gdim = corners.shape
    shape = _FACET_SHAPE_BY_VERTEX_COUNT[vertex_count]
    longest = np.linalg.norm(corners - corners[:, :1], axis=2).max()
    steps = int(min(np.ceil(longest / spacing), _MAX_SAMPLING_STEPS))
    lattice = basix.create_lattice(basix.CellType[shape], steps, basix.LatticeType.equispaced, exterior=True)
    samples = values_at(lagrange(shape, 1), lattice) @ corners
    return samples.reshape(-1, gdim)


def _distances(points: Reals, targets: Reals, neighbour: int = 1) -> Reals:
    """Return the distance from each point to its nearest target, or with `neighbour=2` to its second nearest."""
    from scipy.spatial import KDTree  # Imported here to save start-up time.

    distances, _ = KDTree(targets).query(points, k=[neighbour])
    return distances[:, 0]
