"""XDMF as DOLFINx and meshio write it: grids of cells or facets, whose attribute holds the group's number."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...arrays import Array, Integers
from ...errors import InputError
from ..text import quoted, read_bytes
from .apart import run_apart
from .contents import DIMENSION, FILE_LIMIT, Contents, Elements, Label, from_vtk_order

# By the first three letters of a TopologyType. "pol" is Polyline, or Polyvertex if it has one node.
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
_CODES = {
    "point": {1: 1},
    "interval": {2: 2, 34: 3},
    "triangle": {4: 3, 36: 6},
    "quadrilateral": {5: 4, 37: 8, 35: 9},
    "tetrahedron": {6: 4, 38: 10},
    "hexahedron": {9: 8, 48: 20, 50: 27},
    "prism": {8: 6},
    "pyramid": {7: 5},
}
_ON_CELLS = "Attribute[@Center='Cell']"
_SHAPE_AND_SIZE = {code: (shape, size) for shape, codes in _CODES.items() for code, size in codes.items()}


def read_xdmf(path: Path) -> Contents:
    root = _root(path)
    arrays = _arrays(path, root)
    geometries = [arrays[geometry] for geometry in root.iter("Geometry")]
    if not geometries or not all(np.array_equal(geometries[0], other) for other in geometries):
        raise InputError("It must hold exactly one mesh.")
    points = np.pad(geometries[0].astype(float), ((0, 0), (0, 3 - geometries[0].shape[1])))

    elements: list[Elements] = []
    for grid in root.iter("Grid"):
        found = list(_tagged(grid, arrays))
        for label in {each.label for each in found} & {each.label for each in elements}:
            raise InputError(f"Two of its sets of tags use the number {label} in dimension {label.dim}. Keep one.")
        elements += found
    return Contents(np.arange(len(points)), points, elements)


def xdmf_files(path: Path) -> list[Path]:
    heavy = (_location(path, item)[0] for item in _root(path).iter("DataItem") if item.get("Format") == "HDF")
    return [path, *dict.fromkeys(heavy)]


def _root(path: Path) -> Element:
    try:
        return ElementTree.fromstring(read_bytes(path, FILE_LIMIT))
    except ElementTree.ParseError as error:
        raise InputError(f"It is truncated, or is not XDMF ({error}).") from None


def _location(path: Path, item: Element) -> tuple[Path, str]:
    file, _, name = (item.text or "").strip().rpartition(":")
    return path.parent / file, name


def _arrays(path: Path, root: Element) -> dict[Element, Array]:
    """The array of each geometry, topology and attribute of cells."""
    owners = [*root.iter("Geometry"), *root.iter("Topology"), *root.iterfind(f".//{_ON_CELLS}")]
    items = {owner: owner.findall("DataItem")[0] for owner in owners}
    heavy = {item: _location(path, item) for item in items.values() if item.get("Format") == "HDF"}
    values = {}
    for item in items.values():
        if item.get("Format", "XML") == "XML":
            values[item] = np.fromstring(item.text or "", sep=" ")
        elif item not in heavy:
            raise InputError("Its arrays are raw binary files. Save them as HDF5 or XML.")
        elif not heavy[item][0].is_file():
            raise InputError(f"Its arrays are in {heavy[item][0]}, which does not exist. Keep the two files together.")
    if heavy:
        with tempfile.TemporaryDirectory(prefix="emrom-") as folder:
            target = Path(folder, "arrays.npz")
            run_apart("hdf5_process.py", target, *(f"{file}:{name}" for file, name in heavy.values()))
            with np.load(target) as archive:
                values |= zip(heavy, archive.values(), strict=True)
    return {owner: values[item].reshape(*map(int, item.attrib["Dimensions"].split())) for owner, item in items.items()}


def _tagged(grid: Element, arrays: dict[Element, Array]) -> Iterator[Elements]:
    on_cells = {each.get("Name"): arrays[each] for each in grid.findall(_ON_CELLS)}
    whole = {name: values for name, values in on_cells.items() if values.size == len(values) and not (values % 1).any()}
    # meshio also passes on the numbers of Gmsh's geometric entities.
    whole.pop("gmsh:geometrical", None)
    if len(whole) > 1:
        raise InputError(f"Any of its attributes {quoted(whole)} could be the tags. Keep only one in each grid.")
    if not whole or (topology := grid.find("Topology")) is None:
        return
    numbers = whole.popitem()[1].ravel().astype(np.int64)
    for shape, nodes in _blocks(topology.get("TopologyType") or topology.attrib["Type"], arrays[topology]):
        own, numbers = np.split(numbers, [len(nodes)])
        for number in np.unique(own).tolist():
            yield Elements(Label(DIMENSION[shape], number), shape, from_vtk_order(shape, nodes[own == number]))


def _blocks(kind: str, nodes: Array) -> Iterator[tuple[str, Integers]]:
    nodes = nodes.astype(np.int64)
    if kind.lower() != "mixed":
        shape = "point" if nodes.size == len(nodes) else _SHAPES.get(kind[:3].lower(), "")
        if nodes.shape[-1] not in _CODES.get(shape, {}).values() and shape != "point":
            raise InputError(f"It has cells of type {kind}, which is not supported.")
        yield shape, nodes
        return
    while len(nodes):
        if nodes[0] not in _SHAPE_AND_SIZE:
            raise InputError(f"It has cells of XDMF's type {nodes[0]}, which is not supported.")
        shape, size = _SHAPE_AND_SIZE[nodes[0]]
        width = size + (2 if nodes[0] <= 2 else 1)  # Points and lines also state their number of nodes.
        rows = nodes[: len(nodes) // width * width].reshape(-1, width)
        rows = rows[np.logical_and.accumulate(rows[:, 0] == rows[0, 0])]
        yield shape, rows[:, -size:]
        nodes = nodes[rows.size :]
