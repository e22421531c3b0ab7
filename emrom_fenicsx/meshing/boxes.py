"""Regions and boundaries that are given by a box, and not by a group of the file."""

from typing import NamedTuple

import numpy as np

from ..arrays import Mask, Reals
from ..errors import InputError, warn
from .frame import format_point
from .labels import Tag

# A point that misses a box by this share of the mesh's size is inside, since files round their coordinates.
_TOLERANCE = 1e-6


class Box(NamedTuple):
    """Two opposite corners, one after the other, in the unit and the axes of the mesh's file.

    In 2D they may leave out the normal. A region leaves out the cells of the regions `without`.
    """

    name: str
    corners: tuple[float, ...]
    is_region: bool
    without: tuple[Tag, ...] = ()


def holds(box: Box, points: Reals, extent: Reals) -> Mask:
    """Return which points lie in a box. Their last axis has three coordinates, and `extent` is that of the mesh."""
    corners = np.reshape(box.corners, (2, -1))
    if corners.shape[1] == 2:
        normal = 2 - int(extent[::-1].argmin())
        if extent[normal] > _TOLERANCE * extent.max():
            raise InputError(f'The box "{box.name}" has four numbers, and the mesh is 3D. Give it six.')
        points = np.delete(points, normal, axis=-1)
    margin = _TOLERANCE * extent.max()
    return ((points >= corners.min(axis=0) - margin) & (points <= corners.max(axis=0) + margin)).all(axis=-1)


def cells_in(box: Box, vertices: Reals, extent: Reals) -> Mask:
    """Return which cells have their centre in a box, given the vertices of each. It warns if the box cuts some."""
    centres = vertices.mean(axis=1)
    is_inside = holds(box, centres, extent)
    is_cut = is_inside & ~holds(box, vertices, extent).all(axis=1)
    if is_cut.any():
        warn(
            f'The box "{box.name}" cuts through {np.count_nonzero(is_cut)} cells, as at '
            f"{format_point(centres[is_cut][0])}, and takes them whole. Put its faces where the mesh has some."
        )
    return is_inside
