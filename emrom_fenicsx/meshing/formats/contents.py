"""What a mesh file holds, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from ...errors import InputError
from ..labels import Label

# The size of the largest file that is read, in bytes. A file is held in memory whole, on one rank.
FILE_LIMIT = 4_000_000_000

DIMENSION = {
    "point": 0,
    "interval": 1,
    "triangle": 2,
    "quadrilateral": 2,
    "tetrahedron": 3,
    "hexahedron": 3,
    "prism": 3,
    "pyramid": 3,
}

# For each shape and number of nodes where the orders differ, the position in VTK's order of each node in Gmsh's.
_HEXAHEDRON_VERTICES_AND_EDGES = [*range(8), 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14]
_GMSH_FROM_VTK = {
    ("tetrahedron", 10): [*range(8), 9, 8],
    ("hexahedron", 20): _HEXAHEDRON_VERTICES_AND_EDGES,
    ("hexahedron", 27): [*_HEXAHEDRON_VERTICES_AND_EDGES, 24, 22, 20, 21, 23, 25, 26],
}


class Elements(NamedTuple):
    """A block of elements of one shape that belong to a group. Each row holds node numbers in Gmsh's order."""

    label: Label
    shape: str
    nodes: Integers


@dataclass(frozen=True)
class Contents:
    """The nodes, elements and groups of a mesh file, as the file has them.

    Attributes
    ----------
    node_numbers
        The number by which the file refers to each node.
    points
        The three coordinates of each node, in the unit of the file.
    elements
        The blocks of elements. An element is listed once for each group that it is in, and not at all if it is in none.
    node_sets
        The node numbers in each named set of nodes.
    pieces
        The number of curves, surfaces or volumes of the drawing in each group, where the format tells.
    """

    node_numbers: Integers
    points: Reals
    elements: list[Elements]
    node_sets: dict[str, Integers] = field(default_factory=dict)
    pieces: dict[Label, int] = field(default_factory=dict)

    def rows(self, numbers: Integers) -> Integers:
        """Return the rows of `points` that hold the nodes with these numbers."""
        order = np.argsort(self.node_numbers, kind="stable")
        positions = np.searchsorted(self.node_numbers, numbers, sorter=order)
        rows = order[positions.clip(max=len(order) - 1)]
        missing = numbers[self.node_numbers[rows] != numbers]
        if missing.size:
            raise InputError(f"It refers to node {missing[0]}, which it does not define. Save the mesh again.")
        return rows


def from_vtk_order(shape: str, nodes: Integers) -> Integers:
    """Return elements with their nodes in Gmsh's order, given them in VTK's, which XDMF and Abaqus use."""
    unchanged = slice(None)
    return nodes[:, _GMSH_FROM_VTK.get((shape, nodes.shape[1]), unchanged)]
