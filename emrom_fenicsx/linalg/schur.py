"""Solvers for a matrix [[A, B], [C, D]] whose second block is a small border, or is to be hidden."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from ..arrays import Array, Reals
from . import matrices
from .batches import global_sum, multiply, products
from .factors import Factorisation, LinearSolver


class Bordered:
    """A solver for the whole matrix, given one for A. D has only a few rows, and None stands for zero."""

    def __init__(self, inner: LinearSolver, upper: PETSc.Mat, lower: PETSc.Mat, corner: PETSc.Mat | None) -> None:
        self._comm = upper.comm.tompi4py()
        self._inner = inner
        self._units = np.eye(upper.size[1])[:, slice(*upper.getOwnershipRangeColumn())]
        self._columns = multiply(upper, self._units)
        self._rows = multiply(lower, self._units, transpose=True)
        self._responses = {False: inner.solve(self._columns)}
        self._schur = -products(self._rows, self._responses[False], self._comm)
        if corner is not None:
            self._schur += products(self._units, multiply(corner, self._units), self._comm)

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return the solution, or that of the transposed system, for each vector."""
        if transpose not in self._responses:
            self._responses[transpose] = self._inner.solve(self._rows, transpose)
        rows, schur = (self._columns, self._schur.T) if transpose else (self._rows, self._schur)
        inner_loads, border_loads = np.split(vectors, [rows.shape[1]], axis=1)
        inner = self._inner.solve(inner_loads, transpose)
        left_over = global_sum(self._comm, border_loads @ self._units.T - inner @ rows.T)
        border = np.linalg.solve(schur, left_over.T).T
        return np.hstack([inner - border @ self._responses[transpose], border @ self._units])


class Complement:
    """A solver for A − B D⁻¹ C, which is dense, through the factors of the whole matrix, which is sparse.

    D must be definite. Its rows and columns are scaled to the size of A's, and its rows get the sign that makes it
    negative. That makes the matrix symmetric wherever it comes from one energy.
    """

    def __init__(
        self,
        first: PETSc.Mat,
        upper: PETSc.Mat,
        lower: PETSc.Mat,
        corner: PETSc.Mat,
        factorise: Callable[[PETSc.Mat], Factorisation],
    ) -> None:
        comm = first.comm.tompi4py()
        self._size, self._hidden = first.getLocalSize()[0], corner.getLocalSize()[0]
        self._hidden_on_all_ranks = corner.size[0]
        blocks = {(0, 0): first, (0, 1): upper, (1, 0): lower, (1, 1): corner}
        whole = matrices.merge(blocks, [0, 1], [0, 1], [self._size, self._hidden], comm)

        typical = comm.allreduce(np.abs(matrices.diagonal(first)).sum()) / first.size[0]
        pivots = matrices.diagonal(corner)
        scales = np.sqrt(typical / np.abs(pivots))
        whole.diagonalScale(self._scaling(whole, -np.sign(pivots) * scales), self._scaling(whole, scales))
        self._factor = factorise(whole)

    @property
    def symmetric(self) -> bool:
        """Whether the matrix was factorised as a symmetric one."""
        return self._factor.symmetric

    @property
    def negative_eigenvalues(self) -> int | None:
        """The number of the complement's negative eigenvalues, which is that of the whole matrix less D's."""
        count = self._factor.negative_eigenvalues
        return None if count is None else count - self._hidden_on_all_ranks

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return the complement's inverse, or that of its transpose, times each vector."""
        padded = np.pad(vectors, ((0, 0), (0, self._hidden)))
        return np.ascontiguousarray(self._factor.solve(padded, transpose)[:, : self._size])

    def _scaling(self, whole: PETSc.Mat, of_hidden: Reals) -> PETSc.Vec:
        vector = whole.createVecLeft()
        vector.array[:] = np.r_[np.ones(self._size), of_hidden]
        return vector
