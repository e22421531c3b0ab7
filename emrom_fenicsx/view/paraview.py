"""Fields for ParaView: every rank writes its own binary piece, and one index file joins them."""

from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ..arrays import Array
from .nodes import Nodes, in_space

_TYPES = {"float32": "Float32", "float64": "Float64", "int32": "Int32", "uint8": "UInt8"}


def write_paraview(path: str | PathLike[str], state: Any, modes: Any = None) -> list[Path]:
    """Write the fields of a state, and the shapes of the modes, in SI on quadratic cells. Returns all the files.

    `path` ends in .pvtu, and the pieces go in a folder of the same name. A field is NaN where it is not defined.
    """
    from dolfinx.plot import vtk_mesh

    problem, index = state.problem, Path(path).with_suffix(".pvtu")
    nodes, comm = Nodes(problem.mesh), problem.comm
    arrays = {}
    for number in range(1, len(modes.frequency) + 1) if modes and "displacement" in problem.fields else ():
        modes.shape(number).load()
        shape = in_space(nodes.values(problem, "displacement"))
        arrays[f"mode_{number}"] = shape / (max(comm.allgather(np.linalg.norm(shape, axis=1).max(initial=0))) or 1)
    state.load()
    for name in problem.fields:
        values = nodes.values(problem, name)
        # ParaView warps by vectors of three components, and loses the points where they are NaN.
        arrays[name] = in_space(values) if name == "displacement" else _padded(values)

    topology, types, points = vtk_mesh(nodes.space, nodes.owned_cells)
    size = nodes.of_cells.shape[1]
    used, cells = np.unique(topology.reshape(-1, size + 1)[:, 1:].ravel(), return_inverse=True)
    groups = {
        "Points": {"points": points[used]},
        "PointData": {name: values[used].astype(np.float32) for name, values in arrays.items()},
        "CellData": {
            name + "_defined": np.isin(nodes.owned_cells, f.cells).astype(np.uint8)
            for name, f in problem.fields.items()
        },
        "Cells": {
            "connectivity": cells.astype(np.int32),
            "offsets": size * np.arange(1, len(types) + 1, dtype=np.int32),
            "types": types.astype(np.uint8),
        },
    }
    pieces = [index.with_suffix("") / f"{rank}.vtu" for rank in range(comm.size)]
    pieces[0].parent.mkdir(exist_ok=True)
    _write_piece(pieces[comm.rank], groups)
    if comm.rank == 0:
        _write_index(index, groups, pieces)
    comm.Barrier()
    return [index, *pieces]


def _padded(values: Array) -> Array:
    return np.hstack([values, 0 * values[:, :1]]) if values.shape[1] == 2 else values


def _write_piece(path: Path, groups: dict[str, dict[str, Array]]) -> None:
    root, grid = _document("UnstructuredGrid")
    counts = {"NumberOfPoints": len(groups["Points"]["points"]), "NumberOfCells": len(groups["Cells"]["types"])}
    piece = SubElement(grid, "Piece", {key: str(count) for key, count in counts.items()})
    blocks, offset = [], 0
    for tag, arrays in groups.items():
        group = SubElement(piece, tag)
        for name, array in arrays.items():
            SubElement(group, "DataArray", _describe(name, array), format="appended", offset=str(offset))
            blocks += [np.uint64(array.nbytes).tobytes(), array.tobytes()]
            offset += 8 + array.nbytes
    head = tostring(root).removesuffix(b"</VTKFile>") + b'<AppendedData encoding="raw">_'
    with path.open("wb") as file:
        file.writelines([head, *blocks, b"\n</AppendedData></VTKFile>\n"])


def _write_index(path: Path, groups: dict[str, dict[str, Array]], pieces: list[Path]) -> None:
    root, grid = _document("PUnstructuredGrid")
    for tag in ("Points", "PointData", "CellData"):
        group = SubElement(grid, f"P{tag}")
        for name, array in groups[tag].items():
            SubElement(group, "PDataArray", _describe(name, array))
    for piece in pieces:
        SubElement(grid, "Piece", Source=piece.relative_to(path.parent).as_posix())
    path.write_bytes(tostring(root))


def _document(kind: str) -> tuple[Element, Element]:
    # Before version 2.1, VTK orders the nodes of a Lagrange hexahedron differently.
    root = Element("VTKFile", type=kind, version="2.2", byte_order="LittleEndian", header_type="UInt64")
    return root, SubElement(root, kind)


def _describe(name: str, array: Array) -> dict[str, str]:
    components = array.shape[1] if array.ndim == 2 else 1
    return {"Name": name, "type": _TYPES[array.dtype.name], "NumberOfComponents": str(components)}
