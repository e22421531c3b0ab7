"""What a mesh file holds, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from ...errors import InputError
from ..labels import Label, Remark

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


def ungrouped(shape: str) -> Label:
    """Return the label of the elements of a shape that are in no group."""
    return Label(DIMENSION[shape])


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
        The blocks of elements. An element is listed once for each group that it is in, and under
        `ungrouped` if it is in none.
    node_sets
        The node numbers in each set of nodes, whose label has the dimension 0.
    pieces
        The number of curves, surfaces or volumes of the drawing in each group, where the format tells.
    remarks
        What the file has against some groups.
    """

    node_numbers: Integers
    points: Reals
    elements: list[Elements]
    node_sets: dict[Label, Integers] = field(default_factory=dict)
    pieces: dict[Label, int] = field(default_factory=dict)
    remarks: dict[Label, Remark] = field(default_factory=dict)

    def rows(self, numbers: Integers) -> Integers:
        """Return the rows of `points` that hold the nodes with these numbers."""
        if numbers.size and not self.node_numbers.size:
            raise InputError("It has elements but no nodes. Save the mesh again.")
        order = np.argsort(self.node_numbers, kind="stable")
        positions = np.searchsorted(self.node_numbers, numbers, sorter=order)
        rows = order[positions.clip(max=len(order) - 1)]
        missing = numbers[self.node_numbers[rows] != numbers]
        if missing.size:
            raise InputError(f"It refers to node {missing[0]}, which it does not define. Save the mesh again.")
        return rows
