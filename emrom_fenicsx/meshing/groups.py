"""The groups of cells and facets that a file offers, with the regions that boxes add. It needs no DOLFINx."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from .boxes import Box, cells_in
from .formats.contents import Contents, Elements, ungrouped
from .formats.node_orders import GMSH
from .frame import format_point
from .labels import Label, Tag, matching

WHOLE = "all"
"""The name of the one region of a file that has none."""


def grouped_blocks(
    contents: Contents, regions: Collection[Tag] | None, boxes: Sequence[Box] = ()
) -> tuple[int, list[Elements]]:
    """Return the dimension of the cells, and the blocks of cells and facets, whose nodes are rows of `points`."""
    blocks = [block for block in contents.elements if len(block.nodes)]
    tdim = _dimension(blocks, regions)
    if tdim < 2 or not len(contents.points):
        raise InputError(
            "It has no surfaces or volumes. Mesh it in 2D or 3D, and save the cells with their boundaries."
        )
    blocks = [each._replace(nodes=contents.rows(each.nodes)) for each in blocks if tdim - 1 <= each.label.dim <= tdim]
    cells = [block for block in blocks if block.label.dim == tdim]
    grouped = [block for block in blocks if block.label != ungrouped(block.shape)]
    if not any(block.label.dim == tdim for block in grouped):
        grouped += [block._replace(label=Label(tdim, name=WHOLE)) for block in cells]
    for box in boxes:
        if matching((block.label for block in blocks if (block.label.dim == tdim) == box.is_region), box.name):
            raise InputError(f'It has a group "{box.name}" already. Give the box another name.')
    # The boxes that yield to other regions come last.
    for box in sorted((each for each in boxes if each.is_region), key=lambda each: bool(each.without)):
        labels = [block.label for block in grouped if block.label.dim == tdim]
        others = {label for tag in box.without for label in matching(labels, tag)}
        found = list(_in_box(box, cells, [block for block in grouped if block.label in others], contents.points))
        if not found:
            raise InputError(empty_box_message(box, contents.points))
        grouped += found
    return tdim, grouped


def empty_box_message(box: Box, points: Reals) -> str:
    """Return the message for a box that picks nothing from a mesh with some points."""
    what = "the centre of no cell" if box.is_region else "no whole facet on the surface of a region"
    low, high = format_point(points.min(axis=0)), format_point(points.max(axis=0))
    return f'The box "{box.name}" holds {what}. In the unit of its file, the mesh lies between {low} and {high}.'


def vertices_of(block: Elements) -> Integers:
    """Return the vertices of each element of a block."""
    return block.nodes[:, : sum(len(node) == 1 for node in GMSH[block.shape])]


def _dimension(blocks: list[Elements], regions: Collection[Tag] | None) -> int:
    """Return the highest dimension of any element, but not above that of the groups if those have a wanted region."""
    labels = [block.label for block in blocks if block.label != ungrouped(block.shape)]
    of_groups = max((label.dim for label in labels), default=0)
    highest = [label for label in labels if label.dim == of_groups]
    if of_groups >= 2 and (regions is None or any(matching(highest, tag) for tag in regions)):
        return of_groups
    return max((block.label.dim for block in blocks), default=0)


def _in_box(box: Box, cells: list[Elements], others: list[Elements], points: Reals) -> Iterator[Elements]:
    """Yield the cells that are in a box and not among some others."""
    extent = np.ptp(points[np.unique(np.concatenate([block.nodes.ravel() for block in cells]))], axis=0)
    taken = {frozenset(row) for block in others for row in vertices_of(block).tolist()}
    for block in cells:
        is_free = np.array([frozenset(row) not in taken for row in vertices_of(block).tolist()]) if taken else True
        is_inside = cells_in(box, points[vertices_of(block)], extent) & is_free
        if is_inside.any():
            yield Elements(Label(block.label.dim, name=box.name), block.shape, block.nodes[is_inside])
