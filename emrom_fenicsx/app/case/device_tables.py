"""The tables of a case file that describe the device. Once read, every quantity is in SI."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from ... import device
from ...device.parts import Load
from ...errors import InputError
from . import units
from .schema import (
    Angle,
    Boolean,
    Charge,
    Direction,
    FileName,
    Integer,
    Length,
    Number,
    OneOrMoreTags,
    PartTable,
    Rate,
    SignedLength,
    Table,
    Tags,
    Text,
    Time,
    Voltage,
    parse_corners,
    parse_tags,
)

_MAX_DEGREE = 4
# At this quality factor a mode is critically damped, and no longer vibrates.
_CRITICAL_QUALITY = 0.5

# For each kind of load: its class, what its dc and ac are, and the keys that its class takes first, in order.
_LOAD_KINDS = {
    "pressure": (device.Pressure, units.STRESS, ("boundary",)),
    "traction": (device.Traction, units.STRESS, ("boundary", "direction")),
    "acceleration": (device.Acceleration, units.ACCELERATION, ("direction",)),
    "rotation": (device.Rotation, units.ANGULAR_RATE, ("direction",)),
}


def _parse_unit(value: object) -> float:
    """Return the length in metres of a bare unit, such as "um", or of a quantity, such as "0.5 um"."""
    lacks_number = isinstance(value, str) and not re.match(r"\s*[-+.\d]", value)
    return units.LENGTH.parse(f"1 {value}" if lacks_number else value)


def _parse_layer(value: object) -> float | OneOrMoreTags:
    """Return the air's layer as a thickness in metres if it looks like a quantity, and otherwise as tags."""
    is_number_with_unit = isinstance(value, str) and re.match(r"[-+]?[.,\d]+[^.,\d]", value)
    # A float is no tag, so it is told that it lacks a unit.
    if is_number_with_unit or isinstance(value, float):
        return units.LENGTH.parse(value)
    return parse_tags(value)


def _parse_points(value: object) -> tuple[tuple[float, ...], ...]:
    """Return one point, or a list of them, as a tuple of points."""
    points: list[Any] = value if isinstance(value, list) and value and isinstance(value[0], list) else [value]
    for point in points:
        is_point = isinstance(point, list) and len(point) in (2, 3)
        if not is_point or not all(type(each) in (int, float) and math.isfinite(each) for each in point):
            raise InputError("Give a point such as [10, 5] in the unit of the layout, or a list of points.")
    return tuple(tuple(map(float, point)) for point in points)


Unit = Annotated[float, BeforeValidator(_parse_unit), Field(gt=0)]
Degree = Annotated[Integer, Field(ge=1, le=_MAX_DEGREE)]
Tolerance = Annotated[Number, Field(gt=0, lt=1)]


class MeshTable(Table):
    """`[mesh]`: the mesh's files and unit, and the finite elements on it."""

    file: FileName
    facet_file: FileName | None = None
    unit: Unit
    parameters: dict[str, Number] = Field(default_factory=dict)
    depth: Length | None = None
    plane_stress: Boolean = False
    degree: Degree = 2
    tolerance: Tolerance | None = None


class BoxTable(Table):
    """`[region.<name>]` or `[boundary.<name>]`: a group that the mesh lacks, as the two corners of a box around it."""

    box: Annotated[tuple[float, ...], PlainValidator(parse_corners)]


class AirTable(PartTable):
    """`[air]`: the region that carries the field, and the layer of it that deforms."""

    region: Tags
    permittivity: Number = 1.0
    layer: Annotated[float | OneOrMoreTags | None, PlainValidator(_parse_layer)] = None

    def build(self) -> device.Air:
        """Return the air."""
        return device.Air(**dict(self))


class DielectricTable(PartTable):
    """`[dielectric.<region>]`: an insulator that does not move."""

    permittivity: Number

    def build(self) -> device.Dielectric:
        """Return the dielectric."""
        return device.Dielectric(self.permittivity)


class CoatingTable(PartTable):
    """A conductor's `coating`: the insulating layer in the gap of parallel plates."""

    thickness: Length
    permittivity: Number

    def build(self) -> device.Coating:
        """Return the coating."""
        return device.Coating(self.thickness, self.permittivity)


