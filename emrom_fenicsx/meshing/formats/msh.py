"""Gmsh's mesh formats 2.2 and 4.1, as text or binary.

Gmsh itself does not read these, because it runs a file that it does not recognise as a script, and
likewise an options file that lies beside a mesh. meshio keeps only one group for each element.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ..labels import Label
from ..text import decode, read_bytes
from .contents import DIMENSION, FILE_LIMIT, Contents, Elements, ungrouped
from .msh_sections import Block, ByteOrder, elements_v2, elements_v4, groups_v4, nodes_v2, nodes_v4

_VERSIONS = (2.0, 2.1, 2.2, 4.1)
_SECTION_START = re.compile(rb"\$(\w+)[ \t]*\r?\n")
_TEXT_HEADER = re.compile(rb"\$MeshFormat\s+\S+\s+0\s", re.IGNORECASE)
_NAMES = ("MeshFormat", "PhysicalNames", "Entities", "PartitionedEntities", "Nodes", "ParametricNodes", "Elements")
_SPELLING = {name.lower(): name for name in _NAMES}
# A line of $PhysicalNames, with a group's dimension, number and name.
_PHYSICAL_NAME = re.compile(r'(\d+)\s+(\d+)\s+"(.*)"')


def read_msh(path: Path) -> Contents:
    """Return what a .msh file holds."""
    return parse_msh(read_bytes(path, FILE_LIMIT))


def parse_msh(data: bytes) -> Contents:
    """Return what the bytes of a .msh file hold."""
    if not _SECTION_START.match(data):
        # An editor may have saved the text with another encoding or other line ends.
        data = decode(data).encode().lstrip()
    if not data.lower().startswith((b"$meshformat", b"$comments")):
        raise InputError("It is not a Gmsh mesh, which starts with $MeshFormat. A Gmsh script must be named .geo.")
    sections = dict(_sections(data))
    version, byte_order = _check_format(sections)

    if version >= 4:
        node_numbers, points = nodes_v4(sections["Nodes"], byte_order)
        groups = groups_v4(sections["Entities"], byte_order) if "Entities" in sections else {}
        blocks = list(elements_v4(sections["Elements"], byte_order, groups))
    else:
        node_numbers, points = nodes_v2(sections["Nodes"], byte_order)
        blocks = list(elements_v2(sections["Elements"], byte_order))
        if (
            "PhysicalNames" in sections
            and _PHYSICAL_NAME.search(decode(sections["PhysicalNames"]))
            and not any(block.group for block in blocks)
        ):
            raise InputError(
                "No element is in a physical group. In format 2.2, Mesh.SaveAll (-save_all) drops the groups: "
                "save without it or in format 4.1."
            )
    elements, pieces = _label_blocks(blocks, sections.get("PhysicalNames", b""))
    return Contents(node_numbers, points, elements, pieces=pieces)


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the name of each section, and the bytes between its $Name and its $EndName."""
    is_text = bool(_TEXT_HEADER.search(data))
    opening = _SECTION_START.search(data)
    while opening:
        name = _SPELLING.get(opening[1].decode().lower(), opening[1].decode())
        closing = re.compile(rb"\$End" + opening[1], re.IGNORECASE).search(data, opening.end())
        if closing is None:
            raise InputError(f"It is truncated: ${name} has no $End{name}. Save or copy it again.")
        yield name, data[opening.end() : closing.start()].lstrip(None if is_text else b"")
        opening = _SECTION_START.search(data, closing.end())


def _check_format(sections: dict[str, bytes]) -> tuple[float, ByteOrder]:
    """Return the version and the byte order of a file, and refuse one that cannot be read."""
    header, _, binary_one = sections["MeshFormat"].partition(b"\n")
    version, is_binary, word_size = header.decode().split()
    if float(version) not in _VERSIONS or (is_binary == "1" and word_size != "8"):
        raise InputError(f"It is in Gmsh's format {version}. Save it in format 4.1 or 2.2.")
    if "PartitionedEntities" in sections:
        raise InputError("It is partitioned. Save it whole: it is divided among the ranks when it is read.")
    if "ParametricNodes" in sections:
        raise InputError("It was saved in format 2.2 with Mesh.SaveParametric. Save it without, or in format 4.1.")
    if "Nodes" not in sections or "Elements" not in sections:
        raise InputError("It has no nodes or no elements. Either it is truncated, or it was saved before meshing.")
    if is_binary == "0":
        return float(version), None
    # A binary file follows its header with the integer 1, whose first byte shows the byte order.
    return float(version), "<" if binary_one[0] else ">"


def _label_blocks(blocks: list[Block], physical_names: bytes) -> tuple[list[Elements], dict[Label, int]]:
    """Return the blocks with the labels of their groups, and the number of geometric entities in each group."""
    names = {
        (int(dim), int(number)): name.strip() for dim, number, name in _PHYSICAL_NAME.findall(decode(physical_names))
    }
    elements = []
    # A group that has a name but no element counts too.
    entities: dict[Label, set[int]] = defaultdict(set, {Label(*key, name): set() for key, name in names.items()})
    for block in blocks:
        dim = DIMENSION[block.shape]
        label = Label(dim, block.group, names.get((dim, block.group))) if block.group else ungrouped(block.shape)
        elements.append(Elements(label, block.shape, block.nodes))
        if block.group:
            entities[label].add(block.entity)
    return elements, {label: len(found) for label, found in entities.items()}
