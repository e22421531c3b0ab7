"""The parallel-plate formulation: no air is meshed, and the field is V / (g − u·n)."""

import emrom_fenicsx as emrom

from .plates import plate_problem, plates_of
from .solid import SolidDomain


def ppf(device: "emrom.Device") -> "emrom.Problem":
    """State a device with the parallel-plate pressure ε/2 (V / (g − u·n))² on its faces.

    Parameters
    ----------
    device
        The device. Each fixed conductor needs `faces` and a `gap`.

    Returns
    -------
    Problem
        The full model in SI, whose only unknown is the displacement.
    """
    solid = SolidDomain(device)
    conductors, plates = plates_of(solid)
    return plate_problem(solid, conductors, [(plate, plate.voltage / plate.gap) for plate in plates])
