"""Readers of mesh files. They run on one rank, and need no DOLFINx."""

from collections.abc import Mapping
from pathlib import Path

from ...errors import InputError
from ..text import read_bytes
from .contents import FILE_LIMIT, Contents
from .geo import geo_files, read_geo
from .msh import read_msh

SUFFIXES = (".msh", ".geo", ".xdmf", ".inp")


def read_contents(path: Path, parameters: Mapping[str, float]) -> Contents:
    data = read_bytes(path, FILE_LIMIT)
    suffix = path.suffix.lower()
    try:
        if suffix == ".geo":
            return read_geo(path, parameters)
        if parameters:
            raise InputError("It is a finished mesh, and only a .geo takes parameters.")
        if suffix == ".msh":
            return read_msh(data)
        raise InputError(f"Its format is not known. The name of a mesh ends in one of {', '.join(SUFFIXES)}.")
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except (ValueError, LookupError, ArithmeticError, OSError) as error:
        raise InputError(f"{path.name}: It is damaged or truncated ({error}). Save or copy it again.") from None


def source_files(path: Path) -> list[Path]:
    """The mesh file, and the files that it draws on."""
    return list(geo_files(path)) if path.suffix.lower() == ".geo" else [path]
