"""The mesh of an Abaqus input file: element sets are regions; node sets, surfaces and sets of facets are boundaries.

meshio does not read it, because it knows few of the plane elements, and no surfaces.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Integers
from ...errors import InputError
from ..labels import Label
from .abaqus_cards import Card, read_cards
from .contents import DIMENSION, Contents, Elements, from_vtk_order

# For the names of the solid, plane and line elements, the shape that goes with the number of nodes in the name.
_FAMILIES = {
    r"(?:D|A)?C3D(\d+)": {4: "tetrahedron", 10: "tetrahedron", 8: "hexahedron", 20: "hexahedron", 27: "hexahedron"},
    r"(?:CP[SE]G?|CAX|DC2D|DCAX|SFM3D|M3D|R3D|DS|STRI|S)(\d)": {
        3: "triangle",
        6: "triangle",
        4: "quadrilateral",
        8: "quadrilateral",
        9: "quadrilateral",
    },
    r"(?:T[23]D|R2D|DC1D)(\d)": {2: "interval", 3: "interval"},
}
# For each shape, the shape of its faces, and the vertices of the faces S1, S2 and so on.
_FACES: dict[str, tuple[str, list[tuple[int, ...]]]] = {
    "triangle": ("interval", [(0, 1), (1, 2), (2, 0)]),
    "quadrilateral": ("interval", [(0, 1), (1, 2), (2, 3), (3, 0)]),
    "tetrahedron": ("triangle", [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)]),
    "hexahedron": (
        "quadrilateral",
        [(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)],
    ),
}
# The position in Abaqus's order of each node of a 27-node brick in VTK's. Abaqus has the centre before the faces.
_VTK_FROM_ABAQUS_BRICK = [*range(20), 26, 24, 23, 25, 21, 22, 20]
# With data lines, these keywords make or move nodes and elements, which this reader cannot do.
_GENERATING_KEYWORDS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "INSTANCE"}
# One short line could otherwise generate a set that fills the memory.
_LARGEST_GENERATED_SET = 100_000_000


class _Block(NamedTuple):
    """The elements of one *ELEMENT card: their shape, their numbers, and a row of nodes for each."""

    shape: str
    numbers: Integers
    nodes: Integers


class _Faces(NamedTuple):
    """One line of a *SURFACE card: one face of each of some elements. `side` is 1 for the face S1."""

    surface: str
    elements: list[int]
    side: int


class _Sets:
    """Named sets of nodes or of elements. Abaqus ignores the case of their names, so each keeps its first spelling."""

    def __init__(self) -> None:
        self.members: dict[str, list[int]] = defaultdict(list)
        self._spelling: dict[str, str] = {}

    def add(self, name: str | None, numbers: list[int]) -> None:
        """Add the numbers to the set with this name, if a name is given."""
        if name:
            first_spelling = self._spelling.setdefault(name.upper(), name)
            self.members[first_spelling] += numbers

    def resolve(self, word: str) -> list[int]:
        """Return the members of the set that a word names, or the number that it is.

        Either may follow the name of an instance and a dot.
        """
        without_instance = word.rpartition(".")[2]
        for name in (word, without_instance):
            if name.upper() in self._spelling:
                return self.members[self._spelling[name.upper()]]
            if name.isdigit():
                return [int(name)]
        raise InputError(f'It refers to the set "{word}" before defining it.')

    def listed_by(self, card: Card) -> list[int]:
        """Return the numbers that a *NSET or *ELSET card lists or generates."""
        if "GENERATE" not in card.options:
            return [number for line in card.lines for word in line for number in self.resolve(word)]
        ranges = [range(int(first), int(last) + 1, *map(int, step)) for first, last, *step in card.lines]
        if sum(map(len, ranges)) > _LARGEST_GENERATED_SET:
            raise InputError("It generates a set of more than 100 million numbers.")
        return [number for numbers in ranges for number in numbers]


class _MeshBuilder:
    """The mesh of an input file, collected card by card."""

    def __init__(self) -> None:
        self._node_numbers: list[int] = []
        self._points: list[list[float]] = []
        self._blocks: list[_Block] = []
        self._faces: list[_Faces] = []
        self._node_sets = _Sets()
        self._element_sets = _Sets()

    def add(self, card: Card) -> None:
        """Take in one card. Those that do not describe the mesh, such as materials and steps, are ignored."""
        if card.keyword == "NODE":
            numbers = [int(line[0]) for line in card.lines]
            self._node_sets.add(card.options.get("NSET"), numbers)
            self._node_numbers += numbers
            self._points += [_coordinates(line) for line in card.lines]
        elif card.keyword == "ELEMENT":
            block = _element_block(card)
            self._blocks.append(block)
            self._element_sets.add(card.options.get("ELSET"), block.numbers.tolist())
        elif card.keyword == "NSET":
            self._node_sets.add(card.options["NSET"], self._node_sets.listed_by(card))
        elif card.keyword == "ELSET":
            self._element_sets.add(card.options["ELSET"], self._element_sets.listed_by(card))
        elif card.keyword == "SURFACE":
            self._add_surface(card)

    def contents(self) -> Contents:
        """Return the mesh of all cards so far, with a group for each element set and each surface."""
        if not self._blocks:
            raise InputError("It has no *ELEMENT. Either it is truncated, or it is not an Abaqus mesh.")
        elements = []
        for name, members in self._element_sets.members.items():
            for shape, nodes in self._select(members):
                elements.append(Elements(Label(DIMENSION[shape], name=name), shape, nodes))
        for faces in self._faces:
            for shape, nodes in self._select(faces.elements):
                face_shape, vertices_of_sides = _FACES[shape]
                face_nodes = nodes.take(vertices_of_sides[faces.side - 1], axis=1)
                elements.append(Elements(Label(DIMENSION[face_shape], name=faces.surface), face_shape, face_nodes))
        node_sets: dict[str, Integers] = {name: np.array(members) for name, members in self._node_sets.members.items()}
        return Contents(np.array(self._node_numbers), np.array(self._points), elements, node_sets)

    def _add_surface(self, card: Card) -> None:
        """Take in a *SURFACE card, whose lines name either nodes, or elements and one of their faces."""
        if card.options.get("TYPE", "").upper() == "NODE":
            name = card.options["NAME"]
            self._node_sets.add(name, [number for line in card.lines for number in self._node_sets.resolve(line[0])])
            return
        for line in card.lines:
            if re.fullmatch(r"[Ss][1-6]", line[-1]):
                side = int(line[1][1])
                self._faces.append(_Faces(card.options["NAME"], self._element_sets.resolve(line[0]), side))

    def _select(self, element_numbers: list[int]) -> Iterator[tuple[str, Integers]]:
        """Yield the shape and the nodes of the elements with these numbers, block by block."""
        for block in self._blocks:
            is_chosen = np.isin(block.numbers, element_numbers)
            if is_chosen.any():
                yield block.shape, block.nodes[is_chosen]


def read_abaqus(path: Path) -> Contents:
    """Return the mesh of an Abaqus input file, which must have one part that is not moved."""
    cards = read_cards(path)
    keywords = [card.keyword for card in cards]
    if keywords.count("PART") > 1 or keywords.count("INSTANCE") > 1:
        raise InputError("It has several parts or instances. Merge them, and write it without parts and assemblies.")
    builder = _MeshBuilder()
    for card in cards:
        if _generates_or_moves(card):
            raise InputError(
                f"It generates or moves the mesh with *{card.keyword}. Write it without parts and assemblies."
            )
        builder.add(card)
    return builder.contents()


def _generates_or_moves(card: Card) -> bool:
    """Return whether a card makes or moves part of the mesh, or gives nodes in other than rectangular coordinates."""
    if card.keyword == "NODE":
        return card.options.get("SYSTEM", "R").upper() != "R"
    return card.keyword in _GENERATING_KEYWORDS and bool(card.lines)


def _coordinates(line: list[str]) -> list[float]:
    """Return x, y and z from a node's line. One that is left out is zero, and an exponent may be Fortran's D."""
    words = [*line, "", ""][1:4]
    return [float(word.upper().replace("D", "E") or 0) for word in words]


def _element_block(card: Card) -> _Block:
    """Return the elements of an *ELEMENT card, with their nodes in Gmsh's order."""
    shape, node_count = _shape_and_node_count(card.options["TYPE"].upper())
    # An element is its number and then its nodes, and may run over several lines.
    words = [word for line in card.lines for word in line]
    rows = np.array(words, dtype=np.int64).reshape(-1, 1 + node_count)
    nodes = rows[:, 1:]
    if shape == "interval":
        nodes = nodes[:, [0, -1]]  # The middle node of a line comes second, and is not needed.
    elif node_count == len(_VTK_FROM_ABAQUS_BRICK):
        nodes = nodes[:, _VTK_FROM_ABAQUS_BRICK]
    return _Block(shape, rows[:, 0], from_vtk_order(shape, nodes))


def _shape_and_node_count(element_type: str) -> tuple[str, int]:
    """Return the shape and the number of nodes of a type of element, such as C3D10."""
    for family, shapes in _FAMILIES.items():
        match = re.match(family, element_type)
        if match and int(match[1]) in shapes:
            node_count = int(match[1])
            return shapes[node_count], node_count
    raise InputError(
        f"It has elements of type {element_type}, which is not supported. Use continuum elements, as C3D10 or CPE6."
    )
