"""Gmsh's mesh formats 2.2 and 4.1, as text or binary.

Gmsh itself does not read these, because it runs a file that it does not recognise as a script, and
likewise an options file that lies beside a mesh. meshio keeps only one group for each element.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Integers, Reals
from ...errors import InputError
from ..text import decode
from .contents import DIMENSION, Contents, Elements, Label

# For each shape, Gmsh's number of the element with so many nodes.
_TYPES = {
    "point": {1: 15},
    "interval": {2: 1, 3: 8, 4: 26},
    "triangle": {3: 2, 6: 9, 10: 21},
    "quadrilateral": {4: 3, 8: 16, 9: 10, 16: 36},
    "tetrahedron": {4: 4, 10: 11, 20: 29},
    "hexahedron": {8: 5, 20: 17, 27: 12, 64: 92},
    "prism": {6: 6, 15: 18, 18: 13},
    "pyramid": {5: 7, 13: 19, 14: 14},
}
_SHAPE_AND_SIZE = {kind: (shape, size) for shape, kinds in _TYPES.items() for size, kind in kinds.items()}
_SECTION = re.compile(rb"\$(\w+)[ \t]*\r?\n")


class _Block(NamedTuple):
    group: int
    entity: int
    shape: str
    nodes: Integers


class _Numbers:
    """The numbers of one section, taken in turn. Kinds are NumPy's, and matter only in a binary file."""

    def __init__(self, data: bytes, byte_order: str | None) -> None:
        self.byte_order = byte_order
        self.data: Any = data if byte_order else np.fromstring(data, sep=" ")
        self.position = 0

    def take(self, kind: str, count: int) -> Array:
        if count < 0 or self.position + count > len(self.data):
            raise ValueError("a section has fewer numbers than it announces")
        if self.byte_order:
            values = np.frombuffer(self.data, self.byte_order + kind, count, self.position)
        else:
            values = self.data[self.position : self.position + count]
        self.position += values.nbytes if self.byte_order else count
        return values.astype(float if kind == "f8" else np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])


def read_msh(data: bytes) -> Contents:
    if not _SECTION.match(data):
        data = decode(data).encode().lstrip()
    if not data.startswith((b"$MeshFormat", b"$Comments")):
        raise InputError("It is not a Gmsh mesh, which starts with $MeshFormat. A Gmsh script must be named .geo.")
    sections = dict(_sections(data))
    header, _, one = sections["MeshFormat"].partition(b"\n")
    version, binary, size = header.decode().split()
    if version not in ("2", "2.0", "2.1", "2.2", "4.1") or (binary == "1" and size != "8"):
        raise InputError(f"It is in Gmsh's format {version}. Save it in format 4.1 or 2.2.")
    if "PartitionedEntities" in sections:
        raise InputError("It is partitioned. Save it whole: it is divided among the ranks when it is read.")
    if "ParametricNodes" in sections:
        raise InputError("It was saved in format 2.2 with Mesh.SaveParametric. Save it without, or in format 4.1.")
    if not {"Nodes", "Elements"} <= sections.keys():
        raise InputError("It has no nodes or no elements. Either it is truncated, or it was saved before meshing.")
    byte_order = None if binary == "0" else "<" if one[0] else ">"

    if version == "4.1":
        numbers, points = _nodes_4(_Numbers(sections["Nodes"], byte_order))
        groups = _groups_4(_Numbers(sections["Entities"], byte_order)) if "Entities" in sections else {}
        blocks = list(_elements_4(_Numbers(sections["Elements"], byte_order), groups))
    else:
        numbers, points = _nodes_2(sections["Nodes"], byte_order)
        blocks = list(_elements_2(sections["Elements"], byte_order))
    if not blocks and version != "4.1":
        raise InputError(
            "No element is in a physical group. In format 2.2, Mesh.SaveAll (-save_all) drops the groups: "
            "save without it or in format 4.1. If the drawing has no physical groups, add them."
        )

    listed = re.findall(r'(\d+)\s+(\d+)\s+"(.*)"', decode(sections.get("PhysicalNames", b"")))
    names = {(int(dim), int(number)): name for dim, number, name in listed}
    elements, entities = [], defaultdict(set)
    for group, entity, shape, nodes in blocks:
        label = Label(DIMENSION[shape], group, names.get((DIMENSION[shape], group)))
        elements.append(Elements(label, shape, nodes))
        entities[label].add(entity)
    return Contents(numbers, points, elements, pieces={label: len(found) for label, found in entities.items()})


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    end = 0
    while start := _SECTION.search(data, end):
        name = start[1].decode()
        closing = b"$End" + start[1]
        if (end := data.find(closing, start.end())) < 0:
            raise InputError(f"It is truncated: ${name} has no $End{name}. Save or copy it again.")
        yield name, data[start.end() : end]
        end += len(closing)


