"""Directions as users give them."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Reals
from ..errors import InputError
from ..meshing.frame import AXES

# "x", "-y", or a vector of any length.
Direction = str | Sequence[float] | Reals


def unit_vector(direction: Direction) -> Reals:
    """Return a direction as a vector of length 1. An axis gets three components, and a vector keeps its number."""
    if isinstance(direction, str):
        is_negative = direction.startswith("-")
        axis = direction.lower().removeprefix("-" if is_negative else "+")
        if axis in AXES:
            return np.eye(3)[AXES.index(axis)] * (-1 if is_negative else 1)
    elif len(direction) in (2, 3):
        length = math.hypot(*direction)
        if 0 < length < math.inf:
            return np.divide(direction, length)
    raise InputError(
        f'{direction!r} is not a direction. Give an axis such as "x" or "-y", or a vector that is not zero.'
    )
