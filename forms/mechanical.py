"""The solid alone, with no electric field."""

import emrom_fenicsx as emrom

from .parts.combining import OwnParts, combine, stated
from .parts.solid import SolidDomain


def mechanical(device: "emrom.Device", *, parts: OwnParts = ()) -> "emrom.Problem":
    """State the solid alone, with no electric field.

    Parameters
    ----------
    device
        The device. Its air and its conductors are ignored, and a piezoelectric has its stiffness at a fixed field.
    parts
        Further physics of your own: functions that each take the `SolidDomain` and return a `Part`.

    Returns
    -------
    Problem
        The full model in SI, whose only unknown is the displacement.
    """
    solid = SolidDomain(device)
    return combine(solid, stated(solid, parts))
