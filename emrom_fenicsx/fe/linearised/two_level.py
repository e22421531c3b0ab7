"""The preconditioned operator of a batch of shifted, and perhaps bordered, systems."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...arrays import Array, Integers, Reals
from ...linalg import algebra
from ...linalg.spectrum import products

if TYPE_CHECKING:
    from .pencil import Pencil


class Border(NamedTuple):
    """Unknowns f and equations added to each system: A x + columns f = b, and rows x + corner f = loads.

    For system k, column r is Σⱼ column_weights[k, r, j] column_vectors[j], and the rows are made likewise.
    `weights` make |f|² comparable with the square of x's mass norm.
    """

    column_vectors: Array
    column_weights: Array
    row_vectors: Array
    row_weights: Array
    corner: Array
    loads: Array
    weights: Reals


class TwoLevel:
    """A batch of systems, multiplied by (P + sM)⁻¹ and then by the inverse of their part on the coarse modes."""

    def __init__(self, pencil: "Pencil", sigma: Array, damping: Any, border: Border | None, transpose: bool) -> None:
        self.pencil, self.sigma, self.damping, self.border, self.transpose = pencil, sigma, damping, border, transpose
        coarse, comm = pencil.coarse(), pencil.comm
        shifts = np.zeros(len(sigma))
        self.factors = []
        for k, square in enumerate((sigma**2).real):
            shifts[k] = pencil.shift_near(float(square))
            self.factors.append(pencil.factor(float(shifts[k])))
        self.excess = sigma**2 - shifts
        self.right, left, tests = coarse.right, coarse.left, [coarse.left_coupling, coarse.left_mass]
        if transpose:
            self.right, left = left, coarse.right
            tests = [pencil.coupling(left), algebra.multiply(pencil.mass, left)]
        if damping is not None:
            tests.append(algebra.multiply(damping, left, not transpose))
        self.mix = np.column_stack([np.ones_like(sigma), self.excess, sigma])[:, : len(tests)]
        self.tests = np.vstack(tests)
        modes = len(left)
        projected = products(self.tests, self.right, comm).reshape(-1, modes, modes)
        small = np.tensordot(self.mix, projected, 1) + (coarse.squares + shifts[:, None])[:, None] * np.eye(modes)
        if border:
            columns = border.column_weights @ products(border.column_vectors, left, comm)
            rows = border.row_weights @ products(border.row_vectors, self.right, comm)
            small = np.block([[small, columns.transpose(0, 2, 1)], [rows, border.corner]])
        scale = 1 / np.abs(small).max(axis=2)
        self.inverse = np.linalg.inv(small * scale[:, :, None]) * scale[:, None, :]

    def invert(self, loads: Array, which: Integers) -> Array:
        result = np.empty_like(loads)
        factors = [self.factors[k] for k in which]
        for factor in dict.fromkeys(factors):
            own = np.array([each is factor for each in factors])
            result[own] = factor.solve(loads[own], self.transpose)
        return result

    def correct(self, vectors: Array, added: Array, which: Integers) -> Array:
        """Add the coarse modes, and choose the border's unknowns, that satisfy the coarse and the border's rows."""
        modes = len(self.right)
        tested = algebra.total(self.pencil.comm, algebra.by_parts(lambda x: x @ self.tests.T, vectors))
        loads = -np.einsum("kt,ktm->km", self.mix[which], tested.reshape(len(vectors), -1, modes))
        if self.border:
            loads = np.hstack([loads, added - self._border_rows(self.border, vectors, which)])
        solution = np.einsum("kij,kj->ki", self.inverse[which], loads)
        corrected = vectors + algebra.by_parts(lambda c: c @ self.right, solution[:, :modes])
        return np.hstack([corrected, solution[:, modes:]])

    def apply(self, unknowns: Array, which: Integers) -> Array:
        pencil, border = self.pencil, self.border
        x, added = unknowns[:, : pencil.size], unknowns[:, pencil.size :]
        force = pencil.coupling(x, self.transpose)
        if self.excess.any():
            force += self.excess[which, None] * algebra.multiply(pencil.mass, x, self.transpose)
        if self.damping is not None:
            force += self.sigma[which, None] * algebra.multiply(self.damping, x, self.transpose)
        if border:
            force += np.einsum("kr,krj->kj", added, border.column_weights[which]) @ border.column_vectors
            added = self._border_rows(border, x, which) + np.einsum("krs,ks->kr", border.corner[which], added)
        return self.correct(x + self.invert(force, which), added, which)

    def _border_rows(self, border: Border, vectors: Array, which: Integers) -> Array:
        return np.einsum(
            "krj,kj->kr", border.row_weights[which], products(vectors, border.row_vectors, self.pencil.comm)
        )
