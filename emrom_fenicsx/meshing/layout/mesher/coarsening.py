"""Fewer tetrahedra in the air. Extrusion carries the plane's fine cells far above and below where they are needed.

A node is removed by moving it onto a neighbour that is close beside the wanted size. It may move only within the flat
walls that it is on, and only if the cells that stay keep their angles away from 180°.
"""

from itertools import combinations

import numba
import numpy as np

from ....arrays import Integers, Mask, Reals

# Edges are collapsed up to each of these shares of the wanted size in turn, so that the shortest go first.
_SHARES = (0.1, 0.2, 0.3, 0.45, 0.6, 0.6, 0.6, 0.6)
# A cell's shape is 1 if it has three edges at right angles, and 0 if it is flat. None is made worse than this.
_LEAST_SHAPE = 0.15
# An edge lies within a wall if the square of its angle with it is below this.
_WITHIN_WALL = 1e-14

_EDGES = np.array(list(combinations(range(4), 2)))
# The sets of three edges that reach all four vertices.
_SPANNING = np.array([each for each in combinations(range(6), 3) if len(np.unique(_EDGES[list(each)])) == 4])


def collapsed(points: Reals, cells: Integers, walls: Integers, is_locked: Mask, sizes: Reals) -> Integers:
    """Return the node that each node has moved onto, which is itself if it stays.

    The cells must be positively oriented. `walls` are the triangles between materials, and on the outside.
    """
    normals = np.cross(*(points[walls[:, 1:]] - points[walls[:, :1]]).transpose(1, 0, 2))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    held = np.zeros((len(points), 3, 3))
    np.add.at(held, walls, (normals[:, :, None] * normals[:, None, :])[:, None])
    target = np.arange(len(points))
    for share in _SHARES:
        order = np.argsort(cells.ravel(), kind="stable")
        starts = np.searchsorted(cells.ravel(), np.arange(len(points) + 1), sorter=order)
        cells = cells.copy()
        target = _collapse(points, cells, starts, order // 4, held, np.where(is_locked, 0.0, share * sizes))[target]
        cells = cells[cells[:, 0] >= 0]
    return target


@numba.njit(cache=True)
def _collapse(points: Reals, cells: Integers, starts: Integers, stars: Integers, held: Reals, reach: Reals) -> Integers:
    """Try each node once, and return where each has gone. The cells change in place, and those that vanish get −1."""
    target = np.arange(len(points))
    # The list of the cells around a node that has taken another's is out of date until the next pass.
    has_grown = np.zeros(len(points), dtype=np.bool_)
    for node in range(len(points)):
        if reach[node] == 0 or has_grown[node]:
            continue
        star = stars[starts[node] : starts[node + 1]]
        other = _best_neighbour(points, cells, star, node, held[node], reach[node])
        if other < 0:
            continue
        target[node], has_grown[other] = other, True
        for cell in star:
            vanishes = _has(cells[cell], other)
            for k in range(4):
                if vanishes or cells[cell, k] == node:
                    cells[cell, k] = -1 if vanishes else other
    return target


@numba.njit(cache=True)
def _best_neighbour(points: Reals, cells: Integers, star: Integers, node: int, held: Reals, reach: float) -> int:
    """Return the neighbour within reach onto which a node can move with the best cells, or −1."""
    best, best_shape = -1, min(_LEAST_SHAPE, _worst_shape(points, cells, star, node, node, 0.0))
    tried = [node]
    for cell in star:
        for other in cells[cell]:
            if other < 0 or other in tried:
                continue
            tried.append(other)
            square = out_of_walls = 0.0
            for i in range(3):
                step = points[other, i] - points[node, i]
                square += step**2
                for j in range(3):
                    out_of_walls += step * held[i, j] * (points[other, j] - points[node, j])
            if square < reach**2 and out_of_walls < _WITHIN_WALL * square:
                shape = _worst_shape(points, cells, star, node, other, best_shape)
                if shape > best_shape:
                    best, best_shape = other, shape
    return best


@numba.njit(cache=True)
def _worst_shape(points: Reals, cells: Integers, star: Integers, node: int, other: int, enough: float) -> float:
    """Return the worst shape of the cells that stay when a node moves onto another, or any that is below `enough`.

    A shape is the largest determinant of three of a cell's edges as unit vectors, after Jamet (RAIRO, 1976).
    """
    worst, edges, lengths = np.inf, np.empty((6, 3)), np.empty(6)
    for cell in star:
        if cells[cell, 0] < 0 or (other != node and _has(cells[cell], other)):
            continue
        for k in range(6):
            start, end = cells[cell, _EDGES[k, 0]], cells[cell, _EDGES[k, 1]]
            for i in range(3):
                edges[k, i] = points[other if end == node else end, i] - points[other if start == node else start, i]
            lengths[k] = np.sqrt(edges[k, 0] ** 2 + edges[k, 1] ** 2 + edges[k, 2] ** 2)
        determinant, least_product = 0.0, np.inf
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            determinant += edges[0, i] * (edges[1, j] * edges[2, k] - edges[1, k] * edges[2, j])
        for three in _SPANNING:
            least_product = min(least_product, lengths[three[0]] * lengths[three[1]] * lengths[three[2]])
        worst = min(worst, determinant / least_product)
        if worst < enough:
            break
    return worst if worst < np.inf else -1.0


@numba.njit(cache=True)
def _has(cell: Integers, node: int) -> bool:
    return node in (cell[0], cell[1], cell[2], cell[3])
