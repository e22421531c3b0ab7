"""Eigenpairs under a damping that need not share the undamped modes, as Coriolis forces do not."""

import numpy as np
from petsc4py import PETSc

from ....arrays import Array, Complexes, Reals
from ....errors import NoSolutionError
from ....linalg.batches import multiply, products
from ....linalg.matrices import is_symmetric
from ...linearised.coarse import Band
from ...linearised.linearisation import Eigenpairs, Linearisation
from .estimates import HEAVY_DAMPING, damping_ratios, oscillator_roots
from .subspace import SOLVE_TOLERANCE, clusters, invariant_subspace, merged_modes_error

# Eigenvectors whose matrix has a condition number above this are one and the same.
_PARALLEL = 1e5


def damped_eigenpairs(linearisation: Linearisation, band: Band, undamped: Eigenpairs, damping: PETSc.Mat) -> Eigenpairs:
    """Return the damped eigenpairs that take the place of some undamped ones of a band."""
    elimination = linearisation.elimination
    omega = undamped.eigenvalues / 1j
    undamped_right = undamped.right[:, : elimination.size]
    rates = np.diagonal(products(undamped.left, multiply(damping, undamped_right), linearisation.comm)).real
    # The modes below the first heavily damped one get their own eigenpairs, and the rest these estimates.
    count = int(np.cumprod(np.abs(rates) < 2 * HEAVY_DAMPING * np.abs(omega)).sum())
    eigenvalues = oscillator_roots(omega, rates)
    right, left = undamped.right.astype(complex), undamped.left.astype(complex)
    if count:
        right_guesses, left_guesses = _real_basis(undamped_right[:count]), _real_basis(undamped.left[:count])
        system = _FirstOrderSystem(linearisation, damping, abs(omega[0]), band.shift)
        eigenvalues[:count], vectors = system.modes(right_guesses, left_guesses, transpose=False)
        right[:count] = elimination.complete(vectors)
        if not (band.modes.symmetric and is_symmetric(damping)):
            _, vectors = system.modes(left_guesses, right_guesses, transpose=True)
        left[:count] = vectors
    ratios = damping_ratios(eigenvalues, rates)
    return Eigenpairs(eigenvalues, right, left, undamped.numbers, np.arange(len(omega)) < count, ratios)


def _real_basis(modes: Array) -> Reals:
    """Return real vectors that span the same space as some modes, of which the complex ones are in conjugate pairs."""
    return modes.real + modes.imag


class _FirstOrderSystem:
    """The equations in (y, ẏ/ω), shifted by σ = i√shift and inverted."""

    def __init__(self, linearisation: Linearisation, damping: PETSc.Mat, omega: float, shift: float) -> None:
        self._linearisation = linearisation
        self._elimination = linearisation.elimination
        self._damping = damping
        self._omega = omega
        self._sigma = 1j * np.sqrt(shift) if shift else 0.0

    def modes(self, guesses: Reals, duals: Reals, transpose: bool) -> tuple[Complexes, Complexes]:
        """Return the eigenpairs that lie near some undamped modes, by rising |λ|.

        The eigenvectors are scaled to have unit products with the `duals` through the mass.
        """
        elimination, comm, count = self._elimination, self._elimination.comm, len(guesses)

        def real_operator(states: Reals) -> Reals:
            # The imaginary part has the same eigenvectors, and is largest on those near σ and its conjugate.
            images = self._as_states(self._invert(states, transpose), states)
            return images.imag if self._sigma else images

        basis = invariant_subspace(real_operator, np.kron(np.eye(2), guesses[:, elimination.moving]), comm)
        images = self._invert(basis, transpose)
        inverses, coefficients = np.linalg.eig(products(basis, self._as_states(images, basis), comm))
        eigenvalues = self._sigma + 1 / inverses
        vibrating = np.flatnonzero(eigenvalues.imag > 0)
        if len(vibrating) < count:
            raise NoSolutionError("The damping is so heavy that some of the lowest modes do not vibrate. Lower it.")
        nearest = vibrating[np.argsort(np.abs(np.abs(eigenvalues[vibrating]) ** 2 - abs(self._sigma) ** 2))[:count]]
        chosen = nearest[np.argsort(np.abs(eigenvalues[nearest]), kind="stable")]

        vectors = coefficients.T[chosen] @ images
        overlaps = products(multiply(elimination.mass, vectors, transpose), duals, comm)
        for cluster in clusters(eigenvalues[chosen]):
            if np.linalg.cond(coefficients[:, chosen[cluster]]) > _PARALLEL:
                raise merged_modes_error(abs(eigenvalues[chosen[cluster[0]]]))
            vectors[cluster] = np.linalg.solve(overlaps[np.ix_(cluster, cluster)], vectors[cluster])
        return eigenvalues[chosen], vectors

    def _invert(self, states: Reals, transpose: bool) -> Array:
        """Return the y of each state's image, as a primary vector."""
        elimination, sigma = self._elimination, self._sigma
        positions, velocities = (elimination.padded(each) for each in np.hsplit(states, 2))
        loads = multiply(elimination.mass, sigma * positions + self._omega * velocities, transpose)
        loads += multiply(self._damping, positions, transpose)
        sigmas, damping = np.full(len(loads), sigma), self._damping if sigma else None
        return -self._linearisation.solve(loads, sigmas, damping, transpose=transpose, tolerance=SOLVE_TOLERANCE)

    def _as_states(self, inverted: Array, states: Reals) -> Array:
        positions, _ = np.hsplit(states, 2)
        moved = inverted[:, self._elimination.moving]
        return np.hstack([moved, (positions + self._sigma * moved) / self._omega])
