"""Salome's MED files and I-DEAS universal files, which Gmsh reads.

Gmsh picks its reader by the ending of a name, and runs a file of options that lies beside it. So it is given a copy,
alone in a folder.
"""

import re
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays import Integers
from ...errors import InputError
from ..labels import Label
from ..text import decode, read_bytes
from .contents import FILE_LIMIT, Contents
from .through_gmsh import gmsh_contents

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DELIMITER = "    -1"
# These data sets of a universal file hold nodes, elements and groups. Gmsh knows the groups by the last number.
_NODES, _ELEMENTS, _GROUPS = "2411", "2412", ("2435", "2452", "2467", "2477")
_OLD_SETS = ("15", "71", "780", "781", "752", "2417", "2429", "2430", "2432")
# A group lists each member as four numbers, of which the first is this for a node.
_MEMBER_WIDTH, _NODE_CODE = 4, 7


def read_med(path: Path) -> Contents:
    """Return what a MED file holds. Its groups of nodes are sets of nodes."""
    data = read_bytes(path, FILE_LIMIT)
    if not data.startswith(_HDF5_SIGNATURE):
        raise InputError("It is not a MED file, which is in HDF5. Export it again.")
    contents = _converted(data, ".med", path.name)
    nodes = defaultdict(list)
    for block in contents.elements:
        if block.shape == "point" and block.label.name:
            nodes[block.label].append(block.nodes.ravel())
    return replace(contents, node_sets={label: np.concatenate(parts) for label, parts in nodes.items()})


def read_unv(path: Path) -> Contents:
    """Return what a universal file holds. Gmsh drops its groups of nodes, so those are added here."""
    sets = _data_sets(decode(read_bytes(path, FILE_LIMIT)))
    numbers = [number for number, _ in sets]
    if old := set(numbers) & set(_OLD_SETS):
        raise InputError(f"It has the old data set {min(old)}. Export it with the data sets 2411, 2412 and 2467.")
    if _NODES not in numbers or _ELEMENTS not in numbers:
        raise InputError("It lacks the data set 2411 or 2412. Either it is truncated, or it is not a universal file.")
    lines = []
    node_sets: dict[Label, Integers] = {}
    for number, body in sets:
        if number in _GROUPS:
            node_sets |= _groups_of_nodes(body)
            lines += [_DELIMITER, f"  {_GROUPS[-1]}", *body, _DELIMITER]
        elif number in (_NODES, _ELEMENTS):
            lines += [_DELIMITER, f"  {number}", *map(str.upper, body), _DELIMITER]
    return replace(_converted("\n".join([*lines, ""]).encode(), ".unv", path.name), node_sets=node_sets)


def _converted(data: bytes, suffix: str, name: str) -> Contents:
    with tempfile.TemporaryDirectory(prefix="emrom-") as folder:
        copy = Path(folder, f"copy{suffix}")
        copy.write_bytes(data)
        contents = gmsh_contents(copy, Path(folder), name, lambda message: message.replace(str(copy), name))
    # The numbers of the groups and of their pieces are Gmsh's own.
    elements = [each._replace(label=_by_name(each.label)) for each in contents.elements]
    return replace(contents, elements=elements, pieces={})


def _by_name(label: Label) -> Label:
    return label._replace(number=None) if label.name else label


def _data_sets(text: str) -> list[tuple[str, list[str]]]:
    """Return the number and the lines of each data set, without blank lines."""
    *pieces, rest = re.split(r"^[ \t]*-1[ \t]*$", text, flags=re.MULTILINE)
    if pieces and (len(pieces) % 2 or rest.strip()):
        raise InputError("It is truncated: its last data set does not end with -1. Save or copy it again.")
    bodies = ([line.rstrip() for line in piece.split("\n") if line.strip()] for piece in pieces[1::2])
    return [(lines[0].strip(), lines[1:]) for lines in bodies if lines]


def _groups_of_nodes(lines: list[str]) -> dict[Label, Integers]:
    """Return the nodes of each group that has some. A group is a line of counts, its name, and two members a line."""
    found, start = {}, 0
    while start < len(lines):
        count = int(lines[start].split()[-1])
        if count < 0:
            raise ValueError("a group has fewer members than none")
        end = start + 2 + (count + 1) // 2
        members = np.array(" ".join(lines[start + 2 : end]).split(), dtype=np.int64).reshape(count, _MEMBER_WIDTH)
        if (members[:, 0] == _NODE_CODE).any():
            found[Label(0, name=lines[start + 1].strip())] = members[members[:, 0] == _NODE_CODE, 1]
        start = end
    return found
