"""Faces of the solid that look at a parallel electrode across a given gap."""

from collections.abc import Sequence
from dataclasses import dataclass

from dolfinx import fem
from numpy.typing import NDArray
from ufl import Form, dot
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from .conductors import Conductors
from .geometry.depth import Measure
from .solid import SolidDomain


@dataclass(frozen=True)
class Plate:
    """The facets of the conductor named `moving` that face the one named `fixed`."""

    fixed: str
    moving: str
    facets: NDArray
    ds: Measure
    voltage: Expr
    """The voltage of the moving conductor against the fixed one."""
    gap: Expr
    """g − u·n, what is left of the gap."""
    clearance: "emrom.Clearance"


def plates_of(solid: SolidDomain) -> tuple[Conductors, list[Plate]]:
    """Return the conductors of a solid's device, and its plates."""
    device = solid.device
    given = device.plates()
    conductors = Conductors(device)
    plates = []
    for fixed, moving, facets, width in given:
        ds = solid.measures.ds(facets, device.solid_cells)
        voltage = conductors.voltage[moving] - conductors.voltage[fixed]
        initial_gap = fem.Constant(device.mesh, float(width))
        gap = initial_gap - dot(solid.displacement, solid.normal)
        clearance = emrom.Clearance(gap / initial_gap * ds.plain, f'the solid touches "{fixed}"')
        plates.append(Plate(fixed, moving, facets, ds, voltage, gap, clearance))
    return conductors, plates


def plate_problem(
    solid: SolidDomain,
    conductors: Conductors,
    fields: list[tuple[Plate, Expr]],
    others: Sequence[tuple["emrom.Unknown", Form]] = (),
    **declared: object,
) -> "emrom.Problem":
    """Return the problem of a solid under the pressure ε/2 ψ² along the faces' normal, given each plate's field ψ."""
    equation, permittivity = solid.equation, conductors.permittivity
    first_plate, _ = fields[0]
    charges = dict.fromkeys(conductors.voltage, 0 * first_plate.ds)
    for plate, field in fields:
        equation -= permittivity / 2 * field**2 * dot(solid.normal, solid.test) * plate.ds
        charges[plate.moving] += permittivity * field * plate.ds
        charges[plate.fixed] -= permittivity * field * plate.ds
    clearances = {f"{plate.moving} to {plate.fixed}": plate.clearance for plate, _ in fields}
    return solid.problem(equation, others, conductors.inputs(charges), None, clearances=clearances, **declared)
