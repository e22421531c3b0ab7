"""Solve (K + σC) x = b at many complex σ, for a pair whose eigenvalues are real and negative, as in diffusion.

The factors at one σ serve those near it by a fixed-point iteration. Its rate is their distance over that from the
eigenvalues. Where it turns out slower, because the eigenvalues lie elsewhere, σ gets factors of its own.
"""

from functools import cached_property

import numpy as np
from petsc4py import PETSc

from ..arrays import Array, Complexes, Integers, Reals
from .batches import global_sum, multiply
from .factors import Factor, LinearSolver, Settings
from .matrices import add, merge

_KEPT_FACTORS = 16
# Factors are used again where about so many iterations reach the tolerance, and given up after the second number.
_USUAL_ITERATIONS, _MOST_ITERATIONS = 8, 24
_POWER_ITERATIONS = 5


class Pencil:
    """The matrices K + σC. `static` solves with K alone, and C may be None.

    `kinds` numbers the physical quantity of each entry, from 0 to `kind_count` − 1. Each must converge on its own.
    """

    def __init__(
        self, stiffness: PETSc.Mat, rates: PETSc.Mat | None, static: LinearSolver, kinds: Integers, kind_count: int
    ) -> None:
        self._stiffness = stiffness
        self._rates = rates
        self._static = static
        self._comm = stiffness.comm.tompi4py()
        self._membership = (kinds[:, None] == np.arange(kind_count)).astype(float)
        self._factors: dict[complex, LinearSolver] = {}

    def solve(self, loads: Array, sigma: Array, transpose: bool, tolerance: float) -> Array:
        """Return (K + σC)⁻¹b, or the same with both transposed, for each vector b with its own σ."""
        if self._rates is None or not sigma.any():
            return self._static.solve(loads, transpose)
        is_mirrored = sigma.imag < 0
        if is_mirrored.any():
            mirrored = np.where(is_mirrored[:, None], loads.conj(), loads)
            images = self.solve(mirrored, np.where(is_mirrored, sigma.conj(), sigma), transpose, tolerance)
            return np.where(is_mirrored[:, None], images.conj(), images)

        result = np.empty(loads.shape, dtype=np.result_type(loads, sigma))
        reach = tolerance ** (1 / _USUAL_ITERATIONS)
        waiting = np.arange(len(loads))
        while len(waiting):
            centre = self._centre(complex(sigma[waiting[0]]), reach)
            is_near = self._rate(centre, sigma[waiting]) <= reach
            which, waiting = waiting[is_near], waiting[~is_near]
            solution = self._iterate(centre, loads[which], sigma[which], transpose, tolerance)
            if solution is None:
                solution = np.vstack([self._factor(complex(sigma[k])).solve(loads[k][None], transpose) for k in which])
            result[which] = solution if np.iscomplexobj(result) else solution.real
        return result

    @cached_property
    def _slowest(self) -> float:
        """A little less than the size of the smallest eigenvalue, in 1/s."""
        assert self._rates is not None
        vector, growth = np.ones((1, len(self._membership))), 0.0
        for _ in range(_POWER_ITERATIONS):
            vector = self._static.solve(multiply(self._rates, vector))
            growth = float(np.linalg.norm(self._sizes(vector)))
            if not growth:
                return np.inf
            vector /= growth
        return 0.5 / growth

    def _rate(self, centre: complex, sigma: Array) -> Reals:
        """Return how fast the iteration from a centre converges at each σ."""
        clearance = abs(centre - min(centre.real, -self._slowest))
        return np.abs(sigma - centre) / max(clearance, np.finfo(float).eps * abs(centre))

    def _centre(self, sigma: complex, reach: float) -> complex:
        """Return the best σ that has factors already, if it is within reach, and otherwise this one."""
        rates = {each: float(self._rate(each, np.array(sigma))) for each in (0j, *self._factors)}
        best = min(rates, key=lambda each: rates[each])
        return best if rates[best] <= reach else sigma

    def _iterate(self, centre: complex, loads: Array, sigma: Array, transpose: bool, tolerance: float) -> Array | None:
        """Return the solutions by iteration on the factors at a centre, or None if that does not converge."""
        assert self._rates is not None
        factor = self._factor(centre)
        offsets = sigma - (centre if centre.imag else centre.real)
        change = factor.solve(loads, transpose)
        solution = change.astype(np.result_type(change, offsets))
        sizes = self._sizes(solution)
        active = np.flatnonzero(self._rate(centre, sigma) > tolerance)
        change, last = change[active], sizes[active]
        for _ in range(_MOST_ITERATIONS):
            if not len(active):
                return solution
            change = -offsets[active, None] * factor.solve(multiply(self._rates, change, transpose), transpose)
            solution[active] += change
            now = self._sizes(change)
            # The next change would be smaller than this one by the rate, as expected or as just seen.
            rates = np.maximum(self._rate(centre, sigma[active])[:, None], now / np.where(last > 0, last, np.inf))
            goes_on = (np.minimum(rates, 1) * now > tolerance * sizes[active]).any(axis=1)
            active, change, last = active[goes_on], change[goes_on], now[goes_on]
        return None

    def _sizes(self, vectors: Array) -> Reals:
        """Return the norm of each kind of entries (columns) in each vector."""
        return np.sqrt(global_sum(self._comm, np.abs(vectors) ** 2 @ self._membership))

    def _factor(self, sigma: complex) -> LinearSolver:
        if not sigma:
            return self._static
        # Taking a factor out and putting it back keeps the dictionary in the order of use.
        factor = self._factors[sigma] = self._factors.pop(sigma) if sigma in self._factors else self._factorise(sigma)
        if len(self._factors) > _KEPT_FACTORS:
            del self._factors[next(iter(self._factors))]
        return factor

    def _factorise(self, sigma: complex) -> LinearSolver:
        assert self._rates is not None
        real, has_mixed_units = add(self._stiffness, self._rates, sigma.real), self._membership.shape[1] > 1
        assert real is not None
        if not sigma.imag:
            return Factor(real, Settings(), has_mixed_units)
        imaginary = self._rates * sigma.imag
        blocks = {(0, 0): real, (0, 1): imaginary, (1, 0): imaginary, (1, 1): real * -1.0}
        doubled = merge(blocks, range(2), range(2), [len(self._membership)] * 2, self._comm)
        return _Doubled(Factor(doubled, Settings(), has_mixed_units))


class _Doubled:
    """The solver of A + iB, given that of [[A, B], [B, −A]]. That acts on (Re x, −Im x), and keeps any symmetry."""

    def __init__(self, factor: LinearSolver) -> None:
        self._factor = factor

    def solve(self, vectors: Array, transpose: bool = False) -> Complexes:
        """Return (A + iB)⁻¹b, or the same with the transpose, for each vector b."""
        real, negated = np.hsplit(self._factor.solve(np.hstack([vectors.real, vectors.imag]), transpose), 2)
        return real - 1j * negated
