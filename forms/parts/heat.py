"""Thermoelasticity: S = A : (E − αθ), and c θ̇ + T₀ (A : α) : Ė = div k∇θ, for the rise θ of the temperature.

C must be constant, and E is not linear in u. So the heat of the strain, η = T₀ (A : α) : E, is an unknown too.
"""

import ufl
from dolfinx import fem
from ufl import Identity, dot, grad, inner

import emrom_fenicsx as emrom

from ..geometry.coefficients import constant
from .elasticity import green_strain
from .part import MovingSolid, Part

# Where no clamp fixes the temperature, heat leaks away at this rate in 1/s, which is far below any mode's frequency.
_LEAK = 1e-3


def heat(solid: MovingSolid) -> Part:
    """Return the temperature of a device's solids as a part.

    Its elements have one degree more than the solid's, since across a bent cell it is cubic where the strain is linear.
    """
    device, mesh, u, v = solid.device, solid.device.mesh, solid.displacement, solid.test
    assert device.heat is not None
    space = fem.functionspace(mesh, ("Lagrange", device.degree + 1))
    theta, eta = fem.Function(space, name="temperature"), fem.Function(space.clone(), name="heat of strain")
    q, r = (ufl.TestFunction(each.function_space) for each in (theta, eta))
    theta_rate, eta_rate = (ufl.TrialFunction(each.function_space) for each in (theta, eta))
    temperature = constant(mesh, device.heat.temperature)
    leak = constant(mesh, 0.0 if mesh.comm.allreduce(len(device.clamped)) else _LEAK)

    force = conduction = of_strain = storage = release = 0
    for region, each in device.solids.items():
        dx = solid.measures.dx(device.cells(region), 2 * device.degree + 2)
        stress, capacity, conductivity = (constant(mesh, value) for value in device.thermal(region))
        is_linear = each.kinematics == "linear"
        turned = stress if is_linear else (Identity(device.tdim) + grad(u)) * stress
        force += -theta * inner(turned, grad(v)) * dx
        of_strain += (eta - temperature * inner(stress, green_strain(u, is_linear))) * r * dx
        conduction += (conductivity * dot(grad(theta), grad(q)) + leak * capacity * theta * q) * dx
        storage += capacity * theta_rate * q * dx
        release += eta_rate * q * dx

    is_free = emrom.dofs_on(space, cells=device.solid_cells) & ~emrom.dofs_on(space, facets=device.clamped)
    return Part(
        force,
        {emrom.Unknown(eta.name, eta, is_free): of_strain, emrom.Unknown(theta.name, theta, is_free): conduction},
        damping={"heat": [storage, release]},
        auxiliary=[[eta.name], [theta.name]],
    )
