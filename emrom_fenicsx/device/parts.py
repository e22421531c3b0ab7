"""What a device is made of. Values are in SI and phases in radians; axes are those of the mesh file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ..arrays import Reals
from ..errors import InputError
from ..meshing.labels import Tags
from .directions import Direction
from .materials import Material
from .piezoelectrics import Piezoelectric
from .rotation import Rotation

Support = Literal["clamped", "symmetry"]

STRESS_COMPONENTS = ("xx", "yy", "zz", "yz", "xz", "xy")


@dataclass(frozen=True)
class Solid:
    """The material of one region of a device, which is a Saint Venant–Kirchhoff solid.

    Parameters
    ----------
    material
        Its elasticity: an `Isotropic`, a `Cubic` such as `silicon()`, an `Orthotropic`, or a `Piezoelectric`.
    density
        Its density in kg/m³.
    prestress
        A stress in Pa that adds to the second Piola–Kirchhoff stress, such as `{"xx": 6e6}`. Its components are
        `xx`, `yy`, `zz`, `yz`, `xz` and `xy` in the axes of the mesh file. In 2D, the normal stress out of the plane
        has no effect.
    kinematics
        `"nonlinear"`, or `"linear"` for small strain. The prestress still stiffens a linear solid, and the electric
        part is unchanged.
    permittivity
        Relative to the vacuum's. It makes the solid an insulator that carries the field. A piezoelectric has its own.
    expansion, conductivity, heat_capacity
        What `Heat` needs, the same in all directions: the linear expansion in 1/K, the thermal conductivity in
        W/(m K), and the heat capacity at a fixed pressure in J/(kg K). `silicon()` has its own, for 300 K.

    Raises
    ------
    InputError
        If the density is not positive, the kinematics are unknown, a component of the prestress is unknown or not
        finite, the permittivity is below 1, or the conductivity or the heat capacity is not positive.
    """

    material: Material | Piezoelectric
    density: float
    prestress: Mapping[str, float] = field(default_factory=dict)
    kinematics: Literal["nonlinear", "linear"] = "nonlinear"
    permittivity: float | None = field(default=None, kw_only=True)
    expansion: float | None = field(default=None, kw_only=True)
    conductivity: float | None = field(default=None, kw_only=True)
    heat_capacity: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not math.isfinite(self.expansion or 0.0):
            raise InputError("The expansion must be finite.")
        for name, value in {"conductivity": self.conductivity, "heat_capacity": self.heat_capacity}.items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name} is {value:g}. It must be positive.")
        if self.permittivity is not None:
            if isinstance(self.material, Piezoelectric):
                raise InputError("A piezoelectric has its permittivity in its material, so the solid takes none.")
            _check_permittivity(self.permittivity)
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
    """The meshed gap that carries the electric field. No field leaves it through a boundary that is not a conductor.

    Parameters
    ----------
    region
        The name or number of its group of cells, or a list of them.
    permittivity
        Its permittivity relative to the vacuum's, which is at least 1.
    layer
        The part that deforms with the solid, which by default is all the air. A `float` is a thickness in metres,
        and picks the cells that have a vertex nearer than that to the solid. Anything else names regions, which are
        air whether or not `region` lists them. Either way, the layer includes every cell that touches the solid.

    Raises
    ------
    InputError
        If the permittivity is below 1, or the thickness of the layer is not positive.
    """

    region: Tags
    permittivity: float = 1.0
    layer: Tags | float | None = None

    def __post_init__(self) -> None:
        _check_permittivity(self.permittivity)
        if isinstance(self.layer, float) and not 0 < self.layer < math.inf:
            raise InputError(f"The layer is {self.layer:g} m thick. Its thickness must be positive.")


@dataclass(frozen=True)
class Dielectric:
    """An insulator that carries the field and does not move. A solid that shares a face with it is clamped there.

    Parameters
    ----------
    permittivity
        Its permittivity relative to the vacuum's, which is at least 1.

    Raises
    ------
    InputError
        If the permittivity is below 1.
    """

    permittivity: float

    def __post_init__(self) -> None:
        _check_permittivity(self.permittivity)


@dataclass(frozen=True)
class Coating:
    """An insulating layer between two parallel plates, on either of them. It adds to their gap.

    Parameters
    ----------
    thickness
        Its thickness in metres.
    permittivity
        Its permittivity relative to the vacuum's, which is at least 1.

    Raises
    ------
    InputError
        If the thickness is not positive, or the permittivity is below 1.
    """

    thickness: float
    permittivity: float

    def __post_init__(self) -> None:
        if not 0 < self.thickness < math.inf:
            raise InputError(f"The coating is {self.thickness:g} m thick. Its thickness must be positive.")
        _check_permittivity(self.permittivity)


def _check_permittivity(permittivity: float) -> None:
    if not 1 <= permittivity < math.inf:
        raise InputError(f"The permittivity is {permittivity:g}. It is relative, so it must be at least 1.")


@dataclass(frozen=True, kw_only=True)
class _Source:
    """A voltage or a load whose value is dc + ac sin(Ωt + phase). All sources of a device share the frequency Ω."""

    dc: float = 0.0
    ac: float = 0.0
    phase: float = 0.0

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (self.dc, self.ac, self.phase))):
            raise InputError("dc, ac and phase must be finite.")


@dataclass(frozen=True, kw_only=True)
class Conductor(_Source):
    """A part of the solid, a thin film or a fixed electrode, at the voltage dc + ac sin(Ωt + phase) or floating.

    A group of the mesh is given by its name or number, or by a list of them. Two conductors may touch only if their
    voltages are always equal.

    Parameters
    ----------
    dc
        The bias in volts.
    ac
        The amplitude of the drive in volts.
    phase
        The phase of the drive in radians. π on one of two electrodes gives push-pull.
    region
        For a conductor that moves: its cells, which must all be solid.
    boundary
        Its surface, which borders the air or an insulator. Where that lies on or inside a solid, it moves with it.
    faces
        For a fixed one, in the parallel-plate formulations: the faces of the solid that it attracts along their normal.
    gap
        The free distance from those faces to the conductor at rest, in metres, less any coating.
    coating
        The insulating layer that lies between them besides.
    charge
        In place of `dc` and `ac`, its charge in coulombs. It then floats: its input is that charge, and the output
        "voltage of <name>" gives its voltage. In 2D the charge is that of the whole depth.
    point, label, mask
        In a `Layout`, one of these picks its islands: those under a point in metres or under each of a list of them,
        under the texts that read so, or under a mask. Conducting islands that touch them are picked too.
    layer
        The layer of those islands, where several lie over each other.
    rigid
        Whether those islands stay still, although their layer has a material.

    Raises
    ------
    InputError
        If it has nothing that says where it is; if it has a region and also a boundary, faces or a gap; if the gap is
        not positive; if it has both a charge and a voltage; or if a number is not finite.
    """

    region: Tags | None = None
    boundary: Tags | None = None
    faces: Tags | None = None
    gap: float | None = None
    coating: Coating | None = None
    charge: float | None = None
    point: Sequence[float] | Sequence[Sequence[float]] | Reals | None = None
    label: str | None = None
    mask: str | None = None
    layer: str | None = None
    rigid: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        picks = [each for each in (self.point, self.label, self.mask) if each is not None]
        is_of_groups = any(each is not None for each in (self.region, self.boundary, self.faces))
        if len(picks) + is_of_groups > 1:
            raise InputError("A conductor takes groups of a mesh, or in a layout one of point, label and mask.")
        if not picks and (self.layer is not None or self.rigid):
            raise InputError("layer and rigid are for a conductor in a layout, which needs a point, a label or a mask.")
        if self.moves and (self.boundary, self.faces, self.gap) != (None, None, None):
            raise InputError("A conductor with a region moves, so it takes no boundary, faces or gap.")
        if not picks and not is_of_groups:
            raise InputError(
                "A conductor needs a region if it moves, and a boundary or faces if it is fixed. "
                "In a layout it needs a point, a label or a mask."
            )
        if self.gap is not None and not 0 < self.gap < math.inf:
            raise InputError(f"The gap is {self.gap:g} m. It must be positive.")
        if self.coating is not None and self.faces is None:
            raise InputError(
                "A coating lies in the gap of parallel plates, so it goes with faces and gap. "
                "Where the air is meshed, mesh the insulator too."
            )
        if self.charge is not None and not math.isfinite(self.charge):
            raise InputError("The charge must be finite.")
        if self.charge is not None and (self.dc or self.ac):
            raise InputError("A conductor with a charge floats, so it takes no dc or ac. Give one or the other.")

    @property
    def moves(self) -> bool:
        """Whether the conductor is a region of the solid. One that is a boundary on a solid moves too."""
        return self.region is not None


@dataclass(frozen=True)
class Pressure(_Source):
    """A pressure dc + ac sin(Ωt + phase) that follows the surface of the solid. A positive one pushes into it.

    Parameters
    ----------
    boundary
        The name or number of a group of facets, or a list of them. The part on the solid's surface is loaded.
    dc
        The steady pressure in Pa.
    ac
        The amplitude in Pa.
    phase
        The phase in radians.

    Raises
    ------
    InputError
        If `dc`, `ac` or `phase` is not finite.
    """

    boundary: Tags


@dataclass(frozen=True)
class Traction(_Source):
    """A force dc + ac sin(Ωt + phase) for each undeformed area of the solid's surface, in a fixed direction.

    Parameters
    ----------
    boundary
        The name or number of a group of facets, or a list of them. The part on the solid's surface is loaded.
    direction
        An axis of the mesh file, such as `"x"` or `"-y"`, or a vector of any length.
    dc
        The steady traction in Pa.
    ac
        The amplitude in Pa.
    phase
        The phase in radians.

    Raises
    ------
    InputError
        If `dc`, `ac` or `phase` is not finite.
    """

    boundary: Tags
    direction: Direction


@dataclass(frozen=True)
class Acceleration(_Source):
    """An acceleration dc + ac sin(Ωt + phase) of the supports.

    Displacements are relative to the supports, so gravity along −z is an acceleration of 9.81 m/s² along `"z"`.

    Parameters
    ----------
    direction
        An axis of the mesh file, such as `"x"` or `"-y"`, or a vector of any length.
    dc
        The steady acceleration in m/s².
    ac
        The amplitude in m/s².
    phase
        The phase in radians.

    Raises
    ------
    InputError
        If `dc`, `ac` or `phase` is not finite.
    """

    direction: Direction


Load = Pressure | Traction | Acceleration | Rotation


@dataclass(frozen=True)
class Probe:
    """An output that reads the displacement of a point of the solid along a direction, in metres.

    Parameters
    ----------
    point
        A point in the solid or on its surface, in metres and in the axes of the mesh file. In 2D, give the two
        coordinates in the plane, or all three.
    direction
        An axis of the mesh file, such as `"x"` or `"-y"`, or a vector of any length.
    """

    point: Sequence[float] | Reals
    direction: Direction
