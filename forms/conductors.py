"""The conductors' voltages, as the inputs of a problem."""

from collections.abc import Mapping

from dolfinx import fem
from ufl import Form

import emrom_fenicsx as emrom

VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m, CODATA 2022


class Conductors:
    """The `voltage` of each conductor as a constant, and the `permittivity` between them.

    Voltages are taken from that of `reference`, a fixed conductor if there is one, so that equal ones give exactly
    no field.
    """

    def __init__(self, device: "emrom.Device") -> None:
        self.given = device.conductors
        self.voltage = {name: fem.Constant(device.mesh, 0.0) for name in self.given}
        self.reference = min(self.given, key=lambda name: self.given[name].moves)
        relative_permittivity = device.air.permittivity if device.air else 1.0
        self.permittivity = fem.Constant(device.mesh, VACUUM_PERMITTIVITY * relative_permittivity)

    def inputs(self, charges: Mapping[str, Form]) -> dict[str, "emrom.Input"]:
        """Return the voltages as inputs, given the functional of each conductor's charge."""
        rest = self.given[self.reference].dc
        return {
            name: emrom.Input(
                self.voltage[name],
                each.dc,
                each.ac,
                each.phase,
                unit="V",
                rest=rest,
                charge=charges[name],
                key=f"conductor.{name}.dc",
            )
            for name, each in self.given.items()
        }
