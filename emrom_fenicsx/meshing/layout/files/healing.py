"""Closing the seams and removing the slivers that rounding leaves between polygons, within a layer and between two."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree
from shapely import Geometry, MultiPolygon

from ....arrays import Integers, Reals
from ..vectors import CORNER, angle_between
from .masks import polygonal

# Welding can bring further vertices near an edge, so it is repeated, up to so often.
_MOST_ROUNDS = 4
# Outlines of different layers are made one if they are closer than so many tolerances.
_BETWEEN_LAYERS = 8.0
# So are two that stand for one curve, if they are closer than so many times its distance from the sides of one.
_ON_CURVES = 1.5


class Rings(NamedTuple):
    """The vertices of closed rings, one after the other and each with its first repeated.

    `ring` is the ring of each, and `group` a number that those share which must stay apart.
    """

    points: Reals
    ring: Integers
    group: Integers


def healed(area: Geometry, tolerance: float) -> tuple[MultiPolygon, Reals]:
    """Return an area without seams and slivers narrower than a tolerance, and the places where it had some."""
    area = polygonal(area)
    places: list[Reals] = [np.empty((0, 2))]
    for _ in range(_MOST_ROUNDS):
        area = _without_needless_vertices(area, tolerance / 2)
        (welded_area,), found = _welded([area], tolerance, is_between=False)
        if not len(found):
            break
        # Vertices that merely lay close along one edge are not worth telling of.
        if abs(welded_area.length - area.length) > 4 * tolerance * len(found):
            places.append(found)
        area = welded_area
    return area, np.concatenate(places)


def aligned(areas: list[MultiPolygon], tolerance: float) -> list[MultiPolygon]:
    """Return areas whose outlines coincide where they were meant to, as two polygons for one circle are."""
    return _welded(areas, _BETWEEN_LAYERS * tolerance, is_between=True)[0]


def united(polygons: np.ndarray) -> MultiPolygon:
    """Return the union of polygons, which may have keyholes or cross themselves."""
    polygons = polygons.copy()
    is_invalid = ~shapely.is_valid(polygons)
    polygons[is_invalid] = shapely.make_valid(polygons[is_invalid], method="structure", keep_collapsed=False)
    return polygonal(shapely.disjoint_subset_union_all(polygons))


def merged_points(points: Reals, tolerance: float, groups: Integers | None = None) -> Reals:
    """Return points of which those within a tolerance have moved to the first of them, unless they share a group."""
    pairs = KDTree(points).query_pairs(tolerance, output_type="ndarray")
    if groups is not None:
        is_same = (points[pairs[:, 0]] == points[pairs[:, 1]]).all(axis=1)
        pairs = pairs[is_same | (groups[pairs[:, 0]] != groups[pairs[:, 1]])]
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    cluster = csgraph.connected_components(graph, directed=False)[1]
    return points[np.unique(cluster, return_index=True)[1][cluster]]


def _welded(areas: list[MultiPolygon], tolerance: float, is_between: bool) -> tuple[list[MultiPolygon], Reals]:
    """Return areas whose outlines coincide wherever they came within a tolerance, and the vertices where they did."""
    parts, area_of_part = shapely.get_parts(areas, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    if not len(rings):
        return areas, np.empty((0, 2))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    group = area_of_part[part_of_ring[ring]] if is_between else np.arange(len(ring))
    merged = Rings(merged_points(points, tolerance, group), ring, group)
    reach = np.maximum(tolerance, _ON_CURVES * _sagittas(Rings(points, ring, group)) * is_between)
    joined, joined_ring, inserted = _through_near_vertices(merged, reach)
    places = np.unique(np.vstack([merged.points[(merged.points != points).any(axis=1)], inserted]), axis=0)
    if not len(places):
        return areas, places
    polygons = shapely.polygons(shapely.linearrings(joined, indices=joined_ring), indices=part_of_ring)
    return [united(polygons[area_of_part == number]) for number in range(len(areas))], places


def _sagittas(rings: Rings) -> Reals:
    """Return, for the edge from each vertex, how far a curve through its neighbours lies from it, or 0 at a corner."""
    starts = np.flatnonzero(rings.ring[:-1] == rings.ring[1:])
    steps = rings.points[starts + 1] - rings.points[starts]
    firsts = np.flatnonzero(np.diff(rings.ring[starts], prepend=-1))
    previous = np.arange(len(starts)) - 1
    previous[firsts] = np.append(firsts[1:], len(starts)) - 1
    lengths, turns = np.linalg.norm(steps, axis=1), angle_between(steps[previous], steps)
    # A long straight side between two fillets is no chord of their arcs.
    at_start = np.where(turns < CORNER, turns * np.minimum(lengths, lengths[previous]) / 8, 0.0)
    sagittas = np.zeros(len(rings.ring))
    sagittas[starts] = np.maximum(at_start, at_start[np.argsort(previous)])
    return sagittas


def _without_needless_vertices(area: MultiPolygon, tolerance: float) -> MultiPolygon:
    """Return an area without the vertices that lie on a straight edge, within a tolerance."""
    rings, part_of_ring = shapely.get_rings(shapely.get_parts(area), return_index=True)
    if not len(rings):
        return area
    # Ring by ring is far quicker than all together, whose cost grows with the square of the holes.
    simpler = shapely.polygons(shapely.simplify(rings, tolerance), indices=part_of_ring)
    whole = MultiPolygon(list(simpler))
    return whole if whole.is_valid else united(simpler)


def _through_near_vertices(rings: Rings, reach: Reals) -> tuple[Reals, Integers, Reals]:
    """Return the points and rings of outlines whose edges pass through the vertices within their reach, and those."""
    points = rings.points
    starts = np.flatnonzero(rings.ring[:-1] == rings.ring[1:])
    low, high = np.minimum(points[starts], points[starts + 1]), np.maximum(points[starts], points[starts + 1])
    boxes = shapely.box(*(low - reach[starts, None]).T, *(high + reach[starts, None]).T)
    edge, vertex = shapely.STRtree(shapely.points(points[starts])).query(boxes)
    edge, vertex = starts[edge], starts[vertex]

    along, offset = points[edge + 1] - points[edge], points[vertex] - points[edge]
    share = np.vecdot(offset, along) / np.maximum(np.vecdot(along, along), np.finfo(float).tiny)
    is_near = np.linalg.norm(offset - share[:, None] * along, axis=1) <= reach[edge]
    is_near &= (share > 0) & (share < 1) & (points[vertex] != points[edge + 1]).any(axis=1)
    is_near &= rings.group[vertex] != rings.group[edge]
    found = np.unique(np.column_stack([edge + share, points[vertex]])[is_near], axis=0)

    order = np.argsort(np.concatenate([np.arange(len(points)), found[:, 0]]), kind="stable")
    ring = np.concatenate([rings.ring, rings.ring[found[:, 0].astype(int)]])
    return np.vstack([points, found[:, 1:]])[order], ring[order], found[:, 1:]
