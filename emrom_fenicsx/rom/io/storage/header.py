"""The JSON header of a model file: its keys, their types and their ranges."""

import json
import math
from os import PathLike
from typing import Annotated, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    ValidationError,
)

from ....dpim import STYLES
from ....errors import InputError
from .faults import UnusableModel, require
from .layout import FORMAT, MAX_DEGREE, MAX_HEADER_BYTES, MEGABYTE, VERSION


def _encodable(text: str) -> str:
    """Return the text, or raise `UnicodeEncodeError` if it holds a lone surrogate, which JSON's escapes allow."""
    text.encode()
    return text


# The strict types take neither "3" nor true for a number, nor 3.0 for an integer. They do take 3 for a float.
Text = Annotated[StrictStr, AfterValidator(_encodable)]


class _Record(BaseModel):
    """A JSON object. Keys that this version does not know are ignored, so a later one may add some."""

    model_config = ConfigDict(extra="ignore", frozen=True)


_RecordT = TypeVar("_RecordT", bound=_Record)


class InputRecord(_Record):
    """An input's name and its `Signal`."""

    name: Text
    dc: StrictFloat
    ac: StrictFloat
    phase: StrictFloat
    unit: Text


class ParameterRecord(_Record):
    """The fields of a `Parameter`."""

    name: Text
    inputs: tuple[Text, ...]
    value: StrictFloat
    scale: StrictFloat
    order: StrictInt


class OutputRecord(_Record):
    """The name and the unit of a probe or a charge."""

    name: Text
    unit: Text


class ModeRecord(_Record):
    """The unit of a mode's coordinate."""

    unit: Text


class _KnownProvenance(_Record):
    """The entries of the provenance that affect results. Each may be absent, but not null."""

    tolerance: StrictFloat = 0.0
    mode_size: dict[str, StrictFloat] = {}
    orders_tried: tuple[StrictInt, StrictInt] = (0, 0)
    ranges: dict[str, tuple[StrictFloat, ...]] = {}


def _with_known_entries_checked(provenance: dict[str, object]) -> dict[str, object]:
    """Return the provenance exactly as it was written, once the entries that affect results have the right types."""
    _KnownProvenance.model_validate(provenance)
    return provenance


class _Version(_Record):
    """The key that says how to read the others."""

    version: StrictInt


class Header(_Record):
    """All that a model file says of its model, apart from the arrays."""

    order: StrictInt
    forcing_order: StrictInt
    style: Text
    masters: tuple[StrictInt, ...]
    drive_frequency: StrictFloat
    mode_frequencies: tuple[StrictFloat, ...]
    # Format 1 has neither of these. Its modes are 1, 2, …, and it watches none.
    mode_numbers: tuple[StrictInt, ...] = ()
    watched_modes: tuple[StrictInt, ...] = ()
    rational: StrictBool = True
    inputs: tuple[InputRecord, ...]
    parameters: tuple[ParameterRecord, ...]
    probes: tuple[OutputRecord, ...]
    charges: tuple[OutputRecord, ...]
    mode_coordinates: tuple[ModeRecord, ...]
    provenance: Annotated[dict[str, object], AfterValidator(_with_known_entries_checked)]


def parse_header(data: bytes, path: str | PathLike[str]) -> Header:
    """Return the header that the bytes hold, with its format, its version and the type of every key checked.

    `path` names the file in the message for a format that is too new.
    """
    require(len(data) <= MAX_HEADER_BYTES, f"its header is larger than {MAX_HEADER_BYTES // MEGABYTE} MB")
    # Python's parser is used because its hooks see every number, also those in the provenance and in unknown keys.
    content = json.loads(data.decode(), parse_float=_finite_number, parse_constant=_finite_number)
    require(isinstance(content, dict) and content.get("format") == FORMAT, "it is some other kind of NumPy archive")

    version = _validated(_Version, content).version
    require(version >= 1, f"there is no format {version}")
    if version > VERSION:
        raise InputError(
            f"{path} is from a newer emrom-fenicsx: its format is {version}, and this one reads up to {VERSION}. "
            "Upgrade emrom-fenicsx."
        )
    return _validated(Header, content)


def check_consistency(header: Header) -> None:
    """Refuse a header whose values are out of range or contradict each other."""
    require(header.style in STYLES, f"its style is none of {', '.join(STYLES)}")

    require(header.masters and _are_mode_numbers(header.masters), "its masters are not mode numbers")
    require(_are_mode_numbers(header.mode_numbers), "its modes are not numbered")
    require(len(header.mode_numbers) in (0, len(header.mode_frequencies)), "a mode of it has no number")
    watched = header.watched_modes
    require(_are_mode_numbers(watched), "its watched modes are not mode numbers")
    require(not watched or set(header.masters) <= set(watched), "a master of it is not watched")

    orders = [header.order, header.forcing_order, *(parameter.order for parameter in header.parameters)]
    require(header.order >= 1 and all(0 <= order <= MAX_DEGREE for order in orders), "its orders are out of range")

    undriven = header.forcing_order == 0 and header.drive_frequency == 0
    require(header.drive_frequency > 0 or undriven, "its drive frequency is not positive")
    require(all(frequency >= 0 for frequency in header.mode_frequencies), "it has a negative mode frequency")
    require(len(header.mode_coordinates) <= len(header.mode_frequencies), "a mode of it has no frequency")

    names = {
        "inputs": [each.name for each in header.inputs],
        "parameters": [each.name for each in header.parameters],
        "probes": [each.name for each in header.probes],
        "charges": [each.name for each in header.charges],
    }
    for key, listed in names.items():
        require(len(set(listed)) == len(listed), f"two of its {key} share a name")

    inputs = set(names["inputs"])
    require(inputs.issuperset(names["charges"]), "a charge of it belongs to no input")
    for parameter in header.parameters:
        require(inputs.issuperset(parameter.inputs), "a parameter of it belongs to no input")
        require(parameter.scale != 0, "a parameter of it has no scale")


def _are_mode_numbers(numbers: tuple[int, ...]) -> bool:
    return all(number >= 1 for number in numbers) and len(set(numbers)) == len(numbers)


def _finite_number(literal: str) -> float:
    """Return the value of a JSON number, and refuse NaN, an infinity or an overflow."""
    value = float(literal)
    require(math.isfinite(value), "its header holds numbers that are not finite")
    return value


def _validated(record: type[_RecordT], content: object) -> _RecordT:
    """Return parsed JSON as a record, or refuse it with the dotted key of its first fault."""
    try:
        return record.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(part for part in fault["loc"] if isinstance(part, str))
        if isinstance(fault.get("ctx", {}).get("error"), UnicodeEncodeError):
            raise UnusableModel(f'"{key}" is not valid Unicode') from None
        raise UnusableModel(f'"{key}" in its header is missing or of the wrong type') from None
