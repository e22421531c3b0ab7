"""The force as the exact derivative of the discrete field energy, which is right at corners and edges.

The equations make the sum of four terms stationary: the solid's energy, less the field's, and two constraints on the
air's displacement w. The multipliers λ and μ of those carry the forces on the air's nodes to the solid.
"""

from dataclasses import replace
from functools import partial

from dolfinx import fem
from ufl import Form, Identity, TestFunction, cofac, derivative, dot, grad, inner

import emrom_fenicsx as emrom

from .field import field, field_energy, quadrature_degree
from .geometry.corners import corner_stiffness
from .sliding import SlidingAir
from .solid import SolidDomain
from .sticking import sticking_energy


def smoothness(air: SlidingAir, extension: "emrom.Extension", multiplier: fem.Function) -> Form:
    """The air's displacement from where it was carried obeys a weighted Laplace equation: ∫ ∇(u + s − w₀) k : ∇λ."""
    return inner(grad(air.extended - extension.origin) * extension.stiffness, grad(multiplier)) * air.dx


def tangency(solid: SolidDomain, air: SlidingAir, multiplier: fem.Function) -> Form:
    """The air slips on the solid within the deformed tangent plane: ∫ ((w − u) · cof(F) N) (μ · N)."""
    area = cofac(Identity(len(solid.displacement)) + grad(solid.displacement)) * solid.normal
    return dot(air.displacement - solid.displacement, area) * dot(multiplier, solid.normal) * air.interface


def energy(device: "emrom.Device", stiffening: float = 0.75) -> "emrom.Problem":
    """State a device and its air with the force that is the exact derivative of the discrete field energy.

    The air's mesh slides along flat walls, and the solvers carry it along with a large deflection.

    Parameters
    ----------
    device
        The device, with its air.
    stiffening
        The power with which the stiffness of the air's mesh rises towards the conductors' corners, where its cells
        would invert first.

    Returns
    -------
    Problem
        The full model in SI. Its unknowns are the solid's `displacement`, the air's `extension` and `correction`, the
        `potential`, and two multipliers.
    """
    solid = SolidDomain(device)
    air = SlidingAir(solid, quadrature_degree(device))
    stiffness = fem.Function(fem.functionspace(device.mesh, ("DG", 0, (device.tdim, device.tdim))))
    weights = corner_stiffness(device, stiffening)
    extension = emrom.Extension(air.extended, fem.Function(solid.space), stiffness, air.layer, weights)
    multiplier = _multiplier("multiplier", air.extension)
    wall_multiplier = _multiplier("wall_multiplier", air.correction)
    smooth = smoothness(air, extension, multiplier.function)
    tangent = tangency(solid, air, wall_multiplier.function)

    # An unknown's equation gathers the variations of all the functions that it is part of.
    on_air = derivative(tangent - field_energy(air), air.displacement, solid.test)
    on_extended = on_air + derivative(smooth, air.extended, solid.test)
    on_solid = on_extended + derivative(tangent, solid.displacement, solid.test)
    equations = [
        (air.extension, derivative(smooth, multiplier.function, solid.test)),
        (air.correction, derivative(tangent, wall_multiplier.function, solid.test)),
        (air.unknown, derivative(field_energy(air), air.unknown.function, TestFunction(air.space))),
        (wall_multiplier, on_air),
        (multiplier, on_extended),
    ]
    return air.problem(
        solid.equation + on_solid,
        equations,
        field(air),
        auxiliary=[[unknown.name] for unknown, _ in equations],
        extension=extension,
        predecessor=partial(sticking_energy, device, stiffening),
    )


def _multiplier(name: str, constrained: "emrom.Unknown") -> "emrom.Unknown":
    """Return an unknown that is free wherever another is, in a function of its own."""
    function = fem.Function(constrained.function.function_space, name=name)
    return replace(constrained, name=name, function=function, added_to=())
