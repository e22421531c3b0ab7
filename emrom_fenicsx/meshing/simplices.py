"""Splitting cells of mixed shapes into triangles or tetrahedra that conform, on one rank.

Each cell is the cone from its lowest-numbered vertex over the faces that do not touch that, and so is each face. Two
cells thus split the face between them alike (Dompierre, Labbé, Vallet and Camarero, 1999).
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from .distinct import distinct_rows
from .formats.contents import DIMENSION, Elements
from .formats.node_orders import GMSH
from .shapes import vertex_count

_SIMPLEX = {1: "interval", 2: "triangle", 3: "tetrahedron"}
# The vertices of each side of a shape, in turn around it, as Gmsh numbers them.
_SIDES = {
    "quadrilateral": ((0, 1), (1, 2), (2, 3), (3, 0)),
    "hexahedron": ((0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
    "prism": ((0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    "pyramid": ((0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
}
# The middle of a quadrilateral or a hexahedron has this weight on each edge's node, and −1/4 on each vertex.
_EDGE_WEIGHT = {4: 1 / 2, 8: 1 / 4}


def straight_simplices(block: Elements) -> Elements:
    """Return a block of any shape as simplices of the first order."""
    return Elements(block.label, _SIMPLEX[DIMENSION[block.shape]], np.take_along_axis(*_split(block), axis=1))


def as_simplices(blocks: Sequence[Elements], points: Reals) -> tuple[list[Elements], Reals]:
    """Return blocks of cells as simplices of one order, and the points with any new nodes. Nodes are rows of those."""
    for block in blocks:
        if block.nodes.shape[1] > len(GMSH[block.shape]):
            raise InputError(f'It mixes types of cells, and "{block.label}" has some of third order. Use order 1 or 2.')
    straight = [straight_simplices(block) for block in blocks]
    is_curved = [block.nodes.shape[1] > vertex_count(block.shape) for block in blocks]
    if not any(is_curved):
        return straight, points

    simplex = straight[0].shape
    edges = np.array([sorted(node) for node in GMSH[simplex] if len(node) == 2])
    # An edge takes its node from the first cell that has it, so the cells of second order come first.
    order = np.argsort(np.logical_not(is_curved), kind="stable").tolist()
    middles = np.vstack([_middles(blocks[k], edges, points) for k in order])
    first, numbers = distinct_rows(np.vstack([straight[k].nodes[:, edges].reshape(-1, 2) for k in order]))
    new_nodes = np.split(
        len(points) + numbers.reshape(-1, len(edges)), np.cumsum([len(straight[k].nodes) for k in order])
    )
    for k, own in zip(order, new_nodes, strict=False):
        straight[k] = straight[k]._replace(nodes=np.hstack([straight[k].nodes, own]))
    return straight, np.vstack([points, middles[first]])


def _split(block: Elements) -> tuple[Integers, Integers]:
    """Return, for each simplex of a block's cells, the nodes of its cell and which vertices of that it has."""
    vertices = block.nodes[:, : vertex_count(block.shape)]
    if block.shape not in _SIDES:
        return block.nodes, np.tile(np.arange(vertices.shape[1]), (len(vertices), 1))
    apex = vertices.argmin(axis=1)
    cells, corners = [], []
    for side in map(np.array, _SIDES[block.shape]):
        away = np.flatnonzero(~np.isin(apex, side))
        turned = side[(vertices[away][:, side].argmin(axis=1)[:, None] + np.arange(len(side))) % len(side)]
        for base in (turned[:, :3], turned[:, [0, 2, 3]]) if len(side) == 4 else (turned,):
            cells.append(away)
            corners.append(np.column_stack([apex[away], base]))
    return block.nodes[np.concatenate(cells)], np.vstack(corners)


def _middles(block: Elements, edges: Integers, points: Reals) -> Reals:
    """Return the middle of each edge of each simplex of a block, as its cell curves it."""
    nodes, corners = _split(block)
    weights = _middle_weights(block.shape, nodes.shape[1])[corners[:, edges[:, 0]], corners[:, edges[:, 1]]]
    return (weights @ points[nodes]).reshape(-1, points.shape[1])


@cache
def _middle_weights(shape: str, node_count: int) -> Reals:
    """Return, for each two vertices of a cell, the weights on its nodes of the point halfway between them."""
    nodes, count = GMSH[shape][:node_count], vertex_count(shape)
    weights = np.zeros((count, count, node_count))
    for pair in combinations(range(count), 2):
        # They span an edge, a face or the whole cell.
        spanned = min((each for each in GMSH[shape] if each >= set(pair)), key=len)
        if spanned in nodes:
            own = np.eye(node_count)[nodes.index(spanned)]
        elif node_count == count:
            own = np.isin(np.arange(count), pair) / 2
        else:
            of_size = {1: -1 / 4, 2: _EDGE_WEIGHT[len(spanned)]}
            own = np.array([of_size.get(len(each), 0.0) * (each <= spanned) for each in nodes])
        weights[pair] = weights[pair[::-1]] = own
    return weights
