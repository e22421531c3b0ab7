"""Where the conductors of a device are, and whether they keep apart. Whatever takes the mesh is collective.

A conductor's *extent* is the set of all its facets: those of its region's cells, or its boundary.
"""

import cmath
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError, warn
from ..meshing.distances import closest_approach
from ..meshing.tags import TaggedMesh
from ..meshing.topology import anywhere, facets_of_cells, vertex_points, vertices_of_facets
from .body import Body
from .checks import UNIT_ADVICE
from .parts import Conductor

# Two voltages are equal if they differ by no more than this round-off, relative to their size.
_VOLTAGE_TOLERANCE = 1e-12
# Across less than this gap, in metres, a field above this strength, in V/m, would draw a tunnel current.
_TUNNELLING_GAP = 1e-8
_TUNNELLING_FIELD = 2e8


def extent_of(body: Body, name: str, conductor: Conductor) -> Integers:
    """Return all facets of a conductor."""
    asker = f"[conductor.{name}]"
    if conductor.region is None:
        if conductor.boundary is None:
            raise InputError(f"{asker} needs a boundary where the field is meshed.")
        return body.tags.entities(body.tdim - 1, conductor.boundary, asker)
    cells = body.tags.entities(body.tdim, conductor.region, asker)
    if anywhere(body.mesh, not np.isin(cells, body.cells).all()):
        raise InputError(
            f"{asker} has a region, so it moves, but not all of that region is a solid. "
            "Give it a material in [solid.<region>], or give a fixed conductor by its boundary."
        )
    return facets_of_cells(body.mesh, cells)


def extents_of(body: Body, conductors: Mapping[str, Conductor]) -> dict[str, Integers]:
    """Return all facets of each conductor, by name."""
    return {name: extent_of(body, name, conductor) for name, conductor in conductors.items()}


def films_of(body: Body, conductors: Mapping[str, Conductor]) -> dict[str, Integers]:
    """Return the facets of each conductor whose boundary is on or inside the solid, by name."""
    films = {}
    for name, conductor in conductors.items():
        # A boundary that a formulation has no use for may be missing from the mesh.
        with suppress(InputError):
            facets = None if conductor.boundary is None else extent_of(body, name, conductor)
            if facets is not None and anywhere(body.mesh, np.isin(facets, body.facets()).any()):
                films[name] = facets
    return films


def contacts(tags: TaggedMesh, extents: Mapping[str, Integers]) -> dict[tuple[str, str], Reals]:
    """Return each pair of conductors that share a vertex, with the coordinates of one such vertex."""
    mesh = tags.mesh
    points = vertex_points(mesh)
    vertices = {name: vertices_of_facets(mesh, facets) for name, facets in extents.items()}
    found = {}
    for first, second in combinations(vertices, 2):
        in_both = np.intersect1d(vertices[first], vertices[second])
        places = np.vstack(mesh.comm.allgather(points[in_both[:1]]))
        if len(places):
            found[first, second] = places[0]
    return found


def check_apart(tags: TaggedMesh, conductors: Mapping[str, Conductor], extents: Mapping[str, Integers]) -> None:
    """Raise an `InputError` if two of the conductors with these extents touch, but may differ in voltage."""
    for (first, second), place in contacts(tags, extents).items():
        if not _are_given(conductors[first], conductors[second]):
            raise InputError(
                f'The conductors "{first}" and "{second}" touch at {tags.frame.place(place)}, so one cannot float '
                "beside the other. Leave a gap between them, or make them one conductor with a list of their tags."
            )
        if _peak_voltage_between(conductors[first], conductors[second]):
            raise InputError(
                f'The conductors "{first}" and "{second}" touch at {tags.frame.place(place)}, but their '
                "voltages differ. Leave a gap between them, or give them the same dc, ac and phase."
            )


def warn_of_absurd_field(
    tags: TaggedMesh, conductors: Mapping[str, Conductor], surfaces: Mapping[str, Integers]
) -> None:
    """Warn once if the surfaces of two conductors are too close for their voltage, which suggests a wrong unit."""
    vertices = {name: vertices_of_facets(tags.mesh, facets) for name, facets in surfaces.items()}
    for first, second in combinations(vertices, 2):
        voltage = _peak_voltage_between(conductors[first], conductors[second])
        if not voltage or not _are_given(conductors[first], conductors[second]):
            continue
        gap, _ = closest_approach(tags.mesh, vertices[first], vertices[second])
        if gap < _TUNNELLING_GAP and voltage > _TUNNELLING_FIELD * gap:
            warn(f'"{first}" and "{second}" are {gap:.3g} m apart, which is absurd at {voltage:g} V. {UNIT_ADVICE}')
            return


def anchored(conductors: Mapping[str, Conductor], links: Sequence[set[str]]) -> set[str]:
    """Return the conductors whose voltage is given, or follows from a given one. Those of each link share a field."""
    known = {name for name, each in conductors.items() if each.charge is None}
    while reached := [link for link in links if link & known and link - known]:
        known = known.union(*reached)
    return known


def _are_given(first: Conductor, second: Conductor) -> bool:
    """Return whether neither conductor floats."""
    return first.charge is None and second.charge is None


def _peak_voltage_between(first: Conductor, second: Conductor) -> float:
    """Return the largest voltage between two conductors over a period, or zero if they differ only by round-off."""
    amplitude = abs(cmath.rect(first.ac, first.phase) - cmath.rect(second.ac, second.phase))
    peak = abs(first.dc - second.dc) + amplitude
    round_off = _VOLTAGE_TOLERANCE * (abs(first.dc) + abs(first.ac))
    return peak if peak > round_off else 0.0
