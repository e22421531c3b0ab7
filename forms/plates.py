"""Faces of the solid that look at a parallel electrode across a given gap."""

from dataclasses import dataclass
from typing import Any

from dolfinx import fem
from ufl import dot

import emrom_fenicsx as emrom

from .conductors import Conductors
from .solid import SolidDomain


@dataclass(frozen=True)
class Plate:
    fixed: str
    moving: str
    facets: Any
    ds: Any
    voltage: Any
    """Of the moving conductor against the fixed one."""
    gap: Any
    """g − u·n, what is left of the gap."""
    clearance: "emrom.Clearance"


def plates(solid: SolidDomain) -> tuple[Conductors, list[Plate]]:
    device, given = solid.device, solid.device.plates()
    conductors, found = Conductors(device), []
    for fixed, moving, facets, width in given:
        ds, initial = solid.measures.ds(facets, device.solid_cells), fem.Constant(device.mesh, float(width))
        gap = initial - dot(solid.displacement, solid.normal)
        clearance = emrom.Clearance(gap / initial * ds.plain, f'the solid touches "{fixed}"')
        found.append(
            Plate(fixed, moving, facets, ds, conductors.voltage[moving] - conductors.voltage[fixed], gap, clearance)
        )
    return conductors, found


def plate_problem(
    solid: SolidDomain, conductors: Conductors, fields: list[tuple[Plate, Any]], others: Any = (), **declared: Any
) -> "emrom.Problem":
    """The solid under the pressure ε/2 ψ² along the faces' normal, given each plate's field ψ."""
    equation, permittivity = solid.equation, conductors.permittivity
    charges = dict.fromkeys(conductors.voltage, 0 * fields[0][0].ds)
    for plate, field in fields:
        equation -= permittivity / 2 * field**2 * dot(solid.normal, solid.test) * plate.ds
        charges[plate.moving] += permittivity * field * plate.ds
        charges[plate.fixed] -= permittivity * field * plate.ds
    clearances = {f"{plate.moving} to {plate.fixed}": plate.clearance for plate, _ in fields}
    return solid.problem(equation, others, conductors.inputs(charges), clearances=clearances, **declared)
