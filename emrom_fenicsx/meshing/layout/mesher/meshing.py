"""The steps from a structure to its mesh."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ....arrays import Integers, Mask, Reals
from ....errors import InputError
from ....memory import GIGABYTE
from ...formats.contents import Contents
from ..structure import Structure
from .curving import curved
from .extrusion import Columns, extruded
from .filling import Filling, Matter
from .fringing import fringing_share
from .sizes import Sizes
from .tagging import Sides, compacted, oriented, renumbered, tagged
from .triangulation import Triangulation
from .walls import OUTSIDE, edge_numbers

# A run takes at least so many bytes for each vertex of the plane, without a field and with one.
_BYTES_PER_VERTEX = {"plan": (1.5e4, 3e4), "3d": (2.5e5, 1e6)}

# A solid of so many tetrahedra is solved in seconds. One that has far fewer gets smaller cells, by a factor between
# the next two.
_CHEAP_CELLS = 14_000
_LEAST_SCALE, _WORTH_REFINING = 0.5, 0.85


class Meshed(NamedTuple):
    """The mesh of a structure, its triangles in the plane, and in a plan the share that fringes would add."""

    contents: Contents
    triangles: Reals
    fringing: float | None


def mesh_of(structure: Structure, memory: float = math.inf) -> Meshed:
    """Return the mesh of a structure, in the layout's unit. It refuses one that so many bytes could not solve."""
    filling = Filling(structure)
    bytes_per_vertex = _BYTES_PER_VERTEX[structure.recipe.model][bool(filling.has_field.any())]
    _refuse_too_large(len(filling.walls.corners), bytes_per_vertex, memory)

    def triangulated(scale: float) -> tuple[Triangulation, Sizes]:
        plane = Triangulation(filling.walls, filling.is_meshed.any(axis=1)[:OUTSIDE], memory / bytes_per_vertex)
        sizes = Sizes(plane, filling, scale)
        plane.refine(sizes.in_plane)
        return plane, sizes

    plane, sizes = triangulated(1.0)
    if filling.is_plan:
        contents, fringing = _flat(plane, filling), fringing_share(plane, filling)
    else:
        columns = _extruded(plane, filling, sizes)
        solid_cells = np.count_nonzero(filling.matter[*columns.blocks.T] == Matter.SOLID)
        scale = max(math.sqrt(solid_cells / _CHEAP_CELLS), _LEAST_SCALE)
        if scale < _WORTH_REFINING:
            plane, sizes = triangulated(scale)
            columns = _extruded(plane, filling, sizes)
        contents, fringing = _in_space(columns, plane, filling, sizes), None
    return Meshed(
        compacted(contents), plane.points[plane.triangles[filling.is_meshed.any(axis=1)[plane.face]]], fringing
    )


def _flat(plane: Triangulation, filling: Filling) -> Contents:
    """Return the mesh of a plan, which lies at the mid-height of its layer."""
    points = np.column_stack([plane.points, np.full(len(plane.points), filling.heights.mean())])
    is_inside = plane.face != OUTSIDE
    cells, blocks = plane.triangles[is_inside], np.pad(plane.face[is_inside, None], ((0, 0), (0, 1)))
    contents = tagged(points, cells, blocks, Sides(points, cells, blocks, filling), filling)
    return curved(contents, np.arange(len(points)), *plane.edge_offsets())


def _extruded(plane: Triangulation, filling: Filling, sizes: Sizes) -> Columns:
    plane.insert(sizes.rows())
    return extruded(plane, filling, sizes.of_field(), sizes.of_solid())


def _in_space(columns: Columns, plane: Triangulation, filling: Filling, sizes: Sizes) -> Contents:
    """Return the mesh of the tetrahedra that are needed, with the air coarsened."""
    points, blocks, cells = columns.points, columns.blocks, oriented(columns.points, columns.cells)
    sides = Sides(points, cells, blocks, filling)
    contents = tagged(points, cells, blocks, sides, filling)
    bent, offsets = plane.edge_offsets()
    # Above and below all layers there are no walls to follow.
    is_in_stack = (points[:, 2] >= filling.heights[1]) & (points[:, 2] <= filling.heights[-2])
    vertex = np.where(is_in_stack, columns.vertex, len(plane.points))
    matter = filling.matter[*blocks.T]
    if (matter > Matter.SOLID).any():
        from .coarsening import collapsed  # Numba is slow to load.

        is_locked = _are_locked(cells, matter == Matter.SOLID, sides, filling)
        if len(bent):  # Curved cells are valid as the extrusion has made them.
            edges = np.sort(vertex[cells[:, list(combinations(range(4), 2))]])
            is_locked[cells[(edge_numbers(bent, edges) >= 0).any(axis=1)]] = True
        walls = sides.nodes[(filling.kind[sides.own] != filling.kind[sides.other]) | (sides.other[0] == OUTSIDE)]
        target = collapsed(points, cells[matter > Matter.SOLID], walls, is_locked, sizes.of_field()(points))
        contents = renumbered(contents, target)
    return curved(contents, vertex, bent, offsets)


def _are_locked(cells: Integers, is_solid: Mask, sides: Sides, filling: Filling) -> Mask:
    """Return which nodes are on the solid, or face it across one cell on the surface of a layer."""
    is_locked, is_near = np.zeros((2, cells.max() + 1), dtype=bool)
    is_locked[cells[is_solid]] = True
    is_near[cells[is_locked[cells].any(axis=1)]] = True
    on_layers = sides.nodes[filling.island[sides.own] != filling.island[sides.other]]
    is_locked[on_layers[is_near[on_layers]]] = True
    return is_locked


def _refuse_too_large(corner_count: int, bytes_per_vertex: float, memory: float) -> None:
    if corner_count * bytes_per_vertex > memory:
        raise InputError(
            f"It has {corner_count:,} corners, and solving it would take over "
            f"{corner_count * bytes_per_vertex / GIGABYTE:,.3g} GB of memory, where {memory / GIGABYTE:.3g} GB are "
            "available. Use a plan, a window or its symmetry, or leave the etch holes out of the mask."
        )
