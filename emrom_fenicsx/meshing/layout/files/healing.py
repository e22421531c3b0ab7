"""Closing the seams and removing the slivers that rounding to a grid leaves between polygons."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree
from shapely import Geometry

from ....arrays import Integers, Reals
from .masks import polygonal

# Welding can bring further vertices near an edge, so it is repeated, up to so often.
_MOST_ROUNDS = 4


class Rings(NamedTuple):
    """The vertices of closed rings, one after the other and each with its first repeated, and the ring of each."""

    points: Reals
    ring: Integers


def healed(area: Geometry, tolerance: float) -> tuple[shapely.MultiPolygon, Reals]:
    """Return an area without seams and slivers narrower than a tolerance, and the places where it had some."""
    area, places = polygonal(area), [np.empty((0, 2))]
    for _ in range(_MOST_ROUNDS):
        area = without_needless_vertices(area, tolerance / 2)
        (welded_area,), found = welded([area], tolerance)
        if not len(found):
            break
        # Vertices that merely lay close along one edge are not worth telling of.
        if abs(welded_area.length - area.length) > 4 * tolerance * len(found):
            places.append(found)
        area = welded_area
    return area, np.concatenate(places)


def welded(areas: list[shapely.MultiPolygon], tolerance: float) -> tuple[list[shapely.MultiPolygon], Reals]:
    """Return areas whose outlines coincide wherever they came within a tolerance, and the vertices where they did."""
    parts, area_of_part = shapely.get_parts(areas, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    if not len(rings):
        return areas, np.empty((0, 2))
    given = Rings(*shapely.get_coordinates(rings, return_index=True))
    merged = given._replace(points=merged_points(given.points, tolerance))
    joined, inserted = _through_near_vertices(merged, tolerance)
    places = np.unique(np.vstack([merged.points[(merged.points != given.points).any(axis=1)], inserted]), axis=0)
    if not len(places):
        return areas, places
    polygons = shapely.polygons(shapely.linearrings(joined.points, indices=joined.ring), indices=part_of_ring)
    return [united(polygons[area_of_part == number]) for number in range(len(areas))], places


def united(polygons: np.ndarray) -> shapely.MultiPolygon:
    """Return the union of polygons, which may have keyholes or cross themselves."""
    polygons = polygons.copy()
    is_invalid = ~shapely.is_valid(polygons)
    polygons[is_invalid] = shapely.make_valid(polygons[is_invalid], method="structure", keep_collapsed=False)
    return polygonal(shapely.disjoint_subset_union_all(polygons))


def merged_points(points: Reals, tolerance: float) -> Reals:
    """Return points of which those that lie within a tolerance of each other have moved to the first of them."""
    distinct, first, number = np.unique(points, axis=0, return_index=True, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(tolerance, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(distinct),) * 2)
    count, cluster = csgraph.connected_components(graph, directed=False)
    earliest = np.full(count, len(points))
    np.minimum.at(earliest, cluster, first)
    return points[earliest[cluster[number]]]


def without_needless_vertices(area: shapely.MultiPolygon, tolerance: float) -> shapely.MultiPolygon:
    """Return an area without the vertices that lie on a straight edge, within a tolerance."""
    rings, part_of_ring = shapely.get_rings(shapely.get_parts(area), return_index=True)
    if not len(rings):
        return area
    # Ring by ring is far quicker than all together, whose cost grows with the square of the holes.
    simpler = shapely.polygons(shapely.simplify(rings, tolerance), indices=part_of_ring)
    whole = shapely.MultiPolygon(list(simpler))
    return whole if whole.is_valid else united(simpler)


def _through_near_vertices(rings: Rings, tolerance: float) -> tuple[Rings, Reals]:
    """Return rings whose edges pass through the vertices that they came near, and those vertices."""
    starts = np.flatnonzero(rings.ring[:-1] == rings.ring[1:])
    ends = np.stack([rings.points[starts], rings.points[starts + 1]], axis=1)
    vertices = np.unique(rings.points, axis=0)
    boxes = shapely.box(*(vertices - tolerance).T, *(vertices + tolerance).T)
    vertex, edge = shapely.STRtree(shapely.linestrings(ends)).query(boxes)

    along, offset = ends[edge, 1] - ends[edge, 0], vertices[vertex] - ends[edge, 0]
    share = np.vecdot(offset, along) / np.maximum(np.vecdot(along, along), np.finfo(float).tiny)
    is_near = np.linalg.norm(offset - share[:, None] * along, axis=1) <= tolerance
    is_near &= (share > 0) & (share < 1) & (vertices[vertex] != ends[edge, 1]).any(axis=1)
    vertex, edge, share = vertex[is_near], edge[is_near], share[is_near]

    order = np.argsort(np.concatenate([np.arange(len(rings.ring)), starts[edge] + share]), kind="stable")
    points = np.vstack([rings.points, vertices[vertex]])[order]
    return Rings(points, np.concatenate([rings.ring, rings.ring[starts[edge]]])[order]), vertices[vertex]
