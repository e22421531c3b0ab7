"""Vectors in the plane of a layout."""

import numpy as np

from ...arrays import Reals

CORNER = np.radians(25)
"""An outline that turns by more than this at a vertex has a corner there. A polygon of 16 sides has none."""


def cross(first: Reals, second: Reals) -> Reals:
    """Return the cross product of vectors in the plane."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def to_the_left(vectors: Reals) -> Reals:
    """Return the unit normals on the left of vectors in the plane."""
    return vectors[..., ::-1] * [-1, 1] / np.linalg.norm(vectors, axis=-1, keepdims=True)


def angle_between(first: Reals, second: Reals) -> Reals:
    """Return the angles, from 0 to π, between vectors in the plane."""
    return np.arctan2(np.abs(cross(first, second)), np.vecdot(first, second))
