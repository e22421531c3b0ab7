"""Turning what a file holds into one sound mesh, on one rank."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from .boxes import Box, holds
from .distinct import distinct_rows
from .formats.contents import Contents, Elements
from .frame import Frame, format_point
from .groups import empty_box_message, grouped_blocks
from .labels import Label, Remark, Tag, matching
from .shapes import SHAPES, facet_vertices, to_basix_cells, vertex_count
from .simplices import as_simplices, straight_simplices
from .soundness import orientations, overlapping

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
    remarks
        What the file has against some groups.
    """

    shape: str
    points: Reals
    cells: Integers
    facets: Integers
    members: dict[Label, Integers]
    frame: Frame
    pieces: dict[Label, int]
    remarks: dict[Label, Remark] = field(default_factory=dict)

    def emptied(self) -> "SerialMesh":
        """Return the mesh without its nodes, cells and groups, which is what the other ranks start with."""
        return replace(self, points=self.points[:0], cells=self.cells[:0], facets=self.facets[:0], members={})


def clean(contents: Contents, unit: float, regions: Collection[Tag] | None, boxes: Sequence[Box] = ()) -> SerialMesh:
    """Return the mesh that has each cell of the regions once, and the nodes that they use, in metres.

    All regions are kept if `regions` names none of them. Those that are left out remain as empty groups.
    """
    if len(np.unique(contents.node_numbers)) < len(contents.node_numbers):
        raise InputError("Two of its nodes have the same number. Save the mesh again.")
    tdim, blocks = grouped_blocks(contents, regions, boxes)
    labels = list(dict.fromkeys(block.label for block in blocks))
    kept_regions = _chosen_regions([label for label in labels if label.dim == tdim], regions)
    cell_blocks = [block for block in blocks if block.label in kept_regions]
    facet_blocks = [block for block in blocks if block.label.dim == tdim - 1]
    all_points = contents.points
    if not _has_one_type(cell_blocks):
        cell_blocks, all_points = as_simplices(cell_blocks, all_points)
        facet_blocks = [straight_simplices(block) for block in facet_blocks]

    # A cell is listed once for each region that it is in.
    shape = cell_blocks[0].shape
    listed_cells = np.vstack([block.nodes for block in cell_blocks])
    first_listings, cell_numbers = distinct_rows(listed_cells[:, : vertex_count(shape)])
    members = {label: cell_numbers[:0] for label in labels}
    members |= _group_members(cell_blocks, cell_numbers)

    frame = _find_frame(all_points[np.unique(listed_cells)], tdim, unit)
    cells, points = to_basix_cells(shape, listed_cells[first_listings], all_points[:, frame.axes])
    orientation = orientations(shape, cells, points)
    _refuse_degenerate_cells(np.flatnonzero(orientation == 0), cells, points, members)

    corners = cells[:, facet_vertices(shape)]
    facets, boundaries = _number_facets(corners, facet_blocks)
    overlaps = corners[overlapping(shape, points[corners], orientation, facets)]
    if overlaps.size:
        raise InputError(f"Its cells overlap at {_centre_as_text(points[overlaps[0]])}. {_MEND}")

    # Inside a region, a facet may lie in a box or span nodes of a set without being meant.
    surfaces = np.concatenate([_outline(facets[members[region]]) for region in kept_regions])
    remarks = _with_inherited(contents.remarks, kept_regions, {block.label for block in contents.elements})
    for of_nodes, node_numbers in contents.node_sets.items():
        label = of_nodes._replace(dim=tdim - 1)
        if str(label) not in map(str, boundaries):
            nodes = contents.rows(node_numbers)
            is_spanned = np.isin(corners, nodes).all(axis=-1)
            boundaries[label] = np.intersect1d(facets[is_spanned], surfaces)
            lone = np.setdiff1d(np.intersect1d(nodes, corners), corners[is_spanned])
            if lone.size:
                text = f"Its node at {format_point(points[lone[0]])} is on no facet within the set, and is left out."
                remarks.setdefault(label, Remark("doubt", text))
    for box in (each for each in boxes if not each.is_region):
        label = Label(tdim - 1, name=box.name)
        is_inside = holds(box, all_points, np.ptp(all_points[np.unique(listed_cells)], axis=0))
        boundaries[label] = np.intersect1d(facets[is_inside[corners].all(axis=-1)], surfaces)
        if not boundaries[label].size:
            raise InputError(empty_box_message(box, all_points[np.unique(listed_cells)]))

    used_nodes, cells = np.unique(cells, return_inverse=True)
    groups = members | boundaries
    return SerialMesh(shape, points[used_nodes] * unit, cells, facets, groups, frame, contents.pieces, remarks)


def _chosen_regions(labels: list[Label], tags: Collection[Tag] | None) -> set[Label]:
    """Return the labels that the tags name, or all if they name none."""
    chosen = {label for tag in tags or () for label in matching(labels, tag)}
    return chosen or set(labels)


def _with_inherited(remarks: dict[Label, Remark], regions: set[Label], of_file: set[Label]) -> dict[Label, Remark]:
    """Return the remarks, where each region that is not the file's own has the gravest one on the file's cells."""
    tdim = next(iter(regions)).dim
    on_cells = [remark for label, remark in remarks.items() if label in of_file and label.dim == tdim]
    gravest = min(on_cells, key=lambda remark: remark.kind != "fault", default=None)
    return remarks | ({label: gravest for label in regions - of_file} if gravest else {})


def _has_one_type(blocks: list[Elements]) -> bool:
    """Return whether all cells have one shape that DOLFINx supports, and one order."""
    return len({(block.shape, block.nodes.shape[1]) for block in blocks}) == 1 and blocks[0].shape in SHAPES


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


def _number_facets(corners: Integers, blocks: list[Elements]) -> tuple[Integers, dict[Label, Integers]]:
    """Return the number of each facet of each cell, and the numbers of the facets in each boundary.

    `corners` holds the vertices of each facet of each cell. An element of the blocks that is not a facet of any
    cell is left out.
    """
    corner_count = corners.shape[-1]
    of_cells = corners.reshape(-1, corner_count)
    blocks = [block for block in blocks if vertex_count(block.shape) == corner_count]
    # The empty table gives the stack its width where there is no block.
    of_boundaries = np.vstack([of_cells[:0], *(block.nodes[:, :corner_count] for block in blocks)])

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
