"""Fields for ParaView: every rank writes its own binary piece, and one index file joins them."""

from __future__ import annotations

from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ..arrays import Array, Reals
from .nodes import Nodes, field_cells, in_space
from .subjects import mode_numbers

if TYPE_CHECKING:
    from ..fe import Modes, Problem, State

_VTK_TYPES = {"float32": "Float32", "float64": "Float64", "int32": "Int32", "uint8": "UInt8"}

# The arrays of a piece, by the tag of their section in the file and then by name.
_Sections = dict[str, dict[str, Array]]


def write_paraview(path: str | PathLike[str], state: State, modes: Modes | None = None) -> list[Path]:
    """Write the fields of a state, and the shapes of some modes, for ParaView.

    Cells are quadratic, and all is in SI. Under MPI every rank makes the call, and writes its own binary piece.
    If the air slides along the solid, in the state or in a mode, each has points of its own where they meet.

    | Array | Meaning |
    |---|---|
    | each of the problem's `fields` | at the points; NaN where not defined, except that the displacement is 0 there |
    | `mode_<number>` | at the points, with a largest length of 1. Use *Warp By Vector* with a scale in metres |
    | `<field>_defined` | on the cells, 1 or 0. Use *Threshold* on these to see the solid or the air alone |

    Parameters
    ----------
    path
        The file to open in ParaView. Its suffix becomes `.pvtu`, and the pieces go in a folder of the same name.
    state
        An equilibrium, the end of a pull-in path (its `state`), or an instant of an orbit (`orbit.fields(phase)`).
    modes
        The result of `eigenmodes`. It is left out if the problem has no field `"displacement"`.

    Returns
    -------
    list of pathlib.Path
        The `.pvtu` file, and then the piece of each rank.
    """
    problem = state.problem
    comm = problem.comm
    shapes = map(modes.shape, mode_numbers(modes)) if modes else ()
    nodes = Nodes(problem.mesh).for_states(problem, chain([state], shapes))
    point_data = _mode_shapes(nodes, problem, modes) | _fields(nodes, state)
    sections = _sections(nodes, problem, point_data)

    index = Path(path).with_suffix(".pvtu")
    folder = index.with_suffix("")
    pieces = [folder / f"{rank}.vtu" for rank in range(comm.size)]
    folder.mkdir(exist_ok=True)
    _write_piece(pieces[comm.rank], sections)
    if comm.rank == 0:
        _write_index(index, sections, pieces)
    comm.Barrier()
    return [index, *pieces]


def _mode_shapes(nodes: Nodes, problem: Problem, modes: Modes | None) -> dict[str, Reals]:
    """Return the displacement of each mode at the nodes, with a largest length of 1."""
    if not modes or "displacement" not in problem.fields:
        return {}
    shapes = {}
    for number in mode_numbers(modes):
        modes.shape(number).load()
        shape = nodes.displacement(problem)
        shapes[f"mode_{number}"] = shape / (nodes.longest(shape) or 1)
    return shapes


def _fields(nodes: Nodes, state: State) -> dict[str, Reals]:
    """Return each field of a state at the nodes. ParaView's vectors have three components."""
    state.load()
    fields = {}
    for name in state.problem.fields:
        values = nodes.values(state.problem, name)
        if name == "displacement":
            # ParaView warps by it, and would lose the points where it is NaN.
            values = in_space(values)
        elif values.shape[1] == 2:
            # The third component is zero, or NaN where the others are.
            values = np.hstack([values, 0 * values[:, :1]])
        fields[name] = values
    return fields


def _sections(nodes: Nodes, problem: Problem, point_data: dict[str, Reals]) -> _Sections:
    """Return the arrays of this rank's piece: the cells that it owns, and only the nodes that they have."""
    from dolfinx.plot import vtk_mesh  # The process that renders imports this package, and starts without DOLFINx.

    topology, cell_types, dof_points = vtk_mesh(nodes.space, nodes.owned_cells)
    nodes_per_cell = nodes.of_cells.shape[1]
    # In `topology`, the dofs of each cell come after their count, in VTK's order.
    cell_dofs = topology.reshape(-1, nodes_per_cell + 1)[:, 1:]
    set_of_cell = nodes.of_cells[nodes.owned_cells, :1] // len(dof_points)
    cell_nodes = cell_dofs + set_of_cell * len(dof_points)
    used, connectivity = np.unique(cell_nodes.ravel(), return_inverse=True)
    return {
        "Points": {"points": nodes.points[used]},
        "PointData": {name: values[used].astype(np.float32) for name, values in point_data.items()},
        "CellData": {
            f"{name}_defined": np.isin(nodes.owned_cells, field_cells(problem, name)).astype(np.uint8)
            for name in problem.fields
        },
        "Cells": {
            "connectivity": connectivity.astype(np.int32),
            "offsets": nodes_per_cell * np.arange(1, len(cell_types) + 1, dtype=np.int32),
            "types": cell_types.astype(np.uint8),
        },
    }


def _write_piece(path: Path, sections: _Sections) -> None:
    """Write a .vtu file: XML that describes the arrays, and then their bytes, each after its length."""
    root, grid = _document("UnstructuredGrid")
    point_count = len(sections["Points"]["points"])
    cell_count = len(sections["Cells"]["types"])
    piece = SubElement(grid, "Piece", NumberOfPoints=str(point_count), NumberOfCells=str(cell_count))

    blocks = []
    offset = 0
    for tag, arrays in sections.items():
        section = SubElement(piece, tag)
        for name, array in arrays.items():
            SubElement(section, "DataArray", _attributes(name, array), format="appended", offset=str(offset))
            length = np.uint64(array.nbytes)
            blocks += [length.tobytes(), array.tobytes()]
            offset += length.nbytes + array.nbytes

    # Raw bytes are not valid XML, so the document is closed by hand.
    head = tostring(root).removesuffix(b"</VTKFile>") + b'<AppendedData encoding="raw">_'
    with path.open("wb") as file:
        file.writelines([head, *blocks, b"\n</AppendedData></VTKFile>\n"])


def _write_index(path: Path, sections: _Sections, pieces: list[Path]) -> None:
    """Write the .pvtu file, which names the arrays and the pieces."""
    root, grid = _document("PUnstructuredGrid")
    for tag in ("Points", "PointData", "CellData"):
        section = SubElement(grid, f"P{tag}")
        for name, array in sections[tag].items():
            SubElement(section, "PDataArray", _attributes(name, array))
    for piece in pieces:
        SubElement(grid, "Piece", Source=piece.relative_to(path.parent).as_posix())
    path.write_bytes(tostring(root))


def _document(kind: str) -> tuple[Element, Element]:
    """Return the root of a VTK file, and the element of its grid."""
    # Before version 2.1, VTK orders the nodes of a Lagrange hexahedron differently.
    root = Element("VTKFile", type=kind, version="2.2", byte_order="LittleEndian", header_type="UInt64")
    return root, SubElement(root, kind)


def _attributes(name: str, array: Array) -> dict[str, str]:
    """Return the XML attributes that describe an array."""
    components = array.shape[1] if array.ndim == 2 else 1
    return {"Name": name, "type": _VTK_TYPES[array.dtype.name], "NumberOfComponents": str(components)}