class ConductorTable(PartTable):
    """`[conductor.<name>]`: where a conductor is, and its voltage dc + ac sin(Ωt + phase) or its charge."""

    region: Tags | None = None
    boundary: Tags | None = None
    faces: Tags | None = None
    gap: Length | None = None
    dc: Voltage = 0.0
    ac: Voltage = 0.0
    phase: Angle = 0.0
    coating: CoatingTable | None = None
    charge: Charge | None = None
    point: Annotated[tuple[tuple[float, ...], ...], PlainValidator(_parse_points)] | None = None
    label: Text | None = None
    mask: Text | None = None
    layer: Text | None = None
    rigid: Boolean = False

    def build(self, unit: float = 1.0) -> device.Conductor:
        """Return the conductor. `unit` is the layout's, in metres."""
        keys = dict(self)
        keys["point"] = self.point and [[each * unit for each in point] for point in self.point]
        keys["coating"] = self.coating.build() if self.coating else None
        return device.Conductor(**keys)


class LoadTable(PartTable):
    """`[load.<name>]`: a mechanical load. `dc` and `ac` stay as written, since their unit depends on the `kind`."""

    kind: Literal["pressure", "traction", "acceleration", "rotation"]
    boundary: Tags | None = None
    direction: Direction | None = None
    dc: object = None
    ac: object = None
    phase: Angle = 0.0
    point: Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)] | None = None

    def build(self, unit: float = 1.0) -> Load:
        """Return the load, with its dc and ac in SI. `unit` is the mesh's, in metres."""
        load_class, dimension, needed_keys = _LOAD_KINDS[self.kind]
        given_keys = self.model_fields_set
        for key in given_keys & ({"ac", "phase"} if self.kind == "rotation" else {"point"}):
            raise InputError(f'A load of kind "{self.kind}" takes no {key}.')
        for key in ("boundary", "direction"):
            if key in needed_keys and key not in given_keys:
                raise InputError(f'A load of kind "{self.kind}" needs a {key}.')
            if key in given_keys and key not in needed_keys:
                raise InputError(f'A load of kind "{self.kind}" takes no {key}.')
        placement = [getattr(self, key) for key in needed_keys]
        amplitudes = {key: dimension.parse(getattr(self, key)) for key in ("dc", "ac") if key in given_keys}
        if self.kind == "rotation":
            return load_class(*placement, [each * unit for each in self.point or (0, 0, 0)], **amplitudes)
        return load_class(*placement, phase=self.phase, **amplitudes)


class DampingTable(Table):
    """`[damping]`: Rayleigh's αM + βK, or a quality factor that sets α."""

    alpha: Rate = 0.0
    beta: Annotated[Time, Field(ge=0)] = 0.0
    quality: Annotated[Number, Field(gt=_CRITICAL_QUALITY)] | None = None

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        if self.quality is not None and (self.alpha or self.beta):
            raise InputError('It has both quality and alpha or beta. Give one or the other, or set alpha = "0 1/s".')
        return self


class HeatTable(PartTable):
    """`[heat]`: the temperature, which turns on thermoelastic damping."""

    temperature: Annotated[float, BeforeValidator(units.TEMPERATURE.parse)] = device.Heat.temperature

    def build(self) -> device.Heat:
        """Return the heat."""
        return device.Heat(self.temperature)


class FilmTable(PartTable):
    """`[film.<name>]`: faces of the solid, and their gap to a fixed wall."""

    faces: Tags
    gap: Length

    def build(self) -> device.Film:
        """Return the film."""
        return device.Film(self.faces, self.gap)


class GasTable(PartTable):
    """`[gas]`: the gas in the films."""

    pressure: Annotated[float, BeforeValidator(units.PRESSURE.parse)]
    viscosity: Annotated[float, BeforeValidator(units.VISCOSITY.parse)] = device.Gas.viscosity
    mean_free_path: SignedLength = device.Gas.mean_free_path

    def build(self, films: Mapping[str, FilmTable] | None = None) -> device.Gas:
        """Return the gas, with some films."""
        return device.Gas(films={name: table.build() for name, table in (films or {}).items()}, **dict(self))


class ProbeTable(Table):
    """`[probe.<name>]`: a point, in the unit of the mesh, and the direction of the displacement that is read there."""

    point: Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]
    direction: Direction
