"""The mixed general formulation of Frangi, Colombo, Vizzaccaro and Touzé (2025), in u, s, ψ and φ.

ψ, the potential's gradient in the deformed air, is an unknown of its own, which makes all four equations
polynomial. The force is a surface traction, and is too low at a conductor's edges.
"""

from dataclasses import replace

from dolfinx import fem
from ufl import Form, Identity, TestFunction, cofac, dot, grad, inner, outer
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from .parts.air import AirDomain, air_medium
from .parts.combining import OwnParts, combine, stated
from .parts.field import flux
from .parts.solid import SolidDomain

CORNERS = (
    "The surface force of mgf and the volume force of the same field differ by {difference:.0%}, as they do at "
    'corners and edges, where the surface force is too low. Use formulation = "energy".'
)


def traction(air: AirDomain, field: Expr, test: Expr) -> Form:
    """The work of the traction ε/2 |ψ|² cof(F) N. N is out of the solid, and the facets are seen from the air."""
    area = cofac(air.deformation_gradient) * -air.solid.normal
    return air.permittivity / 2 * dot(field, field) * dot(area, test) * air.interface


def extension(air: AirDomain, test: Expr) -> Form:
    """Each component of the air's displacement is harmonic."""
    return inner(grad(air.displacement), grad(test)) * air.dx


def compatibility(air: AirDomain, field: Expr, test: Expr) -> Form:
    """The field is the potential's gradient in the deformed air: fᵀψ = ∇φ."""
    return dot(air.deformation_gradient.T * field - grad(air.potential), test) * air.dx


def electrostatic(air: AirDomain, field: Expr, test: Expr) -> Form:
    """The air holds no charge: the divergence of ε adj(f) ψ vanishes."""
    return dot(flux(air.permittivity, field, air.deformation_gradient), grad(test)) * air.dx + air.laplace(test)


def volume_force(air: AirDomain, field: Expr, test: Expr) -> Form:
    """The same force from Maxwell's stress in the air, which a corner hardly disturbs."""
    maxwell = air.permittivity * (outer(field, field) - dot(field, field) / 2 * Identity(len(field)))
    return -inner(maxwell * cofac(air.deformation_gradient), grad(test)) * air.dx


def mgf(device: "emrom.Device", *, parts: OwnParts = ()) -> "emrom.Problem":
    """State a device and its air by the mixed general formulation, in which every equation is polynomial.

    The force is a surface traction, which is too low at a conductor's edges. A warning says where that matters.

    Parameters
    ----------
    device
        The device, with its air and with no insulators.
    parts
        Further physics of your own: functions that each take the `SolidDomain` and return a `Part`.

    Returns
    -------
    Problem
        The full model in SI, in the displacement, its extension into the air, the field and the potential.
    """
    solid = SolidDomain(device)
    air = AirDomain(solid)
    # On quadrilaterals and hexahedra, a lower degree leaves φ with hourglass modes.
    degree = device.degree - 1 if device.mesh.ufl_cell().is_simplex else device.degree
    space = fem.functionspace(device.mesh, ("DG", degree, (device.tdim,)))
    field = fem.Function(space, name="field")
    unknown = emrom.Unknown("field", field, emrom.dofs_on(space, cells=air.layer))
    equations = {
        air.extension: extension(air, solid.test),
        unknown: compatibility(air, field, TestFunction(space)),
        air.unknown: electrostatic(air, field, TestFunction(air.space)),
    }
    force = traction(air, field, solid.test)
    medium = air_medium(air, -force, equations, field, air.displacement)
    medium = replace(medium, auxiliary=[["extension"], ["field", "potential"]])
    check = emrom.CrossCheck(force, volume_force(air, field, solid.test), CORNERS)
    return combine(
        solid, [*air.shared_potential.with_conductors([medium]), *stated(solid, parts)], cross_checks=[check]
    )
