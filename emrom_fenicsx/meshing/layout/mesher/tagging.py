"""From cells that fill the whole box to the contents of a mesh file, with its regions and boundaries."""

import numpy as np
import shapely

from ....arrays import Integers, Mask, Reals
from ...distinct import distinct_rows
from ...formats.contents import Contents, Elements
from ...labels import Label
from .. import groups
from .filling import NOTHING, Filling, Matter
from .walls import OUTSIDE

_SHAPES = {1: "interval", 2: "triangle", 3: "tetrahedron"}


class Sides:
    """The facets of the meshed cells, each with its `own` block and the `other` one across it."""

    def __init__(self, points: Reals, cells: Integers, blocks: Integers, filling: Filling) -> None:
        count = cells.shape[1]
        facets = cells[:, [[k for k in range(count) if k != left_out] for left_out in range(count)]]
        facets, cell = facets.reshape(-1, count - 1), np.repeat(np.arange(len(cells)), count)
        _, number = distinct_rows(facets)
        # Of the sum over a facet's one or two cells, what is not this cell is the other, or −1.
        other = np.bincount(number, cell + 1).astype(int)[number] - cell - 2
        blocks = np.vstack([blocks, [OUTSIDE, 0]])
        is_kept = filling.is_meshed[*blocks[cell].T] & (blocks[cell] != blocks[other]).any(axis=1)
        self.nodes = facets[is_kept]
        self.own, self.other = tuple(blocks[cell[is_kept]].T), tuple(blocks[other[is_kept]].T)
        self.middles = points[self.nodes].mean(axis=1)
        self.is_level = np.ptp(points[self.nodes, 2], axis=1) == 0 if count == 4 else np.zeros(is_kept.sum(), bool)
        self.is_bottom = self.is_level & (self.middles[:, 2] < points[cells[cell[is_kept]], 2].mean(axis=1))


def oriented(points: Reals, cells: Integers) -> Integers:
    """Return triangles or tetrahedra with their vertices in the order that gives them a positive size."""
    dimension = cells.shape[1] - 1
    edges = points[cells[:, 1:], :dimension] - points[cells[:, :1], :dimension]
    return np.where(np.linalg.det(edges)[:, None] < 0, cells[:, [1, 0, *range(2, dimension + 1)]], cells)


def tagged(points: Reals, cells: Integers, blocks: Integers, sides: Sides, filling: Filling) -> Contents:
    """Return the cells that are meshed, in their groups, given the face and the slab of each as a row of `blocks`."""
    dimension, block = cells.shape[1] - 1, tuple(blocks.T)
    structure, matter = filling.structure, filling.matter
    layer = np.array([*(each.layer.name for each in structure.islands), ""])[filling.island]

    regions = {name: (layer == name) & filling.is_meshed for name in structure.recipe.layers}
    regions |= {groups.AIR: matter == Matter.AIR, groups.GAS: matter == Matter.GAS}
    boundaries = _supports(sides, filling)
    is_in_field = (filling.has_field | np.isin(matter, (Matter.GAS, Matter.DIELECTRIC)))[sides.own]
    for number, name in enumerate(structure.conductors):
        surface = is_in_field & (filling.conductor[sides.other] == number)
        is_rigid = matter[sides.other] == Matter.RIGID
        if (surface & is_rigid).any():
            boundaries[groups.of_conductor(name)] = surface
        else:
            regions[groups.of_conductor(name)] = (filling.conductor == number) & (matter == Matter.SOLID)
    is_free = (matter[sides.own] == Matter.SOLID) & (filling.island[sides.other] == NOTHING)
    is_free &= ~boundaries[groups.ANCHORS] & ~boundaries[groups.SYMMETRY]
    by_side = {"top": sides.is_level & ~sides.is_bottom, "bottom": sides.is_bottom, "walls": ~sides.is_level}
    for name in structure.recipe.layers:
        on_layer = is_free & (layer == name)[sides.own]
        boundaries |= {groups.of_surface(name, side): on_layer & is_there for side, is_there in by_side.items()}

    members = [(dimension, name, cells[is_in[block]]) for name, is_in in regions.items()]
    members += [(dimension - 1, name, sides.nodes[is_in]) for name, is_in in boundaries.items()]
    elements = [
        Elements(Label(dim, number, name), _SHAPES[dim], nodes)
        for number, (dim, name, nodes) in enumerate((each for each in members if len(each[2])), start=1)
    ]
    return Contents(np.arange(len(points)), points, elements)


def _supports(sides: Sides, filling: Filling) -> dict[str, Mask]:
    """Return which sides are clamped, and which lie in a plane of symmetry."""
    structure, wafer = filling.structure, filling.structure.wafer
    is_mirror = np.zeros(len(sides.nodes), dtype=bool)
    for axis, place in structure.planes.items():
        is_mirror |= (sides.other[0] == OUTSIDE) & (np.abs(sides.middles[:, axis] - place) < wafer.tolerance / 2)
    is_clamped = np.isin(filling.matter, (Matter.RIGID, Matter.DIELECTRIC))[sides.other]
    is_clamped |= filling.is_held[sides.own] & sides.is_bottom
    if wafer.window is not None:
        is_cut = shapely.dwithin(wafer.window.exterior, shapely.points(sides.middles[:, :2]), wafer.tolerance / 2)
        is_clamped |= is_cut & ~sides.is_level & ~is_mirror
    return {groups.ANCHORS: is_clamped & (filling.matter[sides.own] == Matter.SOLID), groups.SYMMETRY: is_mirror}


def renumbered(contents: Contents, target: Integers) -> Contents:
    """Return a mesh in which each node has moved onto its target, without the elements that this flattens."""
    moved = [(block, target[block.nodes]) for block in contents.elements]
    elements = [block._replace(nodes=nodes[np.diff(np.sort(nodes)).all(axis=1)]) for block, nodes in moved]
    return Contents(contents.node_numbers, contents.points, elements)


def compacted(contents: Contents) -> Contents:
    """Return a mesh without the nodes that no element has, and with the others numbered from 1."""
    used = np.unique(np.concatenate([block.nodes.ravel() for block in contents.elements]))
    elements = [block._replace(nodes=np.searchsorted(used, block.nodes) + 1) for block in contents.elements]
    return Contents(np.arange(len(used)) + 1, contents.points[used], elements)
