"""Turning what a file holds into one sound mesh, on one rank."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from .formats.contents import DIMENSION, Contents, Elements
from .frame import Frame, format_point
from .labels import Label, Tag, matching
from .shapes import SHAPES, distinct_rows, facet_vertices, to_basix_cells, vertex_count
from .soundness import orientations, overlapping
from .text import quoted

# A 2D mesh is plane if its extent along the normal is at most this fraction of its size, which allows for
# coordinates that were saved with few digits.
_PLANE_TOLERANCE = 1e-7
_MEND = "Mend the drawing there and mesh it again."


@dataclass(frozen=True)
class SerialMesh:
    """A whole mesh as plain arrays, before it is divided among the ranks.

    Attributes
    ----------
    shape
        The shape of all cells.
    points
        The coordinates of the nodes in metres, with as many columns as the cells have dimensions.
    cells
        A row for each cell, with its nodes in Basix's order.
    facets
        A row for each cell, with the numbers of its facets. Neighbours give a facet the same number.
    members
        The cells of each region and the facets of each boundary.
    frame
        How the mesh lies in its file.
    pieces
        The number of curves, surfaces or volumes of the drawing in each group, where the file tells.
    """

    shape: str
    points: Reals
    cells: Integers
    facets: Integers
    members: dict[Label, Integers]
    frame: Frame
    pieces: dict[Label, int]

    def emptied(self) -> "SerialMesh":
        """Return the mesh without its nodes, cells and groups, which is what the other ranks start with."""
        return replace(self, points=self.points[:0], cells=self.cells[:0], facets=self.facets[:0], members={})


def clean(contents: Contents, unit: float, regions: Collection[Tag] | None) -> SerialMesh:
    """Return the mesh that has each cell of the regions once, and the nodes that they use, in metres.

    All regions are kept if `regions` names none of them. Those that are left out remain as empty groups.
    """
    blocks = [block for block in contents.elements if len(block.nodes)]
    tdim = max((DIMENSION[block.shape] for block in blocks), default=0)
    if tdim < 2 or not len(contents.points):
        raise InputError("It has no physical groups of surfaces or volumes. Put each region in one, and each boundary.")
    if len(np.unique(contents.node_numbers)) < len(contents.node_numbers):
        raise InputError("Two of its nodes have the same number. Save the mesh again.")

    labels = list(dict.fromkeys(block.label for block in blocks if block.label.dim >= tdim - 1))
    kept_regions = _chosen_regions([label for label in labels if label.dim == tdim], regions)
    cell_blocks = [block for block in blocks if block.label in kept_regions]
    facet_blocks = [block for block in blocks if block.label.dim == tdim - 1]

    # A cell is listed once for each region that it is in.
    shape = _single_shape(cell_blocks)
    listed_cells = contents.rows(np.vstack([block.nodes for block in cell_blocks]))
    first_listings, cell_numbers = distinct_rows(listed_cells[:, : vertex_count(shape)])
    members = {label: cell_numbers[:0] for label in labels}
    members |= _group_members(cell_blocks, cell_numbers)

    frame = _find_frame(contents.points[np.unique(listed_cells)], tdim, unit)
    cells, points = to_basix_cells(shape, listed_cells[first_listings], contents.points[:, frame.axes])
    orientation = orientations(shape, cells, points)
    _refuse_degenerate_cells(np.flatnonzero(orientation == 0), cells, points, members)

    corners = cells[:, facet_vertices(shape)]
    facets, boundaries = _number_facets(corners, contents, facet_blocks)
    overlaps = corners[overlapping(shape, points[corners], orientation, facets)]
    if overlaps.size:
        raise InputError(f"Its cells overlap at {_centre_as_text(points[overlaps[0]])}. {_MEND}")

    for name, node_numbers in contents.node_sets.items():
        spanned = facets[np.isin(corners, contents.rows(node_numbers)).all(axis=-1)]
        if name in map(str, boundaries):
            continue
        # Inside a region, a facet may span nodes of a set without being meant. Only those on a surface count.
        on_surfaces = [np.intersect1d(spanned, _outline(facets[members[region]])) for region in kept_regions]
        boundaries[Label(tdim - 1, name=name)] = np.unique(np.concatenate(on_surfaces))

    used_nodes, cells = np.unique(cells, return_inverse=True)
    return SerialMesh(shape, points[used_nodes] * unit, cells, facets, members | boundaries, frame, contents.pieces)


def _chosen_regions(labels: list[Label], tags: Collection[Tag] | None) -> set[Label]:
    """Return the labels that the tags name, or all if they name none."""
    chosen = {label for tag in tags or () for label in matching(labels, tag)}
    return chosen or set(labels)


def _single_shape(blocks: list[Elements]) -> str:
    """Return the shape of the cells, which must be supported and all of one type."""
    labels_by_type = defaultdict(list)
    for label, shape, nodes in blocks:
        if shape not in SHAPES:
            raise InputError(f'"{label}" has {shape} cells, which are not supported. Use tetrahedra or hexahedra.')
        labels_by_type[f"{shape} with {nodes.shape[1]} nodes"].append(label)
    if len(labels_by_type) > 1:
        found = "; ".join(f"{kind} in {quoted(dict.fromkeys(labels))}" for kind, labels in labels_by_type.items())
        raise InputError(f"It has mixed cell types: {found}. Mesh all regions with one type.")
    return blocks[0].shape


def _group_members(blocks: list[Elements], numbers: Integers) -> dict[Label, Integers]:
    """Return the distinct numbers in each group, given a number for each element of the blocks in turn."""
    parts = defaultdict(list)
    start = 0
    for block in blocks:
        end = start + len(block.nodes)
        parts[block.label].append(numbers[start:end])
        start = end
    return {label: np.unique(np.concatenate(found)) for label, found in parts.items()}


def _find_frame(points: Reals, tdim: int, unit: float) -> Frame:
    """Return how a mesh with these nodes lies in its file. A 2D mesh must be in a plane normal to an axis."""
    if not np.isfinite(points).all():
        raise InputError("Some of its coordinates are NaN or infinite. Save the mesh again.")
    if tdim == 3:
        return Frame(axes=(0, 1, 2), unit=unit)
    extent = np.ptp(points, axis=0)
    # The search runs backward, so that z wins a tie.
    normal = 2 - int(extent[::-1].argmin())
    if extent[normal] > _PLANE_TOLERANCE * extent.max():
        raise InputError(
            "Its regions are surfaces that do not lie in one plane normal to x, y or z. "
            "Draw a 2D device in such a plane. For a 3D one, put the volumes in physical groups."
        )
    axes = tuple(axis for axis in range(3) if axis != normal)
    return Frame(axes, offset=float(points[0, normal]) * unit, unit=unit)


def _refuse_degenerate_cells(
    degenerate: Integers, cells: Integers, points: Reals, members: dict[Label, Integers]
) -> None:
    """Raise an `InputError` that names the region and the place of the first degenerate cell, if there is one."""
    if not degenerate.size:
        return
    first = degenerate[0]
    region = next(label for label, region_cells in members.items() if first in region_cells)
    raise InputError(
        f"It has {len(degenerate)} degenerate cells, which are flat or fold over themselves. "
        f'One is in "{region}", at {_centre_as_text(points[cells[first]])}. {_MEND}'
    )


def _number_facets(
    corners: Integers, contents: Contents, blocks: list[Elements]
) -> tuple[Integers, dict[Label, Integers]]:
    """Return the number of each facet of each cell, and the numbers of the facets in each boundary.

    `corners` holds the vertices of each facet of each cell. An element of the blocks that is not a facet of any
    cell is left out.
    """
    corner_count = corners.shape[-1]
    of_cells = corners.reshape(-1, corner_count)
    blocks = [block for block in blocks if vertex_count(block.shape) == corner_count]
    # The empty table gives the stack its width where there is no block.
    listed = np.vstack([of_cells[:0], *(block.nodes[:, :corner_count] for block in blocks)])
    of_boundaries = contents.rows(listed)

    _, numbers = distinct_rows(np.vstack([of_cells, of_boundaries]))
    facets, tagged = np.split(numbers, [len(of_cells)])
    boundaries = {label: found[np.isin(found, facets)] for label, found in _group_members(blocks, tagged).items()}
    return facets.reshape(corners.shape[:2]), boundaries


def _outline(facets: Integers) -> Integers:
    """Return the facets that only one cell has, given a row of facets for each cell."""
    return np.flatnonzero(np.bincount(facets.ravel()) == 1)


def _centre_as_text(points: Reals) -> str:
    """Return the mean of some points as text for a message."""
    return format_point(points.mean(axis=0))
