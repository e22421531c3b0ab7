"""Rough solves by conjugate gradients, where factors exist for a coarse subspace and not for the matrix itself."""

import logging
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from ..arrays import Array, Reals
from .batches import global_sum, multiply
from .factors import Factor, Settings

logger = logging.getLogger(__name__)

# An incomplete factorisation smooths well on stretched cells, where point smoothers do not.
_SMOOTHER: dict[str, object] = {
    "ksp_type": "preonly",
    "pc_type": "bjacobi",
    "sub_pc_type": "icc",
    "sub_pc_factor_shift_type": "positive_definite",
}
# The iteration ends when its last third has added less than this share to the energy of the solution.
_SETTLED = 0.02
_LEAST_STEPS, _MOST_STEPS = 4, 300


class Deflated:
    """A solver for a symmetric positive matrix, whose solutions have their energy right to a few percent.

    `coarse_solve` returns the motion within the coarse subspace under a load.
    """

    def __init__(self, matrix: PETSc.Mat, coarse_solve: Callable[[Reals], Reals]) -> None:
        self._matrix = matrix
        self._comm = matrix.comm.tompi4py()
        self._smoother = Factor(matrix, Settings(_SMOOTHER))
        self._coarse_solve = coarse_solve

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return A⁻¹b for each real vector b that does no work on the coarse subspace."""
        return np.array([self._solve(load) for load in vectors])

    def _solve(self, load: Reals) -> Reals:
        solution, residual = np.zeros_like(load), load.copy()
        energies = [0.0]
        direction, image, curvature = np.zeros_like(load), np.zeros_like(load), 1.0
        for step in range(1, _MOST_STEPS + 1):
            search = self._preconditioned(residual)
            direction = search - self._dot(search, image) / curvature * direction
            image = self._times(direction)
            curvature = self._dot(direction, image)
            if not curvature > 0:
                break
            length = self._dot(direction, residual) / curvature
            solution += length * direction
            residual -= length * image
            energies.append(energies[-1] + length**2 * curvature)
            if step >= _LEAST_STEPS and energies[2 * step // 3] > (1 - _SETTLED) * energies[-1]:
                break
        logger.info("Deflated conjugate gradients on %d rows: %d iterations", self._matrix.size[0], step)
        return solution

    def _preconditioned(self, residual: Reals) -> Reals:
        smoothed = self._smoother.solve(residual[None])[0]
        return smoothed + self._coarse_solve(residual - self._times(smoothed))

    def _times(self, vector: Reals) -> Reals:
        return multiply(self._matrix, vector[None])[0]

    def _dot(self, first: Reals, second: Reals) -> float:
        return float(global_sum(self._comm, first @ second))
