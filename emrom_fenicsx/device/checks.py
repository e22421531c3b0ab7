"""Faults of a device that would give a singular system or a plausible wrong number. Every check is collective."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError, warn
from ..meshing.distances import closest, doubled
from ..meshing.tags import as_list
from ..meshing.text import quoted
from ..meshing.topology import anywhere, closure, count, incident, outline, pieces, vertex_points

if TYPE_CHECKING:
    from .device import Device, Plate

# A solid outside these sizes, in metres, is more likely a wrong unit than a device.
SIZES = (2e-8, 0.1)
_CHECK_UNIT = "Check the unit of the mesh."
_JOIN = "Make them share their boundary: in Gmsh, with BooleanFragments or Coherence."


def bounds(device: "Device", cells: Integers) -> tuple[Reals, Reals]:
    points = vertex_points(device.mesh)[np.unique(incident(device.mesh, device.tdim, 0)[cells])]
    corners = device.mesh.comm.allgather((points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)))
    return np.min(corners, axis=0)[0], np.max(corners, axis=0)[1]


def one_material(device: "Device", first: str, first_cells: Integers, second: str, second_cells: Integers) -> None:
    if both := count(device.mesh, device.tdim, np.intersect1d(first_cells, second_cells)):
        raise InputError(f"{both} cells are in both {first} and {second}. Each cell can have only one material.")


def solid_is_sound(device: "Device", solid: Integers) -> None:
    size = _size(device, solid)
    if not SIZES[0] <= size <= SIZES[1]:
        warn(f"The solid is {size:.3g} m across, which is absurd for a microsystem. {_CHECK_UNIT}")
    if len(places := doubled(device.mesh, _surface_vertices(device, solid), 1e-9 * size)):
        warn(f"The solid is cut at {device.tags.frame.place(places[0])}, where two parts have separate nodes. {_JOIN}")


def solid_is_held(device: "Device", clamped: Integers) -> None:
    """A piece is held if it is clamped, or if planes of symmetry stop it along every axis."""
    mesh, planes = device.mesh, device.symmetry.values()
    for piece in pieces(mesh, device.solid_cells):
        facets = incident(mesh, device.tdim, device.tdim - 1)[piece]
        is_clamped, *stopped = (anywhere(mesh, np.isin(held, facets).any()) for held in (clamped, *planes))
        if not is_clamped and sum(stopped) < device.tdim:
            raise InputError(
                f"No support holds the solid {_solids_in(device, piece)} {_between(device, piece)}. "
                "Clamp one of its boundaries in [support], or make it share a boundary with a solid that is held."
            )


def air_is_sound(device: "Device", air: Integers, conductors: Mapping[str, Integers]) -> None:
    """`conductors` holds all facets of each."""
    assert device.air is not None
    mesh, tdim, solid = device.mesh, device.tdim, device.solid_cells
    the_air = f"air {quoted(as_list(device.air.region))}"
    of_air = closure(mesh, tdim, air, tdim - 1)
    interface = np.intersect1d(of_air, closure(mesh, tdim, solid, tdim - 1))
    if not anywhere(mesh, len(interface)):
        raise InputError(f"The {the_air} shares no nodes with the solid {quoted(device.solids)}. {_JOIN}")
    on_air, on_solid = _surface_vertices(device, air), _surface_vertices(device, solid)
    distance, place = closest(mesh, np.setdiff1d(on_air, on_solid), on_solid)
    if place is not None and distance < 1e-9 * _size(device, solid):
        raise InputError(
            f"The {the_air} meets the solid {quoted(device.solids)} at {device.tags.frame.place(place)}, "
            f"but shares no nodes with it there. {_JOIN}"
        )

    charged = np.concatenate([air[:0], *conductors.values()])
    for piece in pieces(mesh, air):
        if not anywhere(mesh, np.isin(incident(mesh, tdim, tdim - 1)[piece], charged).any()):
            raise InputError(
                f"The {the_air} {_between(device, piece)} has no conductor, so its potential is unknown. "
                "Add a [conductor.<name>] that borders it."
            )
    for name, facets in conductors.items():
        if not anywhere(mesh, np.isin(facets, of_air).any()):
            raise InputError(f"[conductor.{name}] shares no nodes with the {the_air}, so it has no field. {_JOIN}")
    conductors_are_apart(device, conductors)

    moving = [facets for name, facets in conductors.items() if device.conductors[name].moves]
    bare = np.setdiff1d(interface, np.concatenate([air[:0], *moving]))
    if anywhere(mesh, len(bare)):
        cells = solid[np.isin(incident(mesh, tdim, tdim - 1)[solid], bare).any(axis=1)]
        raise InputError(
            f"The solid {_solids_in(device, cells)} borders the {the_air} but is not the region of a conductor. "
            "The field inside a dielectric is not modelled: make it a conductor, or part of one."
        )
    _fields_suit_the_size(device, {name: np.intersect1d(facets, of_air) for name, facets in conductors.items()})


def contacts(device: "Device", conductors: Mapping[str, Integers]) -> dict[tuple[str, str], Reals]:
    """A shared point of each pair of conductors that has one."""
    mesh, points = device.mesh, vertex_points(device.mesh)
    vertices = {name: closure(mesh, device.tdim - 1, facets, 0) for name, facets in conductors.items()}
    both = {(a, b): points[np.intersect1d(vertices[a], vertices[b])[:1]] for a, b in combinations(vertices, 2)}
    places = {pair: np.vstack(mesh.comm.allgather(found)) for pair, found in both.items()}
    return {pair: found[0] for pair, found in places.items() if len(found)}


def conductors_are_apart(device: "Device", conductors: Mapping[str, Integers]) -> None:
    for (first, second), place in contacts(device, conductors).items():
        if device.conductors[first]._largest_difference(device.conductors[second]):
            raise InputError(
                f'The conductors "{first}" and "{second}" touch at {device.tags.frame.place(place)}, but their '
                "voltages differ. Leave a gap between them, or give them the same dc, ac and phase."
            )


def gaps_suit_the_size(device: "Device", plates: Iterable["Plate"]) -> None:
    size = _size(device, device.solid_cells)
    for plate in plates:
        if SIZES[0] <= size <= SIZES[1] and not 1e-5 * size < plate.gap < size:
            warn(
                f'The gap of "{plate.fixed}" is {plate.gap:.3g} m, which is absurd for a solid {size:.3g} m across. '
                "Check the gap, and the unit of the mesh."
            )


def _fields_suit_the_size(device: "Device", conductors: Mapping[str, Integers]) -> None:
    """Across a few nanometres, a field of this strength would draw a tunnel current."""
    vertices = {name: closure(device.mesh, device.tdim - 1, facets, 0) for name, facets in conductors.items()}
    for first, second in combinations(vertices, 2):
        if voltage := device.conductors[first]._largest_difference(device.conductors[second]):
            gap, _ = closest(device.mesh, vertices[first], vertices[second])
            if gap < 1e-8 and voltage > 2e8 * gap:
                warn(f'"{first}" and "{second}" are {gap:.3g} m apart, which is absurd at {voltage:g} V. {_CHECK_UNIT}')
                return


def _size(device: "Device", cells: Integers) -> float:
    low, high = bounds(device, cells)
    return float((high - low).max())


def _surface_vertices(device: "Device", cells: Integers) -> Integers:
    return closure(device.mesh, device.tdim - 1, outline(device.mesh, cells), 0)


def _solids_in(device: "Device", cells: Integers) -> str:
    return quoted(name for name in device.solids if anywhere(device.mesh, np.isin(cells, device.cells(name)).any()))


def _between(device: "Device", cells: Integers) -> str:
    low, high = map(device.tags.frame.place, bounds(device, cells))
    return f"between {low} and {high}"
