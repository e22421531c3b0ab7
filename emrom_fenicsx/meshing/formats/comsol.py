"""COMSOL's text meshes. Domains and boundaries have the numbers that COMSOL shows, and selections have their labels.

No well-kept library reads them.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Integers, Reals
from ...errors import InputError
from ..labels import Label
from ..text import decode, read_bytes
from .contents import DIMENSION, FILE_LIMIT, Contents, Elements, ungrouped
from .node_orders import in_gmsh_order, order_of

# Each type has its vertices first, and then the other nodes. Both come by rising z, then y, then x.
_TYPES = {
    "vtx": ("point", order_of("0")),
    "edg": ("interval", order_of("0 1 01")),
    "tri": ("triangle", order_of("0 1 2 01 02 12")),
    "quad": ("quadrilateral", order_of("0 1 3 2 01 03 0123 12 23")),
    "tet": ("tetrahedron", order_of("0 1 2 3 01 02 12 03 13 23")),
    "pyr": ("pyramid", order_of("0 1 3 2 4 01 03 0123 12 23 04 14 34 24")),
    "prism": ("prism", order_of("0 1 2 3 4 5 01 02 12 03 0134 14 0235 1245 25 34 35 45")),
    "hex": (
        "hexahedron",
        order_of("0 1 3 2 4 5 7 6 01 03 0123 12 23 04 0145 15 0347 01234567 1256 37 2367 26 45 47 4567 56 67"),
    ),
}
# Before version 4, elements have parameters and the domains on their two sides as well.
_VERSIONS, _FIRST_WITHOUT_PARAMETERS = (1, 2, 4), 4


class _Block(NamedTuple):
    """The elements of one type, with the index of the geometric entity of each if the file has those."""

    shape: str
    nodes: Integers
    entities: Integers


class _Lines:
    """The lines of a file that hold more than a comment, taken in turn."""

    def __init__(self, text: str) -> None:
        self._lines = (line for line in map(str.lstrip, text.split("\n")) if line and not line.startswith("#"))

    def line(self) -> str:
        """Return the next line."""
        line = next(self._lines, None)
        if line is None:
            raise InputError("It is truncated. Save or copy it again.")
        return line

    def numbers(self, count: int, kind: type = int) -> Array:
        """Return so many numbers, which end with a line."""
        words: list[str] = []
        while len(words) < count:
            words += self.line().partition("#")[0].split()
        if len(words) != count:
            raise ValueError("a line has more numbers than are announced")
        return np.array(words, dtype=kind)

    def integer(self) -> int:
        """Return the number on the next line."""
        return int(self.numbers(1)[0])

    def string(self) -> str:
        """Return the text on the next line, which follows its length and may hold a #."""
        length, text = [*re.split(r"\s", self.line(), maxsplit=1), ""][:2]
        return text[: int(length)].strip()


def read_comsol(path: Path) -> Contents:
    """Return what a .mphtxt file holds, which must be one mesh and any selections on it."""
    lines = _Lines(decode(read_bytes(path, FILE_LIMIT)))
    if lines.line().partition("#")[0].split() != ["0", "1"]:
        raise InputError("It is not one of COMSOL's text files, which start with the version 0 1.")
    _tags = [lines.string() for _ in range(lines.integer())]
    objects = [lines.string() for _ in range(lines.integer())]
    meshes, selections = [], []
    for _ in objects:
        lines.numbers(3)
        kind = lines.string()
        if kind.lower() == "mesh":
            meshes.append(_mesh(lines))
        elif kind.lower() == "selection":
            selections.append(_selection(lines))
        else:
            raise InputError(f"It holds an object of the class {kind}. Export the mesh, and not the geometry.")
    if len(meshes) != 1:
        raise InputError(f"It holds {len(meshes)} meshes. Form a union in place of an assembly, and export that mesh.")
    ((numbers, points, space_dimension, blocks),) = meshes
    return Contents(numbers, points, list(_grouped(blocks, selections, space_dimension)))


def _mesh(lines: _Lines) -> tuple[Integers, Reals, int, list[_Block]]:
    """Return the numbers and the points of a mesh's nodes, the dimension of its space, and its elements."""
    version = lines.integer()
    if version not in _VERSIONS:
        raise InputError(f"Its mesh is of version {version}, and {_VERSIONS} are read. Export it for COMSOL 5.")
    dimension, count, first = lines.integer(), lines.integer(), lines.integer()
    points = np.pad(lines.numbers(count * dimension, float).reshape(count, dimension), ((0, 0), (0, 3 - dimension)))
    return first + np.arange(count), points, dimension, [_block(lines, version) for _ in range(lines.integer())]


def _block(lines: _Lines, version: int) -> _Block:
    name = lines.string().lower()
    shape, order = _TYPES.get(name.removesuffix("2"), ("", []))
    width, count = lines.integer(), lines.integer()
    if not shape or width != (len(order) if name.endswith("2") else sum(len(node) == 1 for node in order)):
        raise InputError(f"It has elements of type {name} with {width} nodes, which is not supported.")
    nodes = in_gmsh_order(shape, lines.numbers(count * width).reshape(count, width), order)
    if version < _FIRST_WITHOUT_PARAMETERS:
        lines.integer()
        for _ in range(lines.integer()):
            lines.line()
    entities = lines.numbers(lines.integer())
    if version < _FIRST_WITHOUT_PARAMETERS:
        lines.numbers(2 * lines.integer())
    return _Block(shape, nodes, entities)


def _selection(lines: _Lines) -> tuple[Label, Integers]:
    _version, name, _mesh_tag, dimension = lines.integer(), lines.string(), lines.string(), lines.integer()
    return Label(dimension, name=name), lines.numbers(lines.integer())


def _grouped(blocks: list[_Block], selections: list[tuple[Label, Integers]], dimension: int) -> Iterator[Elements]:
    """Yield the elements of each entity and of each selection."""
    for shape, nodes, entities in blocks:
        dim = DIMENSION[shape]
        if not len(entities):
            yield Elements(ungrouped(shape), shape, nodes)
            continue
        for entity in np.unique(entities).tolist():
            # The file counts domains from 1 and all else from 0, whereas COMSOL shows all from 1.
            yield Elements(Label(dim, entity + (dim < dimension)), shape, nodes[entities == entity])
        for label, chosen in selections:
            if label.dim == dim:
                yield Elements(label, shape, nodes[np.isin(entities, chosen)])
