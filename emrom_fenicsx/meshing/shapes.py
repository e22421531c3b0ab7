"""The shapes of cells, and their nodes in Basix's order and at the lowest degree that describes them.

`cells` is always a table with a row for each cell, which holds the rows of its nodes in `points`.
"""

from functools import cache

import basix
import numpy as np
from basix.finite_element import FiniteElement

from ..arrays import Integers, Reals
from ..fe.statement import compat  # noqa: F401  It starts MPI before DOLFINx is loaded.
from .distinct import distinct_rows

# isort: split
from dolfinx.io.gmsh import cell_perm_array
from dolfinx.mesh import CellType

SHAPES = ("triangle", "quadrilateral", "tetrahedron", "hexahedron")

_DEGREES = (1, 2, 3)
# Serendipity cells, which are of second order but lack some nodes, and the number of nodes of the complete cell.
_COMPLETE_NODE_COUNT = {("quadrilateral", 8): 9, ("hexahedron", 20): 27}
# A cell is straight if no node is further than this from its straight position, relative to the cell's size.
_STRAIGHT_TOLERANCE = 1e-8


@cache
def lagrange(shape: str, degree: int) -> FiniteElement:
    """Return the scalar Lagrange element with equally spaced nodes, which is how mesh files describe a cell."""
    return basix.create_element(basix.ElementFamily.P, basix.CellType[shape], degree, basix.LagrangeVariant.equispaced)


def values_at(element: FiniteElement, reference_points: Reals) -> Reals:
    """Return the values of a scalar element's basis, with a row for each point and a column for each function."""
    return element.tabulate(0, reference_points)[0, :, :, 0]


def degree_of(shape: str, cells: Integers) -> int:
    """Return the degree of the Lagrange element that has as many nodes as the cells."""
    return next(degree for degree in _DEGREES if lagrange(shape, degree).dim == cells.shape[1])


def vertex_count(shape: str) -> int:
    """Return the number of vertices of a shape."""
    return len(basix.geometry(basix.CellType[shape]))


def facet_vertices(shape: str) -> Integers:
    """Return a row for each facet of the reference cell, with the numbers of its vertices."""
    return np.array(basix.topology(basix.CellType[shape])[-2])


def to_basix_cells(shape: str, cells: Integers, points: Reals) -> tuple[Integers, Reals]:
    """Return cells in Gmsh's order as complete Lagrange cells in Basix's order, and the points with any new nodes.

    If all cells are straight they keep only their vertices, which assembles faster.
    """
    node_count = cells.shape[1]
    complete_count = _COMPLETE_NODE_COUNT.get((shape, node_count), node_count)
    # The nodes that a serendipity cell lacks come last in both orders.
    permutation = np.array(cell_perm_array(CellType[shape], complete_count))[:node_count]
    cells = cells[:, permutation]
    if node_count < complete_count:
        cells, points = _complete_serendipity_cells(shape, cells, points)
    if degree_of(shape, cells) > 1 and _are_straight(shape, cells, points):
        cells = cells[:, : vertex_count(shape)]
    return cells, points


def _are_straight(shape: str, cells: Integers, points: Reals) -> bool:
    """Return whether every node of every cell is where the cell's vertices alone would put it."""
    nodes = points[cells]
    reference_nodes = lagrange(shape, degree_of(shape, cells)).points
    straight_nodes = values_at(lagrange(shape, 1), reference_nodes) @ nodes[:, : vertex_count(shape)]
    deviation = np.abs(nodes - straight_nodes).max(axis=(1, 2))
    size = np.ptp(nodes, axis=1).max(axis=1)
    return bool((deviation <= _STRAIGHT_TOLERANCE * size).all())


def _complete_serendipity_cells(shape: str, cells: Integers, points: Reals) -> tuple[Integers, Reals]:
    """Return the cells and the points with the nodes of faces and interiors, where the serendipity map puts them."""
    cell_type = basix.CellType[shape]
    cell_count, given = cells.shape
    serendipity = basix.create_element(
        basix.ElementFamily.serendipity, cell_type, 2, basix.LagrangeVariant.legendre, basix.DPCVariant.legendre
    )
    # Fit the serendipity basis to the given nodes, and evaluate the fit at the missing ones.
    values = values_at(serendipity, lagrange(shape, 2).points)
    missing = values[given:] @ np.linalg.inv(values[:given]) @ points[cells]

    # Each face gets one node, which the cells on both sides share. In 3D each interior then gets one too.
    for entities in basix.topology(cell_type)[2:]:
        per_cell = len(entities)
        entity_vertices = cells[:, entities].reshape(cell_count * per_cell, -1)
        first_rows, entity_numbers = distinct_rows(entity_vertices)
        new_points = missing[:, :per_cell].reshape(-1, points.shape[1])[first_rows]
        cells = np.hstack([cells, len(points) + entity_numbers.reshape(cell_count, -1)])
        points = np.vstack([points, new_points])
        missing = missing[:, per_cell:]
    return cells, points
