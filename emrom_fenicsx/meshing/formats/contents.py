"""What a mesh file holds, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Integers, Reals
from ...errors import InputError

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

_HEXAHEDRON_EDGES = [*range(8), 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14]
_GMSH_FROM_VTK = {
    ("tetrahedron", 10): [*range(8), 9, 8],
    ("hexahedron", 20): _HEXAHEDRON_EDGES,
    ("hexahedron", 27): [*_HEXAHEDRON_EDGES, 24, 22, 20, 21, 23, 25, 26],
}


class Label(NamedTuple):
    """A group of a mesh. It has a number, a name, or both."""

    dim: int
    number: int | None = None
    name: str | None = None

    def __str__(self) -> str:
        return self.name or str(self.number)


class Elements(NamedTuple):
    """Elements of one shape that belong to a group. Each row holds node numbers in Gmsh's order."""

    label: Label
    shape: str
    nodes: Integers


@dataclass(frozen=True)
class Contents:
    """An element is listed once for each group that it is in, and not at all if it is in none.

    `pieces` counts the curves, surfaces or volumes of the drawing in a group, where the format tells.
    """

    node_numbers: Integers
    points: Reals
    elements: list[Elements]
    node_sets: dict[str, Integers] = field(default_factory=dict)
    pieces: dict[Label, int] = field(default_factory=dict)

    def rows(self, numbers: Array) -> Integers:
        """Where the nodes with these numbers are in `points`."""
        order = np.argsort(self.node_numbers, kind="stable")
        rows = order[np.searchsorted(self.node_numbers, numbers, sorter=order).clip(max=len(order) - 1)]
        if (missing := numbers[self.node_numbers[rows] != numbers]).size:
            raise InputError(f"It refers to node {missing[0]}, which it does not define. Save the mesh again.")
        return rows


def from_vtk_order(shape: str, nodes: Integers) -> Integers:
    """XDMF and Abaqus order the nodes of an element as VTK does."""
    return nodes[:, _GMSH_FROM_VTK.get((shape, nodes.shape[1]), slice(None))]
