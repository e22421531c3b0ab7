"""Air whose mesh slides along its walls, so that the gaps of a comb are stretched and not sheared."""

from dataclasses import replace

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from .air import AirDomain
from .geometry.directions import freedom
from .geometry.walls import slip_of


class SlidingAir(AirDomain):
    """The air's displacement is a function of its own, w = u + s + c, where u is zero off the solid.

    The `extension` s is free inside the air, and slides along the walls as they are at rest. u + s is the function
    `extended`. The `correction` c is normal to the solid's faces, and keeps the nodes that slide there on those faces
    as they turn.
    """

    def _state_displacement(self) -> None:
        solid = self.solid
        self.displacement = fem.Function(solid.space, name="air_displacement")
        self.extended = fem.Function(solid.space, name="extension")
        solid.unknown = replace(solid.unknown, added_to=(self.extended, self.displacement))
        slip = slip_of(solid.space, self.device)
        free, axes = freedom(slip.sliding)
        self.extension = emrom.Unknown("extension", self.extended, free, axes=axes, added_to=(self.displacement,))
        free, axes = freedom(slip.following)
        self.correction = emrom.Unknown("correction", self.displacement, free, axes=axes)

    def _drawn_displacement(self) -> Expr:
        return ufl.conditional(self._indicator(self.cells) > 0, self.displacement, self.solid.displacement)
