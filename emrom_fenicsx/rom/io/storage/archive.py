"""Writing and reading the archive that holds a model's arrays."""

import io
import os
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ...core.data import ModelData, ModelT
from ..atomic import write_atomically
from .arrays import MAX_BYTES, from_arrays, to_arrays
from .faults import Unusable, require
from .header import parse_header

_DTYPES = {
    "header": "|u1",
    "exponents": "|i1",
    "dynamics": "<c16",
    "probes": "<c16",
    "charges": "<c16",
    "mode_coordinates": "<c16",
    "capacitance": "<f8",
    "rougher": "<c16",
}
_OPTIONAL = ("capacitance", "rougher")


def save(model: ModelData, path: str | os.PathLike[str]) -> None:
    """Write the model without its full fields. A model that `load` would refuse is not written."""
    archive = io.BytesIO()
    try:
        arrays: dict[str, Any] = {name: np.asarray(each, _DTYPES[name]) for name, each in to_arrays(model).items()}
        np.savez_compressed(archive, **arrays)
        _read(archive, path, ModelData)
    except Unusable as fault:
        raise InputError(f"The model cannot be saved as {path}: {fault}.") from None
    write_atomically(path, archive.getvalue())


def load(path: str | os.PathLike[str], kind: type[ModelT]) -> ModelT:
    """Read a model that `save` wrote, as an instance of `kind`. Nothing in the file is ever run."""
    try:
        if not Path(path).is_file():
            raise InputError(f"{path}: no such model file. A run writes one as model.rom.npz in its output folder.")
        with open(path, "rb") as file:
            return _read(file, path, kind)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except Unusable as fault:
        raise InputError(f"{path} is not a usable model: {fault}. Copy it again, or build it anew.") from None


def _read(file: IO[bytes], path: object, kind: type[ModelT]) -> ModelT:
    try:
        require(file.seek(0, os.SEEK_END) <= MAX_BYTES, f"it is larger than {MAX_BYTES >> 20} MB")
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            require(unpacked <= MAX_BYTES, f"it unpacks to more than {MAX_BYTES >> 20} MB")
            header = parse_header(_member(archive, "header"), path)
            absent = [name for name in _OPTIONAL if f"{name}.npy" not in archive.namelist()]
            names = [name for name in _DTYPES if name not in ("header", *absent)]
            require(len(archive.infolist()) == len(names) + 1, "its list of arrays is not that of a model")
            arrays = {name: _member(archive, name) for name in names}
    except (Unusable, InputError):
        raise
    except Exception as error:  # zipfile, zlib, json and NumPy's header parser raise a dozen kinds between them.
        raise Unusable(f"it is damaged or is not a NumPy archive ({type(error).__name__})") from error
    return from_arrays(header, arrays, kind)


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    """One array, without the trust that `numpy.load` puts in the shape and type that a file claims."""
    require(f"{name}.npy" in archive.namelist(), f'it has no array "{name}"')
    member = archive.getinfo(f"{name}.npy")
    # Only with these methods does zipfile unpack no more than it is asked for.
    require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), "its compression is not supported")
    with archive.open(member) as stream:
        content = io.BytesIO(stream.read(member.file_size))
    require(np.lib.format.read_magic(content) == (1, 0), f'"{name}" is not in version 1.0 of the .npy format')
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(content)
    require(dtype.str == _DTYPES[name], f'"{name}" is not an array of {np.dtype(_DTYPES[name])}')
    array = np.frombuffer(content.read(), dtype).reshape(shape, order="F" if fortran_order else "C")
    require(np.isfinite(array).all(), f'"{name}" holds numbers that are not finite')
    return array
