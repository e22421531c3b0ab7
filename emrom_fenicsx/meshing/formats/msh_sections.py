"""The sections of a Gmsh mesh that hold numbers: its entities, nodes and elements, in versions 2 and 4.

An *entity* is a point, curve, surface or volume of the drawing.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Array, Integers, Reals
from ...errors import InputError

# NumPy's sign for the byte order of a binary file, or None for a text file.
ByteOrder = Literal["<", ">"] | None
# The physical groups of each (dimension, entity).
EntityGroups = dict[tuple[int, int], Integers]

# NumPy's codes for the C types of a binary file.
_INT = "i4"
_SIZE = "u8"
_DOUBLE = "f8"

# For each shape, Gmsh's type of the element with so many nodes.
ELEMENT_TYPES = {
    "point": {1: 15},
    "interval": {2: 1, 3: 8, 4: 26},
    "triangle": {3: 2, 6: 9, 10: 21},
    "quadrilateral": {4: 3, 8: 16, 9: 10, 16: 36},
    "tetrahedron": {4: 4, 10: 11, 20: 29},
    "hexahedron": {8: 5, 20: 17, 27: 12, 64: 92},
    "prism": {6: 6, 15: 18, 18: 13},
    "pyramid": {5: 7, 13: 19, 14: 14},
}
_SHAPE_AND_NODE_COUNT = {
    element_type: (shape, node_count)
    for shape, types in ELEMENT_TYPES.items()
    for node_count, element_type in types.items()
}
# A run of like elements is looked for this far ahead at most, so that a short run does not cost a pass over the file.
_LONGEST_RUN = 4096


class Block(NamedTuple):
    """Elements of one shape that lie in one entity and belong to one physical group. Group 0 is none."""

    group: int
    entity: int
    shape: str
    nodes: Integers


class _NumberReader:
    """The numbers of one section of version 4, taken in turn. Their C types matter only in a binary file."""

    def __init__(self, section: bytes, byte_order: ByteOrder) -> None:
        self._byte_order = byte_order
        # The position counts the bytes of a binary section, and the numbers of a text.
        self._data = np.frombuffer(section, np.uint8) if byte_order else np.fromstring(section, sep=" ")
        self._position = 0

    def take(self, c_type: str, count: int) -> Array:
        """Return the next `count` numbers, as floats if they are doubles and as integers otherwise."""
        if count < 0 or self._position + count > len(self._data):
            raise ValueError("a section has fewer numbers than it announces")
        if self._byte_order:
            values = np.frombuffer(self._data, self._byte_order + c_type, count, self._position)
            self._position += values.nbytes
        else:
            values = self._data[self._position : self._position + count]
            self._position += count
        return values.astype(float if c_type == _DOUBLE else np.int64)

    def integer(self, c_type: str) -> int:
        """Return the next number, which is an integer."""
        return int(self.take(c_type, 1)[0])

    def counted_integers(self) -> Integers:
        """Return a list of integers that is preceded by its length."""
        return self.take(_INT, self.integer(_SIZE))

    def block_count(self) -> int:
        """Read the header of $Nodes or $Elements, and return its number of blocks. The rest is not needed."""
        return self.take(_SIZE, 4)[0]


def groups_v4(section: bytes, byte_order: ByteOrder) -> EntityGroups:
    """Return the physical groups of each entity in the section $Entities."""
    reader = _NumberReader(section, byte_order)
    entity_counts = reader.take(_SIZE, 4)
    groups = {}
    for dim, entity_count in enumerate(entity_counts):
        for _ in range(entity_count):
            entity = reader.integer(_INT)
            reader.take(_DOUBLE, 6 if dim else 3)  # Skip its bounding box, or a point's coordinates.
            # The sign of a group only tells the entity's orientation.
            groups[dim, entity] = np.abs(reader.counted_integers())
            if dim:
                reader.counted_integers()  # Skip the entities that bound it.
    return groups


def nodes_v4(section: bytes, byte_order: ByteOrder) -> tuple[Integers, Reals]:
    """Return the numbers and the coordinates of the nodes in the section $Nodes."""
    reader = _NumberReader(section, byte_order)
    numbers = [np.empty(0, dtype=np.int64)]
    points = [np.empty((0, 3))]
    for _ in range(reader.block_count()):
        dim, _entity, is_parametric = reader.take(_INT, 3)
        node_count = reader.integer(_SIZE)
        # A parametric node follows x, y and z with its coordinates within its entity.
        width = 3 + dim * is_parametric
        numbers.append(reader.take(_SIZE, node_count))
        coordinates = reader.take(_DOUBLE, node_count * width).reshape(node_count, width)
        points.append(coordinates[:, :3])
    return np.concatenate(numbers), np.vstack(points)


def elements_v4(section: bytes, byte_order: ByteOrder, groups: EntityGroups) -> Iterator[Block]:
    """Yield each block of the section $Elements, once for each physical group of its entity, or once for none."""
    reader = _NumberReader(section, byte_order)
    for _ in range(reader.block_count()):
        dim, entity, element_type = reader.take(_INT, 3)
        shape, node_count = _shape_and_node_count(element_type)
        element_count = reader.integer(_SIZE)
        # A row is the element's own number, and then its nodes.
        width = 1 + node_count
        rows = reader.take(_SIZE, element_count * width).reshape(-1, width)
        for group in list(groups.get((dim, entity), ())) or [0]:
            yield Block(int(group), entity, shape, rows[:, 1:])


def nodes_v2(section: bytes, byte_order: ByteOrder) -> tuple[Integers, Reals]:
    """Return the numbers and the coordinates of the nodes in the section $Nodes."""
    count, _, data = section.partition(b"\n")
    if byte_order:
        record = [("number", byte_order + _INT), ("point", byte_order + _DOUBLE, 3)]
        records = np.frombuffer(data, record, int(count))
        return records["number"].astype(np.int64), records["point"].astype(float)
    rows = np.fromstring(data, sep=" ").reshape(int(count), 4)
    return rows[:, 0].astype(np.int64), rows[:, 1:]


def elements_v2(section: bytes, byte_order: ByteOrder) -> Iterator[Block]:
    """Yield the elements of the section $Elements, in blocks.

    A text gives each element as: number, type, count of tags, tags, nodes. A binary file gives a header of type,
    count of elements and count of tags, and then each element as: number, tags, nodes. Gmsh writes a header for every
    single element, so in both cases runs of like elements are found and read as tables.
    """
    count, _, data = section.partition(b"\n")
    if byte_order:
        unread = np.frombuffer(data, byte_order + _INT, len(data) // np.dtype(_INT).itemsize)
    else:
        unread = np.fromstring(data, int, sep=" ")

    remaining = int(count)
    while remaining > 0:
        element_type, per_header, tag_count = unread[:3] if byte_order else (unread[1], 1, unread[2])
        shape, node_count = _shape_and_node_count(element_type)
        if per_header == 1:
            # Before its tags, a row has three numbers in a text. A binary one has the header and the element's number.
            width = (4 if byte_order else 3) + tag_count + node_count
            layout_columns = slice(0, 3) if byte_order else slice(1, 3)
            rows = _leading_run(unread, width, layout_columns, min(remaining, _LONGEST_RUN))
        else:
            unread = unread[3:]
            width = 1 + tag_count + node_count
            rows = unread[: per_header * width].reshape(per_header, width)
        unread = unread[rows.size :]
        remaining -= len(rows)
        tags = rows[:, -node_count - tag_count : -node_count]
        yield from _blocks_by_tags(shape, tags, nodes=rows[:, -node_count:])


def _leading_run(numbers: Integers, width: int, layout_columns: slice, most_rows: int) -> Integers:
    """Return the start of the numbers as a table of this width, for as long as its rows agree in some columns."""
    row_count = min(most_rows, len(numbers) // width)
    rows = numbers[: row_count * width].reshape(-1, width)
    is_like_first = (rows[:, layout_columns] == rows[0, layout_columns]).all(axis=1)
    return rows[np.logical_and.accumulate(is_like_first)]


def _blocks_by_tags(shape: str, tags: Integers, nodes: Integers) -> Iterator[Block]:
    """Divide elements of version 2 by their first two tags, which are the physical group and the entity."""
    # A tag that is missing counts as 0, and group 0 is no group.
    owners = np.pad(tags, ((0, 0), (0, 2)))[:, :2]
    for group, entity in np.unique(owners, axis=0):
        is_member = (owners == (group, entity)).all(axis=1)
        yield Block(abs(int(group)), entity, shape, nodes[is_member].astype(np.int64))


def _shape_and_node_count(element_type: int) -> tuple[str, int]:
    """Return the shape and the number of nodes of one of Gmsh's types of element."""
    if element_type not in _SHAPE_AND_NODE_COUNT:
        raise InputError(
            f"It has elements of Gmsh's type {element_type}, which is not supported. Mesh with order 1 or 2."
        )
    return _SHAPE_AND_NODE_COUNT[element_type]
