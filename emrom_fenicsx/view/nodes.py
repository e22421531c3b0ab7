"""A mesh as quadratic cells with values at their nodes, and the triangles and lines that draw parts of it."""

from typing import Any

import numpy as np

from ..arrays import Integers, Reals

# By the number of its vertices, an entity's nodes in halves of its first two edges, and how they are joined.
_LATTICE = {
    2: [(0, 0), (1, 0), (2, 0)],
    3: [(0, 0), (1, 0), (2, 0), (1, 1), (0, 2), (0, 1)],
    4: [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1), (1, 1)],
}
_SIMPLICES = {
    3: [(0, 1), (1, 2)],
    6: [(0, 1, 5), (1, 2, 3), (5, 3, 4), (1, 3, 5)],
    9: [(k, (k + 1) % 8, 8) for k in range(8)],
}


class Nodes:
    """A patch is a row of node numbers: a cell in 2D, or a facet. Its rim comes first, in order."""

    def __init__(self, mesh: Any) -> None:
        from dolfinx import fem

        self.mesh, self.tdim = mesh, mesh.topology.dim
        self.space = fem.functionspace(mesh, ("Lagrange", 2))
        self.points: Reals = self.space.tabulate_dof_coordinates()
        self.of_cells: Integers = self.space.dofmap.list
        mesh.topology.create_connectivity(self.tdim, self.tdim - 1)
        self._facets = mesh.topology.connectivity(self.tdim, self.tdim - 1).array
        self._facets = self._facets.reshape(len(self.of_cells), mesh.ufl_cell().num_facets)
        self.owned_cells = np.arange(mesh.topology.index_map(self.tdim).size_local, dtype=np.int32)

    def owned(self, cells: Integers) -> Integers:
        return np.asarray(cells[cells < len(self.owned_cells)], dtype=np.int32)

    def values(self, problem: Any, name: str) -> Reals:
        """A field as it is loaded: a row for each node, averaged over the cells there, NaN where it has no value."""
        from dolfinx import la

        from ..fe.statement.compilation import compile_expression

        field = problem.fields[name]
        cells, size = self.owned(field.cells), int(np.prod(field.expression.ufl_shape))
        expression = compile_expression(field.expression, self.space.element.interpolation_points, problem.entity_maps)
        samples = expression.eval(self.mesh, cells).reshape(-1, size)
        sums = la.vector(self.space.dofmap.index_map, size + 1)
        table = sums.array.reshape(-1, size + 1)
        for column, weights in zip(table.T, [*samples.T, None], strict=True):
            column[:] = np.bincount(self.of_cells[cells].ravel(), weights, len(table))
        sums.scatter_reverse(la.InsertMode.add)
        sums.scatter_forward()
        with np.errstate(invalid="ignore"):
            return table[:, :-1] / table[:, -1:]

    def skin(self, cells: Integers) -> Integers:
        """The facets that bound a set of cells."""
        return np.flatnonzero(np.bincount(self._facets[cells].ravel()) == 1)

    def cell_patches(self, cells: Integers) -> Integers:
        return self.of_cells[self.owned(cells)][:, self._local_nodes(2)[0]]

    def facet_patches(self, facets: Integers, cells: Integers) -> Integers:
        """Those of the facets that belong to the cells. In 3D they run anticlockwise as seen from outside."""
        cells = self.owned(cells)
        rows, sides = np.nonzero(np.isin(self._facets[cells], facets))
        nodes = self.of_cells[cells[rows]]
        patches = np.take_along_axis(nodes, self._local_nodes(self.tdim - 1)[sides], axis=1)
        if self.tdim == 3:
            rim = rim_size(patches)
            a, b, c = self.points[patches[:, [0, 2, 4]].T]
            inward = np.einsum("fx,fx->f", np.cross(b - a, c - a), self.points[nodes].mean(axis=1) - a) > 0
            patches[inward, 1:rim] = patches[inward, 1:rim][:, ::-1]
        return patches

    def _local_nodes(self, dim: int) -> Integers:
        """For each entity of a cell, which of the cell's nodes make its patch."""
        import basix

        cell, reference = self.mesh.basix_cell(), self.space.element.interpolation_points
        corners = basix.geometry(cell)[basix.topology(cell)[dim]]
        steps = np.array(_LATTICE[corners.shape[1]])[:, :dim] / 2
        wanted = corners[:, :1] + steps @ (corners[:, 1 : dim + 1] - corners[:, :1])
        return np.linalg.norm(wanted[:, :, None] - reference, axis=-1).argmin(axis=-1)


def rim_size(patches: Integers) -> int:
    return min(patches.shape[1], 8)


def simplices(patches: Integers) -> Integers:
    """Triangles, or the segments of patches that are lines."""
    pattern = np.array(_SIMPLICES[patches.shape[1]])
    return patches[:, pattern].reshape(-1, pattern.shape[1])


def rims(patches: Integers) -> Integers:
    """The segments that draw the mesh."""
    rim = patches[:, : rim_size(patches)]
    return np.unique(np.sort(np.stack([rim, np.roll(rim, -1, axis=1)], axis=-1).reshape(-1, 2)), axis=0)


def in_space(vectors: Reals) -> Reals:
    """With three components, and zero where there is no value."""
    return np.pad(np.nan_to_num(vectors), ((0, 0), (0, 3 - vectors.shape[1])))
