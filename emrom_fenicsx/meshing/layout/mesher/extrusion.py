"""Tetrahedra over the triangles of the plane. Each vertex has a column of nodes, with only as many as it needs."""

from collections.abc import Callable
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from ....arrays import Integers, Mask, Reals
from .filling import Filling, Matter
from .triangulation import Triangulation
from .walls import OUTSIDE

# The heights that a column may have come closer to a layer's faces by these factors: within the stack, and beyond it.
_RATIO_WITHIN, _RATIO_BEYOND = 3.0, 4.0
_MOST_STEPS = 8
# These shares of a slab come last, and even out the cells in the middle of a thick one.
_EVEN_SHARES = (1 / 3, 2 / 3, 1 / 4, 5 / 12, 7 / 12, 3 / 4, 1 / 9, 8 / 9)
# A node that no face needs keeps this share of its cell's height from the cell's ends.
_LEAST_SHARE = 0.1
# Columns are close if they are this share of a cell's height apart. A node is passed on between so many of them.
_CLOSE, _MOST_HANDS = 0.3, 3


Size = Callable[[Reals], Reals]


class Columns(NamedTuple):
    """The nodes with the vertex that each is over, and the tetrahedra with the face and the slab of each."""

    points: Reals
    vertex: Integers
    cells: Integers
    blocks: Integers


def extruded(plane: Triangulation, filling: Filling, of_field: Size, of_solid: Size) -> Columns:
    """Return tetrahedra that fill all blocks, and are about as high as the field and the solid need."""
    inside = np.flatnonzero(plane.face != OUTSIDE)
    heights, has_node = _columns(plane, filling, of_field, of_solid)
    vertex, level = np.nonzero(has_node)
    counts = has_node.sum(axis=1)
    lowest = np.cumsum(counts) - counts

    # Three nodes, one over each vertex of a triangle, climb their columns. Each step sweeps one tetrahedron. The steps
    # come in one order for all columns, so two triangles split the wall between them alike.
    corners = plane.triangles[inside]
    step_counts = (counts[corners] - 1).ravel()
    climber = np.repeat(np.arange(corners.size), step_counts)
    start = lowest[corners.ravel()[climber]] + np.arange(len(climber)) - (np.cumsum(step_counts) - step_counts)[climber]
    middles = (heights[level[start]] + heights[level[start + 1]]) / 2
    order = np.lexsort((vertex[start], (plane.points @ _oblique(plane))[vertex[start]], middles, climber // 3))
    (triangle, slot), start, middles = np.divmod(climber[order], 3), start[order], middles[order]
    is_step = slot[:, None] == np.arange(3)
    steps_before = np.cumsum(is_step, axis=0) - is_step
    steps_before -= steps_before[np.searchsorted(triangle, triangle)]
    cells = np.column_stack([lowest[corners[triangle]] + steps_before, start + 1])

    blocks = np.column_stack([plane.face[inside[triangle]], np.searchsorted(filling.heights, middles) - 1])
    return Columns(np.column_stack([plane.points[vertex], heights[level]]), vertex, cells, blocks)


def _oblique(plane: Triangulation) -> Reals:
    """Return a direction that few walls are normal to.

    Columns take their steps in their order along it. The two sides of a thin strip then have parallel diagonals,
    whereas crossed ones would make a flat tetrahedron that locks.
    """
    angles = np.radians(np.arange(0.5, 180, 5))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    cosines = np.abs(plane.chords @ directions.T) / plane.lengths[:, None]
    return directions[np.argmin(np.sum(1 / (cosines + 0.05), axis=0))]


def _columns(plane: Triangulation, filling: Filling, of_field: Size, of_solid: Size) -> tuple[Reals, Mask]:
    """Return the heights that a node may have, and which of them each vertex has."""
    optional = _from_coarse_to_fine(filling.heights)
    heights = np.unique([*filling.heights, *optional])
    has_node = np.zeros((len(plane.points), len(heights)), dtype=bool)
    is_interface = np.pad(np.diff(filling.kind, axis=1) != 0, ((0, 0), (1, 1)), constant_values=True)
    triangle, bound = np.nonzero(is_interface[plane.face])
    has_node[plane.triangles[triangle], np.searchsorted(heights, filling.heights)[bound, None]] = True

    for height in optional:
        level, slab = np.searchsorted(heights, height), np.searchsorted(filling.heights, height) - 1
        below = height - np.where(has_node[:, :level], heights[:level], -np.inf).max(axis=1)
        above = np.where(has_node[:, level:], heights[level:], np.inf).min(axis=1) - height
        nodes = np.column_stack([plane.points, np.full(len(plane.points), height)])
        wanted = of_field(nodes)
        is_meshed, is_solid = np.zeros((2, len(wanted)), dtype=bool)
        is_meshed[plane.triangles[filling.is_meshed[plane.face, slab]]] = True
        is_solid[plane.triangles[filling.matter[plane.face, slab] == Matter.SOLID]] = True
        is_tall = below + above > np.where(is_solid, np.minimum(wanted, of_solid(nodes)), wanted)
        fits = is_meshed & (np.minimum(below, above) > _LEAST_SHARE * (below + above))
        has_node[:, level] |= is_tall & fits
        in_solid = plane.triangles[filling.matter[plane.face, slab] == Matter.SOLID]
        _share_with_close_columns(has_node[:, level], plane.points, in_solid, fits * (below + above) * _CLOSE)
    return heights, has_node


def _share_with_close_columns(has_node: Mask, points: Reals, triangles: Integers, reach: Reals) -> None:
    """Give a node to each column whose neighbour within its reach has one. A thin wall locks unless its sides match."""
    givers, takers = triangles[:, list(permutations(range(3), 2))].reshape(-1, 2).T
    is_close = np.linalg.norm(points[givers] - points[takers], axis=1) < reach[takers]
    for _ in range(_MOST_HANDS):
        has_node[takers[is_close & has_node[givers]]] = True


def _from_coarse_to_fine(bounds: Reals) -> list[float]:
    """Return the heights within and between the slabs, in the order in which a column takes them."""
    steps = np.arange(_MOST_STEPS)
    spaced = [(np.inf, height) for height in bounds[1:-1]]
    for inner, outer in (bounds[[1, 0]], bounds[[-2, -1]]):
        distances = (outer - inner) / _RATIO_BEYOND ** (steps + 1)
        spaced += zip(np.abs(distances), inner + distances, strict=True)
    for bottom, top in pairwise(bounds[1:-1]):
        distances = (top - bottom) / 2 / _RATIO_WITHIN**steps
        spaced += zip([*distances, *distances[1:]], [*(bottom + distances), *(top - distances[1:])], strict=True)
    graded = [float(height) for _, height in sorted(spaced, reverse=True)]
    even = [bottom + share * (top - bottom) for share in _EVEN_SHARES for bottom, top in pairwise(bounds[1:-1])]
    return graded + even
