"""The measurements, limits and advice that the checks of the solid, the air and the conductors share.

Those checks look for faults that would give a singular system or a plausible wrong number. Every one is collective.
"""

from typing import Protocol

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from ..meshing.tags import TaggedMesh
from ..meshing.topology import count, incident, outline, vertex_points, vertices_of_facets

# isort: split
from dolfinx.mesh import Mesh

# Two nodes are at one place if they are closer than this fraction of the solid's size.
SAME_PLACE = 1e-9

UNIT_ADVICE = "Check the unit of the mesh."
JOIN_ADVICE = "Make them share their boundary: in Gmsh, with BooleanFragments or Coherence."

# A solid outside these sizes, in metres, is more likely a wrong unit than a device.
_SMALLEST_SOLID = 2e-8
_LARGEST_SOLID = 0.1


class Meshed(Protocol):
    """Whatever has a DOLFINx mesh, as a device and a tagged mesh do."""

    @property
    def mesh(self) -> Mesh:
        """The mesh, in metres."""


def bounds(meshed: Meshed, cells: Integers) -> tuple[Reals, Reals]:
    """Return the lowest and the highest corner of the box around the cells of all ranks, in metres."""
    mesh = meshed.mesh
    vertices = np.unique(incident(mesh, mesh.topology.dim, 0)[cells])
    points = vertex_points(mesh)[vertices]
    own_box = (points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf))
    lows, highs = zip(*mesh.comm.allgather(own_box), strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0)


def size_of(meshed: Meshed, cells: Integers) -> float:
    """Return the longest side of the box around the cells, in metres."""
    low, high = bounds(meshed, cells)
    return float((high - low).max())


def is_plausible_size(size: float) -> bool:
    """Return whether a microsystem's solid could be so many metres across."""
    return _SMALLEST_SOLID <= size <= _LARGEST_SOLID


def whereabouts(tags: TaggedMesh, cells: Integers) -> str:
    """Return where the cells are as text for a message, such as "between (0, 0) and (40, 1)"."""
    low, high = bounds(tags, cells)
    return f"between {tags.frame.place(low)} and {tags.frame.place(high)}"


def surface_vertices(mesh: Mesh, cells: Integers) -> Integers:
    """Return the vertices on the surface of a set of cells."""
    return vertices_of_facets(mesh, outline(mesh, cells))


def check_one_material(mesh: Mesh, first: str, first_cells: Integers, second: str, second_cells: Integers) -> None:
    """Raise an `InputError` if two materials, which the message calls `first` and `second`, share a cell."""
    in_both = count(mesh, mesh.topology.dim, np.intersect1d(first_cells, second_cells))
    if in_both:
        raise InputError(f"{in_both} cells are in both {first} and {second}. Each cell can have only one material.")