def _shape_and_size(kind: int) -> tuple[str, int]:
    if kind not in _SHAPE_AND_SIZE:
        raise InputError(f"It has elements of Gmsh's type {kind}, which is not supported. Mesh with order 1 or 2.")
    return _SHAPE_AND_SIZE[kind]


def _groups_4(numbers: _Numbers) -> dict[tuple[int, int], Integers]:
    """The physical groups of each (dimension, entity). A sign only tells the entity's orientation."""
    groups = {}
    for dim, count in enumerate(numbers.take("u8", 4)):
        for _ in range(count):
            entity = numbers.one("i4")
            numbers.take("f8", 6 if dim else 3)
            groups[dim, entity] = np.abs(numbers.take("i4", numbers.one("u8")))
            if dim:
                numbers.take("i4", numbers.one("u8"))
    return groups


def _nodes_4(numbers: _Numbers) -> tuple[Integers, Reals]:
    tags, points = [np.empty(0, dtype=np.int64)], [np.empty((0, 3))]
    for _ in range(numbers.take("u8", 4)[0]):
        dim, _, parametric = numbers.take("i4", 3)
        count, width = numbers.one("u8"), 3 + dim * parametric
        tags.append(numbers.take("u8", count))
        points.append(numbers.take("f8", count * width).reshape(count, width)[:, :3])
    return np.concatenate(tags), np.vstack(points)


def _elements_4(numbers: _Numbers, groups: dict[tuple[int, int], Integers]) -> Iterator[_Block]:
    for _ in range(numbers.take("u8", 4)[0]):
        dim, entity, kind = numbers.take("i4", 3)
        shape, size = _shape_and_size(kind)
        rows = numbers.take("u8", numbers.one("u8") * (1 + size)).reshape(-1, 1 + size)
        yield from (_Block(int(group), entity, shape, rows[:, 1:]) for group in groups.get((dim, entity), ()))


def _nodes_2(section: bytes, byte_order: str | None) -> tuple[Integers, Reals]:
    count, _, data = section.partition(b"\n")
    if byte_order:
        records = np.frombuffer(data, [("tag", byte_order + "i4"), ("x", byte_order + "f8", 3)], int(count))
        return records["tag"].astype(np.int64), records["x"].astype(float)
    rows = np.fromstring(data, sep=" ").reshape(int(count), 4)
    return rows[:, 0].astype(np.int64), rows[:, 1:]


def _elements_2(section: bytes, byte_order: str | None) -> Iterator[_Block]:
    """Elements come one by one, so runs of equal layout are found and read as tables."""
    count, _, data = section.partition(b"\n")
    rest = np.frombuffer(data, byte_order + "i4", len(data) // 4) if byte_order else np.fromstring(data, int, sep=" ")
    remaining = int(count)
    while remaining > 0:
        kind, together, tags = rest[:3] if byte_order else (rest[1], 1, rest[2])
        shape, size = _shape_and_size(kind)
        if together == 1:
            width, layout = 3 + bool(byte_order) + tags + size, slice(0 if byte_order else 1, 3)
            rows = rest[: min(remaining, 4096, len(rest) // width) * width].reshape(-1, width)
            rows = rows[np.logical_and.accumulate((rows[:, layout] == rows[0, layout]).all(axis=1))]
            rest = rest[rows.size :]
        else:
            rows = rest[3 : 3 + together * (1 + tags + size)].reshape(together, 1 + tags + size)
            rest = rest[3 + rows.size :]
        remaining -= len(rows)
        owners = np.pad(rows[:, -size - tags : -size], ((0, 0), (0, 2)))[:, :2]
        for group, entity in np.unique(owners[owners[:, 0] != 0], axis=0):
            nodes = rows[(owners == (group, entity)).all(axis=1), -size:]
            yield _Block(abs(int(group)), entity, shape, nodes.astype(np.int64))
