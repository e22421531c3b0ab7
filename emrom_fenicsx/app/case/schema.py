"""What the tables of a case are built from: their base class, and the kinds of value that keys share."""

import math
import re
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from ...device.directions import unit_vector
from ...errors import InputError
from ...meshing.text import did_you_mean
from . import units

OneOrMoreTags = str | int | tuple[str | int, ...]


class Table(BaseModel):
    """A table of a case file. It is immutable, and refuses an unknown key with the list of the known ones."""

    # Deferring builds one validator for the whole case, and not one for each table as well.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _has_known_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given  # Pydantic refuses it next.
        for key in given:
            if key not in cls.model_fields:
                raise InputError(
                    f'There is no key "{key}".{did_you_mean(key, cls.model_fields)}\n'
                    f"The keys are: {', '.join(cls.model_fields)}."
                )
        return given


class PartTable(Table):
    """A table that describes a part of the device. It is checked by building the part, which checks its own values."""

    def build(self) -> object:
        """Return the part."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        self.build()
        return self


class BoxName(str):
    """The name of a box that stands in place of a tag. It spells out the `corners`, so that equal boxes are one."""

    corners: tuple[float, ...]

    def __new__(cls, corners: Iterable[float]) -> Self:
        """Make the name of the box with some corners."""
        corners = tuple(corners)
        name = super().__new__(cls, f"box [{', '.join(f'{each:.15g}' for each in corners)}]")
        name.corners = corners
        return name

    def __getnewargs__(self) -> tuple[tuple[float, ...]]:  # type: ignore[override]
        return (self.corners,)


def parse_corners(value: object) -> tuple[float, ...]:
    """Return the two corners of a box, one after the other."""
    if (
        not isinstance(value, list)
        or len(value) not in (4, 6)
        or not all(_is_number(x) and not math.isnan(x) for x in value)
    ):
        raise InputError("A box is [x0, y0, z0, x1, y1, z1] in the unit of the mesh, or in 2D [x0, y0, x1, y1].")
    return tuple(map(float, value))


def _parse_tag(value: object) -> str | int:
    if isinstance(value, dict) and list(value) == ["box"]:
        return BoxName(parse_corners(value["box"]))
    # The exact type is asked for, because true and false are instances of int.
    if type(value) is str or type(value) is int:
        return value
    raise InputError("Give the name or number of a group of the mesh, or { box = [...] }, or a list of them.")


def parse_tags(value: object) -> OneOrMoreTags:
    """Return the name or number of a group of the mesh as it is, a box as its name, and a list as a tuple."""
    tags = [_parse_tag(each) for each in _as_list(value) or [None]]
    return tuple(tags) if isinstance(value, list) else tags[0]


def _as_list(value: object) -> list:
    """Return a list as it is, and anything else as a list of one."""
    return value if isinstance(value, list) else [value]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _check_direction(value: object) -> object:
    """Return an axis or a vector as it is written, and refuse anything else."""
    if isinstance(value, str) or (isinstance(value, list) and all(map(_is_number, value))):
        unit_vector(value)  # It refuses an unknown axis, and a vector that is zero or of the wrong size.
        return value
    raise InputError('Give an axis such as "x" or "-y", or a vector such as [1, 1].')


def _check_file_name(name: str) -> str:
    """Refuse an empty name, and one with the control characters that TOML makes of the backslashes of a path."""
    if not name or re.search(r"[\x00-\x1f]", name):
        raise InputError(f"{name!r} is not the name of a file. Write a path with / or between single quotes.")
    return name


def _parse_signed_length(value: object) -> float:
    """Return a length in metres that may be zero or negative. Zero needs no unit."""
    return 0.0 if value == 0 and not isinstance(value, bool) else units.LENGTH.parse(value)


def _number_as_text(value: object) -> object:
    """Return a whole number as text, so that a layer such as 1 or Miller indices such as 110 need no quotes."""
    return str(value) if type(value) is int else value


def _check_distinct(values: tuple[object, ...]) -> tuple[object, ...]:
    if len(set(values)) < len(values):
        raise InputError("It has the same entry twice.")
    return values


# Strict types refuse a value in quotes, which pydantic would otherwise convert.
Number = Annotated[float, Field(strict=True)]
Integer = Annotated[int, Field(strict=True)]
Boolean = Annotated[bool, Field(strict=True)]

# Quantities are written as text with a unit, and held in SI.
Angle = Annotated[float, BeforeValidator(units.ANGLE.parse)]
Charge = Annotated[float, BeforeValidator(units.CHARGE.parse)]
Density = Annotated[float, BeforeValidator(units.DENSITY.parse)]
Frequency = Annotated[float, BeforeValidator(units.FREQUENCY.parse), Field(gt=0)]
Length = Annotated[float, BeforeValidator(units.LENGTH.parse), Field(gt=0)]
Rate = Annotated[float, BeforeValidator(units.RATE.parse)]
SignedLength = Annotated[float, BeforeValidator(_parse_signed_length)]
Stress = Annotated[float, BeforeValidator(units.STRESS.parse)]
Time = Annotated[float, BeforeValidator(units.TIME.parse)]
Voltage = Annotated[float, BeforeValidator(units.VOLTAGE.parse)]

Tags = Annotated[OneOrMoreTags, PlainValidator(parse_tags)]
Direction = Annotated[str | list[int | float], PlainValidator(_check_direction)]
Text = Annotated[str, BeforeValidator(_number_as_text)]
FileName = Annotated[str, AfterValidator(_check_file_name)]

# Annotations of a list: a single value stands for a list of one; no entry comes twice.
OneOrMore = BeforeValidator(_as_list)
Distinct = AfterValidator(_check_distinct)
