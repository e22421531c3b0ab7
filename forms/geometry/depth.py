"""Integrals over a device, which in 2D is a slice of a given depth."""

from dataclasses import dataclass

import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl.core.expr import Expr

import emrom_fenicsx as emrom


@dataclass(frozen=True)
class Measure:
    """A measure for which `integrand * measure` is the integral over the whole depth. `plain` is UFL's own."""

    depth: fem.Constant
    plain: ufl.Measure

    def __rmul__(self, integrand: Expr) -> ufl.Form:
        return self.depth * integrand * self.plain


class Measures:
    """The measures of a device, with a quadrature rule that is exact for its mass."""

    def __init__(self, device: "emrom.Device") -> None:
        self.mesh = device.mesh
        self.depth = fem.Constant(device.mesh, float(device.depth))
        self.degree = 2 * device.degree

    def dx(self, cells: NDArray, degree: int | None = None) -> Measure:
        """Return the measure of some cells."""
        return Measure(self.depth, emrom.dx_on(self.mesh, cells, degree or self.degree))

    def ds(self, facets: NDArray, cells: NDArray) -> Measure:
        """Return the measure of some facets as seen from the given cells, which the normal points out of."""
        return Measure(self.depth, emrom.ds_on(self.mesh, facets, cells, self.degree))
