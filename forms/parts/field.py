"""The electric field in an isotropic medium that deforms, and its stress."""

from ufl import cofac, det, dot, grad, outer
from ufl.core.expr import Expr

import emrom_fenicsx as emrom


def field(potential: Expr, deformation_gradient: Expr) -> Expr:
    """The field is the potential's gradient in the deformed medium: ψ = f⁻ᵀ∇φ."""
    return cofac(deformation_gradient) * grad(potential) / det(deformation_gradient)


def flux(permittivity: Expr, field: Expr, deformation_gradient: Expr) -> Expr:
    """Through the undeformed mesh, the flux is −D = ε adj(f) ψ."""
    return permittivity * cofac(deformation_gradient).T * field


def maxwell_stress(permittivity: Expr, potential: Expr, deformation_gradient: Expr) -> Expr:
    """Maxwell's stress in Piola's form is ψ ⊗ (−D) − ½ ε |ψ|² cof f.

    That is minus the derivative in f of the field's energy, which is ½ ε |ψ|² det f in each undeformed volume.
    """
    psi = field(potential, deformation_gradient)
    pull = outer(psi, flux(permittivity, psi, deformation_gradient))
    return pull - permittivity / 2 * dot(psi, psi) * cofac(deformation_gradient)


def quadrature_degree(device: "emrom.Device") -> int | None:
    """Return the degree of the rule for the field's energy, or None for the usual one.

    On straight simplices, the rule that is exact in an undeformed medium has a third of the points of the usual one.
    """
    is_straight = device.mesh.ufl_domain().is_piecewise_linear_simplex_domain()
    return 2 * (device.degree - 1) if is_straight else None
