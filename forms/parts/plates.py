"""Faces of the solid that look at a parallel electrode across a given gap."""

from collections.abc import Callable
from dataclasses import dataclass

from dolfinx import fem
from numpy.typing import NDArray
from ufl import Form, dot
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.depth import Measure
from .combining import OwnParts, combine, stated
from .conductors import Conductors, Medium
from .insulators import insulating_solids
from .potential import Potential
from .solid import SolidDomain


@dataclass(frozen=True)
class Plate:
    """The facets of the conductor named `moving` that face the one named `fixed`."""

    solid: SolidDomain
    fixed: str
    moving: str
    facets: NDArray
    ds: Measure
    permittivity: Expr
    """That of the air."""
    voltage: Expr
    """The voltage of the moving conductor against the fixed one."""
    gap: Expr
    """g − u·n, what is left of the gap, with a coating as the thickness of air that has the same capacitance."""
    clearance: "emrom.Clearance"


def pressure(plate: Plate, field: Expr) -> Form:
    """The work of the pressure ε/2 ψ², which pulls along the faces' normal."""
    return plate.permittivity / 2 * field**2 * dot(plate.solid.normal, plate.solid.test) * plate.ds


def charge(plate: Plate, field: Expr) -> Form:
    """The moving conductor has the charge ε ψ on each area, and the fixed one its opposite."""
    return plate.permittivity * field * plate.ds


def plate_medium(plate: Plate, field: Expr) -> Medium:
    """Return the gap of a plate as a part, given the field ψ in its air."""
    return Medium(
        -pressure(plate, field),
        clearances={f"{plate.moving} to {plate.fixed}": plate.clearance},
        charges={plate.moving: charge(plate, field), plate.fixed: -charge(plate, field)},
    )


def plate_problem(device: "emrom.Device", medium_of: Callable[[Plate], Medium], own: OwnParts) -> "emrom.Problem":
    """Return the problem of a device with the part that a function makes of each plate, and with its piezoelectrics."""
    solid = SolidDomain(device)
    given = device.plates()
    conductors = Conductors(device, plates=True)
    media = [medium_of(_plate(solid, conductors, *each)) for each in given]
    if device.mesh.comm.allreduce(len(conductors.cells)):
        potential = Potential(conductors, solid.measures)
        parts = potential.with_conductors([*media, *insulating_solids(solid, potential)])
    else:
        parts = [*media, *conductors.parts(media)]
    return combine(solid, [*parts, *stated(solid, own)])


def _plate(solid: SolidDomain, conductors: Conductors, fixed: str, moving: str, facets: NDArray, width: float) -> Plate:
    device = solid.device
    ds = solid.measures.ds(facets, device.solid_cells)
    initial_gap = fem.Constant(device.mesh, float(width))
    gap = initial_gap - dot(solid.displacement, solid.normal)
    clearance = emrom.Clearance(gap / initial_gap * ds.plain, f'the solid touches "{fixed}"')
    if coating := device.conductors[fixed].coating:
        of_air = device.air.permittivity if device.air else 1.0
        gap += fem.Constant(device.mesh, coating.thickness * of_air / coating.permittivity)
    voltage = conductors.voltage[moving] - conductors.voltage[fixed]
    return Plate(solid, fixed, moving, facets, ds, conductors.permittivity, voltage, gap, clearance)
