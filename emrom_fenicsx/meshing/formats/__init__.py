"""Readers of mesh files. They run on one rank, and need no DOLFINx."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..text import about, check_file, read_bytes
from .abaqus import abaqus_files, read_abaqus
from .contents import FILE_LIMIT, Contents
from .geo import geo_files, read_geo
from .msh import read_msh
from .xdmf import read_xdmf, xdmf_files

_READERS = {".msh": lambda path: read_msh(read_bytes(path, FILE_LIMIT)), ".xdmf": read_xdmf, ".inp": read_abaqus}
_SOURCES = {".geo": geo_files, ".xdmf": xdmf_files, ".inp": abaqus_files}


def read_contents(
    path: Path, parameters: Mapping[str, float] | None = None, facet_file: Path | None = None
) -> Contents:
    """`facet_file` is a second file, with the same nodes, that has the boundaries."""
    contents = _read(path, parameters or {})
    if facet_file is None:
        return contents
    facets = _read(facet_file, {})
    if not (
        np.array_equal(facets.node_numbers, contents.node_numbers) and np.array_equal(facets.points, contents.points)
    ):
        raise InputError(f"{facet_file.name} does not have the nodes of {path.name}. Save both from the same mesh.")
    return replace(contents, elements=contents.elements + facets.elements)


def source_files(path: Path) -> list[Path]:
    """The mesh file, and the files that it draws on."""
    with about(path.name):
        return list(_SOURCES[path.suffix.lower()](path)) if path.suffix.lower() in _SOURCES else [path]


def _read(path: Path, parameters: Mapping[str, float]) -> Contents:
    check_file(path, FILE_LIMIT)
    suffix = path.suffix.lower()
    with about(path.name):
        if suffix == ".geo":
            return read_geo(path, parameters)
        if suffix not in _READERS:
            raise InputError(f"Its format is not known. The name of a mesh ends in one of .geo, {', '.join(_READERS)}.")
        if parameters:
            raise InputError("It is a finished mesh, and only a .geo takes parameters.")
        try:
            with np.errstate(invalid="raise"):
                return _READERS[suffix](path)
        except InputError:
            raise
        except (ValueError, LookupError, ArithmeticError, OSError) as error:
            raise InputError(f"It is damaged or truncated ({error}). Save or copy it again.") from None
