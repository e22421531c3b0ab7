"""The energy formulation with air that sticks to its walls, as version 0.1.0 had it.

It shears the gaps of a comb, and serves only to open the fields that were saved with it.
"""

from dolfinx import fem
from ufl import TestFunction, derivative, grad, inner

import emrom_fenicsx as emrom

from .geometry.corners import corner_stiffness
from .parts.air import AirDomain
from .parts.field import field, quadrature_degree
from .parts.sliding import field_force, gauss_law
from .parts.solid import SolidDomain


def sticking_energy(device: "emrom.Device", stiffening: float) -> "emrom.Problem":
    """Return the problem in the displacement, its extension, the potential and one multiplier."""
    solid = SolidDomain(device)
    air = AirDomain(solid, quadrature_degree(device))
    stiffness = fem.Function(fem.functionspace(device.mesh, ("DG", 0)))
    weights = corner_stiffness(device, air.layer, stiffening)
    stiffness.x.array[stiffness.function_space.dofmap.list[air.layer, 0]] = weights
    multiplier = emrom.Unknown("multiplier", fem.Function(solid.space, name="multiplier"), air.extension.free)
    constraint = stiffness * inner(grad(air.displacement), grad(multiplier.function)) * air.dx
    # Varying w gives one equation: on the solid's nodes it is the mechanical one, and in the air it determines λ.
    forces = solid.equation + derivative(constraint, air.displacement, solid.test) + field_force(air, solid.test)
    return air.problem(
        forces,
        [
            (air.extension, derivative(constraint, multiplier.function, solid.test)),
            (air.unknown, gauss_law(air, TestFunction(air.space))),
            (multiplier, forces),
        ],
        field(air.potential, air.deformation_gradient),
        auxiliary=[["extension"], ["potential"], ["multiplier"]],
    )
