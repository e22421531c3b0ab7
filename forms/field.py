"""The electric field in air that deforms, and its energy."""

from ufl import Form, cofac, det, dot, grad
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from .air import AirDomain


def field(air: AirDomain) -> Expr:
    """The field is the potential's gradient in the deformed air: ψ = f⁻ᵀ∇φ."""
    return cofac(air.deformation_gradient) * grad(air.potential) / det(air.deformation_gradient)


def field_energy(air: AirDomain) -> Form:
    """The field holds the energy ½ ε ∫ |ψ|² det f, which is arranged to divide once."""
    scaled_field = cofac(air.deformation_gradient) * grad(air.potential)
    energy = air.permittivity / 2 * dot(scaled_field, scaled_field) / det(air.deformation_gradient) * air.dx
    return energy + 0.5 * air.laplace(air.potential) if air.outer else energy


def quadrature_degree(device: "emrom.Device") -> int | None:
    """Return the degree of the rule for that energy, or None for the usual one.

    On straight simplices, the rule that is exact in undeformed air has a third of the points of the usual one.
    """
    is_straight = device.mesh.ufl_domain().is_piecewise_linear_simplex_domain()
    return 2 * (device.degree - 1) if is_straight else None
