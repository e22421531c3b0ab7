"""The model file: a NumPy archive of plain arrays and one JSON header, described in docs/model-file.md."""

import io
import json
import math
import os
import uuid
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..arrays import Array, Complexes, Integers
from ..dpim import STYLES, Coordinates, Monomials, Truncation
from ..errors import InputError
from .model import Output, Parameter, ReducedModel, Signal

FORMAT = "emrom-model"
VERSION = 1
MAX_BYTES = 256 * 2**20
MAX_HEADER_BYTES = 4 * 2**20
MAX_DEGREE = 63  # The product of two monomials still has exponents of one byte.
MAX_COORDINATES = 256

_OUTPUTS = [{"name": str, "unit": str}]
_HEADER = {
    "order": int,
    "forcing_order": int,
    "style": str,
    "masters": [int],
    "drive_frequency": float,
    "mode_frequencies": [float],
    "inputs": [{"name": str, "dc": float, "ac": float, "phase": float, "unit": str}],
    "parameters": [{"name": str, "inputs": [str], "value": float, "scale": float, "order": int}],
    "probes": _OUTPUTS,
    "charges": _OUTPUTS,
    "mode_coordinates": [{"unit": str}],
    "provenance": dict,
}
# Provenance is free-form, but for these entries, which the package reads.
_PROVENANCE = {"tolerance": float, "mode_size": {str: float}, "ranges": {str: [float]}}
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


class _Unusable(Exception):
    """What is wrong with a file, as a clause."""


def save(model: ReducedModel, path: str | os.PathLike[str]) -> None:
    """Write the model without its full fields. A model that `load` would refuse is not written."""
    archive = io.BytesIO()
    try:
        arrays: dict[str, Any] = {name: np.asarray(each, _DTYPES[name]) for name, each in _arrays(model).items()}
        np.savez_compressed(archive, **arrays)
        _read(archive, path)
    except _Unusable as fault:
        raise InputError(f"The model cannot be saved as {path}: {fault}.") from None
    write_atomically(path, archive.getvalue())


