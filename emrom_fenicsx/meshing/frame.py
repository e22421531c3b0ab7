"""The axes and the unit of a mesh file, in which a user gives points and directions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Reals
from ..errors import InputError

AXES = ("x", "y", "z")

# A unit vector lies in the plane of a 2D mesh if its normal component is no larger than this round-off.
_DIRECTION_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Frame:
    """How a mesh lies in its file. A 2D mesh keeps only two of the file's three axes.

    Attributes
    ----------
    axes
        The axes of the file that the mesh keeps, with 0 for x.
    offset
        The coordinate of a 2D mesh along the remaining axis, in metres.
    unit
        The length of one unit of the file's coordinates, in metres.
    """

    axes: tuple[int, ...]
    offset: float = 0.0
    unit: float = 1.0

    @property
    def rotation(self) -> Reals:
        """The 3 × 3 matrix whose rows are the mesh's axes in those of the file. In 2D the last row is the normal."""
        normal = [axis for axis in range(3) if axis not in self.axes]
        return np.eye(3)[[*self.axes, *normal]]

    def point(self, given: Sequence[float] | Reals, tolerance: float) -> Reals:
        """Return a point in the axes of the mesh. All lengths are in metres.

        In 2D it is given by its two coordinates in the plane, or by all three and within `tolerance` of the plane.
        """
        return self._in_mesh_axes(np.array(given, dtype=float), self.offset, tolerance)

    def direction(self, unit_vector: Reals) -> Reals:
        """Return a unit vector in the axes of the mesh. In 2D it must lie in the plane."""
        return self._in_mesh_axes(unit_vector, 0.0, _DIRECTION_TOLERANCE)

    def place(self, point: Iterable[float]) -> str:
        """Return a point in metres as text for a message, in the unit of the file."""
        return format_point(coordinate / self.unit for coordinate in point)

    def _in_mesh_axes(self, vector: Reals, offset: float, tolerance: float) -> Reals:
        """Return the components of a vector along the mesh's axes. One along the normal must equal `offset`."""
        tdim = len(self.axes)
        if vector.shape not in ((3,), (tdim,)) or not np.isfinite(vector).all():
            raise InputError(f"It needs {tdim} finite coordinates, since the mesh is {tdim}D.")
        if len(vector) == tdim:
            return vector
        *in_plane, along_normal = self.rotation @ vector
        if abs(along_normal - offset) > tolerance:
            normal = AXES[self.rotation[2].argmax()]
            raise InputError(f"It leaves the plane of the mesh, which is {normal} = {self.offset / self.unit:g}.")
        return np.array(in_plane)


def format_point(point: Iterable[float]) -> str:
    """Return coordinates as text for a message, such as "(20, 1.5)"."""
    coordinates = ", ".join(f"{coordinate:.6g}" for coordinate in point)
    return f"({coordinates})"
