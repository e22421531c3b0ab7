"""The mixed parallel-plate formulation: the field ψ is an unknown, constant on each facet, so all is polynomial."""

from typing import Any

from dolfinx import fem
from dolfinx.mesh import create_submesh
from ufl import TestFunction

import emrom_fenicsx as emrom

from .plates import Plate, plate_problem, plates
from .solid import SolidDomain


def compatibility(plate: Plate, field: Any, test: Any) -> Any:
    """ψ (g − u·n) = V."""
    return (field * plate.gap - plate.voltage) * test * plate.ds


def mppf(device: "emrom.Device") -> "emrom.Problem":
    solid = SolidDomain(device)
    conductors, faces = plates(solid)
    fields, equations, entity_maps = [], [], []
    for plate in faces:
        surface, entity_map, *_ = create_submesh(device.mesh, device.tdim - 1, plate.facets)
        field = fem.Function(fem.functionspace(surface, ("DG", 0)))
        unknown = emrom.Unknown(f"field from {plate.moving} to {plate.fixed}", field)
        fields.append((plate, field))
        equations.append((unknown, compatibility(plate, field, TestFunction(field.function_space))))
        entity_maps.append(entity_map)
    auxiliary = [[unknown.name] for unknown, _ in equations]
    return plate_problem(solid, conductors, fields, equations, entity_maps=entity_maps, auxiliary=auxiliary)
