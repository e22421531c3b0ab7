"""Writing and reading the archive that holds a model's arrays."""

import io
import os
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ...core.data import ModelData, ModelT
from ..atomic import write_atomically
from .encoding import to_arrays
from .faults import UnusableModel, require
from .layout import ARRAY_TYPES, MAX_BYTES, MEGABYTE, OPTIONAL_ARRAYS

# Only with these methods does zipfile unpack no more than it is asked for.
_SAFE_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def save(model: ModelData, path: str | os.PathLike[str]) -> None:
    """Write the model without its full fields. A model that `load` would refuse is not written."""
    archive = io.BytesIO()
    try:
        # NumPy's stubs cannot rule out that one of the keys is the option `allow_pickle`.
        np.savez_compressed(archive, **to_arrays(model))  # type: ignore[arg-type]
        _read_model(archive, path, ModelData)
    except UnusableModel as fault:
        raise InputError(f"The model cannot be saved as {path}: {fault}.") from None
    write_atomically(path, archive.getvalue())


def load(path: str | os.PathLike[str], kind: type[ModelT]) -> ModelT:
    """Return the model that `save` wrote, as an instance of `kind`. Nothing in the file is ever run."""
    try:
        if not Path(path).is_file():
            raise InputError(f"{path}: no such model file. A run writes one as model.rom.npz in its output folder.")
        with open(path, "rb") as file:
            return _read_model(file, path, kind)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except UnusableModel as fault:
        raise InputError(f"{path} is not a usable model: {fault}. Copy it again, or build it anew.") from None


def _read_model(file: IO[bytes], path: str | os.PathLike[str], kind: type[ModelT]) -> ModelT:
    """Return the model in an open file, or raise `UnusableModel`. `path` serves only in messages."""
    # These need pydantic, which would add to the start-up time of all that imports a model.
    from .decoding import from_arrays
    from .header import parse_header

    try:
        packed_size = file.seek(0, os.SEEK_END)
        require(packed_size <= MAX_BYTES, f"it is larger than {MAX_BYTES // MEGABYTE} MB")
        with zipfile.ZipFile(file) as archive:
            unpacked_size = sum(member.file_size for member in archive.infolist())
            require(unpacked_size <= MAX_BYTES, f"it unpacks to more than {MAX_BYTES // MEGABYTE} MB")
            # The header comes first, since a newer format may have other arrays.
            header = parse_header(_read_array(archive, "header").tobytes(), path)
            arrays = _read_numeric_arrays(archive)
    except (UnusableModel, InputError):
        raise
    except Exception as error:  # zipfile, zlib, json and NumPy's header parser raise a dozen kinds between them.
        raise UnusableModel(f"it is damaged or is not a NumPy archive ({type(error).__name__})") from error
    return from_arrays(header, arrays, kind)


def _read_numeric_arrays(archive: zipfile.ZipFile) -> dict[str, Array]:
    """Return every array but the header by name, and refuse an archive with too few or too many."""
    members = archive.namelist()
    expected = [name for name in ARRAY_TYPES if name not in OPTIONAL_ARRAYS or f"{name}.npy" in members]
    require(len(members) == len(expected), "its list of arrays is not that of a model")
    return {name: _read_array(archive, name) for name in expected if name != "header"}


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """Return one array, without the trust that `numpy.load` puts in the shape and type that a file claims."""
    require(f"{name}.npy" in archive.namelist(), f'it has no array "{name}"')
    member = archive.getinfo(f"{name}.npy")
    require(member.compress_type in _SAFE_COMPRESSIONS, "its compression is not supported")
    with archive.open(member) as stream:
        content = io.BytesIO(stream.read(member.file_size))

    require(np.lib.format.read_magic(content) == (1, 0), f'"{name}" is not in version 1.0 of the .npy format')
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(content)
    require(dtype.str == ARRAY_TYPES[name], f'"{name}" is not an array of {np.dtype(ARRAY_TYPES[name])}')
    array = np.frombuffer(content.read(), dtype).reshape(shape, order="F" if fortran_order else "C")
    require(np.isfinite(array).all(), f'"{name}" holds numbers that are not finite')
    return array
