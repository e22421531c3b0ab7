"""Air whose mesh slides along its walls, and whose force is the exact derivative of the discrete field energy.

The equations make the sum of four terms stationary: the solid's energy, less the field's, and two constraints on the
air's displacement w. The multipliers λ and μ of those carry the forces on the air's nodes to the solid.
"""

from dataclasses import replace

import numpy as np
from dolfinx import fem
from ufl import Form, Identity, cofac, derivative, dot, grad, inner
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import piecewise
from ..geometry.corners import beside_corners, corner_stiffness
from ..geometry.directions import freedom
from ..geometry.walls import slip_of
from .air import AirDomain, air_medium
from .conductors import Medium
from .field import field, flux, maxwell_stress, quadrature_degree
from .potential import Potential, cells_of
from .solid import SolidDomain


class SlidingAir(AirDomain):
    """The air's displacement is a function of its own, w = u + s + c, where u is zero off the solid.

    The `extension` s is free inside the air, and slides along the walls as they are at rest, so that the gaps of a comb
    are stretched and not sheared. u + s is the function `extended`. The `correction` c is normal to the solid's faces,
    and keeps the nodes that slide there on those faces as they turn.

    The force is that of the discrete field for any w. So w is linear in each cell, except on the solid's faces, and
    beside corners, where that would make the field's own error change faster with the motion.

    The mesh of the rigid `dielectrics` moves with the air's, within their shapes, so that the air can slide on them.
    """

    def __init__(self, solid: SolidDomain, potential: Potential, dielectrics: list[str | int]) -> None:
        device = solid.device
        layer = np.union1d(device.layer_cells, cells_of(device, dielectrics))
        permittivity = potential.permittivity(dielectrics) if dielectrics else potential.conductors.permittivity
        self._state(solid, potential, quadrature_degree(device), layer, permittivity)
        self.displacement = fem.Function(solid.space, name="air_displacement")
        self.deformation_gradient = Identity(device.tdim) + grad(self.displacement)
        self.extended = fem.Function(solid.space, name="extension")
        linear = emrom.dofs_on(solid.space, cells=layer) & ~beside_corners(solid.space, device)
        in_air = linear & ~solid.nodes
        solid.unknown = replace(solid.unknown, added_to=(self.extended, self.displacement), interpolated=in_air)
        slip = slip_of(solid.space, device, dielectrics)
        free, axes = freedom(slip.sliding)
        self.extension = emrom.Unknown(
            "extension", self.extended, free, axes=axes, added_to=(self.displacement,), interpolated=linear
        )
        free, axes = freedom(slip.following)
        self.correction = emrom.Unknown("correction", self.displacement, free, axes=axes, interpolated=in_air)


def field_force(air: AirDomain, test: Expr) -> Form:
    """Minus the variation of the field's energy with the air's displacement: ∫ P : ∇v, with Maxwell's stress P."""
    return inner(maxwell_stress(air.permittivity, air.potential, air.deformation_gradient), grad(test)) * air.dx


def gauss_law(air: AirDomain, test: Expr) -> Form:
    """The variation of the field's energy with the potential, within a boundary layer and beyond: ∫ −D · ∇q."""
    psi = field(air.potential, air.deformation_gradient)
    return dot(flux(air.permittivity, psi, air.deformation_gradient), grad(test)) * air.dx + air.laplace(test)


def smoothness(air: SlidingAir, extension: "emrom.MeshExtension", multiplier: fem.Function) -> Form:
    """The air's displacement from where it was carried obeys a weighted Laplace equation: ∫ ∇(u + s − w₀) k : ∇λ."""
    return inner(grad(air.extended - extension.origin) * extension.stiffness, grad(multiplier)) * air.dx


def tangency(solid: SolidDomain, air: SlidingAir, multiplier: fem.Function) -> Form:
    """The air slips on the solid within the deformed tangent plane: ∫ ((w − u) · cof(F) N) (μ · N)."""
    area = cofac(Identity(len(solid.displacement)) + grad(solid.displacement)) * solid.normal
    return dot(air.displacement - solid.displacement, area) * dot(multiplier, solid.normal) * air.interface


def sliding_air(air: SlidingAir, stiffening: float) -> tuple[Medium, "emrom.MeshExtension"]:
    """Return the air as a part, and the extension of its mesh for the solvers to adapt."""
    solid, device = air.solid, air.device
    stiffness = fem.Function(fem.functionspace(device.mesh, ("DG", 0, (device.tdim, device.tdim))))
    weights = corner_stiffness(device, air.layer, stiffening)
    extension = emrom.MeshExtension(air.extended, fem.Function(solid.space), stiffness, air.layer, weights)
    multiplier = _multiplier("multiplier", air.extension)
    wall_multiplier = _multiplier("wall_multiplier", air.correction)
    smooth = smoothness(air, extension, multiplier.function)
    tangent = tangency(solid, air, wall_multiplier.function)

    # An unknown's equation gathers the variations of all the functions that it is part of.
    on_air = derivative(tangent, air.displacement, solid.test) + field_force(air, solid.test)
    on_extended = on_air + derivative(smooth, air.extended, solid.test)
    on_solid = on_extended + derivative(tangent, solid.displacement, solid.test)
    equations = {
        air.extension: derivative(smooth, multiplier.function, solid.test),
        air.correction: derivative(tangent, wall_multiplier.function, solid.test),
        air.unknown: gauss_law(air, air.shared_potential.test),
        wall_multiplier: on_air,
        multiplier: on_extended,
    }
    drawn = piecewise(device.mesh, [(device.solid_cells, solid.displacement), (air.cells, air.displacement)])
    medium = air_medium(air, on_solid, equations, field(air.potential, air.deformation_gradient), drawn)
    return replace(medium, auxiliary=[[unknown.name] for unknown in equations]), extension


def _multiplier(name: str, constrained: "emrom.Unknown") -> "emrom.Unknown":
    """Return an unknown that is free wherever another is, in a function of its own."""
    function = fem.Function(constrained.function.function_space, name=name)
    return replace(constrained, name=name, function=function, added_to=())
