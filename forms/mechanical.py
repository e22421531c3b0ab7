"""The solid alone, with no electric field."""

import emrom_fenicsx as emrom

from .solid import SolidDomain


def mechanical(device: "emrom.Device") -> "emrom.Problem":
    solid = SolidDomain(device)
    return solid.problem(solid.equation)
