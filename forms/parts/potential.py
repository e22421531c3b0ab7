"""The electric potential, which the air and all insulators share."""

from collections.abc import Sequence

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from ufl import Form, TestFunction, dot, grad
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import cellwise, piecewise
from ..geometry.depth import Measures
from .conductors import VACUUM_PERMITTIVITY, Conductors, Medium
from .part import Part


def gauss(flux: Expr, test: Expr) -> Expr:
    """An insulator holds no free charge: the divergence of its flux vanishes."""
    return dot(flux, grad(test))


class Potential:
    """φ = φ₀ + Σ Vₖ ℓₖ, where the lifting ℓₖ is 1 on conductor k, and the `unknown` φ₀ is 0 on all conductors.

    Its `value` is taken from the voltage of the reference conductor.
    """

    def __init__(self, conductors: Conductors, measures: Measures) -> None:
        device = self.device = conductors.device
        self.conductors = conductors
        self.measures = measures
        self.space = fem.functionspace(device.mesh, ("Lagrange", device.degree))
        self.test = TestFunction(self.space)
        self.liftings = {name: fem.Function(self.space) for name in device.conductors}
        free = emrom.dofs_on(self.space, cells=conductors.cells)
        for name, lifting in self.liftings.items():
            facets = device.conductor_facets(name, conductors.plates)
            lifting.x.array[:] = free & emrom.dofs_on(self.space, facets=facets)
            free &= lifting.x.array == 0
        self.unknown = emrom.Unknown("potential", fem.Function(self.space, name="potential"), free)
        voltage, reference = conductors.voltage, conductors.reference
        self.value = self.unknown.function + sum(
            (voltage[name] - voltage[reference]) * each for name, each in self.liftings.items() if name != reference
        )

    def permittivity(self, regions: Sequence[str | int]) -> fem.Function:
        """Return the permittivity in F/m of some isotropic insulators, which elsewhere is the air's."""
        device = self.device
        of_air = (self.conductors.cells, float(self.conductors.permittivity.value))
        pieces = [(device.cells(each), VACUUM_PERMITTIVITY * device.permittivity(each)[0, 0]) for each in regions]
        return cellwise(device.mesh, [of_air, *pieces])

    def charges(self, flux: Expr, cells: NDArray, degree: int | None) -> dict[str, Form]:
        """Return the charges that some cells put on the conductors, given their flux −D in the undeformed mesh.

        Each is the reaction on the conductor, which converges faster than a surface integral.
        """
        charges = {}
        for name, lifting in self.liftings.items():
            beside = cells[lifting.x.array[self.space.dofmap.list[cells]].any(axis=1)]
            if self.device.mesh.comm.allreduce(len(beside)):
                charges[name] = gauss(flux, lifting) * self.measures.dx(beside, degree)
        return charges

    def medium(self, cells: NDArray, degree: int | None, flux: Expr, gradient: Expr) -> Medium:
        """Return the part of an insulator that feels no force, given its flux and the potential's gradient in it."""
        return Medium(
            equations={self.unknown: gauss(flux, self.test) * self.measures.dx(cells, degree)},
            auxiliary=[[self.unknown.name]],
            charges=self.charges(flux, cells, degree),
            electric_unknowns=[self.unknown.name],
            gradients=[(cells, gradient)],
        )

    def with_conductors(self, media: Sequence[Medium]) -> list[Part]:
        """Return all media of a problem, followed by the parts of the conductors and of the field's pictures."""
        conductors, cells = self.conductors, self.conductors.cells
        gradient = piecewise(self.device.mesh, [piece for each in media for piece in each.gradients])
        absolute = self.value + conductors.voltage[conductors.reference]
        shown = {"potential": emrom.Field(absolute, cells, "V"), "field": emrom.Field(gradient, cells, "V/m")}
        return [*media, *conductors.parts(media), Part(fields=shown)]


def added_charges(first: dict[str, Form], second: dict[str, Form]) -> dict[str, Form]:
    """Return the sum of two sets of charges."""
    return first | second | {name: first[name] + second[name] for name in first if name in second}


def cells_of(device: "emrom.Device", regions: Sequence[str | int]) -> NDArray:
    """Return the cells of some regions, of which there may be none."""
    return device.cells(list(regions)) if regions else np.empty(0, dtype=np.int32)
