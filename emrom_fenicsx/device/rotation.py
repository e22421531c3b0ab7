"""A steady rotation of a device's supports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Reals
from ..errors import InputError, warn
from ..meshing.frame import AXES, Frame
from .directions import Direction, unit_vector

_PARALLEL = 1e-9


@dataclass(frozen=True)
class Rotation:
    """A steady rotation of the supports, with its Coriolis and centrifugal forces.

    Displacements are relative to the supports. The rate is part of C, so it is no input, and cannot be swept.

    Parameters
    ----------
    direction
        The axis, by the right-hand rule: one of the mesh file, such as `"z"` or `"-y"`, or a vector of any length.
        In 2D it must be normal to the plane.
    point
        A point on the axis, in metres and in the axes of the mesh file. By default it is the origin.
    dc
        The rate in rad/s.

    Raises
    ------
    InputError
        If the rate is not finite.
    """

    direction: Direction
    point: Sequence[float] | Reals = (0.0, 0.0, 0.0)
    dc: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        if not math.isfinite(self.dc):
            raise InputError("The rate must be finite.")


def in_mesh_axes(rotation: Rotation, frame: Frame) -> Rotation:
    """Return a rotation with its point in the axes of a mesh, and a unit direction of three components.

    In 2D the third axis makes a right-handed system with the mesh's two.
    """
    given = unit_vector(rotation.direction)
    if len(frame.axes) == 3 and len(given) != 3:
        raise InputError("Its direction needs 3 coordinates, since the mesh is 3D.")
    axis = frame.rotation @ given * np.linalg.det(frame.rotation) if len(given) == 3 else np.r_[given, 0.0]
    if len(frame.axes) == 2 and np.abs(axis[:2]).max() > _PARALLEL:
        raise InputError(
            "Its axis has a part in the plane of the mesh, which is 2D, so its Coriolis forces would leave that plane. "
            f'Turn about "{AXES[frame.rotation[2].argmax()]}", or use a 3D mesh.'
        )
    return replace(rotation, direction=axis, point=frame.point(rotation.point, math.inf))


def warn_unless_symmetric_rotation(name: str, rotation: Rotation, normals: Sequence[Reals]) -> None:
    """Warn if a placed rotation differs from its image in a plane of symmetry. Only one along the normal does not."""
    axis = np.asarray(rotation.direction)
    if rotation.dc and any(abs(axis[: len(normal)] @ normal) < 1 - _PARALLEL for normal in normals):
        warn(
            f"[load.{name}] turns about an axis that is not normal to a plane of symmetry. Coriolis forces drive the "
            "motions that this plane forbids, so those are missing. Mesh the whole device."
        )
