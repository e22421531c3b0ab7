"""Readers of mesh files. They run on one rank, and need no DOLFINx."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..text import about, check_file
from .abaqus import read_abaqus
from .abaqus_cards import abaqus_files
from .comsol import read_comsol
from .contents import FILE_LIMIT, Contents
from .geo import read_geo
from .geo_text import geo_files, named_files
from .msh import read_msh
from .nastran import read_nastran
from .nastran_cards import nastran_files
from .salome import read_med, read_unv
from .xdmf import read_xdmf, xdmf_files

# The reader of each format of finished meshes, by suffix.
_READERS: dict[str, Callable[[Path], Contents]] = {
    ".msh": read_msh,
    ".xdmf": read_xdmf,
    ".inp": read_abaqus,
    ".med": read_med,
    ".unv": read_unv,
    ".bdf": read_nastran,
    ".nas": read_nastran,
    ".mphtxt": read_comsol,
}
# For each format that can draw on other files, the function that lists them.
_FILE_LISTERS: dict[str, Callable[[Path], Iterable[Path]]] = {
    ".geo": geo_files,
    ".xdmf": xdmf_files,
    ".inp": abaqus_files,
    ".bdf": nastran_files,
    ".nas": nastran_files,
}


def read_contents(
    path: Path, parameters: Mapping[str, float] | None = None, facet_file: Path | None = None
) -> Contents:
    """Return what a mesh file holds.

    `parameters` sets constants of a Gmsh script. `facet_file` is a second file, with the same nodes, that has the
    boundaries.
    """
    contents = _read_file(path, parameters or {})
    if facet_file is None:
        return contents
    facets = _read_file(facet_file, {})
    has_same_numbers = np.array_equal(facets.node_numbers, contents.node_numbers)
    if not has_same_numbers or not np.array_equal(facets.points, contents.points):
        raise InputError(f"{facet_file.name} does not have the nodes of {path.name}. Save both from the same mesh.")
    return replace(
        contents,
        elements=contents.elements + facets.elements,
        node_sets=contents.node_sets | facets.node_sets,
        remarks=contents.remarks | facets.remarks,
    )


def source_files(path: Path, as_released: bool = False) -> list[Path]:
    """Return the mesh file, and the files that it draws on: all, or those that the first release knew of."""
    list_files = (_FILE_LISTERS | {".geo": named_files} if as_released else _FILE_LISTERS).get(path.suffix.lower())
    if list_files is None:
        return [path]
    with about(path.name):
        return list(list_files(path))


def _read_file(path: Path, parameters: Mapping[str, float]) -> Contents:
    """Return what one file holds, read in the format that its suffix names."""
    check_file(path, FILE_LIMIT)
    suffix = path.suffix.lower()
    with about(path.name):
        if suffix == ".geo":
            return read_geo(path, parameters)
        if suffix not in _READERS:
            raise InputError(f"Its format is not known. The name of a mesh ends in one of .geo, {', '.join(_READERS)}.")
        if parameters:
            raise InputError("It is a finished mesh, and only a .geo takes parameters.")
        # The readers assume a sound file, so damage shows as whatever error it happens to cause in them.
        try:
            with np.errstate(invalid="raise"):
                return _READERS[suffix](path)
        except InputError:
            raise
        except (ValueError, LookupError, ArithmeticError, OSError) as error:
            raise InputError(f"It is damaged or truncated ({error}). Save or copy it again.") from None
