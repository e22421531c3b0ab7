"""The faces of the solid on which the gas is a thin film, and where that vents."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError, warn
from ..meshing.topology import anywhere, closure, connected_facets, incident, owned, rim, union, vertex_points
from .body import Body
from .gas import Film

# Reynolds's equation with its end correction is good to a few percent while the gap is below this share of the width.
_WIDEST_GAP = 0.5


class FilmFaces(NamedTuple):
    """The `facets` under gas films, the `gaps` of those in metres, and the ridges where the films vent.

    A ridge is an edge in 3D, and a vertex in 2D.
    """

    facets: Integers
    gaps: Reals
    vents: Integers


def film_faces(body: Body, films: Mapping[str, Film], closed: Integers, depth: float | None) -> FilmFaces:
    """Return the faces of some films. No gas passes the `closed` facets. `depth` is a 2D device's, if it has one."""
    mesh, facet_dim = body.mesh, body.tdim - 1
    of_film = {name: _faces_on_solid(body, name, film, closed) for name, film in films.items()}
    for first, second in combinations(of_film, 2):
        if anywhere(mesh, len(np.intersect1d(of_film[first], of_film[second]))):
            raise InputError(f"[film.{first}] and [film.{second}] share some faces. Give each face one film.")
    facets = union(of_film.values())
    gaps = np.zeros(len(facets))
    for name, own in of_film.items():
        gaps[np.searchsorted(facets, own)] = films[name].gap
    vents = np.setdiff1d(rim(mesh, facets), closure(mesh, facet_dim, closed, facet_dim - 1))

    for piece in connected_facets(mesh, facets):
        names = [name for name, own in of_film.items() if anywhere(mesh, np.isin(own, piece).any())]
        own_vents = np.intersect1d(vents, closure(mesh, facet_dim, piece, facet_dim - 1))
        area, vent_length = _size(body, facet_dim, piece), _size(body, facet_dim - 1, own_vents)
        if depth is not None:
            area, vent_length = area * depth, vent_length * depth + 2 * area
        _check_vent(names[0], min(films[name].gap for name in names), area, vent_length, body.tdim)
    return FilmFaces(facets, gaps, vents)


def _faces_on_solid(body: Body, name: str, film: Film, closed: Integers) -> Integers:
    asker = f"[film.{name}] faces"
    facets = body.part_of_boundary(film.faces, asker, body.surface, "the surface of the solid")
    free = np.setdiff1d(facets, closed)
    if not anywhere(body.mesh, len(free)):
        raise InputError(f'{asker} names "{film.faces}", which is all clamped or a plane of symmetry, and has no gas.')
    return free


def _check_vent(name: str, gap: float, area: float, vent_length: float, tdim: int) -> None:
    """Refuse a connected film with no vent, and warn of one that is not thin. A strip's width is 2 area / vents."""
    if not vent_length:
        remedy = "Give the mesh its depth, across which it vents." if tdim == 2 else "Leave it an open edge or a hole."
        raise InputError(
            f"[film.{name}] has no vent: clamps and planes of symmetry close it all round, so nothing fixes its "
            f"pressure at zero frequency. {remedy}"
        )
    width = 2 * area / vent_length
    if gap > _WIDEST_GAP * width:
        warn(
            f"[film.{name}] is {gap * 1e6:.3g} µm thick and only about {width * 1e6:.3g} µm wide between its vents, "
            "which is too thick for the theory of thin films. The flow around its edges adds damping that is left out."
        )


def _size(body: Body, dim: int, entities: Integers) -> float:
    """Return the whole area, length or number of some entities, taken as flat."""
    mesh, entities = body.mesh, owned(body.mesh, dim, entities)
    if dim == 0:
        return mesh.comm.allreduce(len(entities))
    corners = vertex_points(mesh)[incident(mesh, dim, 0)[entities]]
    if dim == 1 or not len(entities):
        return mesh.comm.allreduce(np.linalg.norm(corners[:, -1] - corners[:, 0], axis=1).sum())
    # A polygon of three or four corners has half the area that its diagonals span.
    spans = np.cross(corners[:, -1] - corners[:, 0], corners[:, 2] - corners[:, 1])
    return mesh.comm.allreduce(np.linalg.norm(spans, axis=1).sum() / 2)
