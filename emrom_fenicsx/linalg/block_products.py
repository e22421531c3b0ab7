"""Products of a matrix that is given as many blocks with a batch of vectors, each of which spans all the blocks."""

from collections.abc import Mapping, Sequence

import numpy as np
from petsc4py import PETSc

from ..arrays import Array, Reals
from .batches import multiply

Block = tuple[int, int, PETSc.Mat]
"""The numbers of a block's row and column, and its matrix. Several blocks may lie in one place."""

# For more real vectors than this, one pass over a block for all of them is faster than a pass for each.
_FEW_VECTORS = 4


class BlockProducts:
    """Multiplies blocks with vectors whose parts lie in some `slices`, by the number of a row or a column.

    Many blocks have entries in only a few rows. So PETSc adds up each row's products in place, and skips empty rows.
    """

    def __init__(self, slices: Mapping[int, slice]) -> None:
        self._slices = slices
        self._sources: dict[int, PETSc.Vec] = {}
        self._sums: dict[int, PETSc.Vec] = {}

    def subtract(self, target: Array, blocks: Sequence[Block], vectors: Array, transpose: bool) -> None:
        """Subtract from `target` the products with the blocks, or with their transposes in their given places."""
        is_complex = np.iscomplexobj(vectors)
        if len(vectors) * (1 + is_complex) > _FEW_VECTORS and not transpose:
            for i, j, block in blocks:
                target[:, self._slices[i]] -= multiply(block, vectors[:, self._slices[j]])
            return
        for result, vector in zip(target, vectors, strict=True):
            self._subtract_one(result.real, blocks, vector.real, transpose)
            if is_complex:
                self._subtract_one(result.imag, blocks, vector.imag, transpose)

    def _subtract_one(self, result: Reals, blocks: Sequence[Block], vector: Reals, transpose: bool) -> None:
        rows: set[int] = set()
        columns: set[int] = set()
        for i, j, block in blocks:
            if j not in columns:
                columns.add(j)
                if j not in self._sources:
                    self._sources[j] = block.createVecLeft() if transpose else block.createVecRight()
                self._sources[j].array[:] = vector[self._slices[j]]
            if i not in rows:
                rows.add(i)
                if i not in self._sums:
                    self._sums[i] = block.createVecRight() if transpose else block.createVecLeft()
                self._sums[i].zeroEntries()
            add_product = block.multTransposeAdd if transpose else block.multAdd
            add_product(self._sources[j], self._sums[i], self._sums[i])
        for i in rows:
            result[self._slices[i]] -= self._sums[i].array_r
