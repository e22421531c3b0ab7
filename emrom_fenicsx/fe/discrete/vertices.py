"""The vertices among the nodes of a Lagrange space, and the linear element that they make."""

from functools import cached_property

import basix
import numpy as np
from dolfinx import fem
from scipy.sparse import coo_array, csr_array, eye_array, kron

from ...arrays import Integers, Mask, Reals
from ..statement.spaces import owned_size

# Shape functions that vanish at a node are rounded to less than this there.
_ZERO_WEIGHT = 1e-12
# A sum of a few unknowns is rounded by less than this share of it.
_ROUNDING = 1e-12


class Vertices:
    """The vertices of a continuous Lagrange space, which are the first nodes of each cell."""

    def __init__(self, space: fem.FunctionSpace) -> None:
        self._space = space
        self.element = basix.create_element(basix.ElementFamily.P, space.mesh.basix_cell(), 1)
        self._of_cells = space.dofmap.list[:, : self.element.dim]
        self._others = space.dofmap.list[:, self.element.dim :]

    @cached_property
    def space(self) -> fem.FunctionSpace:
        """The space of linear elements. All ranks must ask for it together."""
        return fem.functionspace(self._space.mesh, ("Lagrange", 1, self._space.value_shape))

    @cached_property
    def entries(self) -> Integers:
        """For each owned entry of the linear space, the same one in a function of the whole space."""
        size = self._space.dofmap.bs
        nodes = np.empty(self.space.dofmap.list.max(initial=-1) + 1, dtype=int)
        nodes[self.space.dofmap.list] = self._of_cells
        return (size * nodes[:, None] + np.arange(size)).ravel()[: owned_size(self.space)]

    def between(self, nodes: Mask) -> Mask:
        """Return the mask of those of some nodes that are no vertices."""
        others = nodes.copy()
        others[self._of_cells] = False
        return others

    def cells_within(self, nodes: Mask) -> Mask:
        """Return the mask of the cells whose nodes, vertices aside, are all among some."""
        return nodes[self._others].all(axis=1)

    def cells_where_linear(self, array: Reals) -> Mask:
        """Return the mask of the cells in which a function's array is what its vertices give, but for rounding."""
        by_node = array.reshape(-1, self._space.dofmap.bs)
        at_vertices = by_node[self._of_cells]
        misfits = np.abs(by_node[self._others] - self._weights @ at_vertices).max(axis=(1, 2), initial=0.0)
        return misfits <= _ROUNDING * np.abs(at_vertices).max(axis=(1, 2), initial=0.0)

    def interpolation(self, nodes: Mask) -> csr_array:
        """Return the matrix that gives the entries of some nodes between the vertices from those of the vertices."""
        weights = self._weights
        rows, first = np.unique(self._others, return_index=True)
        cells, places = np.divmod(first[nodes[rows]], len(weights))
        which, vertices = np.nonzero(np.abs(weights[places]) > _ZERO_WEIGHT)
        positions = rows[nodes[rows]][which], self._of_cells[cells[which], vertices]
        by_node = coo_array((weights[places[which], vertices], positions), shape=(len(nodes), len(nodes)))
        return kron(by_node, eye_array(self._space.dofmap.bs), format="csr")

    @cached_property
    def _weights(self) -> Reals:
        """The weight of each of a cell's vertices at each of its other nodes."""
        points = self._space.element.basix_element.points[self.element.dim :]
        return self.element.tabulate(0, points)[0, :, :, 0]