def load(path: str | os.PathLike[str]) -> ReducedModel:
    """Read a model that `save` wrote. Nothing in the file is ever run."""
    try:
        if not Path(path).is_file():
            raise InputError(f"{path}: no such model file. A run writes one as model.rom.npz in its output folder.")
        with open(path, "rb") as file:
            return _read(file, path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except _Unusable as fault:
        raise InputError(f"{path} is not a usable model: {fault}. Copy it again, or build it anew.") from None


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file in one step, so that it is whole whatever fails and however many ranks write it."""
    draft = Path(path).parent / f".{uuid.uuid4().hex}.part"
    try:
        file = draft.open("xb")
        try:
            with file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _arrays(model: ReducedModel) -> dict[str, Array]:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "order": model.order,
        "forcing_order": model.forcing_order,
        "style": model.style,
        "masters": model.masters,
        "drive_frequency": model.drive_frequency,
        "mode_frequencies": model.mode_frequencies,
        "inputs": [{"name": name, **asdict(signal)} for name, signal in model.inputs.items()],
        "parameters": [asdict(each) for each in model.parameters],
        "probes": [{"name": name, "unit": each.unit} for name, each in model.probes.items()],
        "charges": [{"name": name, "unit": each.unit} for name, each in model.charges.items()],
        "mode_coordinates": [{"unit": each.unit} for each in model.mode_coordinates],
        "provenance": model.provenance,
    }
    outputs = {
        "probes": model.probes.values(),
        "charges": model.charges.values(),
        "mode_coordinates": model.mode_coordinates,
    }
    none = np.empty((0, len(model.monomials)))
    arrays = {
        "header": np.frombuffer(json.dumps(header, default=_plain).encode(), np.uint8),
        "exponents": model.monomials.exponents,
        "dynamics": model.dynamics,
        **{name: np.vstack([none, *(each.coefficients for each in group)]) for name, group in outputs.items()},
    }
    if model.capacitance is not None:
        arrays["capacitance"] = model.capacitance
    if rougher := model._rougher:
        arrays["rougher"] = np.vstack(
            [rougher.dynamics.T, *(rougher.probes[name].coefficients for name in model.probes)]
        )
    return arrays


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise _Unusable(f"its provenance holds a {type(value).__name__}, which JSON cannot")


def _read(file: IO[bytes], path: object) -> ReducedModel:
    try:
        _require(file.seek(0, os.SEEK_END) <= MAX_BYTES, f"it is larger than {MAX_BYTES >> 20} MB")
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            _require(unpacked <= MAX_BYTES, f"it unpacks to more than {MAX_BYTES >> 20} MB")
            header = _header(_member(archive, "header"), path)
            absent = [name for name in _OPTIONAL if f"{name}.npy" not in archive.namelist()]
            names = [name for name in _DTYPES if name not in ("header", *absent)]
            _require(len(archive.infolist()) == len(names) + 1, "its list of arrays is not that of a model")
            arrays = {name: _member(archive, name) for name in names}
    except (_Unusable, InputError):
        raise
    except Exception as error:  # zipfile, zlib, json and NumPy's header parser raise a dozen kinds between them.
        raise _Unusable(f"it is damaged or is not a NumPy archive ({type(error).__name__})") from error
    return _model(header, arrays)


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    """One array, without the trust that `numpy.load` puts in the shape and type that a file claims."""
    _require(f"{name}.npy" in archive.namelist(), f'it has no array "{name}"')
    member = archive.getinfo(f"{name}.npy")
    # Only with these methods does zipfile unpack no more than it is asked for.
    _require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), "its compression is not supported")
    with archive.open(member) as stream:
        content = io.BytesIO(stream.read(member.file_size))
    _require(np.lib.format.read_magic(content) == (1, 0), f'"{name}" is not in version 1.0 of the .npy format')
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(content)
    _require(dtype.str == _DTYPES[name], f'"{name}" is not an array of {np.dtype(_DTYPES[name])}')
    array = np.frombuffer(content.read(), dtype).reshape(shape, order="F" if fortran_order else "C")
    _require(np.isfinite(array).all(), f'"{name}" holds numbers that are not finite')
    return array


def _header(text: Array, path: object) -> dict[str, Any]:
    def finite(word: str) -> float:
        _require(math.isfinite(float(word)), "its header holds numbers that are not finite")
        return float(word)

    _require(text.size <= MAX_HEADER_BYTES, f"its header is larger than {MAX_HEADER_BYTES >> 20} MB")
    header = json.loads(text.tobytes().decode(), parse_float=finite, parse_constant=finite)
    _require(isinstance(header, dict) and header.get("format") == FORMAT, "it is some other kind of NumPy archive")
    version = _checked(header.get("version"), int, "version")
    _require(version >= 1, f"there is no format {version}")
    if version > VERSION:
        raise InputError(
            f"{path} is from a newer emrom-fenicsx: its format is {version}, and this one reads up to {VERSION}. "
            "Upgrade emrom-fenicsx."
        )
    known = {key: _checked(header.get(key), kind, key) for key, kind in _HEADER.items()}
    for key in _PROVENANCE.keys() & known["provenance"].keys():
        _checked(known["provenance"][key], _PROVENANCE[key], f"provenance.{key}")
    return known


def _checked(value: Any, kind: Any, key: str) -> Any:
    """A JSON value of the given kind, with its lists as tuples and without keys that this version does not know."""
    if isinstance(kind, dict) and isinstance(value, dict):
        kinds = dict.fromkeys(value, kind[str]) if str in kind else kind
        return {name: _checked(value.get(name), inner, f"{key}.{name}") for name, inner in kinds.items()}
    if isinstance(kind, list) and isinstance(value, list):
        return tuple(_checked(each, kind[0], key) for each in value)
    if kind is float and type(value) is int:
        return float(value)
    _require(type(value) is kind, f'"{key}" in its header is missing or of the wrong type')
    _require(kind is not str or value.encode(errors="replace").decode() == value, f'"{key}" is not valid Unicode')
    return value


def _model(header: dict[str, Any], arrays: dict[str, Array]) -> ReducedModel:
    _check_header(header)
    monomials, rows = _monomials(header, arrays["exponents"])

    def array(name: str, *shape: int) -> Array:
        _require(arrays[name].shape == shape, f'"{name}" has the shape {arrays[name].shape} and not {shape}')
        return arrays[name].copy()

    def outputs(name: str) -> list[Output]:
        table = array(name, len(header[name]), len(monomials))[:, rows]
        return [Output(row, each["unit"]) for row, each in zip(table, header[name], strict=True)]

    def named(name: str) -> dict[str, Output]:
        return dict(zip((each["name"] for each in header[name]), outputs(name), strict=True))

    masters, conductors = len(header["masters"]), len(header["charges"])
    dynamics: Complexes = array("dynamics", len(monomials), masters)[rows]
    eigenvalues = dynamics[monomials.index(np.eye(masters, monomials.coordinates.size)), np.arange(masters)]
    _require((eigenvalues.imag > 0).all(), "one of its masters does not oscillate")
    built: dict[str, Any] = {
        "probes": named("probes"),
        "charges": named("charges"),
        "mode_coordinates": tuple(outputs("mode_coordinates")),
        "inputs": {each.pop("name"): Signal(**each) for each in header["inputs"]},
        "parameters": tuple(Parameter(**each) for each in header["parameters"]),
        "capacitance": array("capacitance", conductors, conductors) if "capacitance" in arrays else None,
    }
    model = ReducedModel(monomials, dynamics, **(header | built))
    if "rougher" not in arrays:
        return model
    rates, readings = np.vsplit(array("rougher", masters + len(model.probes), len(monomials))[:, rows], [masters])
    probes = {name: Output(row, each.unit) for (name, each), row in zip(model.probes.items(), readings, strict=True)}
    return replace(model, _rougher=replace(model, dynamics=rates.T, probes=probes))


def _check_header(header: dict[str, Any]) -> None:
    masters, inputs = header["masters"], {each["name"] for each in header["inputs"]}
    _require(header["style"] in STYLES, f"its style is none of {', '.join(STYLES)}")
    _require(masters and min(masters) >= 1 and len(set(masters)) == len(masters), "its masters are not mode numbers")
    orders = [header["order"], header["forcing_order"], *(each["order"] for each in header["parameters"])]
    _require(orders[0] >= 1 and 0 <= min(orders) <= max(orders) <= MAX_DEGREE, "its orders are out of range")
    drive = header["drive_frequency"]
    _require(drive > 0 or drive == header["forcing_order"] == 0, "its drive frequency is not positive")
    _require(min(header["mode_frequencies"], default=0) >= 0, "it has a negative mode frequency")
    _require(len(header["mode_coordinates"]) <= len(header["mode_frequencies"]), "a mode of it has no frequency")
    for key in ("inputs", "parameters", "probes", "charges"):
        _require(len({each["name"] for each in header[key]}) == len(header[key]), f"two of its {key} share a name")
    _require({each["name"] for each in header["charges"]} <= inputs, "a charge of it belongs to no input")
    for each in header["parameters"]:
        _require(set(each["inputs"]) <= inputs, "a parameter of it belongs to no input")
        _require(each["scale"] != 0, "a parameter of it has no scale")


def _monomials(header: dict[str, Any], exponents: Array) -> tuple[Monomials, Integers]:
    """The set, and the stored row of each of its monomials: a file may list them in any order."""
    coordinates = Coordinates(len(header["masters"]), len(header["parameters"]))
    _require(coordinates.size <= MAX_COORDINATES, f"it has more than {MAX_COORDINATES} coordinates")
    _require(exponents.shape[1:] == (coordinates.size,), "its exponents do not fit its masters and parameters")
    _require(0 < 16 * len(exponents) * coordinates.size <= MAX_BYTES, "it has no monomials, or far too many")
    _require(exponents.min() >= 0 and exponents.sum(axis=1).max() <= MAX_DEGREE, "its exponents are out of range")
    monomials = Monomials(coordinates, exponents)
    _require(len(monomials) == len(exponents), "it lists a monomial twice")
    _require((monomials.conjugate >= 0).all(), "a monomial of it lacks its conjugate")
    for step in np.eye(coordinates.masters, coordinates.size, dtype=np.int8):
        lowered = exponents[exponents @ step > 0] - step
        _require((monomials.index(lowered) >= 0).all(), "a monomial of it lacks its lower powers")
    own = Truncation(header["order"], header["forcing_order"])
    present = (
        (monomials.degree <= own.order)
        & (monomials.exponents[:, coordinates.drive].sum(axis=1) <= own.forcing_order)
        & ~monomials.exponents[:, coordinates.detuning :].any(axis=1)
    )
    _require(present.sum() == own.count(coordinates.masters), "it lacks terms that its orders call for")
    return monomials, np.argsort(monomials.index(exponents))


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise _Unusable(fault)
