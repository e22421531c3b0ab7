"""A mesh as quadratic cells with values at their nodes, and the triangles and lines that draw parts of it.

A patch is a row of node numbers: a cell in 2D, or a facet. The nodes of its rim come first, in order.

DOLFINx and Basix are imported only where they are used, so that the process that renders starts without them.
"""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from typing import TYPE_CHECKING, cast

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

    from ..fe import Problem, State

NODES_OF_LINE = 3
_NODES_OF_TRIANGLE = 6
_NODES_OF_QUADRILATERAL = 9

# Only a quadrilateral has a node that is not on its rim.
_LONGEST_RIM = 8

# By the number of its vertices, the places of an entity's nodes, in halves of its first two edges.
_NODE_PLACES = {
    2: [(0, 0), (1, 0), (2, 0)],
    3: [(0, 0), (1, 0), (2, 0), (1, 1), (0, 2), (0, 1)],
    4: [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1), (1, 1)],
}

# By the number of its nodes, the segments or triangles that fill a patch.
_SIMPLICES = {
    NODES_OF_LINE: [(0, 1), (1, 2)],
    _NODES_OF_TRIANGLE: [(0, 1, 5), (1, 2, 3), (5, 3, 4), (1, 3, 5)],
    _NODES_OF_QUADRILATERAL: [(k, (k + 1) % _LONGEST_RIM, _LONGEST_RIM) for k in range(_LONGEST_RIM)],
}

# Along the rim of a surface, vertices alternate with the midpoints of edges.
_FIRST_THREE_VERTICES = [0, 2, 4]

# A jump of less than this share of the largest displacement is taken for rounding.
_LEAST_JUMP = 1e-9


class Nodes:
    """The nodes of quadratic Lagrange elements on this rank's part of a mesh, ghosts included.

    Air that slides along the solid needs nodes of its own. Then there are two sets of nodes, one numbered after the
    other, and the air's cells have the second.

    Attributes
    ----------
    mesh, tdim
        The mesh and its dimension.
    space
        The scalar function space whose dofs are one set of nodes.
    sets
        The number of sets of nodes, 1 or 2.
    points
        The position of each node, with three coordinates.
    of_cells
        The nodes of each cell.
    owned_cells
        The cells that this rank owns.
    """

    def __init__(self, mesh: Mesh) -> None:
        from dolfinx import fem

        self.mesh = mesh
        self.tdim = mesh.topology.dim
        self.space = fem.functionspace(mesh, ("Lagrange", 2))
        self.sets = 1
        self.points: Reals = self.space.tabulate_dof_coordinates()
        self.of_cells: Integers = self.space.dofmap.list
        self.owned_cells = np.arange(mesh.topology.index_map(self.tdim).size_local, dtype=np.int32)

        mesh.topology.create_connectivity(self.tdim, self.tdim - 1)
        facets = mesh.topology.connectivity(self.tdim, self.tdim - 1).array
        self._facets_of_cells = facets.reshape(len(self.of_cells), mesh.ufl_cell().num_facets)

    def for_states(self, problem: Problem, states: Iterable[State]) -> Nodes:
        """Return the nodes on which to draw some states, which it may load. It is collective.

        They are these, with a second set for the air if the displacement jumps at the solid's surface in any state.
        """
        if "displacement" not in problem.fields:
            return self
        air = np.setdiff1d(field_cells(problem, "displacement"), solid_cells(problem))
        if not self.mesh.comm.allreduce(len(air)):
            return self

        doubled = self._with_second_set(air)
        for state in states:
            state.load()
            displacement = doubled.values(problem, "displacement")
            of_solid, of_air = np.split(displacement, 2)
            if self.longest(in_space(of_air - of_solid)) > _LEAST_JUMP * self.longest(in_space(displacement)):
                return doubled
        return self

    def owned(self, cells: Integers) -> Integers:
        """Return those of the cells that are not ghosts."""
        return np.asarray(cells[cells < len(self.owned_cells)], dtype=np.int32)

    def values(self, problem: Problem, name: str) -> Reals:
        """Return a field of the state that is loaded, with a row for each node. It is collective.

        The value at a node is the average over the field's cells there, and NaN where there are none.
        """
        from ..fe.statement.compilation import compile_expression

        field = problem.fields[name]
        cells = self.owned(field_cells(problem, name))
        components = int(np.prod(field.expression.ufl_shape))
        expression = compile_expression(field.expression, self.space.element.interpolation_points, problem.entity_maps)
        samples = expression.eval(self.mesh, cells).reshape(-1, components)
        sampled_nodes = self.of_cells[cells].ravel()

        # Each node has the sum of every component, and last the number of samples, all added up over the ranks.
        sums = np.empty((len(self.points), components + 1))
        for component in range(components):
            sums[:, component] = np.bincount(sampled_nodes, samples[:, component], minlength=len(sums))
        sums[:, -1] = np.bincount(sampled_nodes, minlength=len(sums))
        sums = np.vstack([self._sum_over_ranks(of_set) for of_set in np.split(sums, self.sets)])
        with np.errstate(invalid="ignore"):
            return sums[:, :-1] / sums[:, -1:]

    def displacement(self, problem: Problem) -> Reals:
        """Return the displacement of the state that is loaded, with three components, and zero where it has none."""
        if "displacement" not in problem.fields:
            return np.zeros_like(self.points)
        return in_space(self.values(problem, "displacement"))

    def longest(self, vectors: Reals) -> float:
        """Return the greatest length of some vectors, over all ranks."""
        longest_here = np.linalg.norm(vectors, axis=1).max(initial=0.0)
        return max(self.mesh.comm.allgather(longest_here))

    def skin(self, cells: Integers) -> Integers:
        """Return the facets that bound a set of cells."""
        cells_per_facet = np.bincount(self._facets_of_cells[cells].ravel())
        return np.flatnonzero(cells_per_facet == 1)

    def cell_patches(self, cells: Integers) -> Integers:
        """Return the patches of those cells of a 2D mesh that this rank owns."""
        (local_nodes,) = self._local_nodes(dim=2)
        return self.of_cells[self.owned(cells)][:, local_nodes]

    def facet_patches(self, facets: Integers, cells: Integers) -> Integers:
        """Return the patches of those facets that belong to the cells that this rank owns.

        In 3D they run anticlockwise as seen from outside.
        """
        cells = self.owned(cells)
        rows, local_facets = np.nonzero(np.isin(self._facets_of_cells[cells], facets))
        cell_nodes = self.of_cells[cells[rows]]
        patches = np.take_along_axis(cell_nodes, self._local_nodes(self.tdim - 1)[local_facets], axis=1)
        if self.tdim == 3:
            to_centre = self.points[cell_nodes].mean(axis=1) - self.points[patches[:, 0]]
            faces_inward = np.einsum("fx,fx->f", normals(self.points, patches), to_centre) > 0
            rim = rim_size(patches)
            patches[faces_inward, 1:rim] = patches[faces_inward, 1:rim][:, ::-1]
        return patches

    def _with_second_set(self, cells: Integers) -> Nodes:
        """Return these nodes with a copy of each, where some cells have the copies."""
        doubled = copy(self)
        doubled.sets = 2
        doubled.points = np.vstack([self.points, self.points])
        doubled.of_cells = self.of_cells.copy()
        doubled.of_cells[cells] += len(self.points)
        return doubled

    def _sum_over_ranks(self, rows: Reals) -> Reals:
        """Return a row for each node of one set, which is the sum of the rows that all ranks have for it."""
        from dolfinx import la

        vector = la.vector(self.space.dofmap.index_map, rows.shape[1])
        vector.array[:] = rows.ravel()
        vector.scatter_reverse(la.InsertMode.add)
        vector.scatter_forward()
        return vector.array.reshape(rows.shape).copy()

    def _local_nodes(self, dim: int) -> Integers:
        """Return, for each entity of one dimension in a cell, which of the cell's nodes make its patch."""
        import basix

        cell_type = self.mesh.basix_cell()
        vertices = basix.geometry(cell_type)[basix.topology(cell_type)[dim]]
        origins = vertices[:, :1]
        edges = vertices[:, 1 : dim + 1] - origins
        places = np.array(_NODE_PLACES[vertices.shape[1]])[:, :dim] / 2
        patch_points = origins + places @ edges
        distances = np.linalg.norm(patch_points[:, :, None] - self.space.element.interpolation_points, axis=-1)
        return distances.argmin(axis=-1)


