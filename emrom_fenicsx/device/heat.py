"""Thermoelasticity: the temperature of a device, and the thermal constants of its solids in the axes of the mesh."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Reals
from ..errors import InputError, warn
from ..meshing.frame import Frame
from .materials import is_silicon
from .parts import Solid
from .voigt import in_plane, rotated, stress_matrix

# Silicon's constants in SI, the temperature in K that they hold at, and how far from that they are good to about 10%.
_SILICON = {"expansion": 2.6e-6, "conductivity": 148.0, "heat_capacity": 712.0}
_SILICON_TEMPERATURE, _SILICON_RANGE = 300.0, 25.0
_EXAMPLES = {"expansion": "2.6e-6 1/K", "conductivity": "148 W/(m K)", "heat_capacity": "712 J/(kg K)"}
_NORMAL_STRAINS = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])


@dataclass(frozen=True)
class Heat:
    """Thermoelastic damping: strain warms and cools the solids, and the heat that flows between those places is lost.

    Clamped faces stay at the temperature, and all others are insulated. Every `Solid` needs its `expansion`,
    `conductivity` and `heat_capacity`, unless it is silicon.

    Parameters
    ----------
    temperature
        That of the device at rest, in K. It causes no stress.

    Raises
    ------
    InputError
        If the temperature is not positive.
    """

    temperature: float = 300.0

    def __post_init__(self) -> None:
        if not 0 < self.temperature < math.inf:
            raise InputError(f"The temperature is {self.temperature:g} K. It is absolute, so it must be positive.")


class Thermal(NamedTuple):
    """A solid's thermal constants, for strains in the space of the mesh."""

    stress: Reals
    """A : α, the stress in Pa that each kelvin takes away at a fixed strain."""
    capacity: float
    """The heat capacity of a volume at a fixed strain, in J/(m³ K)."""
    conductivity: float


def thermal_constants(solid: Solid, heat: Heat, frame: Frame, plane_stress: bool) -> Thermal:
    """Return the constants of a solid, with silicon's where it is silicon and gives none."""
    expansion, conductivity, heat_capacity = _given(solid, heat)
    stiffness, strain = rotated(solid.material.stiffness(), frame.rotation), expansion * _NORMAL_STRAINS
    if plane_stress:
        # The solid expands freely out of the plane, so only the strains in it are held.
        stiffness, strain = in_plane(stiffness, plane_stress), expansion * np.array([1.0, 1.0, 0.0])
    stress = stiffness @ strain
    capacity = solid.density * heat_capacity - heat.temperature * strain @ stress
    if capacity <= 0:
        raise InputError("Its expansion is too large for its heat_capacity to belong to any material. Check both.")
    size = len(frame.axes)
    return Thermal(stress_matrix(stress)[:size, :size], float(capacity), conductivity)


def _given(solid: Solid, heat: Heat) -> list[float]:
    """Return the expansion, the conductivity and the heat capacity at a fixed stress."""
    missing = [name for name in _SILICON if getattr(solid, name) is None]
    if missing and not is_silicon(solid.material):
        examples = ", ".join(f'{name} = "{_EXAMPLES[name]}"' for name in missing)
        raise InputError(f"[heat] needs its {' and '.join(missing)}. Only silicon has its own: {examples}.")
    if missing and abs(heat.temperature - _SILICON_TEMPERATURE) > _SILICON_RANGE:
        warn(
            f"Silicon's built-in thermal constants hold at {_SILICON_TEMPERATURE:g} K, and [heat] is at "
            f"{heat.temperature:g} K. Give the solid its {' and '.join(missing)} at that temperature."
        )
    return [_SILICON[name] if name in missing else getattr(solid, name) for name in _SILICON]
