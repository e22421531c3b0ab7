"""The field in insulators: those that stay still, those that move with the solid, and piezoelectrics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from ufl import Identity, grad, inner
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import constant
from .conductors import VACUUM_PERMITTIVITY, Medium
from .elasticity import elastic_degree, from_voigt, green_strain, stress_field, voigt
from .field import field, flux, maxwell_stress, quadrature_degree
from .potential import Potential, cells_of
from .solid import SolidDomain

Regions = Sequence[str | int]


def converse_stress(coupling: Expr, potential: Expr) -> Expr:
    """The field 𝐄 = −∇φ adds the stress −eᵀ𝐄 to S."""
    return from_voigt(coupling.T * grad(potential))


def piezoelectric_flux(coupling: Expr, permittivity: Expr, strain: Expr, potential: Expr) -> Expr:
    """The flux is −D, with D = e : E + ε𝐄."""
    return permittivity * grad(potential) - coupling * voigt(strain)


def insulating_solids(solid: SolidDomain, potential: Potential) -> list[Medium]:
    """Return the parts of all solids that carry the field. There may be none."""
    device, comm = solid.device, solid.device.mesh.comm
    regions = [
        each
        for each in device.insulators
        if each in device.solids and comm.allreduce(np.isin(device.cells(each), potential.conductors.cells).sum())
    ]
    piezoelectrics = [each for each in regions if isinstance(device.solids[each].material, emrom.Piezoelectric)]
    plain = [each for each in regions if each not in piezoelectrics]
    media = [moving_insulators(solid, potential, plain)] if plain else []
    stresses = dict(solid.stresses)
    for region in piezoelectrics:
        medium, stress = piezoelectric(solid, potential, region)
        stresses[region] += stress
        media.append(medium)
    if piezoelectrics:
        media[-1] = replace(media[-1], fields={"stress": stress_field(device, stresses)})
    return media


def rigid_insulators(potential: Potential, regions: Regions) -> Medium:
    """Return the part of insulators whose cells do not move: the divergence of ε∇φ vanishes."""
    device, degree = potential.device, quadrature_degree(potential.device)
    cells = cells_of(device, regions)
    own_flux = potential.permittivity(regions) * grad(potential.value)
    return potential.medium(cells, degree, own_flux, grad(potential.value))


def moving_insulators(solid: SolidDomain, potential: Potential, regions: Regions) -> Medium:
    """Return the part of insulating solids. As in the air, the force is the derivative of the field's energy."""
    device, degree = solid.device, quadrature_degree(solid.device)
    cells = np.intersect1d(cells_of(device, regions), potential.conductors.cells)
    permittivity = potential.permittivity(regions)
    F = Identity(device.tdim) + grad(solid.displacement)
    stress = maxwell_stress(permittivity, potential.value, F)
    gradient = field(potential.value, F)
    medium = potential.medium(cells, degree, flux(permittivity, gradient, F), gradient)
    return replace(medium, force=inner(stress, grad(solid.test)) * solid.measures.dx(cells, degree))


def piezoelectric(solid: SolidDomain, potential: Potential, region: str | int) -> tuple[Medium, Expr]:
    """Return the part of one piezoelectric, and what it adds to the first Piola stress."""
    device, degree = solid.device, elastic_degree(solid.device)
    cells, is_linear = device.cells(region), device.solids[region].kinematics == "linear"
    coupling = constant(device.mesh, device.coupling(region))
    permittivity = constant(device.mesh, VACUUM_PERMITTIVITY * device.permittivity(region))
    F = Identity(device.tdim) + grad(solid.displacement)
    stress = converse_stress(coupling, potential.value)
    piola = stress if is_linear else F * stress
    own_flux = piezoelectric_flux(coupling, permittivity, green_strain(solid.displacement, is_linear), potential.value)
    medium = potential.medium(cells, degree, own_flux, field(potential.value, F))
    force = inner(piola, grad(solid.test)) * solid.measures.dx(cells, degree)
    return replace(medium, force=force, elastic=True), piola
