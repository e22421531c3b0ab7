"""From what a file holds to one sound mesh, on one rank."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Integers, Reals
from ..errors import InputError
from .formats.contents import DIMENSION, Contents, Elements, Label
from .shapes import SHAPES, distinct_rows, facet_vertices, from_gmsh, overlapping, senses, vertex_count
from .tags import Frame, matching
from .text import quoted


@dataclass(frozen=True)
class SerialMesh:
    """`facets` numbers the facets of each cell. `members` holds each group's cells or facets."""

    shape: str
    points: Reals
    cells: Integers
    facets: Integers
    members: dict[Label, Integers]
    frame: Frame
    pieces: dict[Label, int]

    def emptied(self) -> "SerialMesh":
        """What the other ranks start with."""
        return replace(self, points=self.points[:0], cells=self.cells[:0], facets=self.facets[:0], members={})


def clean(contents: Contents, unit: float, regions: Collection[str | int] | None) -> SerialMesh:
    """Keep each cell of the regions once, with the nodes that it uses, in metres."""
    elements = [each for each in contents.elements if len(each.nodes)]
    tdim = max((DIMENSION[each.shape] for each in elements), default=0)
    if tdim < 2 or not len(contents.points):
        raise InputError("It has no physical groups of surfaces or volumes. Put each region in one, and each boundary.")
    if len(np.unique(contents.node_numbers)) < len(contents.node_numbers):
        raise InputError("Two of its nodes have the same number. Save the mesh again.")
    labels = list(dict.fromkeys(each.label for each in elements if each.label.dim >= tdim - 1))
    all_regions = [label for label in labels if label.dim == tdim]
    kept = {label for tag in regions or () for label in matching(all_regions, tag)} or set(all_regions)

    blocks = [each for each in elements if each.label in kept]
    shape = _single_shape(blocks)
    listed = contents.rows(np.vstack([each.nodes for each in blocks]))
    first, cell_of = distinct_rows(listed[:, : vertex_count(shape)])
    members = {label: cell_of[:0] for label in labels} | _by_label(blocks, cell_of)

    frame = _frame(contents.points[np.unique(listed)], tdim, unit)
    cells, points = from_gmsh(shape, listed[first], contents.points[:, frame.axes])
    sense = senses(shape, cells, points)
    if (bad := np.flatnonzero(sense == 0)).size:
        region = next(label for label in all_regions if bad[0] in members[label])
        raise InputError(
            f"It has {len(bad)} degenerate cells, which are flat or fold over themselves. "
            f'One is in "{region}", at {_place(points[cells[bad[0]]])}. Mend the drawing there and mesh it again.'
        )

    corners = cells[:, facet_vertices(shape)]
    facets, boundaries = _facets(corners, contents, [each for each in elements if each.label.dim == tdim - 1])
    if (places := corners[overlapping(shape, points[corners], sense, facets)]).size:
        raise InputError(f"Its cells overlap at {_place(points[places[0]])}. Mend the drawing there and mesh it again.")
    for name, numbers in contents.node_sets.items():
        # Within a region, a facet may span two nodes of a set without being meant.
        covered = np.isin(corners, contents.rows(numbers)).all(axis=-1)
        found = [np.intersect1d(facets[covered], _outline(facets[members[label]])) for label in kept]
        if name not in map(str, boundaries):
            boundaries[Label(tdim - 1, name=name)] = np.unique(np.concatenate(found))

    used, cells = np.unique(cells, return_inverse=True)
    return SerialMesh(shape, points[used] * unit, cells, facets, members | boundaries, frame, contents.pieces)


def _single_shape(blocks: list[Elements]) -> str:
    kinds = defaultdict(list)
    for label, shape, nodes in blocks:
        if shape not in SHAPES:
            raise InputError(f'"{label}" has {shape} cells, which are not supported. Use tetrahedra or hexahedra.')
        kinds[f"{shape} with {nodes.shape[1]} nodes"].append(label)
    if len(kinds) > 1:
        found = "; ".join(f"{kind} in {quoted(dict.fromkeys(labels))}" for kind, labels in kinds.items())
        raise InputError(f"It has mixed cell types: {found}. Mesh all regions with one type.")
    return blocks[0].shape


def _by_label(blocks: list[Elements], values: Array) -> dict[Label, Integers]:
    """Divide the values, of which there is one for each element of the blocks, among their groups."""
    parts = defaultdict(list)
    ends = np.cumsum([len(each.nodes) for each in blocks], dtype=int)
    for block, part in zip(blocks, np.split(values, ends)[:-1], strict=True):
        parts[block.label].append(part)
    return {label: np.unique(np.concatenate(found)) for label, found in parts.items()}


def _frame(points: Reals, tdim: int, unit: float) -> Frame:
    if not np.isfinite(points).all():
        raise InputError("Some of its coordinates are NaN or infinite. Save the mesh again.")
    if tdim == 3:
        return Frame((0, 1, 2), unit=unit)
    extent = np.ptp(points, axis=0)
    normal = 2 - int(extent[::-1].argmin())
    if extent[normal] > 1e-7 * extent.max():
        raise InputError(
            "Its regions are surfaces that do not lie in one plane normal to x, y or z. "
            "Draw a 2D device in such a plane. For a 3D one, put the volumes in physical groups."
        )
    return Frame(tuple(axis for axis in range(3) if axis != normal), float(points[0, normal]) * unit, unit)


def _facets(corners: Integers, contents: Contents, blocks: list[Elements]) -> tuple[Integers, dict[Label, Integers]]:
    """A number for the facet with each row of corners, and the numbers in each group. Other facets are left out."""
    rows = corners.reshape(-1, size := corners.shape[-1])
    blocks = [each for each in blocks if vertex_count(each.shape) == size]
    tagged = contents.rows(np.vstack([rows[:0], *(each.nodes[:, :size] for each in blocks)]))
    facets, tagged = np.split(distinct_rows(np.vstack([rows, tagged]))[1], [len(rows)])
    groups = {label: found[np.isin(found, facets)] for label, found in _by_label(blocks, tagged).items()}
    return facets.reshape(corners.shape[:2]), groups


def _outline(facets: Integers) -> Integers:
    """Those that only one of the cells has."""
    return np.flatnonzero(np.bincount(facets.ravel()) == 1)


def _place(nodes: Reals) -> str:
    return f"({', '.join(f'{x:.6g}' for x in nodes.mean(axis=0))})"
