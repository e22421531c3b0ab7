"""The force as the exact derivative of the discrete field energy, which is right at corners and edges.

The equations make U(u) − ½ ε ∫ |ψ|² det f + ∫ k ∇w : ∇λ stationary, where ψ = f⁻ᵀ∇φ. The multiplier λ holds
the air's displacement to its extension problem, and carries the forces on the air's nodes to the solid.
"""

from dolfinx import fem
from ufl import Form, TestFunction, cofac, derivative, det, dot, grad, inner
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from .air import AirDomain
from .corners import corner_stiffness
from .solid import SolidDomain


def field(air: AirDomain) -> Expr:
    """The field is the potential's gradient in the deformed air: ψ = f⁻ᵀ∇φ."""
    return cofac(air.deformation_gradient) * grad(air.potential) / det(air.deformation_gradient)


def field_energy(air: AirDomain) -> Form:
    """The field holds the energy ½ ε ∫ |ψ|² det f, which is arranged to divide once."""
    scaled_field = cofac(air.deformation_gradient) * grad(air.potential)
    energy = air.permittivity / 2 * dot(scaled_field, scaled_field) / det(air.deformation_gradient) * air.dx
    return energy + 0.5 * air.laplace(air.potential) if air.outer else energy


def extension(air: AirDomain, stiffness: Expr, multiplier: Expr) -> Form:
    """The multiplier holds the air's displacement to a weighted Laplace equation: ∫ k ∇w : ∇λ."""
    return stiffness * inner(grad(air.displacement), grad(multiplier)) * air.dx


def energy(device: "emrom.Device", stiffening: float = 0.75) -> "emrom.Problem":
    """State a device and its air with the force that is the exact derivative of the discrete field energy.

    Parameters
    ----------
    device
        The device, with its air.
    stiffening
        The power with which the extension's stiffness k rises towards the conductors' corners. More lets a comb travel
        further before air cells invert, but costs a closing gap some of its travel.

    Returns
    -------
    Problem
        The full model in SI, in the displacement, its extension into the air, the potential and a multiplier.
    """
    solid = SolidDomain(device)
    # On straight simplices, the rule that is exact in undeformed air has a third of the points of the usual one.
    is_straight = device.mesh.ufl_domain().is_piecewise_linear_simplex_domain()
    air = AirDomain(solid, 2 * (device.degree - 1) if is_straight else None)
    multiplier = emrom.Unknown("multiplier", fem.Function(solid.space, name="multiplier"), air.extension.free)
    constraint = extension(air, corner_stiffness(device, stiffening), multiplier.function)
    # Varying w gives one equation: on the solid's nodes it is the mechanical one, and in the air it determines λ.
    forces = solid.equation + derivative(constraint - field_energy(air), air.displacement, solid.test)
    return air.problem(
        forces,
        [
            (air.extension, derivative(constraint, multiplier.function, solid.test)),
            (air.unknown, derivative(field_energy(air), air.unknown.function, TestFunction(air.space))),
            (multiplier, forces),
        ],
        field(air),
        auxiliary=[["extension"], ["potential"], ["multiplier"]],
    )
