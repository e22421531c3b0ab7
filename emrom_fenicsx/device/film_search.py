"""Find a device's films of gas from its geometry, by a ray from the middle of each free facet of the solid.

Every rank holds the whole surface and finds the same films, so they do not depend on the partition.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Mask, Reals
from ..meshing.normals import facet_normals
from ..meshing.rays import Targets
from ..meshing.topology import graph_components, incident, owned, vertex_points
from .body import Body
from .supports import SymmetryPlane

# A wall counts as parallel to a facet, and two facets as one face, if the cosine between their normals is above this.
_PARALLEL = 0.85
# The gaps of neighbouring facets of one film differ by less than this factor.
_SAME_GAP = 1.5
_SAME_PLACE = 1e-6
# The wall opposite a point is looked for from so far towards the middle of its facet, in turn.
_TOWARDS_MIDDLE = (1e-3, 0.25, 0.5, 0.75, 1.0)


class Wall(IntEnum):
    """What lies across a film."""

    FIXED = 0
    MOVING = 1
    MIRROR = 2


class _Facets(NamedTuple):
    """Some facets of all ranks: their corners, unit normals, and the global numbers of them and of their vertices."""

    corners: Reals
    normals: Reals
    numbers: Integers
    vertices: Integers


class FilmSearch:
    """The films between the `free` facets of a solid and the fixed `walls`, the solid itself, or its mirror image."""

    def __init__(self, body: Body, free: Integers, walls: Integers, planes: Sequence[SymmetryPlane]) -> None:
        self._body = body
        self._planes = planes
        self._free = _gathered(body, free, outward=True)
        solid, fixed = _gathered(body, body.surface), _gathered(body, np.setdiff1d(walls, body.facets()))
        self._solid_count = len(solid.numbers)
        self._normals = np.vstack([solid.normals, fixed.normals])
        self._targets = Targets(np.vstack([solid.corners, fixed.corners]))

    def films(self, depth: float) -> tuple[Integers, Reals, Integers]:
        """Return this rank's facets that are under a film, with the gap and the kind of wall of each."""
        free = self._free
        middles = free.corners.mean(axis=1)
        hits, gaps = self._targets.first_hits(middles, free.normals)
        walls = np.where(hits < self._solid_count, Wall.MOVING, Wall.FIXED)
        is_parallel = np.abs(np.vecdot(self._normals[hits], free.normals)) > _PARALLEL
        to_mirror = self._distances_to_mirrors(middles)
        is_mirrored = to_mirror < gaps
        gaps = np.where(is_mirrored, 2 * to_mirror, np.where(is_parallel, gaps, np.inf))
        walls[is_mirrored] = Wall.MIRROR
        is_film = self._is_thin(gaps, depth)

        index_map = self._body.mesh.topology.index_map(self._body.tdim - 1)
        local = index_map.global_to_local(free.numbers[is_film].astype(np.int64))
        order = np.flatnonzero(local >= 0)[np.argsort(local[local >= 0])]
        return local[order], gaps[is_film][order], walls[is_film][order]

    def opposite(self, facets: Integers, points: Reals, gaps: Reals) -> Reals:
        """Return the places on a moving wall that face some points, each of which is on one of this rank's facets."""
        numbers = self._body.mesh.topology.index_map(self._body.tdim - 1).local_to_global(facets.astype(np.int32))
        rows = np.searchsorted(self._free.numbers, numbers)
        middles, normals = self._free.corners[rows].mean(axis=1), self._free.normals[rows]
        places = middles + gaps[:, None] * normals
        waiting = np.arange(len(points))
        for share in _TOWARDS_MIDDLE:
            starts = points[waiting] + share * (middles - points)[waiting]
            hits, distances = self._targets.first_hits(starts, normals[waiting])
            is_found = (hits < self._solid_count) & (np.abs(np.log(distances / gaps[waiting])) < np.log(_SAME_GAP))
            places[waiting[is_found]] = starts[is_found] + distances[is_found, None] * normals[waiting[is_found]]
            waiting = waiting[~is_found]
        return places

    def _distances_to_mirrors(self, middles: Reals) -> Reals:
        """Return how far each facet is from a plane of symmetry that it looks at and that bounds the whole mesh."""
        mesh, least = self._body.mesh, _SAME_PLACE * self._body.size()
        points, distances = vertex_points(mesh), np.full(len(middles), np.inf)
        for plane in self._planes:
            on_plane = points[incident(mesh, self._body.tdim - 1, 0)[plane.facets].ravel()]
            for normal in (plane.normal, -plane.normal):
                extremes = [(each @ normal).max(initial=-np.inf) for each in (points, on_plane)]
                end, height = np.max(mesh.comm.allgather(extremes), axis=0)
                cosines, ahead = self._free.normals @ normal, height - middles @ normal
                looks = (cosines > _PARALLEL) & (ahead > least) & (end - height < least)
                distances[looks] = np.minimum(distances[looks], ahead[looks] / cosines[looks])
        return distances

    def _is_thin(self, gaps: Reals, depth: float) -> Mask:
        """Return whether each facet belongs to a face that is at least as wide as its gap. Other gas is open."""
        free, is_thin = self._free, np.full(len(gaps), False)
        candidates = np.flatnonzero(np.isfinite(gaps))
        if not len(candidates):
            return is_thin
        # The facets around each vertex are paired with the next few of those.
        vertices = free.vertices[candidates].ravel()
        order = np.argsort(vertices, kind="stable")
        vertices, around = vertices[order], np.repeat(candidates, free.vertices.shape[1])[order]
        pairs = [np.array([around[:-k], around[k:]])[:, vertices[:-k] == vertices[k:]] for k in range(1, 8)]
        first, second = np.hstack([np.array([candidates, candidates]), *pairs])
        is_alike = np.vecdot(free.normals[first], free.normals[second]) > _PARALLEL
        is_alike &= np.abs(np.log(gaps[first] / gaps[second])) < np.log(_SAME_GAP)
        faces = graph_components(first[is_alike], second[is_alike])[candidates]

        order = np.argsort(faces, kind="stable")
        for members in np.split(candidates[order], np.flatnonzero(np.diff(faces[order])) + 1):
            corners = np.concatenate(free.corners[members])
            sides = np.sort(np.ptp(corners @ np.linalg.eigh(np.cov(corners.T))[1], axis=0))
            # A plane of symmetry may have cut the face in half.
            smaller = min(sides[1] * (2 if self._planes else 1), depth)
            is_thin[members] = np.median(gaps[members]) <= smaller
        return is_thin


