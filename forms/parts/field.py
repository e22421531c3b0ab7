"""The electric field in an isotropic medium that deforms, and its energy."""

from ufl import cofac, det, dot, grad
from ufl.core.expr import Expr

import emrom_fenicsx as emrom


def field(potential: Expr, deformation_gradient: Expr) -> Expr:
    """The field is the potential's gradient in the deformed medium: ψ = f⁻ᵀ∇φ."""
    return cofac(deformation_gradient) * grad(potential) / det(deformation_gradient)


def flux(permittivity: Expr, field: Expr, deformation_gradient: Expr) -> Expr:
    """Through the undeformed mesh, the flux is −D = ε adj(f) ψ."""
    return permittivity * cofac(deformation_gradient).T * field


def field_energy(permittivity: Expr, potential: Expr, deformation_gradient: Expr) -> Expr:
    """The field holds the energy ½ ε |ψ|² det f in each undeformed volume, which is arranged to divide once."""
    scaled_field = cofac(deformation_gradient) * grad(potential)
    return permittivity / 2 * dot(scaled_field, scaled_field) / det(deformation_gradient)


def quadrature_degree(device: "emrom.Device") -> int | None:
    """Return the degree of the rule for that energy, or None for the usual one.

    On straight simplices, the rule that is exact in an undeformed medium has a third of the points of the usual one.
    """
    is_straight = device.mesh.ufl_domain().is_piecewise_linear_simplex_domain()
    return 2 * (device.degree - 1) if is_straight else None