def field_cells(problem: Problem, name: str) -> Integers:
    """Return the cells on which a field is defined. A `Problem` fills them in for a field that names none."""
    return cast(Integers, problem.fields[name].cells)


def solid_cells(problem: Problem) -> Integers:
    """Return the cells that have a stress, or else a displacement, or else the first field."""
    if not problem.fields:
        raise InputError("This problem declares nothing to draw. Give its Problem some `fields`.")
    name = next(name for name in ("stress", "displacement", *problem.fields) if name in problem.fields)
    return field_cells(problem, name)


def rim_size(patches: Integers) -> int:
    """Return how many nodes of a patch lie on its rim."""
    return min(patches.shape[1], _LONGEST_RIM)


def normals(points: Reals, patches: Integers) -> Reals:
    """Return a normal of each surface patch, of any length, on the side from which its rim runs anticlockwise."""
    a, b, c = points[patches[:, _FIRST_THREE_VERTICES].T]
    return np.cross(b - a, c - a)


def simplices(patches: Integers) -> Integers:
    """Return the triangles that fill the patches, or the segments of patches that are lines."""
    pattern = np.array(_SIMPLICES[patches.shape[1]])
    return patches[:, pattern].reshape(-1, pattern.shape[1])


def rims(patches: Integers) -> Integers:
    """Return the segments that draw the mesh, each of them once."""
    starts = patches[:, : rim_size(patches)]
    ends = np.roll(starts, -1, axis=1)
    segments = np.stack([starts, ends], axis=-1).reshape(-1, 2)
    return np.unique(np.sort(segments), axis=0)


def in_space(vectors: Reals) -> Reals:
    """Return vectors with three components, and with zero where there is no value."""
    missing_components = 3 - vectors.shape[1]
    return np.pad(np.nan_to_num(vectors), ((0, 0), (0, missing_components)))
