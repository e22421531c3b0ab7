"""The steps from a structure to its mesh."""

import math
from typing import NamedTuple

import numpy as np

from ....arrays import Reals
from ....errors import InputError
from ....memory import GIGABYTE
from ...formats.contents import Contents
from ..structure import Structure
from .extrusion import extruded
from .filling import Filling
from .fringing import fringing_share
from .sizes import Sizes
from .tagging import compacted, curved, tagged
from .triangulation import Triangulation
from .walls import OUTSIDE

# A run takes at least so many bytes for each vertex of the plane, without a field and with one.
_BYTES_PER_VERTEX = {"plan": (1.5e4, 3e4), "3d": (2.5e5, 1e6)}


class Meshed(NamedTuple):
    """The mesh of a structure, the triangles in the plane that it has, and in a plan the share that fringes would add."""

    contents: Contents
    triangles: Reals
    fringing: float | None


def mesh_of(structure: Structure, memory: float = math.inf) -> Meshed:
    """Return the mesh of a structure, in the layout's unit. It refuses one that so many bytes could not solve."""
    filling = Filling(structure)
    bytes_per_vertex = _BYTES_PER_VERTEX[structure.recipe.model][bool(filling.has_field.any())]
    _refuse_too_large(len(filling.walls.corners), bytes_per_vertex, memory)
    plane = Triangulation(filling.walls, filling.is_meshed.any(axis=1)[:OUTSIDE], memory / bytes_per_vertex)
    sizes = Sizes(plane, filling)
    plane.refine(sizes.in_plane)
    if filling.is_plan:
        points = np.column_stack([plane.points, np.full(len(plane.points), filling.heights.mean())])
        vertex, is_inside = np.arange(len(points)), plane.face != OUTSIDE
        cells, blocks = plane.triangles[is_inside], np.pad(plane.face[is_inside, None], ((0, 0), (0, 1)))
    else:
        plane.insert(sizes.rows())
        points, vertex, cells, blocks = extruded(plane, filling, sizes.in_height(), sizes.in_solid())
    contents = tagged(points, cells, blocks, filling)
    bent, offsets = plane.edge_offsets()
    return Meshed(
        compacted(curved(contents, vertex, bent, offsets) if len(bent) else contents),
        plane.points[plane.triangles[filling.is_meshed.any(axis=1)[plane.face]]],
        fringing_share(plane, filling) if filling.is_plan else None,
    )


def _refuse_too_large(corner_count: int, bytes_per_vertex: float, memory: float) -> None:
    if corner_count * bytes_per_vertex > memory:
        raise InputError(
            f"It has {corner_count:,} corners, and solving it would take over "
            f"{corner_count * bytes_per_vertex / GIGABYTE:,.3g} GB of memory, where {memory / GIGABYTE:.3g} GB are "
            "available. Use a plan, a window or its symmetry, or leave the etch holes out of the mask."
        )
