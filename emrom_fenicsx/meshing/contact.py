"""Where parts of a distributed mesh touch or overlap, although their nodes do not match."""

import numpy as np

from ..arrays import Array, Integers, Mask, Reals
from ..fe.statement.compat import geometry_nodes
from ..fe.statement.points import depths_in_cells
from .distances import coincident_points
from .topology import incident, outline, owned, vertex_points, vertices_of_facets

# isort: split
from dolfinx.mesh import Mesh

# A point touches a cell if it is outside it by less than this share of the cell's size, since files round coordinates.
_TOUCHING = 1e-5
# A curved cell may leave the box around its nodes by this share of that.
_BULGE = 0.1
# The candidates of so many cells are held at once. A slender cell has many.
_BATCH = 2000


def unmatched_contact(mesh: Mesh, cells: Integers, same_place: float) -> Reals | None:
    """Return a point where the surface of some cells meets one of them, other than at its own nodes. It is collective.

    Nodes that are closer than `same_place` match.
    """
    tdim = mesh.topology.dim
    points = vertex_points(mesh)
    surface = outline(mesh, cells)
    own_facets = points[incident(mesh, tdim - 1, 0)[owned(mesh, tdim - 1, surface)]]
    facets = np.concatenate([part for part in mesh.comm.allgather(own_facets) if len(part)] or [own_facets])
    vertices = np.unique(facets.reshape(-1, tdim), axis=0)[:, None]
    # The two faces of a cut have their nodes at the same places, but may be split along other diagonals.
    surface_vertices = vertices_of_facets(mesh, surface)
    twins = coincident_points(mesh, surface_vertices, same_place)
    facets = facets[~np.isin(_as_keys(facets), _as_keys(twins)).all(axis=1)]
    cells = owned(mesh, tdim, cells)
    cells = cells[np.isin(incident(mesh, tdim, 0)[cells], surface_vertices).any(axis=1)]
    found = []
    # This makes a connectivity if it is missing, which all ranks must do together.
    of_cells = points[incident(mesh, tdim, 0)]
    if len(cells):
        # Two strips can cross with no vertex of one on the other. The middle of a curved facet is not on it, though.
        is_straight = mesh.ufl_domain().ufl_coordinate_element().degree == 1
        for corners in (vertices, facets) if is_straight and tdim == 3 else (vertices,):
            found += corners[_is_unmatched(mesh, cells, of_cells, corners, same_place)].mean(axis=1).tolist()
    first = min((each for each in mesh.comm.allgather(min(found, default=None)) if each), default=None)
    return None if first is None else np.array(first)


def _as_keys(points: Reals) -> Array:
    """Return each point as one value, which is equal for equal points."""
    return np.ascontiguousarray(points).view(f"V{points.itemsize * points.shape[-1]}")[..., 0]


def _is_unmatched(mesh: Mesh, cells: Integers, of_cells: Reals, corners: Reals, same_place: float) -> Mask:
    """Return, for some vertices or facets, whether their middle is in a cell that lacks any of their corners.

    `of_cells` has the vertices of every cell of the mesh.
    """
    middles = corners.mean(axis=1)
    which, near_cells = _in_boxes(mesh, cells, middles)
    of_near_cells = of_cells[near_cells]
    has_all = np.ones(len(which), dtype=bool)
    for corner in corners.swapaxes(0, 1):
        has_all &= (np.abs(of_near_cells - corner[which, None]).max(axis=2) <= same_place).any(axis=1)
    which, near_cells = which[~has_all], near_cells[~has_all]
    is_unmatched = np.zeros(len(corners), dtype=bool)
    is_unmatched[which[depths_in_cells(mesh, near_cells, middles[which]) > -_TOUCHING]] = True
    return is_unmatched


def _in_boxes(mesh: Mesh, cells: Integers, points: Reals) -> tuple[Integers, Integers]:
    """Return each pair of a point and a cell whose box holds it, as two arrays."""
    from scipy.spatial import KDTree  # Imported here to save start-up time.

    tree, pairs = KDTree(points), []
    for batch in np.split(cells, range(_BATCH, len(cells), _BATCH)):
        nodes = mesh.geometry.x[geometry_nodes(mesh)[batch], : points.shape[1]]
        centres, halves = (nodes.max(axis=1) + nodes.min(axis=1)) / 2, np.ptp(nodes, axis=1) * (0.5 + _BULGE)
        near = tree.query_ball_point(centres, halves.max(axis=1), p=np.inf)
        which = np.concatenate(near).astype(int)
        own = np.repeat(np.arange(len(batch)), [len(each) for each in near])
        is_inside = (np.abs(points[which] - centres[own]) <= halves[own]).all(axis=1)
        pairs.append(np.array([which[is_inside], batch[own[is_inside]]]))
    which, near_cells = np.hstack(pairs)
    return which, near_cells
