"""The gas around a device, and its thin films."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..errors import InputError
from ..meshing.labels import Tags


@dataclass(frozen=True)
class Film:
    """A film of gas between some faces of the solid and a fixed wall that is parallel to them.

    Parameters
    ----------
    faces
        The name or number of a group of facets, or a list of them. They must be on the solid's surface.
    gap
        Their distance from the wall at rest, in metres.

    Raises
    ------
    InputError
        If the gap is not positive.
    """

    faces: Tags
    gap: float

    def __post_init__(self) -> None:
        if not 0 < self.gap < math.inf:
            raise InputError(f"The gap is {self.gap:g} m. It must be positive.")


@dataclass(frozen=True)
class Gas:
    """The gas around a device, which damps it where it is squeezed or sheared in a thin film.

    A film vents at its edges and holes, but not at a clamp or on a plane of symmetry. In 2D it spans the depth, and
    vents at both ends of that too.

    Parameters
    ----------
    pressure
        The ambient pressure, in Pa.
    films
        Each `Film`, by name. Gas flows from one into the next where they share an edge. By default they are found from
        the geometry, between the solid and fixed conductors, dielectrics, or the solid itself.
    viscosity
        In Pa s. The default is air's.
    mean_free_path
        That at 1 atm, in metres, or 0 for a gas that does not slip. The default is air's.

    Raises
    ------
    InputError
        If the pressure or the viscosity is not positive, or the mean free path is negative.
    """

    pressure: float
    films: Mapping[str, Film] = field(default_factory=dict)
    viscosity: float = 1.85e-5
    mean_free_path: float = 68e-9

    def __post_init__(self) -> None:
        if not (0 < self.pressure < math.inf and 0 < self.viscosity < math.inf):
            raise InputError("The pressure and the viscosity must be positive. For a vacuum, leave the gas out.")
        if not 0 <= self.mean_free_path < math.inf:
            raise InputError("The mean free path must not be negative.")
