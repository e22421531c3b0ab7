"""The air of a device on its mesh. Every function is collective."""

import numpy as np

from ..arrays import Integers
from ..errors import InputError
from ..meshing.distances import cells_near
from ..meshing.labels import Tags, as_list
from ..meshing.text import quoted
from ..meshing.topology import anywhere, closure, facets_of_cells, incident
from .body import Body
from .checks import JOIN_ADVICE, check_one_material
from .parts import Air


def air_name(air: Air) -> str:
    """Return what a message calls the air."""
    return f"air {quoted(as_list(air.region))}"


def find_air(body: Body, air: Air) -> Integers:
    """Return the cells of the air, which must meet the solid, and share its nodes wherever it does."""
    cells = body.tags.entities(body.tdim, air.region, "[air]")
    if not isinstance(air.layer, float | None):
        cells = np.union1d(cells, body.tags.entities(body.tdim, air.layer, "[air] layer"))
    for region in body.regions:
        check_one_material(body.mesh, f"[solid.{region}]", body.region_cells(region), "[air]", cells)

    solid_name = f"solid {quoted(body.regions)}"
    if not anywhere(body.mesh, len(np.intersect1d(facets_of_cells(body.mesh, cells), body.facets()))):
        raise InputError(f"The {air_name(air)} shares no nodes with the {solid_name}. {JOIN_ADVICE}")
    body.check_joined(air_name(air), cells, solid_name, body.cells)
    return cells


def find_layer(body: Body, layer: Tags | float, air_cells: Integers, interface: Integers) -> Integers:
    """Return the cells of a layer, given by its thickness in metres or its tags, and all air that touches the solid."""
    solid_vertices = closure(body.mesh, body.tdim, body.cells, 0)
    air_vertices = incident(body.mesh, body.tdim, 0)[air_cells]
    touching = air_cells[np.isin(air_vertices, solid_vertices).any(axis=1)]
    if isinstance(layer, float):
        chosen = cells_near(body.mesh, air_cells, interface, layer)
    else:
        chosen = body.tags.entities(body.tdim, layer, "[air] layer")
    return np.union1d(touching, chosen)
