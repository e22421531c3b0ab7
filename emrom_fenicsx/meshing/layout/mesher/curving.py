"""Cells of second order, whose edges follow the curved walls."""

from itertools import combinations

import numpy as np

from ....arrays import Integers, Reals
from ...distinct import distinct_rows
from ...formats.contents import Contents
from ...formats.node_orders import GMSH
from .walls import edge_numbers

# The bends of a cell are halved where they squeeze it to less than the first share of its straight size. Those of the
# edges on walls give the device its shape, so they are halved only if that has not helped, and below the second share.
_LEAST_SIZE, _LEAST_SIZE_AT_WALL = 0.1, 0.005
_MOST_HALVINGS, _SPARING_WALLS = 14, 5


def curved(contents: Contents, vertex: Integers, bent: Integers, offsets: Reals) -> Contents:
    """Return a mesh with a node on each edge, if any is bent. Those over the `bent` edges of the plane are moved.

    `vertex` is the vertex of the plane that each node is over.
    """
    if not len(bent):
        return contents
    blocks = contents.elements
    listed = [block.nodes[:, _edges_of(block.shape)].reshape(-1, 2) for block in blocks]
    first, number = distinct_rows(np.vstack(listed))
    ends = np.vstack(listed)[first]
    numbers = np.split(number, np.cumsum([len(each) for each in listed]))
    edges = [own.reshape(len(block.nodes), -1) for block, own in zip(blocks, numbers, strict=False)]
    bends = np.pad(offsets, ((0, 1), (0, 1)))[edge_numbers(bent, np.sort(vertex[ends]))]

    of_cells = [k for k, block in enumerate(blocks) if block.label.dim == blocks[0].label.dim]
    corners = contents.points[np.vstack([blocks[k].nodes for k in of_cells])]
    cell_edges = np.vstack([edges[k] for k in of_cells])
    on_walls = np.concatenate([number[:0], *(each.ravel() for k, each in enumerate(edges) if k not in of_cells)])
    is_bent = bends[cell_edges].any(axis=(1, 2))
    corners, cell_edges = corners[is_bent], cell_edges[is_bent]
    for done in range(_MOST_HALVINGS):
        least = _LEAST_SIZE if done < _SPARING_WALLS else _LEAST_SIZE_AT_WALL
        eased = np.unique(cell_edges[_least_sizes(blocks[0].shape, corners, bends[cell_edges]) < least])
        if not len(eased):
            break
        bends[np.setdiff1d(eased, on_walls) if done < _SPARING_WALLS else eased] /= 2

    points = np.vstack([contents.points, contents.points[ends].mean(axis=1) + bends])
    elements = [
        block._replace(nodes=np.hstack([block.nodes, len(contents.points) + own]))
        for block, own in zip(blocks, edges, strict=True)
    ]
    return Contents(np.arange(len(points)), points, elements)


def _edges_of(shape: str) -> Integers:
    return np.array([sorted(node) for node in GMSH[shape] if len(node) == 2])


def _least_sizes(shape: str, corners: Reals, bends: Reals) -> Reals:
    """Return each cell's least Jacobian over the straight one, at its vertices and halfway along its edges."""
    dimension = corners.shape[1] - 1
    straight = (corners[:, 1:] - corners[:, :1])[..., :dimension]
    # The derivative along the edge from vertex i to vertex j gains four times that edge's bend at vertex i.
    bend_between = np.zeros((len(corners), dimension + 1, dimension + 1, dimension))
    starts, ends = _edges_of(shape).T
    bend_between[:, starts, ends] = bend_between[:, ends, starts] = 4 * bends[..., :dimension]
    at_vertices = straight[:, None] + bend_between[:, :, 1:] - bend_between[:, :, :1]
    halfway = at_vertices[:, list(combinations(range(dimension + 1), 2))].mean(axis=2)
    sizes = np.linalg.det(np.concatenate([at_vertices, halfway], axis=1)) / np.linalg.det(straight)[:, None]
    return sizes.min(axis=1)
