"""The table of a solid region, and the ways in which it gives a material. Once read, every quantity is in SI."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ... import device
from ...device.materials import SILICON_DENSITY, Material
from ...device.piezoelectrics import DENSITIES
from ...errors import InputError
from ...meshing.text import about
from . import units
from .schema import Density, Direction, Number, OneOrMore, PartTable, Stress, Text

# A constant's unit goes by the letter of its name.
_DIMENSIONS = {"c": units.STRESS, "s": units.COMPLIANCE, "e": units.STRESS_COUPLING, "d": units.STRAIN_COUPLING}
_DENSITIES = {"silicon": SILICON_DENSITY, **DENSITIES}
_THERMAL = ("expansion", "conductivity", "heat_capacity")
_OTHER_THAN_ELASTIC = {"density", "prestress", "kinematics", "permittivity", "coupling", "poling", *_THERMAL}


def _parse_constants(given: object) -> object:
    """Return a table of constants by their Voigt names in SI."""
    if not isinstance(given, dict):
        return given  # Pydantic refuses it next.
    constants = {}
    for name, value in given.items():
        if name[:1] not in _DIMENSIONS:
            raise InputError(f'There is no constant "{name}". Their names are such as c11, s11, e31 and d31.')
        with about(name):
            constants[name] = _DIMENSIONS[name[0]].parse(value)
    return constants


Constants = Annotated[dict[str, float], BeforeValidator(_parse_constants)]


class SolidTable(PartTable):
    """`[solid.<region>]`: a material, given by one of several sets of keys, with its density and prestress."""

    young: Annotated[tuple[Stress, ...], OneOrMore] = ()
    poisson: Annotated[tuple[Number, ...], OneOrMore] = ()
    shear: Annotated[tuple[Stress, ...], OneOrMore] = ()
    c11: Stress = 0.0
    c12: Stress = 0.0
    c44: Stress = 0.0
    orientation: dict[str, tuple[Number, ...]] | None = None
    material: Literal["silicon", "AlN", "PZT-5A", "PZT-5H"] | None = None
    wafer: Text = "100"
    direction: Text = "110"
    normal: Literal["x", "y", "z"] = "z"
    density: Density | None = None
    prestress: dict[str, Stress] = Field(default_factory=dict)
    kinematics: Literal["nonlinear", "linear"] = "nonlinear"
    permittivity: Annotated[tuple[Number, ...], OneOrMore] = ()
    elastic: Constants | None = None
    coupling: Constants | None = None
    poling: Direction | None = None
    expansion: Annotated[float, BeforeValidator(units.EXPANSION.parse)] | None = None
    conductivity: Annotated[float, BeforeValidator(units.CONDUCTIVITY.parse)] | None = None
    heat_capacity: Annotated[float, BeforeValidator(units.HEAT_CAPACITY.parse)] | None = None

    def build(self) -> device.Solid:
        """Return the solid. Only the materials with names have densities of their own."""
        is_piezoelectric = self.material in DENSITIES or self.coupling is not None
        material = self._build_piezoelectric() if is_piezoelectric else self._build_elastic()
        if self.density is None and not self.material:
            raise InputError('It needs the key density, such as "2330 kg/m^3".')
        density = _DENSITIES[str(self.material)] if self.density is None else self.density
        permittivity = None if is_piezoelectric or not self.permittivity else self.permittivity[0]
        thermal = {name: getattr(self, name) for name in _THERMAL}
        return device.Solid(material, density, self.prestress, self.kinematics, permittivity=permittivity, **thermal)

    def _build_elastic(self) -> Material:
        """Return the material of a solid that is not piezoelectric."""
        if self.poling is not None or self.elastic is not None:
            raise InputError(
                f"It has {'elastic' if self.poling is None else 'poling'}, which only a piezoelectric takes. Add its "
                f"coupling, or name a material among {', '.join(DENSITIES)}."
            )
        if len(self.permittivity) > 1:
            raise InputError("Its permittivity is one number, unless it is piezoelectric.")
        return self._build_material(self.model_fields_set - _OTHER_THAN_ELASTIC)

    def _build_piezoelectric(self) -> device.Piezoelectric:
        """Return a piezoelectric by its name or by its constants. A named one may have a permittivity of its own."""
        elastic_keys = self.model_fields_set - _OTHER_THAN_ELASTIC - {"orientation"}
        permittivity: float | Sequence[float] = (
            self.permittivity[0] if len(self.permittivity) == 1 else self.permittivity
        )
        if self.material is not None:
            if elastic_keys != {"material"} or self.coupling is not None:
                raise InputError(
                    f'It has material = "{self.material}", and constants of its own too. Give one or the other.'
                )
            named = device.Piezoelectric.named(self.material, "z")
            permittivity = permittivity if self.permittivity else named.permittivity
            return replace(named, permittivity=permittivity, poling=self.poling, orientation=self.orientation)

        if not self.permittivity:
            raise InputError("It needs the key permittivity: at a fixed strain with e33, at a fixed stress with d33.")
        if elastic_keys not in ({"elastic"}, {"young", "poisson"}):
            raise InputError(
                "A piezoelectric takes young and poisson, or a table elastic with c11, c12, c13, c33 and c44, or with "
                f"s11 and so on. It has: {', '.join(sorted(elastic_keys)) or 'none of these'}."
            )
        elastic = self._build_material(elastic_keys) if self.elastic is None else self.elastic
        return device.Piezoelectric(elastic, self.coupling or {}, permittivity, self.poling, self.orientation)

    def _build_material(self, elastic_keys: set[str]) -> Material:
        """Return the material that a set of elastic keys makes."""
        if elastic_keys == {"young", "poisson"} and len(self.young) == len(self.poisson) == 1:
            return device.Isotropic(self.young[0], self.poisson[0])
        if elastic_keys - {"orientation"} == {"young", "poisson", "shear"}:
            return device.Orthotropic(self.young, self.poisson, self.shear, self.orientation)
        if elastic_keys - {"orientation"} == {"c11", "c12", "c44"}:
            return device.Cubic(self.c11, self.c12, self.c44, self.orientation)
        if elastic_keys - {"wafer", "direction", "normal"} == {"material"}:
            return device.silicon(self.wafer, self.direction, self.normal)
        raise InputError(
            f"Its elastic keys ({', '.join(sorted(elastic_keys)) or 'none'}) do not make one material. "
            'Give young and poisson; or material = "silicon" with wafer and direction; or c11, c12 and c44; '
            "or three values each of young, poisson and shear. Only the last two take an orientation."
        )
