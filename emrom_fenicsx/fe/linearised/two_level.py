"""Solve a batch of shifted, and perhaps bordered, systems (σ²M + σC + P + G) x = b.

GMRES runs on I + (P + sM)⁻¹(the rest), for a real shift s near σ². That needs no product with P, whose cancellation
in a slender body would limit the accuracy. G matters only to the lowest modes, so solving exactly on those leaves
two or three iterations.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from petsc4py import PETSc

from ...arrays import Array, Integers, Reals
from ...errors import NoSolutionError
from ...linalg.batches import by_parts, global_sum, multiply, norms, products
from ...linalg.factors import Factorisation
from ...linalg.gmres import gmres
from .coarse import CoarseSpace
from .elimination import Elimination

_MOST_PASSES = 12
# A residual that is computed afresh has more rounding than the one that GMRES keeps, by up to this factor.
_SLACK = 100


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


class Addition(Protocol):
    """A further term of each system, which is only ever applied. `on_modes` is about its matrix on the coarse modes."""

    on_modes: Array

    def apply(self, x: Array, f: Array, which: Integers) -> tuple[Array, Array | float]:
        """Return what it adds to the forces and to the border's rows, given primary and border unknowns."""


def solve_on_one_level(
    elimination: Elimination,
    factor: Factorisation,
    loads: Reals,
    tolerance: float,
    further: Callable[[Reals], Reals] | None = None,
) -> Reals:
    """Return (A + G)⁻¹ times primary vectors, given the factors of A and no coarse modes. `further` adds to G."""
    return _with_followers_on_one_level(elimination, factor, loads, tolerance, further)[:, : elimination.size]


def respond_on_one_level(
    elimination: Elimination,
    factor: Factorisation,
    loads: Reals,
    tolerance: float,
    further: Callable[[Reals], Reals] | None = None,
) -> Reals:
    """Return the same for whole vectors."""
    condensed, response = elimination.condense_and_respond(loads)
    whole = _with_followers_on_one_level(elimination, factor, condensed, tolerance, further)
    whole[:, elimination.size :] += response
    return whole


def _with_followers_on_one_level(
    elimination: Elimination,
    factor: Factorisation,
    loads: Reals,
    tolerance: float,
    further: Callable[[Reals], Reals] | None,
) -> Reals:
    """Return each primary solution, and after it the eliminated entries that follow from it."""
    estimate = factor.solve(loads)
    if not elimination.eliminates and further is None:
        return estimate

    def coupled(x: Reals) -> tuple[Reals, Reals]:
        forces, followers = elimination.coupling_and_followers(x)
        return factor.solve(forces + (further(x) if further else 0.0)), followers

    def apply(x: Reals, _: Integers) -> Reals:
        change, followers = coupled(x)
        return np.hstack([x + change, followers])

    weights, comm = elimination.weights, elimination.comm
    goals = tolerance * norms(estimate, weights, comm)
    change, followers = coupled(estimate)
    return np.hstack([estimate, followers]) + gmres(apply, -change, weights, goals, comm, carried=followers.shape[1])


