"""The solid alone, with no electric field."""

import emrom_fenicsx as emrom

from .solid import SolidDomain


def mechanical(device: "emrom.Device") -> "emrom.Problem":
    """State the solid alone, with no electric field.

    Parameters
    ----------
    device
        The device. Its air and its conductors are ignored.

    Returns
    -------
    Problem
        The full model in SI, whose only unknown is the displacement.
    """
    solid = SolidDomain(device)
    return solid.problem(solid.equation)
