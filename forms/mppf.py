"""The mixed parallel-plate formulation: the field ψ is an unknown, constant on each facet, so all is polynomial."""

from dataclasses import replace

from dolfinx import fem
from dolfinx.mesh import create_submesh
from ufl import Form, TestFunction
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from .parts.combining import OwnParts
from .parts.conductors import Medium
from .parts.plates import Plate, plate_medium, plate_problem


def compatibility(plate: Plate, field: Expr, test: Expr) -> Form:
    """The field spans what is left of the gap: ψ (g − u·n) = V."""
    return (field * plate.gap - plate.voltage) * test * plate.ds


def mppf(device: "emrom.Device", *, parts: OwnParts = ()) -> "emrom.Problem":
    """State a device with parallel plates whose field ψ is an unknown, so that every equation is polynomial.

    Parameters
    ----------
    device
        The device. Each fixed conductor needs `faces` and a `gap`, and may have a `coating`.
    parts
        Further physics of your own: functions that each take the `SolidDomain` and return a `Part`.

    Returns
    -------
    Problem
        The full model in SI, in the displacement and each plate's field.
    """
    return plate_problem(device, _mixed_medium, parts)


def _mixed_medium(plate: Plate) -> Medium:
    """Return the gap of a plate as a part, with its field as an unknown."""
    device = plate.solid.device
    surface, entity_map, *_ = create_submesh(device.mesh, device.tdim - 1, plate.facets)
    field = fem.Function(fem.functionspace(surface, ("DG", 0)))
    unknown = emrom.Unknown(f"field from {plate.moving} to {plate.fixed}", field)
    return replace(
        plate_medium(plate, field),
        equations={unknown: compatibility(plate, field, TestFunction(field.function_space))},
        auxiliary=[[unknown.name]],
        entity_maps=[entity_map],
        electric_unknowns=[unknown.name],
    )
