"""GDSII and OASIS, through gdstk.

A damaged file can crash gdstk, so this module reads files as a program of its own: `python -m <module> TARGET FILE`.
"""

import pickle
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import gdstk
import numpy as np

from ....arrays import Reals
from ....errors import InputError
from ...formats.apart import run_python
from .hierarchy import Cell, Hierarchy, Lattice, Reference

_OASIS_START = b"%SEMI-OASIS\r\n"
# An OASIS file ends with a record of this length, whose first byte is its type.
_OASIS_END_LENGTH, _OASIS_END_TYPE = 256, 2
_GDS_START = b"\x00\x06\x00\x02"
# KLayout keeps its own settings in a cell of this name.
_NOT_DRAWN = "$$$CONTEXT_INFO$$$"
_DAMAGED = "It is damaged or truncated{}. Save or copy it again."


def is_gds_or_oasis(start: bytes) -> bool:
    """Return whether a file that begins with some bytes is GDSII or OASIS."""
    return start.startswith((_GDS_START, _OASIS_START))


def read_gds(path: Path) -> Hierarchy:
    """Return the cells of a GDSII or OASIS file."""
    with TemporaryDirectory() as folder:
        target = Path(folder) / "cells.pickle"
        try:
            run_python(target, "-m", __name__, str(target), str(path))
        except InputError as error:
            reason = str(error).splitlines()[0].removeprefix("[GDSTK] ").rstrip(".")
            raise InputError(_DAMAGED.format(f" ({reason})")) from None
        return pickle.loads(target.read_bytes())


def from_gdstk(source: gdstk.Cell | gdstk.Library) -> Hierarchy:
    """Return the cells of a library, or a cell with its parts. A lone cell is taken to be in µm, as gdstk's are."""
    if isinstance(source, gdstk.Library):
        roots, unit, grid = source.cells, source.unit, source.precision / source.unit
    else:
        roots, unit, grid = [source], 1e-6, 0.0
    originals: dict[str, gdstk.Cell] = {}
    waiting = [each for each in roots if isinstance(each, gdstk.Cell) and each.name != _NOT_DRAWN]
    while waiting:
        cell = waiting.pop()
        if originals.get(cell.name, cell) is not cell:
            raise InputError(f'Two cells are named "{cell.name}". Rename one.')
        if cell.name not in originals:
            originals[cell.name] = cell
            waiting += [each.cell for each in cell.references if isinstance(each.cell, gdstk.Cell)]

    cells: dict[str, Cell] = {}
    for name, original in originals.items():
        cells |= _converted(name, original)
    parts = {each.cell for cell in cells.values() for each in cell.references}
    tops = [name for name in originals if name not in parts and (cells[name].shapes or cells[name].references)]
    return Hierarchy(cells, sorted(originals), sorted(tops), unit, grid)


def _converted(name: str, original: gdstk.Cell) -> dict[str, Cell]:
    """Return a cell, and one more for each of its shapes and texts that is repeated."""
    cells = {name: Cell()}

    def holder(repetition: gdstk.Repetition) -> Cell:
        if repetition.size <= 1:
            return cells[name]
        own_name = f"{name}\0{len(cells)}"
        cells[name].references.append(Reference(own_name, copies=_copies(repetition)))
        return cells.setdefault(own_name, Cell())

    for polygon in [*original.polygons, *(each for path in original.paths for each in path.to_polygons())]:
        layer = f"{polygon.layer}/{polygon.datatype}"
        holder(polygon.repetition).shapes[layer, "filled"].append(np.array(polygon.points))
    for label in original.labels:
        holder(label.repetition).labels.append((label.text, np.array(label.origin)))
    for each in original.references:
        cosine, sine = np.cos(each.rotation), np.sin(each.rotation)
        linear = each.magnification * np.array([[cosine, -sine], [sine, cosine]]) * [1, -1 if each.x_reflection else 1]
        transform = np.column_stack([linear, each.origin])
        cells[name].references.append(Reference(each.cell_name, transform, _copies(each.repetition)))
    return {key: Cell(dict(cell.shapes), cell.labels, cell.references) for key, cell in cells.items()}


def _copies(repetition: gdstk.Repetition) -> Lattice | Reals:
    """Return the copies of a repetition. A lattice is not spelt out, since it may have billions."""
    if repetition.size <= 1:
        return np.zeros((1, 2))
    if repetition.columns is None or repetition.rows is None:
        return np.array(repetition.get_offsets())
    steps = [repetition.v1, repetition.v2] if repetition.spacing is None else np.diag(repetition.spacing)
    return Lattice((repetition.columns, repetition.rows), np.array(steps))


def _read_library(path: Path) -> gdstk.Library:
    """Return the library of a file, in the format that its first bytes tell."""
    with path.open("rb") as file:
        if file.read(len(_OASIS_START)) != _OASIS_START:
            return gdstk.read_gds(path)
        file.seek(max(0, path.stat().st_size - _OASIS_END_LENGTH))
        if file.read(1) != bytes([_OASIS_END_TYPE]):
            raise OSError("It lacks its last record")
    if gdstk.oas_validate(path)[0] is False:
        raise OSError("Its checksum is wrong")
    return gdstk.read_oas(path)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    try:
        Path(sys.argv[1]).write_bytes(pickle.dumps(from_gdstk(_read_library(Path(sys.argv[2])))))
    except Exception as error:  # Damage shows as whatever error it happens to cause.
        sys.exit(str(error))
