"""The outlines of all layers laid over each other, as walls between faces.

A *face* is a piece of the plane that no outline crosses. A *wall* runs from one corner to the next. It is straight, or
it is a curve that was drawn as a polygon of many sides, whose vertices the mesh need not keep. A place on a wall is
one number, its distance along all the walls in turn.
"""

import numpy as np
import shapely

from ....arrays import Integers, Mask, Reals
from ..vectors import CORNER, angle_between, cross, to_the_left

OUTSIDE = -1
"""The face beyond the outermost wall."""

# A side that is so many times as long as each of the next three is straight, and no part of a curve.
_LONG_SIDE = 4.0


class Walls:
    """The walls that some outlines make.

    Attributes
    ----------
    faces : numpy.ndarray
        The polygon of each face.
    corners : numpy.ndarray
        The points at which walls end.
    ends, places, beside : numpy.ndarray
        For each wall, its two corners, their places, and the faces on its left and on its right.
    turn : numpy.ndarray
        The angle through which each wall turns, which is zero if it is straight.
    """

    def __init__(self, outlines: list[shapely.Geometry], domain: shapely.Polygon) -> None:
        lines = shapely.get_parts(shapely.union_all([*outlines, domain.exterior]))
        faces = shapely.get_parts(shapely.polygonize(lines))
        self.faces = shapely.orient_polygons(faces[shapely.contains(domain, shapely.point_on_surface(faces))])
        shapely.prepare(self.faces)
        rings, face_of_ring = shapely.get_rings(self.faces, return_index=True)
        coordinates, ring = shapely.get_coordinates(rings, return_index=True)
        points, vertex = np.unique(coordinates, axis=0, return_inverse=True)

        # Each ring has its face on its left, and so an edge between two faces comes once in each direction.
        is_edge = ring[:-1] == ring[1:]
        edges, ring = np.column_stack([vertex[:-1], vertex[1:]])[is_edge], ring[:-1][is_edge]
        beside = np.column_stack([face_of_ring[ring], np.append(face_of_ring[ring], OUTSIDE)[_reversed(edges)]])
        order, is_first = _wall_by_wall(edges, ring, _are_corners(points, edges, ring))
        is_kept = beside[order, 0] > beside[order, 1]
        edges, beside, is_first = edges[order[is_kept]], beside[order[is_kept]], is_first[is_kept]

        firsts = np.flatnonzero(is_first)
        lasts = np.append(firsts[1:], len(edges))
        self.beside = beside[firsts]
        corners, ends = np.unique(np.column_stack([edges[firsts, 0], edges[lasts - 1, 1]]), return_inverse=True)
        self.corners, self.ends = points[corners], ends.reshape(-1, 2)
        self._lay_out(points[np.insert(edges[:, 0], lasts, edges[lasts - 1, 1])], lasts - firsts + 1)
        self._tree = shapely.STRtree(shapely.linestrings(points[edges]))

    def _lay_out(self, points: Reals, counts: Integers) -> None:
        """Keep the vertices of all walls in turn, with the place of each and the area that is swept up to it."""
        self._points = points
        self._wall = np.repeat(np.arange(len(counts)), counts)
        lasts = np.cumsum(counts) - 1
        firsts = lasts - counts + 1
        steps, is_within = np.diff(points, axis=0), np.diff(self._wall) == 0
        lengths = np.linalg.norm(steps, axis=1)
        self._place = np.append(0.0, np.cumsum(np.where(is_within, lengths, np.median(lengths[is_within]))))
        self.places = self._place[np.column_stack([firsts, lasts])]
        self._origins = points[firsts]
        from_origin = points - self._origins[self._wall]
        self._swept = np.append(0.0, np.cumsum(is_within * cross(from_origin[:-1], from_origin[1:]) / 2))
        self._inner = np.flatnonzero(is_within[:-1] & is_within[1:]) + 1
        before, after = steps[self._inner - 1], steps[self._inner]
        # With their signs, the turns that rounding causes cancel.
        turns = np.sign(cross(before, after)) * angle_between(before, after)
        self.turn = np.abs(np.bincount(self._wall[self._inner], turns, minlength=len(counts))) + 1e-9 * (counts > 2)

    @property
    def lengths(self) -> Reals:
        """The length of each wall."""
        return self.places[:, 1] - self.places[:, 0]

    def at(self, places: Reals) -> Reals:
        """Return the points at some places."""
        return np.stack([np.interp(places, self._place, each) for each in self._points.T], axis=-1)

    def distance(self, points: Reals) -> Reals:
        """Return how far each point is from the nearest wall."""
        return self._tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]

    def nearest_place(self, points: Reals, spans: Reals) -> Reals:
        """Return the place that is nearest to each point, between two others."""
        ends = self.at(spans)
        chords = ends[:, 1] - ends[:, 0]
        share = np.clip(np.vecdot(points - ends[:, 0], chords) / np.vecdot(chords, chords), 0, 1)
        places = spans[:, 0] + share * (spans[:, 1] - spans[:, 0])
        for _ in range(2):  # On a curve, the foot on the chord is only a first guess.
            side = np.clip(np.searchsorted(self._place, places, side="right"), 1, len(self._place) - 1)
            along = (self._points[side] - self._points[side - 1]) / np.diff(self._place)[side - 1, None]
            places = np.clip(places + np.vecdot(points - self.at(places), along), *spans.T)
        return places

    def on_vertices(self, places: Reals, reach: Reals) -> Reals:
        """Return places that have moved to the nearest vertex of their curve, if that is within reach."""
        after = np.clip(np.searchsorted(self._place, places), 1, len(self._place) - 1)
        is_before = places - self._place[after - 1] < self._place[after] - places
        nearest = self._place[after - is_before]
        return np.where(np.abs(nearest - places) < reach, nearest, places)

    def bulges(self, wall: Integers, spans: Reals) -> Reals:
        """Return how far to the left of its chord a parabola has its middle, if it keeps the area of a span of wall."""
        ends = self.at(spans) - self._origins[wall, None]
        swept = np.diff(np.interp(spans, self._place, self._swept))[:, 0] - cross(ends[:, 0], ends[:, 1]) / 2
        is_bent = np.searchsorted(self._place, spans[:, 1]) > np.searchsorted(self._place, spans[:, 0], side="right")
        return np.where(is_bent, -1.5 * swept / np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), 0.0)

    def misfits(self, spans: Reals, bulges: Reals) -> tuple[Reals, Reals]:
        """Return how far the drawn vertices lie from each span's parabola, and the place of the furthest.

        The spans are in order, and cover all walls.
        """
        places = self._place[self._inner]
        span = np.searchsorted(spans[:, 0], places, side="right") - 1
        ends = self.at(spans[span])
        chords, offsets = ends[:, 1] - ends[:, 0], self._points[self._inner] - ends[:, 0]
        share = np.vecdot(offsets, chords) / np.vecdot(chords, chords)
        misses = np.abs(np.vecdot(offsets, to_the_left(chords)) - 4 * share * (1 - share) * bulges[span])
        worst, where = np.zeros(len(spans)), spans.mean(axis=1)
        order = np.argsort(misses)
        worst[span[order]], where[span[order]] = misses[order], places[order]
        return worst, where


