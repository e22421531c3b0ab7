"""What a device is made of. Values are in SI and phases in radians; axes are those of the mesh file."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..arrays import Reals
from ..errors import InputError
from .materials import AXES, Material

# A group of the mesh by name or number, or several of them.
Tags = str | int | Sequence[str | int]
# "x", "-y", or a vector of any length.
Direction = str | Sequence[float] | Reals
Support = Literal["clamped", "symmetry"]

STRESS_COMPONENTS = ("xx", "yy", "zz", "yz", "xz", "xy")


@dataclass(frozen=True)
class Solid:
    """A Saint Venant–Kirchhoff solid. `prestress`, such as {"xx": 6e6}, adds to the second Piola–Kirchhoff stress."""

    material: Material
    density: float
    prestress: Mapping[str, float] = field(default_factory=dict)
    kinematics: Literal["nonlinear", "linear"] = "nonlinear"

    def __post_init__(self) -> None:
        if not 0 < self.density < math.inf:
            raise InputError(f"The density is {self.density:g} kg/m³. It must be positive.")
        if self.kinematics not in ("nonlinear", "linear"):
            raise InputError(f'The kinematics are "{self.kinematics}". They must be "nonlinear" or "linear".')
        for component, value in self.prestress.items():
            if component not in STRESS_COMPONENTS or not math.isfinite(value):
                raise InputError(
                    f"The prestress has {component} = {value:g}. It takes finite {', '.join(STRESS_COMPONENTS)}."
                )


@dataclass(frozen=True)
class Air:
    """The gap that carries the field. Its permittivity is relative to the vacuum's.

    `layer` is the part that deforms with the solid: a region, or a thickness in metres (a float). By default all does.
    """

    region: Tags
    permittivity: float = 1.0
    layer: Tags | float | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.permittivity < math.inf:
            raise InputError(f"The permittivity is {self.permittivity:g}. It is relative, so it must be at least 1.")
        if isinstance(self.layer, float) and not 0 < self.layer < math.inf:
            raise InputError(f"The layer is {self.layer:g} m thick. Its thickness must be positive.")


@dataclass(frozen=True, kw_only=True)
class _Source:
    """Something whose value is dc + ac sin(Ωt + phase)."""

    dc: float = 0.0
    ac: float = 0.0
    phase: float = 0.0

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (self.dc, self.ac, self.phase))):
            raise InputError("dc, ac and phase must be finite.")


@dataclass(frozen=True, kw_only=True)
class Conductor(_Source):
    """A `region` of the solid, which moves, or a fixed electrode. Its voltage is dc + ac sin(Ωt + phase).

    Where the air is meshed, a fixed one is a `boundary` of it. The parallel-plate formulations need
    instead the `faces` of the solid that it attracts, and the `gap` to them.
    """

    region: Tags | None = None
    boundary: Tags | None = None
    faces: Tags | None = None
    gap: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.moves and (self.boundary, self.faces, self.gap) != (None, None, None):
            raise InputError("A conductor with a region moves, so it takes no boundary, faces or gap.")
        if (self.region, self.boundary, self.faces) == (None, None, None):
            raise InputError("A conductor needs a region if it moves, and a boundary or faces if it is fixed.")
        if self.gap is not None and not 0 < self.gap < math.inf:
            raise InputError(f"The gap is {self.gap:g} m. It must be positive.")

    @property
    def moves(self) -> bool:
        return self.region is not None

    def _largest_difference(self, other: "Conductor") -> float:
        """The largest voltage between the two over a period. It is zero if they differ only by round-off."""
        difference = abs(self.dc - other.dc) + abs(cmath.rect(self.ac, self.phase) - cmath.rect(other.ac, other.phase))
        return difference if difference > 1e-12 * (abs(self.dc) + abs(self.ac)) else 0.0


@dataclass(frozen=True)
class Pressure(_Source):
    """A pressure in Pa on a boundary. A positive one pushes into the solid."""

    boundary: Tags


@dataclass(frozen=True)
class Traction(_Source):
    """A force for each area, in Pa, on a boundary and in a fixed direction."""

    boundary: Tags
    direction: Direction


@dataclass(frozen=True)
class Acceleration(_Source):
    """An acceleration of the supports, in m/s². Displacements are then relative to the supports."""

    direction: Direction


Load = Pressure | Traction | Acceleration


@dataclass(frozen=True)
class Probe:
    """The displacement of a point of the solid along a direction."""

    point: Sequence[float] | Reals
    direction: Direction


def unit_vector(direction: Direction) -> Reals:
    """A direction with its two or three components."""
    if isinstance(direction, str):
        axis = direction.lower().removeprefix("-" if direction.startswith("-") else "+")
        if axis in AXES:
            return np.eye(3)[AXES.index(axis)] * (-1 if direction.startswith("-") else 1)
    elif len(direction) in (2, 3) and 0 < math.hypot(*direction) < math.inf:
        return np.divide(direction, math.hypot(*direction))
    raise InputError(
        f'{direction!r} is not a direction. Give an axis such as "x" or "-y", or a vector that is not zero.'
    )
