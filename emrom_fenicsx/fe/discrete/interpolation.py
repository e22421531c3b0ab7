"""Interpolation between two Lagrange spaces on the same cells, and its transpose."""

import numpy as np
from dolfinx import fem, la
from scipy.sparse import coo_array, csr_array

from ...arrays import Reals
from ..statement.spaces import components, owned_size, work_vector

# Shape functions that vanish at a node are rounded to less than this there.
_ZERO_WEIGHT = 1e-12


class Interpolation:
    """The map from the array of a function of one space to that of another. All ranks must use it together.

    The spaces may be on two meshes that are numbered alike, as two submeshes of the same entities are.
    """

    def __init__(self, source: fem.FunctionSpace, target: fem.FunctionSpace) -> None:
        self._source = work_vector(source)
        self._target = work_vector(target)
        self._source_size, self._target_size = owned_size(source), owned_size(target)
        self._matrix = _local_matrix(source, target, len(self._source.array))

    def apply(self, array: Reals) -> Reals:
        """Return the target's array with its ghosts, given the source's owned entries."""
        self._source.array[: self._source_size] = array[: self._source_size]
        self._source.scatter_forward()
        self._target.array[: self._target_size] = self._matrix @ self._source.array
        self._target.scatter_forward()
        return self._target.array.copy()

    def transposed(self, loads: Reals) -> Reals:
        """Return the loads on the source's owned entries that do the same work as some on the target's."""
        self._source.array[:] = self._matrix.T @ loads[: self._target_size]
        self._source.scatter_reverse(la.InsertMode.add)
        return self._source.array.copy()


def _local_matrix(source: fem.FunctionSpace, target: fem.FunctionSpace, width: int) -> csr_array:
    """Return the rows of the target's owned entries, each from the first cell that has it."""
    height = owned_size(target)
    parts = []
    for from_part, to_part in zip(components(source), components(target), strict=True):
        weights = from_part.element.tabulate(0, to_part.element.points)[0, :, :, 0]
        entries, first = np.unique(to_part.dofs, return_index=True)
        cells, nodes = np.divmod(first[entries < height], to_part.dofs.shape[1])
        rows, places = np.nonzero((np.abs(weights) > _ZERO_WEIGHT)[nodes])
        parts.append((weights[nodes[rows], places], entries[rows], from_part.dofs[cells[rows], places]))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return coo_array((values, (rows, columns)), shape=(height, width)).tocsr()
