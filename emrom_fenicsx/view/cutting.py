"""Cut a 3D device open, so that the field in its gaps shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Integers, Reals
from .drawing import EYE, Cut, Layer
from .layers import bounds_of
from .nodes import Nodes, field_cells, in_space

if TYPE_CHECKING:
    from ..fe import Problem

# So many planes across each axis are compared.
_PLANES = 200
# Planes that show this share of what the best one shows are as good, and the middle one of them is taken.
_NEARLY_BEST = 0.5

# With a tetrahedron's corners sorted by height, and by how many of them lie below a plane: the triangles of its
# section, each as the three edges that hold its corners.
_SECTIONS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}
# Each node of a triangular patch is the mean of two of its corners.
_CORNERS_OF_NODES = np.array([(0, 0), (0, 1), (1, 1), (1, 2), (2, 2), (2, 0)])


def revealing_cut(nodes: Nodes, problem: Problem) -> Cut | None:
    """Return the plane that shows most of the electric field in the state that is loaded. It is collective.

    That is the plane with the most energy in the field along it, so it crosses the gaps and does not lie in one.
    There is none in 2D, or without a field.
    """
    if nodes.tdim < 3 or "field" not in problem.fields:
        return None
    field = in_space(nodes.values(problem, "field"))
    cell_nodes = nodes.of_cells[nodes.owned(field_cells(problem, "field"))]
    vertices = nodes.points[cell_nodes[:, : nodes.mesh.ufl_cell().num_vertices]]
    # These are by cell and axis.
    energies = _volumes(nodes, vertices)[:, None] * (field**2)[cell_nodes].mean(axis=1)
    starts = vertices.min(axis=1)
    ends = vertices.max(axis=1)
    energies_along_planes = energies.sum(axis=1, keepdims=True) - energies
    section_energies = energies_along_planes / (ends - starts)

    lowest, highest = bounds_of(nodes, np.vstack([starts, ends]))
    positions = lowest + np.outer((np.arange(_PLANES) + 0.5) / _PLANES, highest - lowest)
    shown = np.array([section_energies.sum(axis=0, where=(starts <= each) & (each < ends)) for each in positions])
    shown = nodes.mesh.comm.allreduce(shown) * EYE  # A plane that faces the eye looks larger.
    if not shown.max() > 0:
        return None
    axis = int(shown.max(axis=0).argmax())
    good_planes = np.flatnonzero(shown[:, axis] >= _NEARLY_BEST * shown.max())
    return Cut(axis, float(positions[good_planes[len(good_planes) // 2], axis]))


def section(nodes: Nodes, points: Reals, cells: Integers, cut: Cut, values: Reals | None = None) -> Layer:
    """Return the face that a cut lays open in some cells, whose nodes are at `points` and have the given values."""
    heights = points[:, cut.axis] - cut.position
    cell_nodes = nodes.of_cells[nodes.owned(cells)]
    is_below = heights[cell_nodes] < 0
    crossed = cell_nodes[is_below.any(axis=1) & ~is_below.all(axis=1)]
    tetrahedra = crossed[:, _tetrahedra(nodes, cell_nodes.shape[1])].reshape(-1, 4)
    tetrahedra = np.take_along_axis(tetrahedra, heights[tetrahedra].argsort(axis=1), axis=1)
    corners_below = np.count_nonzero(heights[tetrahedra] < 0, axis=1)

    # These are by triangle and corner: the nodes at the lower and at the upper end of the edge that holds it.
    edges = [tetrahedra[corners_below == count][:, each].reshape(-1, 3, 2) for count, each in _SECTIONS.items()]
    lower, upper = np.moveaxis(np.vstack(edges), -1, 0)
    shares = heights[lower] / (heights[lower] - heights[upper])

    def on_section(columns: Reals) -> Reals:
        at_corners = columns[lower] + shares[..., None] * (columns[upper] - columns[lower])
        return at_corners[:, _CORNERS_OF_NODES].mean(axis=2).reshape(-1, columns.shape[1])

    section_points = on_section(points)
    patches = np.arange(len(section_points)).reshape(-1, len(_CORNERS_OF_NODES))
    return Layer(section_points, patches, None if values is None else on_section(values[:, None])[:, 0])


def _tetrahedra(nodes: Nodes, count: int) -> Integers:
    """Return tetrahedra that fill a cell, made of its first `count` nodes. Its vertices come first among those."""
    from scipy.spatial import Delaunay  # It is slow to import, and only 3D pictures need it.

    return Delaunay(nodes.space.element.interpolation_points[:count]).simplices


def _volumes(nodes: Nodes, vertices: Reals) -> Reals:
    """Return the volumes of cells with straight edges, from their vertices by cell, vertex and axis."""
    volumes = np.zeros(len(vertices))
    for first, *others in _tetrahedra(nodes, vertices.shape[1]):
        volumes += np.abs(np.linalg.det(vertices[:, others] - vertices[:, [first]])) / 6
    return volumes
