"""Rough solves by conjugate gradients, where factors exist for a coarse subspace and not for the matrix itself."""

import logging
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from ..arrays import Array, Reals
from ..errors import NoSolutionError
from .batches import global_sum, multiply

logger = logging.getLogger(__name__)

# Symmetric Gauss–Seidel takes no memory, and on elements of a high degree it does better than incomplete factors.
_SWEEP = PETSc.Mat.SORType.LOCAL_SYMMETRIC_SWEEP | PETSc.Mat.SORType.ZERO_INITIAL_GUESS
# The iteration ends when its last third has added less than this share to the energy of the solution.
_SETTLED = 0.02
# Where cells lock, the energy stalls for a while before it finds their soft motions. So the residual's square must also
# have fallen to this share.
_RESIDUAL_LEFT = 1e-3
_LEAST_STEPS, _MOST_STEPS = 10, 1000


class Deflated:
    """A solver for a symmetric positive matrix, whose solutions have their energy right to a few percent.

    `coarse_solve` returns the motion within the coarse subspace under a load.
    """

    def __init__(self, matrix: PETSc.Mat, coarse_solve: Callable[[Reals], Reals]) -> None:
        self._matrix = matrix
        self._comm = matrix.comm.tompi4py()
        self._load, self._smoothed = matrix.createVecs()
        self._coarse_solve = coarse_solve

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return A⁻¹b for each real vector b that does no work on the coarse subspace."""
        return np.array([self._solve(load) for load in vectors])

    def _solve(self, load: Reals) -> Reals:
        solution, residual = np.zeros_like(load), load.copy()
        energies, squares = [0.0], []
        direction, image, curvature = np.zeros_like(load), np.zeros_like(load), 1.0
        for step in range(1, _MOST_STEPS + 1):
            search = self._preconditioned(residual)
            squares.append(abs(self._dot(search, residual)))
            direction = search - self._dot(search, image) / curvature * direction
            image = self._times(direction)
            curvature = self._dot(direction, image)
            if not curvature > 0:
                break
            length = self._dot(direction, residual) / curvature
            solution += length * direction
            residual -= length * image
            energies.append(energies[-1] + length**2 * curvature)
            has_settled = energies[2 * step // 3] > (1 - _SETTLED) * energies[-1]
            if step >= _LEAST_STEPS and has_settled and squares[-1] < _RESIDUAL_LEFT * squares[0]:
                break
        else:
            if not has_settled:
                raise NoSolutionError("Its iteration does not settle, as happens where cells are far too long.")
        logger.info("Deflated conjugate gradients on %d rows: %d iterations", self._matrix.size[0], step)
        return solution

    def _preconditioned(self, residual: Reals) -> Reals:
        self._load.array[:] = residual
        self._matrix.SOR(self._load, self._smoothed, sortype=_SWEEP)
        smoothed = self._smoothed.array_r
        return smoothed + self._coarse_solve(residual - self._times(smoothed))

    def _times(self, vector: Reals) -> Reals:
        return multiply(self._matrix, vector[None])[0]

    def _dot(self, first: Reals, second: Reals) -> float:
        return float(global_sum(self._comm, first @ second))
