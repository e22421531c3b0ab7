"""The mesh of an Abaqus input file: element sets are regions; node sets, surfaces and sets of facets are boundaries.

meshio knows few of the plane elements, and no surfaces.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Integers
from ...errors import InputError
from ..text import decode, read_bytes
from .contents import DIMENSION, FILE_LIMIT, Contents, Elements, Label, from_vtk_order

# For each family of elements, the shape that goes with the number of nodes in the type's name.
_FAMILIES = {
    r"(?:D|A)?C3D(\d+)": {4: "tetrahedron", 10: "tetrahedron", 8: "hexahedron", 20: "hexahedron", 27: "hexahedron"},
    r"(?:CP[SE]G?|CAX|DC2D|DCAX|SFM3D|M3D|R3D|DS|STRI|S)(\d)": dict.fromkeys((3, 6), "triangle")
    | dict.fromkeys((4, 8, 9), "quadrilateral"),
    r"(?:T[23]D|R2D|DC1D)(\d)": {2: "interval", 3: "interval"},
}
# The shape of the faces S1, S2, ..., and their vertices.
_FACES: dict[str, tuple[str, list[tuple[int, ...]]]] = {
    "triangle": ("interval", [(0, 1), (1, 2), (2, 0)]),
    "quadrilateral": ("interval", [(0, 1), (1, 2), (2, 3), (3, 0)]),
    "tetrahedron": ("triangle", [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)]),
    "hexahedron": (
        "quadrilateral",
        [(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)],
    ),
}
_GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "INSTANCE"}
_INCLUDE = re.compile(r'^(\*[^*\n][^\n]*?),\s*INPUT\s*=\s*"?([^",\n]+)"?(.*)', re.I | re.M)


class _Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    lines: list[list[str]]


class _Block(NamedTuple):
    shape: str
    numbers: Integers
    nodes: Integers


class _Sets:
    """Sets of nodes or of elements. Abaqus ignores the case of their names."""

    def __init__(self) -> None:
        self.spelling: dict[str, str] = {}
        self.members: dict[str, list[int]] = defaultdict(list)

    def add(self, name: str | None, numbers: list[int]) -> None:
        if name:
            self.members[self.spelling.setdefault(name.upper(), name)] += numbers

    def find(self, word: str) -> list[int]:
        """The number, or the members of the set. Either may follow the name of an instance and a dot."""
        for name in (word, word.rpartition(".")[2]):
            if name.upper() in self.spelling:
                return self.members[self.spelling[name.upper()]]
            if name.isdigit():
                return [int(name)]
        raise InputError(f'It refers to the set "{word}" before defining it.')

    def listed(self, card: _Card) -> list[int]:
        if "GENERATE" not in card.options:
            return [number for line in card.lines for word in line for number in self.find(word)]
        ranges = [range(int(first), int(last) + 1, *map(int, step)) for first, last, *step in card.lines]
        if sum(map(len, ranges)) > 1e8:
            raise InputError("It generates a set of more than 100 million numbers.")
        return [number for each in ranges for number in each]


def read_abaqus(path: Path) -> Contents:
    cards = list(_cards(_expanded(path, [])))
    if sum(card.keyword == "PART" for card in cards) > 1 or sum(card.keyword == "INSTANCE" for card in cards) > 1:
        raise InputError("It has several parts or instances. Merge them, and write it without parts and assemblies.")
    numbers: list[int] = []
    points, blocks, faces = [], [], []
    node_sets, element_sets = _Sets(), _Sets()
    for card in cards:
        keyword, options, lines = card
        if (keyword in _GENERATORS and lines) or (keyword == "NODE" and options.get("SYSTEM", "R").upper() != "R"):
            raise InputError(f"It generates or moves the mesh with *{keyword}. Write it without parts and assemblies.")
        if keyword == "NODE":
            node_sets.add(options.get("NSET"), added := [int(line[0]) for line in lines])
            numbers += added
            points += [[float(x.upper().replace("D", "E") or 0) for x in [*line, "", ""][1:4]] for line in lines]
        elif keyword == "ELEMENT":
            blocks.append(_block(card))
            element_sets.add(options.get("ELSET"), blocks[-1].numbers.tolist())
        elif keyword in ("NSET", "ELSET"):
            sets = node_sets if keyword == "NSET" else element_sets
            sets.add(options[keyword], sets.listed(card))
        elif keyword == "SURFACE" and options.get("TYPE", "").upper() == "NODE":
            node_sets.add(options["NAME"], [number for line in lines for number in node_sets.find(line[0])])
        elif keyword == "SURFACE":
            sides = [(line[0], int(line[1][1])) for line in lines if re.fullmatch(r"[Ss][1-6]", line[-1])]
            faces += [(options["NAME"], element_sets.find(word), side) for word, side in sides]
    if not blocks:
        raise InputError("It has no *ELEMENT. Either it is truncated, or it is not an Abaqus mesh.")

    elements = [
        Elements(Label(DIMENSION[shape], name=name), shape, nodes)
        for name, members in element_sets.members.items()
        for shape, nodes in _select(blocks, members)
    ]
    for name, members, side in faces:
        for shape, nodes in _select(blocks, members):
            face, sides_of_shape = _FACES[shape]
            elements.append(
                Elements(Label(DIMENSION[face], name=name), face, nodes.take(sides_of_shape[side - 1], axis=1))
            )
    sets_of_nodes: dict[str, Integers] = {name: np.array(members) for name, members in node_sets.members.items()}
    return Contents(np.array(numbers), np.array(points), elements, sets_of_nodes)


def abaqus_files(path: Path) -> list[Path]:
    files: list[Path] = []
    _expanded(path, files)
    return files


def _expanded(path: Path, seen: list[Path]) -> str:
    """The text with the files that it includes, which are added to `seen`."""
    if path.resolve() in seen:
        raise InputError(f"It includes {path.name} twice.")
    seen.append(path.resolve())

    def included(line: re.Match[str]) -> str:
        keyword = line[1].partition(",")[0].strip().upper()
        if keyword not in ("*INCLUDE", "*NODE", "*ELEMENT"):
            return line[0]
        text = _expanded(path.parent / line[2].strip(), seen)
        return text if keyword == "*INCLUDE" else f"{line[1]}{line[3]}\n{text}"

    return _INCLUDE.sub(included, decode(read_bytes(path, FILE_LIMIT)))


def _cards(text: str) -> Iterator[_Card]:
    for card in re.split(r"^\*", re.sub(r"(?m)^\*\*.*\n?", "", text), flags=re.M)[1:]:
        head, *lines = ([word.strip(' \t"') for word in line.rstrip(", \t").split(",")] for line in card.split("\n"))
        options = {key.strip().upper(): value.strip(' "') for key, _, value in (word.partition("=") for word in head)}
        yield _Card(head[0].upper(), options, [line for line in lines if any(line)])


def _block(card: _Card) -> _Block:
    kind = card.options["TYPE"].upper()
    for family, shapes in _FAMILIES.items():
        if (match := re.match(family, kind)) and (size := int(match[1])) in shapes:
            rows = np.array([word for line in card.lines for word in line], dtype=np.int64).reshape(-1, 1 + size)
            # The middle node of a line comes second, and the centre of a brick comes before its faces.
            rows = rows[:, [*range(21), 27, 25, 24, 26, 22, 23, 21]] if size == 27 else rows
            nodes = rows[:, [1, -1]] if shapes[size] == "interval" else from_vtk_order(shapes[size], rows[:, 1:])
            return _Block(shapes[size], rows[:, 0], nodes)
    raise InputError(
        f"It has elements of type {kind}, which is not supported. Use continuum elements, as C3D10 or CPE6."
    )


def _select(blocks: list[_Block], members: list[int]) -> Iterator[tuple[str, Integers]]:
    for shape, numbers, nodes in blocks:
        if (chosen := np.isin(numbers, members)).any():
            yield shape, nodes[chosen]
