"""The parallel-plate formulation: no air is meshed, and the field is V / (g − u·n)."""

import emrom_fenicsx as emrom

from .plates import plate_problem, plates
from .solid import SolidDomain


def ppf(device: "emrom.Device") -> "emrom.Problem":
    solid = SolidDomain(device)
    conductors, faces = plates(solid)
    return plate_problem(solid, conductors, [(plate, plate.voltage / plate.gap) for plate in faces])
