"""The conductors: the voltage of each is an input, or for one that floats, an unknown that its charge determines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import basix.ufl
import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from ufl import Form, TestFunction
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import integral_of_uniform
from .part import Part

VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m, CODATA 2022


@dataclass(frozen=True, eq=False, kw_only=True)
class Medium(Part):
    """A part that carries an electric field."""

    charges: Mapping[str, Form]
    """The functional of the charge in C that it puts on each conductor that it borders."""
    electric_unknowns: Sequence[str] = ()
    """The names of its unknowns that are solved for together with the voltages of floating conductors."""
    gradients: Sequence[tuple[NDArray, Expr]] = field(default_factory=list)
    """For pictures, some sets of cells, each with the potential's gradient in it as deformed."""


def holds_its_charge(charge: Form, test: Expr) -> Form:
    """A floating conductor's equation is its charge, times the test function of its voltage."""
    return Form([each.reconstruct(integrand=each.integrand() * test) for each in charge.integrals()])


class Conductors:
    """The `voltage` of each conductor, and the `permittivity` of the air between them.

    Voltages are taken from that of `reference`, a fixed conductor if there is one, so that equal ones give exactly
    no field. `plates` is as for `Device.field_cells`.
    """

    def __init__(self, device: "emrom.Device", plates: bool = False) -> None:
        self.device = device
        self.plates = plates
        self.cells = device.field_cells(plates)
        self.given = device.conductors
        self._levels = {name: fem.Constant(device.mesh, 0.0) for name in self.given}
        self.voltage: dict[str, Expr] = dict(self._levels)
        self._floating = list(device.floating)
        if self._floating:
            element = basix.ufl.real_element(device.mesh.basix_cell(), (len(self._floating),))
            voltages = fem.Function(fem.functionspace(device.mesh, element), name="floating_voltages")
            self._unknown = emrom.Unknown("floating voltages", voltages)
            self.voltage |= {name: voltages[k] for k, name in enumerate(self._floating)}
        self._terminals = [name for name in self.given if name not in self._floating]
        self.reference = min(self._terminals, key=lambda name: self.given[name].moves)
        relative_permittivity = device.air.permittivity if device.air else 1.0
        self.permittivity = fem.Constant(device.mesh, VACUUM_PERMITTIVITY * relative_permittivity)

    def parts(self, media: Sequence[Medium]) -> list[Part]:
        """Return the parts that the conductors add to those of some media."""
        inputs = {name: self._voltage_input(name, media) for name in self._terminals}
        return [Part(inputs=inputs), *(self._floating_parts(media) if self._floating else ())]

    def _voltage_input(self, name: str, media: Sequence[Medium]) -> "emrom.Input":
        given, rest = self.given[name], self.given[self.reference].dc
        charges = [each.charges[name] for each in media if name in each.charges]
        charge = sum(charges[1:], charges[0])
        key = f"conductor.{name}.dc"
        return emrom.Input(self._levels[name], given.dc, given.ac, given.phase, "V", rest, charge, key)

    def _floating_parts(self, media: Sequence[Medium]) -> list[Part]:
        """Return the equations which say that the charges from all media add up to the given ones."""
        mesh, unknown, names = self.device.mesh, self._unknown, self._floating
        tests = dict(zip(names, TestFunction(unknown.function.function_space), strict=True))
        parts = [
            Part(equations={unknown: holds_its_charge(medium.charges[name], tests[name])}, elastic=medium.elastic)
            for medium in media
            for name in names
            if name in medium.charges
        ]
        anywhere = next(each[0] for each in mesh.comm.allgather(mesh.geometry.x[:1]) if len(each))
        electric = [name for each in media for name in each.electric_unknowns]
        given = Part(
            equations={unknown: integral_of_uniform(mesh, -sum(self._levels[name] * tests[name] for name in names))},
            auxiliary=[[*electric, unknown.name]],
            inputs={
                name: emrom.Input(self._levels[name], self.given[name].charge, unit="C", key=f"conductor.{name}.charge")
                for name in names
            },
            outputs={
                output: emrom.PointValue(unknown.function, anywhere, weights, "V")
                for output, weights in zip(self.device.floating.values(), np.eye(len(names)), strict=True)
            },
        )
        return [*parts, given]
