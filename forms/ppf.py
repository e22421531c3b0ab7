"""The parallel-plate formulation: no air is meshed, and the field is V / (g − u·n)."""

import emrom_fenicsx as emrom

from .parts.combining import OwnParts
from .parts.plates import plate_medium, plate_problem


def ppf(device: "emrom.Device", *, parts: OwnParts = ()) -> "emrom.Problem":
    """State a device with the parallel-plate pressure ε/2 (V / (g − u·n))² on its faces.

    Parameters
    ----------
    device
        The device. Each fixed conductor needs `faces` and a `gap`, and may have a `coating`.
    parts
        Further physics of your own: functions that each take the `SolidDomain` and return a `Part`.

    Returns
    -------
    Problem
        The full model in SI, whose only unknown is the displacement, unless a conductor floats or a solid is
        piezoelectric.
    """
    return plate_problem(device, lambda plate: plate_medium(plate, plate.voltage / plate.gap), parts)