class TwoLevel:
    """The systems, each multiplied by (P + sM)⁻¹ and then by the inverse of its part on the coarse modes.

    Each system has one of the `shifts` s, and one of the `factors`. Methods that take `which` act with the systems of
    those numbers, one for each vector.
    """

    def __init__(
        self,
        elimination: Elimination,
        shifts: Reals,
        factors: list[Factorisation],
        coarse: CoarseSpace,
        sigma: Array,
        damping: PETSc.Mat | None,
        border: Border | None,
        transpose: bool,
        addition: Addition | None = None,
    ) -> None:
        self._addition = addition
        self._elimination = elimination
        self._sigma = sigma
        self._damping = damping
        self._border = border
        self._transpose = transpose
        self._factors = factors
        self._unshifted = sigma**2 - shifts

        # The rest of a system is G + (σ² − s)M + σC. Its coarse rows are a weighted sum of those of the three.
        if transpose:
            self._right, left = coarse.left, coarse.right
            coarse_rows = [elimination.coupling(left), multiply(elimination.mass, left)]
        else:
            self._right, left = coarse.right, coarse.left
            coarse_rows = [coarse.left_coupling, coarse.left_mass]
        if damping is not None:
            coarse_rows.append(multiply(damping, left, not transpose))
        self._coarse_rows = np.vstack(coarse_rows)
        self._row_factors = np.column_stack([np.ones_like(sigma), self._unshifted, sigma])[:, : len(coarse_rows)]
        self._coarse_inverses = self._invert_coarse_systems(left, coarse.omega_squared + shifts[:, None])

    def solve(self, loads: Array, tolerance: float) -> Array:
        """Return the solution of each system, followed by the unknowns of its border."""
        return self._solve(loads, tolerance, 0)

    def solve_with_followers(self, loads: Array, tolerance: float) -> tuple[Array, Array]:
        """Return that, and the eliminated entries that follow from it. The iterations give those on their way."""
        elimination = self._elimination
        if elimination.has_massless:
            solution = self.solve(loads, tolerance)
            whole = elimination.complete(solution[:, : elimination.size], transpose=self._transpose)
            return solution, whole[:, elimination.size :]
        count = elimination.layout.size - elimination.size
        both = self._solve(loads, tolerance, count)
        end = both.shape[1] - count
        return both[:, :end], both[:, end:]

    def _solve(self, loads: Array, tolerance: float, carried: int) -> Array:
        """Return the solutions with their borders' unknowns, and then the first `carried` of their followers."""
        comm, weights = self._elimination.comm, self._elimination.weights
        border_loads = loads[:, :0]
        if self._border:
            # Every rank holds the border's unknowns, and the norm sums over the ranks.
            weights = np.r_[weights, self._border.weights / comm.size]
            border_loads = self._border.loads
        every = np.arange(len(loads))
        estimate = self._correct(self._invert(loads, every), border_loads, every)
        goals = tolerance * norms(estimate, weights, comm)
        apply = partial(self._apply, carried=carried)
        image, followers = np.hsplit(apply(estimate, every), [estimate.shape[1]])
        solution = gmres(apply, estimate - image, weights, goals, comm, carried=carried)
        solution += np.hstack([estimate, followers])
        if not self._elimination.has_massless:
            return solution

        # That norm is blind to the entries without mass, in any unit. Their error is their part of the residual, which
        # is added whole. Only G can carry that back to the other entries, and then the solve goes on.
        for _ in range(_MOST_PASSES):
            solution += estimate - self._apply(solution, every)
            if not self._elimination.eliminates:
                return solution
            residual = estimate - self._apply(solution, every)
            if (norms(residual, weights, comm) <= _SLACK * goals).all():
                return solution + residual
            solution += gmres(self._apply, residual, weights, goals, comm)
        raise NoSolutionError('The unknowns without mass did not converge. The solver method "direct" may do better.')

    def _invert_coarse_systems(self, left: Reals, shifted_eigenvalues: Reals) -> Array:
        comm, border, count = self._elimination.comm, self._border, len(left)
        projections = products(self._coarse_rows, self._right, comm).reshape(-1, count, count)
        systems = np.tensordot(self._row_factors, projections, 1) + shifted_eigenvalues[:, None] * np.eye(count)
        if self._addition:
            systems = systems + self._addition.on_modes
        if border:
            columns = border.column_weights @ products(border.column_vectors, left, comm)
            rows = border.row_weights @ products(border.row_vectors, self._right, comm)
            systems = np.block([[systems, columns.transpose(0, 2, 1)], [rows, border.corner]])
        row_scales = 1 / np.abs(systems).max(axis=2)
        return np.linalg.inv(systems * row_scales[:, :, None]) * row_scales[:, None, :]

    def _invert(self, loads: Array, which: Integers) -> Array:
        """Return (P + sM)⁻¹b for each load b. Loads that share a factor are solved as one batch."""
        result = np.empty_like(loads)
        factors = [self._factors[k] for k in which]
        for factor in dict.fromkeys(factors):
            uses_it = np.array([each is factor for each in factors])
            result[uses_it] = factor.solve(loads[uses_it], self._transpose)
        return result

    def _correct(self, vectors: Array, border_loads: Array, which: Integers) -> Array:
        """Add the coarse modes, and choose the border's unknowns, that satisfy the coarse and the border's rows."""
        count = len(self._right)
        row_products = global_sum(self._elimination.comm, by_parts(lambda x: x @ self._coarse_rows.T, vectors))
        row_products = row_products.reshape(len(vectors), -1, count)
        loads = -np.einsum("kt,ktm->km", self._row_factors[which], row_products)
        if self._addition:
            # The rows of the mass give the coordinates of the modes.
            loads -= np.einsum("kij,kj->ki", self._addition.on_modes[which], row_products[:, 1])
        if self._border:
            loads = np.hstack([loads, border_loads - self._border_rows(self._border, vectors, which)])
        solution = np.einsum("kij,kj->ki", self._coarse_inverses[which], loads)
        corrected = vectors + by_parts(lambda coefficients: coefficients @ self._right, solution[:, :count])
        return np.hstack([corrected, solution[:, count:]])

    def _apply(self, unknowns: Array, which: Integers, carried: int = 0) -> Array:
        """Return the products with the preconditioned systems, each with the first `carried` of its followers."""
        elimination, border = self._elimination, self._border
        x, f = unknowns[:, : elimination.size], unknowns[:, elimination.size :]
        force, followers = elimination.coupling_and_followers(x, self._transpose)
        if self._unshifted.any():
            force += self._unshifted[which, None] * multiply(elimination.mass, x, self._transpose)
        if self._damping is not None:
            force += self._sigma[which, None] * multiply(self._damping, x, self._transpose)
        border_values = f
        if border:
            force += np.einsum("kr,krj->kj", f, border.column_weights[which]) @ border.column_vectors
            border_values = self._border_rows(border, x, which) + np.einsum("krs,ks->kr", border.corner[which], f)
        if self._addition:
            added_force, added_values = self._addition.apply(x, f, which)
            force += added_force
            border_values = border_values + added_values
        product = self._correct(x + self._invert(force, which), border_values, which)
        return np.hstack([product, followers[:, :carried]]) if carried else product

    def _border_rows(self, border: Border, vectors: Array, which: Integers) -> Array:
        overlaps = products(vectors, border.row_vectors, self._elimination.comm)
        return np.einsum("krj,kj->kr", border.row_weights[which], overlaps)
