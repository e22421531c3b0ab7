"""The JSON header of a model file: its keys, their types and their ranges."""

import json
import math
from typing import Any

from ....arrays import Array
from ....dpim import STYLES
from ....errors import InputError
from .faults import require

FORMAT = "emrom-model"
VERSION = 1
MAX_HEADER_BYTES = 4 * 2**20
MAX_DEGREE = 63  # The product of two monomials still has exponents of one byte.

_OUTPUTS = [{"name": str, "unit": str}]
HEADER = {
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


def parse_header(text: Array, path: object) -> dict[str, Any]:
    def finite(word: str) -> float:
        require(math.isfinite(float(word)), "its header holds numbers that are not finite")
        return float(word)

    require(text.size <= MAX_HEADER_BYTES, f"its header is larger than {MAX_HEADER_BYTES >> 20} MB")
    header = json.loads(text.tobytes().decode(), parse_float=finite, parse_constant=finite)
    require(isinstance(header, dict) and header.get("format") == FORMAT, "it is some other kind of NumPy archive")
    version = _checked(header.get("version"), int, "version")
    require(version >= 1, f"there is no format {version}")
    if version > VERSION:
        raise InputError(
            f"{path} is from a newer emrom-fenicsx: its format is {version}, and this one reads up to {VERSION}. "
            "Upgrade emrom-fenicsx."
        )
    known = {key: _checked(header.get(key), kind, key) for key, kind in HEADER.items()}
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
    require(type(value) is kind, f'"{key}" in its header is missing or of the wrong type')
    require(kind is not str or value.encode(errors="replace").decode() == value, f'"{key}" is not valid Unicode')
    return value


def check_header(header: dict[str, Any]) -> None:
    masters, inputs = header["masters"], {each["name"] for each in header["inputs"]}
    require(header["style"] in STYLES, f"its style is none of {', '.join(STYLES)}")
    require(masters and min(masters) >= 1 and len(set(masters)) == len(masters), "its masters are not mode numbers")
    orders = [header["order"], header["forcing_order"], *(each["order"] for each in header["parameters"])]
    require(orders[0] >= 1 and 0 <= min(orders) <= max(orders) <= MAX_DEGREE, "its orders are out of range")
    drive = header["drive_frequency"]
    require(drive > 0 or drive == header["forcing_order"] == 0, "its drive frequency is not positive")
    require(min(header["mode_frequencies"], default=0) >= 0, "it has a negative mode frequency")
    require(len(header["mode_coordinates"]) <= len(header["mode_frequencies"]), "a mode of it has no frequency")
    for key in ("inputs", "parameters", "probes", "charges"):
        require(len({each["name"] for each in header[key]}) == len(header[key]), f"two of its {key} share a name")
    require({each["name"] for each in header["charges"]} <= inputs, "a charge of it belongs to no input")
    for each in header["parameters"]:
        require(set(each["inputs"]) <= inputs, "a parameter of it belongs to no input")
        require(each["scale"] != 0, "a parameter of it has no scale")
