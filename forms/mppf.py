"""The mixed parallel-plate formulation: the field ψ is an unknown, constant on each facet, so all is polynomial."""

from dolfinx import fem
from dolfinx.mesh import create_submesh
from ufl import Form, TestFunction
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from .plates import Plate, plate_problem, plates_of
from .solid import SolidDomain


def compatibility(plate: Plate, field: Expr, test: Expr) -> Form:
    """The field spans what is left of the gap: ψ (g − u·n) = V."""
    return (field * plate.gap - plate.voltage) * test * plate.ds


def mppf(device: "emrom.Device") -> "emrom.Problem":
    """State a device with parallel plates whose field ψ is an unknown, so that every equation is polynomial.

    Parameters
    ----------
    device
        The device. Each fixed conductor needs `faces` and a `gap`.

    Returns
    -------
    Problem
        The full model in SI, in the displacement and each plate's field.
    """
    solid = SolidDomain(device)
    conductors, plates = plates_of(solid)
    fields, equations, entity_maps = [], [], []
    for plate in plates:
        surface, entity_map, *_ = create_submesh(device.mesh, device.tdim - 1, plate.facets)
        field = fem.Function(fem.functionspace(surface, ("DG", 0)))
        unknown = emrom.Unknown(f"field from {plate.moving} to {plate.fixed}", field)
        fields.append((plate, field))
        equations.append((unknown, compatibility(plate, field, TestFunction(field.function_space))))
        entity_maps.append(entity_map)
    auxiliary = [[unknown.name] for unknown, _ in equations]
    return plate_problem(solid, conductors, fields, equations, entity_maps=entity_maps, auxiliary=auxiliary)
