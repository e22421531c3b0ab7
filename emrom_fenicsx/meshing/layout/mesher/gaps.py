"""How far the edges of the conductors are from other conductors, and how much those gaps matter."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ....arrays import Integers, Reals
from ..islands import Island
from ..structure import Structure

# A gap counts in full where the solid has this share of its largest mobility, and less where it has less.
_FULL_MOBILITY = 0.3
# Between two conductors, a gap of so many times their narrowest gets cells larger by that to this power more.
_WIDE_GAPS = 0.5


class _Area:
    """Some polygons, prepared for finding their nearest points."""

    def __init__(self, polygons: list[shapely.Polygon]) -> None:
        self._whole = shapely.union_all(polygons)
        shapely.prepare(self._whole)
        points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(self._whole)), return_index=True)
        self._edges = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]])
        self._tree = shapely.STRtree(self._edges)

    def nearest(self, points: Reals) -> Reals:
        """Return the point of the area that is nearest to each of some points."""
        nearest, is_outside = points.copy(), ~shapely.intersects_xy(self._whole, points)
        outside = shapely.points(points[is_outside])
        edges = self._edges[self._tree.query_nearest(outside, all_matches=False)[1]]
        nearest[is_outside] = shapely.get_coordinates(shapely.shortest_line(edges, outside))[::2]
        return nearest


class _Found(NamedTuple):
    width: Reals
    across: Reals
    other: int
    is_vertical: np.ndarray


class Gaps:
    """The gaps between the conductors of a structure, given the `mobility` of some `points` on its solid."""

    def __init__(self, structure: Structure, points: Reals, mobility: Reals) -> None:
        self._structure = structure
        polygons = defaultdict(list)
        for island in filter(structure.has, structure.islands):
            if (number := structure.conductor_number(island)) >= 0:
                polygons[number, island.layer.bottom, island.layer.top].append(island.polygon)
        self._conductors = {key: _Area(each) for key, each in polygons.items()}
        self._moving = _Area([each.polygon for each in structure.moving])
        self._tree, self._mobility = KDTree(points), mobility

    def at(self, points: Reals, islands: Integers) -> tuple[Reals, np.ndarray]:
        """Return the length that the field needs resolved at points on conducting islands, and if the gap is vertical.

        That length is the gap to the nearest other conductor. It is more where the gap hardly changes as the solid
        moves, and where it is wide beside the narrowest between the same conductors.
        """
        lengths, is_vertical = np.full(len(points), np.inf), np.zeros(len(points), dtype=bool)
        pairs = np.zeros((len(points), 2), dtype=int)
        for number in np.unique(islands):
            chosen, island = np.flatnonzero(islands == number), self._structure.islands[number]
            for found in self._to_others(points[chosen], island):
                own = self._weighted(points[chosen], found)
                is_less = own < lengths[chosen]
                lengths[chosen[is_less]], is_vertical[chosen[is_less]] = own[is_less], found.is_vertical[is_less]
                pairs[chosen[is_less]] = np.sort([self._structure.conductor_number(island), found.other])
        _, pair = np.unique(pairs, axis=0, return_inverse=True)
        narrowest = np.full(len(points), np.inf)
        np.minimum.at(narrowest, pair, lengths)
        is_finite = np.isfinite(lengths)
        lengths[is_finite] *= (lengths[is_finite] / narrowest[pair[is_finite]]) ** _WIDE_GAPS
        return lengths, is_vertical

    def _to_others(self, points: Reals, island: Island) -> list[_Found]:
        """Return the gap from some points of an island to each layer of each other conductor."""
        found = []
        for (other, bottom, top), area in self._conductors.items():
            if other != self._structure.conductor_number(island):
                across = area.nearest(points)
                height = max(bottom - island.layer.top, island.layer.bottom - top, 0.0)
                sideways = np.linalg.norm(across - points, axis=1)
                width = np.maximum(np.hypot(sideways, height), self._structure.wafer.tolerance)
                found.append(_Found(width, across, other, sideways < height))
        return found

    def _weighted(self, points: Reals, found: _Found) -> Reals:
        ends = (points, found.across)
        to_solid = np.minimum(*(np.linalg.norm(self._moving.nearest(each) - each, axis=1) for each in ends))
        mobility = np.maximum(*(self._mobility[self._tree.query(each)[1]] for each in ends))
        return np.maximum(found.width, to_solid) / np.clip(mobility / _FULL_MOBILITY, 1e-6, 1)
