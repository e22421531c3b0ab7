"""The tables of a case file and their keys. Once read, every value is in SI."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from ... import device
from ...device.materials import SILICON_DENSITY, Material
from ...device.parts import Load, Support, unit_vector
from ...dpim.monomials import Truncation
from ...dpim.styles import Style
from ...errors import InputError
from ...meshing.text import did_you_mean
from . import units

FORMAT = 1
MAX_ORDER = 25
MAX_MASTERS = 10
MAX_MODES = 200
MAX_MONOMIALS = 100_000


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _tags(value: Any) -> Any:
    tags = value if isinstance(value, list) else [value]
    if not tags or any(type(tag) not in (str, int) for tag in tags):
        raise InputError("Give the name or number of a group of the mesh, or a list of them.")
    return tuple(value) if isinstance(value, list) else value


def _direction(value: Any) -> Any:
    if not (isinstance(value, str) or (isinstance(value, list) and all(map(_is_number, value)))):
        raise InputError('Give an axis such as "x" or "-y", or a vector such as [1, 1].')
    unit_vector(value)
    return value


def _unit(value: object) -> float:
    is_bare = isinstance(value, str) and not re.match(r"\s*[-+.\d]", value)
    return units.LENGTH.parse(f"1 {value}" if is_bare else value)


def _layer(value: object) -> Any:
    is_length = isinstance(value, float) or (isinstance(value, str) and re.match(r"[-+]?[.,\d]+[^.,\d]", value))
    return units.LENGTH.parse(value) if is_length else _tags(value)


def _order(value: object) -> object:
    if value != "auto" and not (type(value) is int and 1 <= value <= MAX_ORDER):
        raise InputError(f'It is {value!r}. Give "auto", or a whole number from 1 to the limit of {MAX_ORDER}.')
    return value


def _file_name(name: str) -> str:
    if not name or re.search(r"[\x00-\x1f]", name):
        raise InputError(f"{name!r} is not the name of a file. Write a path with / or between single quotes.")
    return name


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(set(values)) < len(values):
        raise InputError("It has the same entry twice.")
    return values


Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True)]
Length = Annotated[float, BeforeValidator(units.LENGTH.parse), Field(gt=0)]
Stress = Annotated[float, BeforeValidator(units.STRESS.parse)]
Voltage = Annotated[float, BeforeValidator(units.VOLTAGE.parse)]
Angle = Annotated[float, BeforeValidator(units.ANGLE.parse)]
Frequency = Annotated[float, BeforeValidator(units.FREQUENCY.parse), Field(gt=0)]
Tags = Annotated[Any, PlainValidator(_tags)]
Direction = Annotated[Any, PlainValidator(_direction)]
Miller = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
FileName = Annotated[str, AfterValidator(_file_name)]
OneOrMore = BeforeValidator(_listed)


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _has_known_keys(cls, given: object) -> object:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise InputError(
                    f'There is no key "{key}".{did_you_mean(key, cls.model_fields)}\n'
                    f"The keys are: {', '.join(cls.model_fields)}."
                )
        return given


class Part(Table):
    """A table that describes a part of the device. The part checks its own values."""

    def build(self) -> Any:
        raise NotImplementedError

    @model_validator(mode="after")
    def _builds(self) -> Self:
        self.build()
        return self


class MeshTable(Table):
    file: FileName
    facet_file: FileName | None = None
    unit: Annotated[float, BeforeValidator(_unit), Field(gt=0)]
    parameters: dict[str, Number] = {}
    depth: Length | None = None
    plane_stress: Annotated[bool, Field(strict=True)] = False
    degree: Annotated[Whole, Field(ge=1, le=4)] = 2


class SolidTable(Part):
    young: Annotated[tuple[Stress, ...], OneOrMore] = ()
    poisson: Annotated[tuple[Number, ...], OneOrMore] = ()
    shear: Annotated[tuple[Stress, ...], OneOrMore] = ()
    c11: Stress = 0.0
    c12: Stress = 0.0
    c44: Stress = 0.0
    orientation: dict[str, tuple[Number, ...]] | None = None
    material: Literal["silicon"] | None = None
    wafer: Miller = "100"
    direction: Miller = "110"
    normal: Literal["x", "y", "z"] = "z"
    density: Annotated[float, BeforeValidator(units.DENSITY.parse)] | None = None
    prestress: dict[str, Stress] = {}
    kinematics: Literal["nonlinear", "linear"] = "nonlinear"

    def build(self) -> device.Solid:
        material = self._material()
        if self.density is None and not self.material:
            raise InputError('It needs the key density, such as "2330 kg/m^3".')
        density = SILICON_DENSITY if self.density is None else self.density
        return device.Solid(material, density, self.prestress, self.kinematics)

    def _material(self) -> Material:
        given = self.model_fields_set - {"density", "prestress", "kinematics"}
        if given == {"young", "poisson"} and len(self.young) == len(self.poisson) == 1:
            return device.Isotropic(*self.young, *self.poisson)
        if given - {"orientation"} == {"young", "poisson", "shear"}:
            return device.Orthotropic(self.young, self.poisson, self.shear, self.orientation)
        if given - {"orientation"} == {"c11", "c12", "c44"}:
            return device.Cubic(self.c11, self.c12, self.c44, self.orientation)
        if given - {"wafer", "direction", "normal"} == {"material"}:
            return device.silicon(self.wafer, self.direction, self.normal)
        raise InputError(
            f"Its elastic keys ({', '.join(sorted(given)) or 'none'}) do not make one material. "
            'Give young and poisson; or material = "silicon" with wafer and direction; or c11, c12 and c44; '
            "or three values each of young, poisson and shear. Only the last two take an orientation."
        )


class AirTable(Part):
    region: Tags
    permittivity: Number = 1.0
    layer: Annotated[Any, PlainValidator(_layer)] = None

    def build(self) -> device.Air:
        return device.Air(**dict(self))


class ConductorTable(Part):
    region: Tags = None
    boundary: Tags = None
    faces: Tags = None
    gap: Length | None = None
    dc: Voltage = 0.0
    ac: Voltage = 0.0
    phase: Angle = 0.0

    def build(self) -> device.Conductor:
        return device.Conductor(**dict(self))


class LoadTable(Part):
    kind: Literal["pressure", "traction", "acceleration"]
    boundary: Tags = None
    direction: Direction = None
    dc: Any = None
    ac: Any = None
    phase: Angle = 0.0

    def build(self) -> Load:
        kind, dimension, needed = {
            "pressure": (device.Pressure, units.STRESS, ["boundary"]),
            "traction": (device.Traction, units.STRESS, ["boundary", "direction"]),
            "acceleration": (device.Acceleration, units.ACCELERATION, ["direction"]),
        }[self.kind]
        for key in ("boundary", "direction"):
            if (key in needed) != (key in self.model_fields_set):
                raise InputError(f'A load of kind "{self.kind}" {"needs a" if key in needed else "takes no"} {key}.')
        values = {key: dimension.parse(getattr(self, key)) for key in ("dc", "ac") if key in self.model_fields_set}
        return kind(*(getattr(self, key) for key in needed), phase=self.phase, **values)


class DampingTable(Table):
    alpha: Annotated[float, BeforeValidator(units.RATE.parse)] = 0.0
    beta: Annotated[float, BeforeValidator(units.TIME.parse), Field(ge=0)] = 0.0
    quality: Annotated[Number, Field(gt=0.5)] | None = None

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        if self.quality is not None and (self.alpha or self.beta):
            raise InputError('It has both quality and alpha or beta. Give one or the other, or set alpha = "0 1/s".')
        return self


class ProbeTable(Table):
    point: Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]
    direction: Direction


class ModesTable(Table):
    count: Annotated[Whole, Field(ge=1, le=MAX_MODES)]


class RomTable(Table):
    masters: Annotated[
        tuple[Annotated[Whole, Field(ge=1, le=MAX_MODES)], ...],
        Field(min_length=1, max_length=MAX_MASTERS),
        OneOrMore,
        AfterValidator(_distinct),
    ] = (1,)
    order: Annotated[int | Literal["auto"], PlainValidator(_order)] = "auto"
    forcing_order: Annotated[Whole, Field(ge=0, le=MAX_ORDER)] | None = None
    drive_ratio: Annotated[Number, Field(gt=0)] = 1.0
    style: Style = "complex-normal-form"
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 0.005


class ResponseTable(Table):
    frequencies: Annotated[
        tuple[Frequency, ...],
        Field(min_length=2, max_length=2),
        AfterValidator(_distinct),
        AfterValidator(lambda window: tuple(sorted(window))),
    ]


class PullInTable(Table):
    conductor: str


class TuningTable(Table):
    conductor: Annotated[tuple[str, ...], Field(min_length=1), OneOrMore, AfterValidator(_distinct)]
    order: Annotated[Whole, Field(ge=1, le=MAX_ORDER)] = 4
    voltages: Annotated[tuple[Voltage, ...], Field(min_length=1), OneOrMore]


class SolverTable(Table):
    method: Literal["auto", "direct", "blocks", "multigrid"] = "auto"
    petsc_options: dict[str, Any] = {}


class Tables(Table):
    format: Whole = FORMAT
    formulation: FileName
    mesh: MeshTable
    solid: Annotated[dict[str, SolidTable], Field(min_length=1)]
    air: AirTable | None = None
    support: dict[str, Support] = {}
    conductor: dict[str, ConductorTable] = {}
    load: dict[str, LoadTable] = {}
    damping: DampingTable = Field(default_factory=DampingTable)
    probe: dict[str, ProbeTable] = {}
    modes: ModesTable | None = None
    rom: RomTable | None = None
    response: ResponseTable | None = None
    pull_in: PullInTable | None = None
    tuning: TuningTable | None = None
    solver: SolverTable = Field(default_factory=SolverTable)

    @property
    def swept(self) -> dict[str, tuple[str, ...]]:
        """For each analysis that changes voltages, the conductors that it changes together."""
        tables = {
            "pull_in": self.pull_in and (self.pull_in.conductor,),
            "tuning": self.tuning and self.tuning.conductor,
        }
        return {table: names for table, names in tables.items() if names}

    @model_validator(mode="after")
    def _sweeps_known_conductors(self) -> Self:
        for table, names in self.swept.items():
            for name in (name for name in names if name not in self.conductor):
                raise InputError(
                    f'[{table}] names "{name}", which is not a conductor.{did_you_mean(name, self.conductor)}\n'
                    f"The conductors are: {', '.join(self.conductor) or 'none'}."
                )
        return self

    @model_validator(mode="after")
    def _is_within_the_limits(self) -> Self:
        if self.rom and self.rom.order != "auto":
            parameters = ((1, self.tuning.order),) if self.tuning else ()
            truncation = Truncation(self.rom.order, self.rom.forcing_order or 0, parameter_groups=parameters)
            if (count := truncation.count(len(self.rom.masters))) > MAX_MONOMIALS:
                raise InputError(
                    f"[rom] asks for {count:,} monomials, which is past the limit of {MAX_MONOMIALS:,}. "
                    "Lower the order, or use fewer masters."
                )
        return self
