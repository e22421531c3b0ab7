"""XDMF as DOLFINx and meshio write it: grids of cells or facets, whose attribute holds the group's number."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...arrays import Array, Integers
from ...errors import InputError
from ..labels import Label
from ..text import decode, quoted, read_bytes
from .apart import run_apart
from .contents import DIMENSION, FILE_LIMIT, Contents, Elements, ungrouped
from .node_orders import VTK, in_gmsh_order

# The shape for the first three letters of a TopologyType. "pol" is Polyline, or Polyvertex if it has one node.
_SHAPES = {
    "pol": "interval",
    "edg": "interval",
    "tri": "triangle",
    "qua": "quadrilateral",
    "tet": "tetrahedron",
    "hex": "hexahedron",
    "wed": "prism",
    "pyr": "pyramid",
}
# For each shape, the number of nodes that goes with each code of a mixed topology.
_NODE_COUNTS = {
    "point": {1: 1},
    "interval": {2: 2, 34: 3},
    "triangle": {4: 3, 36: 6},
    "quadrilateral": {5: 4, 37: 8, 35: 9},
    "tetrahedron": {6: 4, 38: 10},
    "hexahedron": {9: 8, 48: 20, 50: 27},
    "prism": {8: 6, 40: 15, 41: 18},
    "pyramid": {7: 5, 39: 13},
}
_SHAPE_AND_NODE_COUNT = {
    code: (shape, node_count) for shape, counts in _NODE_COUNTS.items() for code, node_count in counts.items()
}
# In a mixed topology, Polyvertex and Polyline follow their code with their number of nodes.
_CODES_WITH_A_COUNT = (1, 2)
# The XPath of an attribute that has a value for each element of its grid.
_CELL_ATTRIBUTE = "Attribute[@Center='Cell']"


def read_xdmf(path: Path) -> Contents:
    """Return what an XDMF file holds. Its groups have numbers but no names."""
    root = _parse_xml(path)
    arrays = _read_arrays(path, root)
    geometries = [arrays[geometry] for geometry in root.iter("Geometry")]
    if not geometries or not all(np.array_equal(geometries[0], other) for other in geometries):
        raise InputError("It must hold exactly one mesh.")
    coordinates = geometries[0].astype(float)
    missing_columns = 3 - coordinates.shape[1]
    points = np.pad(coordinates, ((0, 0), (0, missing_columns)))

    elements: list[Elements] = []
    for grid in root.iter("Grid"):
        blocks = list(_tagged_elements(grid, arrays))
        reused = {block.label for block in blocks if block.label.number is not None} & {
            block.label for block in elements
        }
        if reused:
            label = next(iter(reused))
            raise InputError(f"Two of its sets of tags use the number {label} in dimension {label.dim}. Keep one.")
        elements += blocks
    return Contents(np.arange(len(points)), points, elements)


def xdmf_files(path: Path) -> list[Path]:
    """Return the XDMF file, and the HDF5 files that hold its arrays."""
    items = [item for item in _parse_xml(path).iter("DataItem") if item.get("Format") == "HDF"]
    hdf5_files = [_hdf5_location(path, item)[0] for item in items]
    return [path, *dict.fromkeys(hdf5_files)]


def _parse_xml(path: Path) -> Element:
    """Return the root element of the file."""
    try:
        # The text is decoded as other files are, since an editor that changes the encoding leaves the declaration.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", decode(read_bytes(path, FILE_LIMIT))))
    except ElementTree.ParseError as error:
        raise InputError(f"It is truncated, or is not XDMF ({error}).") from None


def _hdf5_location(path: Path, item: Element) -> tuple[Path, str]:
    """Return the HDF5 file that a DataItem refers to, and the name of the data set in it."""
    file, _, name = (item.text or "").strip().rpartition(":")
    return path.parent / file, name


def _read_arrays(path: Path, root: Element) -> dict[Element, Array]:
    """Return the array of each geometry, topology and attribute of cells."""
    owners = [*root.iter("Geometry"), *root.iter("Topology"), *root.iterfind(f".//{_CELL_ATTRIBUTE}")]
    items = {owner: owner.findall("DataItem")[0] for owner in owners}

    values = {}
    in_hdf5 = {}
    for item in items.values():
        storage = item.get("Format", "XML")
        if storage == "XML":
            values[item] = np.fromstring(item.text or "", sep=" ")
        elif storage == "HDF":
            file, name = _hdf5_location(path, item)
            if not file.is_file():
                raise InputError(f"Its arrays are in {file}, which does not exist. Keep the two files together.")
            in_hdf5[item] = f"{file}:{name}"
        else:
            raise InputError("Its arrays are raw binary files. Save them as HDF5 or XML.")
    if in_hdf5:
        values.update(zip(in_hdf5, _read_data_sets(list(in_hdf5.values())), strict=True))

    arrays = {}
    for owner, item in items.items():
        dimensions = map(int, item.attrib["Dimensions"].split())
        arrays[owner] = values[item].reshape(*dimensions)
    return arrays


def _read_data_sets(locations: list[str]) -> list[Array]:
    """Return the HDF5 data set at each location, which has the form FILE:NAME."""
    with tempfile.TemporaryDirectory(prefix="emrom-") as folder:
        target = Path(folder, "arrays.npz")
        run_apart("hdf5_process.py", target, *locations)
        with np.load(target) as archive:
            return list(archive.values())


def _tagged_elements(grid: Element, arrays: dict[Element, Array]) -> Iterator[Elements]:
    """Yield the elements of a grid, divided by shape and by group. Those of a grid without tags are in none."""
    tags = _find_tags(grid, arrays)
    topology = grid.find("Topology")
    if topology is None:
        return
    topology_type = topology.get("TopologyType") or topology.attrib["Type"]
    listed = _blocks(topology_type, arrays[topology].astype(np.int64))
    blocks = [(shape, in_gmsh_order(shape, nodes, VTK[shape])) for shape, nodes in listed]
    if tags is None:
        yield from (Elements(ungrouped(shape), shape, nodes) for shape, nodes in blocks)
        return
    remaining_tags = tags.ravel().astype(np.int64)
    for shape, nodes in blocks:
        block_tags, remaining_tags = np.split(remaining_tags, [len(nodes)])
        for number in np.unique(block_tags).tolist():
            label = Label(DIMENSION[shape], number)
            yield Elements(label, shape, nodes[block_tags == number])


def _find_tags(grid: Element, arrays: dict[Element, Array]) -> Array | None:
    """Return the one attribute of a grid that has a whole number for each element, or None."""
    attributes = {attribute.get("Name"): arrays[attribute] for attribute in grid.findall(_CELL_ATTRIBUTE)}
    candidates = {name: values for name, values in attributes.items() if _is_one_integer_each(values)}
    # meshio also passes on the numbers of Gmsh's geometric entities.
    candidates.pop("gmsh:geometrical", None)
    if "gmsh:physical" in candidates:
        # Gmsh's sign only tells an entity's orientation. In other attributes, −1 often marks what is in no group.
        candidates["gmsh:physical"] = np.abs(candidates["gmsh:physical"])
    if len(candidates) > 1:
        raise InputError(f"Any of its attributes {quoted(candidates)} could be the tags. Keep only one in each grid.")
    return next(iter(candidates.values()), None)


def _is_one_integer_each(values: Array) -> bool:
    """Return whether an attribute has a single value for each element, and all values are whole numbers."""
    return values.size == len(values) and not (values % 1).any()


def _blocks(topology_type: str, nodes: Integers) -> Iterator[tuple[str, Integers]]:
    """Yield the shape and the table of nodes of each run of like elements in a topology."""
    if topology_type.lower() == "mixed":
        yield from _mixed_blocks(nodes)
    elif nodes.size == len(nodes):
        yield "point", nodes
    else:
        shape = _SHAPES.get(topology_type[:3].lower())
        if shape is None or nodes.shape[-1] not in _NODE_COUNTS[shape].values():
            raise InputError(f"It has cells of type {topology_type}, which is not supported.")
        yield shape, nodes


def _mixed_blocks(unread: Integers) -> Iterator[tuple[str, Integers]]:
    """Yield the runs of a mixed topology, which is a flat list of each element's code and nodes."""
    while len(unread):
        code = unread[0]
        if code not in _SHAPE_AND_NODE_COUNT:
            raise InputError(f"It has cells of XDMF's type {code}, which is not supported.")
        shape, node_count = _SHAPE_AND_NODE_COUNT[code]
        width = node_count + (2 if code in _CODES_WITH_A_COUNT else 1)
        rows = unread[: len(unread) // width * width].reshape(-1, width)
        run = rows[np.logical_and.accumulate(rows[:, 0] == rows[0, 0])]
        yield shape, run[:, -node_count:]
        unread = unread[run.size :]