def _gathered(body: Body, facets: Integers, outward: bool = False) -> _Facets:
    """Return the facets of all ranks by rising number. If `outward`, the normals point out of the solid."""
    mesh, dim = body.mesh, body.tdim - 1
    facets = owned(mesh, dim, facets)
    points, vertices = vertex_points(mesh), incident(mesh, dim, 0)[facets]
    normals, _ = facet_normals(mesh, facets)
    if outward:
        of_cells = incident(mesh, body.tdim, dim)[body.cells]
        cell_of_facet = np.zeros(len(incident(mesh, dim, 0)), dtype=np.int64)
        cell_of_facet[of_cells] = body.cells[:, None]
        centres = points[incident(mesh, body.tdim, 0)[cell_of_facet[facets]]].mean(axis=1)
        normals = normals * np.sign(np.vecdot(normals, points[vertices[:, 0]] - centres))[:, None]
    own = _Facets(
        points[vertices],
        normals / np.linalg.norm(normals, axis=1, keepdims=True),
        mesh.topology.index_map(dim).local_to_global(facets.astype(np.int32)),
        mesh.topology.index_map(0).local_to_global(vertices.ravel()).reshape(vertices.shape),
    )
    return _Facets(*(np.concatenate(parts) for parts in zip(*mesh.comm.allgather(own), strict=True)))
