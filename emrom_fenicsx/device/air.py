"""The air of a device on its mesh, and whether it has a well-defined field. Every function is collective."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Integers
from ..errors import InputError
from ..meshing.distances import cells_near, closest_approach
from ..meshing.labels import Tags, as_list
from ..meshing.text import quoted
from ..meshing.topology import anywhere, closure, connected_pieces, facets_of_cells, incident, union
from .body import Body
from .checks import JOIN_ADVICE, SAME_PLACE, check_one_material, surface_vertices, whereabouts
from .conductors import check_apart, extents_of, warn_of_absurd_field
from .parts import Air, Conductor


def find_air(body: Body, air: Air, conductors: Mapping[str, Conductor]) -> Integers:
    """Return the cells of the air, after checking how they meet the solid and the conductors."""
    cells = body.tags.entities(body.tdim, air.region, "[air]")
    if not isinstance(air.layer, float | None):
        cells = np.union1d(cells, body.tags.entities(body.tdim, air.layer, "[air] layer"))
    for region in body.regions:
        check_one_material(body.mesh, f"[solid.{region}]", body.region_cells(region), "[air]", cells)

    extents = extents_of(body, conductors)
    air_name = f"air {quoted(as_list(air.region))}"
    facets = facets_of_cells(body.mesh, cells)
    interface = np.intersect1d(facets, body.facets())
    surfaces = {name: np.intersect1d(extent, facets) for name, extent in extents.items()}
    moving_facets = union(extent for name, extent in extents.items() if conductors[name].moves)

    _check_joined_to_solid(body, air_name, cells, interface)
    _check_potential_is_known(body, air_name, cells, union(extents.values()))
    for name, surface in surfaces.items():
        if not anywhere(body.mesh, len(surface)):
            raise InputError(
                f"[conductor.{name}] shares no nodes with the {air_name}, so it has no field. {JOIN_ADVICE}"
            )
    check_apart(body.tags, conductors, extents)
    _check_no_dielectric(body, air_name, np.setdiff1d(interface, moving_facets))
    warn_of_absurd_field(body.tags, conductors, surfaces)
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


def _check_joined_to_solid(body: Body, air_name: str, cells: Integers, interface: Integers) -> None:
    """Raise an `InputError` unless the air meets the solid, and shares its nodes wherever it does."""
    solid_name = f"solid {quoted(body.regions)}"
    if not anywhere(body.mesh, len(interface)):
        raise InputError(f"The {air_name} shares no nodes with the {solid_name}. {JOIN_ADVICE}")
    on_air = surface_vertices(body.mesh, cells)
    on_solid = surface_vertices(body.mesh, body.cells)
    distance, place = closest_approach(body.mesh, np.setdiff1d(on_air, on_solid), on_solid)
    if place is not None and distance < SAME_PLACE * body.size():
        raise InputError(
            f"The {air_name} meets the {solid_name} at {body.tags.frame.place(place)}, "
            f"but shares no nodes with it there. {JOIN_ADVICE}"
        )


def _check_potential_is_known(body: Body, air_name: str, cells: Integers, conducting_facets: Integers) -> None:
    """Raise an `InputError` if a piece of the air borders no conductor."""
    for piece in connected_pieces(body.mesh, cells):
        facets = incident(body.mesh, body.tdim, body.tdim - 1)[piece]
        if not anywhere(body.mesh, np.isin(facets, conducting_facets).any()):
            raise InputError(
                f"The {air_name} {whereabouts(body.tags, piece)} has no conductor, so its potential is unknown. "
                "Add a [conductor.<name>] that borders it."
            )


def _check_no_dielectric(body: Body, air_name: str, insulating_facets: Integers) -> None:
    """Raise an `InputError` if there are facets between the air and a solid that is in no conductor."""
    if not anywhere(body.mesh, len(insulating_facets)):
        return
    solid_facets = incident(body.mesh, body.tdim, body.tdim - 1)[body.cells]
    dielectric = body.cells[np.isin(solid_facets, insulating_facets).any(axis=1)]
    raise InputError(
        f"The solid {body.name_regions_of(dielectric)} borders the {air_name} but is not the region of a conductor. "
        "The field inside a dielectric is not modelled: make it a conductor, or part of one."
    )
