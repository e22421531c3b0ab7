"""The conductors' voltages, as the inputs of a problem."""

from collections.abc import Mapping
from typing import Any

from dolfinx import fem

import emrom_fenicsx as emrom

VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m, CODATA 2022


class Conductors:
    """Voltages are taken from that of `reference`, so that equal ones give exactly no field."""

    def __init__(self, device: "emrom.Device") -> None:
        self.given = device.conductors
        self.voltage = {name: fem.Constant(device.mesh, 0.0) for name in self.given}
        self.reference = min(self.given, key=lambda name: self.given[name].moves)
        relative = device.air.permittivity if device.air else 1.0
        self.permittivity = fem.Constant(device.mesh, VACUUM_PERMITTIVITY * relative)

    def inputs(self, charges: Mapping[str, Any]) -> dict[str, "emrom.Input"]:
        rest = self.given[self.reference].dc
        return {
            name: emrom.Input(
                self.voltage[name], each.dc, each.ac, each.phase, "V", rest, charges[name], f"conductor.{name}.dc"
            )
            for name, each in self.given.items()
        }
