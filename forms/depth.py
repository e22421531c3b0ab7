"""Integrals over a device, which in 2D is a slice of a given depth."""

from dataclasses import dataclass
from typing import Any

from dolfinx import fem

import emrom_fenicsx as emrom


@dataclass(frozen=True)
class Measure:
    """`integrand * measure` is the integral over the whole depth."""

    depth: Any
    plain: Any

    def __rmul__(self, integrand: Any) -> Any:
        return self.depth * integrand * self.plain


class Measures:
    def __init__(self, device: "emrom.Device") -> None:
        self.mesh = device.mesh
        self.depth = fem.Constant(device.mesh, float(device.depth))
        self.degree = 2 * device.degree

    def dx(self, cells: Any, degree: int | None = None) -> Measure:
        return Measure(self.depth, emrom.dx_on(self.mesh, cells, degree or self.degree))

    def ds(self, facets: Any, cells: Any) -> Measure:
        """Facets as seen from the given cells, which the normal points out of."""
        return Measure(self.depth, emrom.ds_on(self.mesh, facets, cells, self.degree))