def edge_numbers(edges: Integers, wanted: Integers) -> Integers:
    """Return where each wanted edge is among some edges with the same direction, or −1."""
    size = max(edges.max(), wanted.max()) + 1
    keys, wanted_keys = (each[..., 0].astype(np.int64) * size + each[..., 1] for each in (edges, wanted))
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted_keys, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted_keys, found, -1)


def _reversed(edges: Integers) -> Integers:
    return edge_numbers(edges, edges[:, ::-1])


def _are_corners(points: Reals, edges: Integers, ring: Integers) -> Mask:
    """Return which vertices end a wall. Every ring gets one at least."""
    firsts = np.flatnonzero(np.diff(ring, prepend=-1))
    previous = np.arange(len(edges)) - 1
    previous[firsts] = np.append(firsts[1:], len(edges)) - 1
    steps = points[edges[:, 1]] - points[edges[:, 0]]
    lengths = np.linalg.norm(steps, axis=1)
    following = np.argsort(previous)
    before = np.maximum.reduce([lengths[previous], lengths[previous[previous]], lengths[previous[previous[previous]]]])
    after = np.maximum.reduce([lengths, lengths[following], lengths[following[following]]])
    is_uneven = (lengths > _LONG_SIDE * before) | (lengths[previous] > _LONG_SIDE * after)
    is_corner = np.bincount(np.unique(np.sort(edges), axis=0).ravel()) != 2
    is_corner[edges[is_uneven | (angle_between(steps[previous], steps) > CORNER), 0]] = True
    has_none = ~np.logical_or.reduceat(is_corner[edges[:, 0]], firsts)
    is_corner[np.minimum.reduceat(edges[:, 0], firsts)[has_none]] = True
    return is_corner


def _wall_by_wall(edges: Integers, ring: Integers, is_corner: Mask) -> tuple[Integers, Mask]:
    """Return an order of the edges in which each ring begins at a corner, and which of them then begin a wall."""
    firsts = np.flatnonzero(np.diff(ring, prepend=-1))
    numbers = np.arange(len(edges))
    start = np.minimum.reduceat(np.where(is_corner[edges[:, 0]], numbers, len(edges)), firsts)
    order = np.lexsort((numbers, numbers < start[ring], ring))
    return order, is_corner[edges[order, 0]]
