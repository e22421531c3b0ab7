"""The faces of the solid on which the gas is a thin film, and where that vents."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Mask, Reals
from ..errors import InputError, warn
from ..meshing.topology import (
    anywhere,
    closure,
    connected_facets,
    gathered_points,
    incident,
    owned,
    rim,
    union,
    vertex_points,
    vertices_of_facets,
)
from .body import Body
from .film_search import FilmSearch, Wall
from .gas import Film
from .supports import SymmetryPlane

# Reynolds's equation with its end correction is good to a few percent while the gap is below this share of the width.
_WIDEST_GAP = 0.5
# A film that was found warns of that only if it has this share of all the films' shear or of their squeeze.
_NOTABLE = 0.05


class FilmFaces(NamedTuple):
    """The `facets` under gas films, the `gaps` of those in metres, and the ridges where the films vent.

    A ridge is an edge in 3D, and a vertex in 2D. Across a facet lies the solid if it `is_moving`, its own mirror image
    if it `is_mirrored`, and else a fixed wall. `opposite` takes some moving facets, a point on each and their gaps, and
    gives the places across the film.
    """

    facets: Integers
    gaps: Reals
    vents: Integers
    is_moving: Mask
    is_mirrored: Mask
    opposite: Callable[[Integers, Reals, Reals], Reals] | None = None


class _Piece(NamedTuple):
    """A connected film: what messages call it, its least gap, its area, and the length of its vents."""

    name: str
    gap: float
    area: float
    vent_length: float


def listed_films(body: Body, films: Mapping[str, Film], closed: Integers, depth: float | None) -> FilmFaces:
    """Return the faces of some films. No gas passes the `closed` facets. `depth` is a 2D device's, if it has one."""
    mesh = body.mesh
    of_film = {name: _faces_on_solid(body, name, film, closed) for name, film in films.items()}
    for first, second in combinations(of_film, 2):
        if anywhere(mesh, len(np.intersect1d(of_film[first], of_film[second]))):
            raise InputError(f"[film.{first}] and [film.{second}] share some faces. Give each face one film.")
    facets = union(of_film.values())
    gaps, never = np.zeros(len(facets)), np.full(len(facets), False)
    for name, own in of_film.items():
        gaps[np.searchsorted(facets, own)] = films[name].gap
    faces = FilmFaces(facets, gaps, _vents(body, facets, closed), never, never)

    def name_of(piece: Integers) -> str:
        return next(f"[film.{name}]" for name, own in of_film.items() if anywhere(mesh, np.isin(own, piece).any()))

    for piece in _pieces(body, faces, depth, name_of):
        _warn_if_thick(piece)
    return faces


def found_films(
    body: Body,
    walls: Integers,
    planes: Sequence[SymmetryPlane],
    plates: Iterable[Film],
    closed: Integers,
    depth: float | None,
) -> FilmFaces:
    """Return the films that the geometry has, given its fixed walls, and the parallel plates that are not meshed."""
    search = FilmSearch(body, np.setdiff1d(body.surface, closed), walls, planes)
    facets, gaps, kinds = search.films(depth or np.inf)
    for plate in plates:
        on_plate = np.setdiff1d(body.boundary_on_surface(plate.faces, "[conductor] faces"), closed)
        facets, kept = np.unique(np.r_[on_plate, facets], return_index=True)
        gaps = np.r_[np.full(len(on_plate), plate.gap), gaps][kept]
        kinds = np.r_[np.full(len(on_plate), Wall.FIXED), kinds][kept]
    if not anywhere(body.mesh, len(facets)):
        raise InputError(
            "[gas] finds no film: no face of the solid is near a fixed conductor, a dielectric or the solid itself. "
            "Add a [film.<name>] with its faces and its gap."
        )
    vents = _vents(body, facets, closed)
    faces = FilmFaces(facets, gaps, vents, kinds == Wall.MOVING, kinds == Wall.MIRROR, search.opposite)

    def name_of(piece: Integers) -> str:
        corners = gathered_points(body.mesh, vertices_of_facets(body.mesh, piece))
        return f"The film around {body.tags.frame.place((corners.min(axis=0) + corners.max(axis=0)) / 2)}"

    pieces = _pieces(body, faces, depth, name_of)
    weights = np.array([[each.area / each.gap, each.area**3 / each.vent_length**2 / each.gap**3] for each in pieces])
    notable = [
        each for each, shares in zip(pieces, weights / weights.sum(axis=0), strict=True) if max(shares) > _NOTABLE
    ]
    if notable:
        _warn_if_thick(max(notable, key=lambda each: each.gap * each.vent_length / each.area))
    return faces


def _vents(body: Body, facets: Integers, closed: Integers) -> Integers:
    return np.setdiff1d(rim(body.mesh, facets), closure(body.mesh, body.tdim - 1, closed, body.tdim - 2))


def _pieces(body: Body, faces: FilmFaces, depth: float | None, name_of: Callable[[Integers], str]) -> list[_Piece]:
    """Return the connected films, and refuse one that has no vent."""
    mesh, dim, pieces = body.mesh, body.tdim - 1, []
    for facets in connected_facets(mesh, faces.facets):
        vents = np.intersect1d(faces.vents, closure(mesh, dim, facets, dim - 1))
        area, vent_length = _size(body, dim, facets), _size(body, dim - 1, vents)
        if depth is not None:
            area, vent_length = area * depth, vent_length * depth + 2 * area
        gap = min(mesh.comm.allgather(faces.gaps[np.searchsorted(faces.facets, facets)].min(initial=np.inf)))
        pieces.append(_Piece(name_of(facets), gap, area, vent_length))
        if not vent_length:
            remedy = (
                "Give the mesh its depth, across which it vents." if dim == 1 else "Leave it an open edge or a hole."
            )
            raise InputError(
                f"{pieces[-1].name} has no vent: clamps and planes of symmetry close it all round, so nothing fixes "
                f"its pressure at zero frequency. {remedy}"
            )
    if dim == 1 and depth is None:
        warn("The mesh has no depth, so no gas vents across that, and the films are too stiff. Give it its depth.")
    return pieces


def _faces_on_solid(body: Body, name: str, film: Film, closed: Integers) -> Integers:
    asker = f"[film.{name}] faces"
    facets = body.part_of_boundary(film.faces, asker, body.surface, "the surface of the solid")
    free = np.setdiff1d(facets, closed)
    if not anywhere(body.mesh, len(free)):
        raise InputError(f'{asker} names "{film.faces}", which is all clamped or a plane of symmetry, and has no gas.')
    return free


def _warn_if_thick(piece: _Piece) -> None:
    """Warn of a film that is not thin. Its width is taken as a long strip's, twice its area over its vents."""
    width = 2 * piece.area / piece.vent_length
    if piece.gap > _WIDEST_GAP * width:
        warn(
            f"{piece.name} is {piece.gap * 1e6:.3g} µm thick and only about {width * 1e6:.3g} µm wide between its "
            "vents, which is too thick for the theory of thin films. The flow around its edges is left out."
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
