"""The lowest modes of the elastic tangent P. They precondition the coupled problem, and approximate its modes."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Reals
from ...linalg.batches import are_close, multiply, norms, products
from ...linalg.factors import Factorisation
from ...linalg.spectrum import dominant_subspace, real_eigenvectors
from .elimination import Elimination

_TOLERANCE = 1e-9
# This many modes are computed beyond those asked for, to find a gap in the spectrum at which to cut.
_SPARE_MODES = 2
# The Krylov space holds twice the wanted vectors, and this many more.
_SPARE_VECTORS = 4


@dataclass(frozen=True, eq=False)
class CoarseModes:
    """Modes of (P, M) as primary vectors, with left · M · right = I, and what the coupling G does to them."""

    omega_squared: Reals
    right: Reals
    left: Reals
    left_mass: Reals
    """Mᵀ times each left mode."""
    left_coupling: Reals
    """Gᵀ times each left mode."""
    coupling: Reals
    """The small matrix left · G · right."""
    symmetric: bool
    """Whether both P and G are."""

    def ritz_pairs(self) -> tuple[Array, Reals]:
        """Return the ω² of P + G within these modes, from the lowest, and each eigenvector's coefficients in them."""
        omega_squared, coefficients = real_eigenvectors(np.diag(self.omega_squared) + self.coupling)
        order = np.argsort(omega_squared.real)
        coefficients = coefficients[order]
        return omega_squared[order], coefficients / np.linalg.norm(coefficients, axis=1, keepdims=True)


def compute_coarse_modes(elimination: Elimination, factor: Factorisation, count: int) -> CoarseModes:
    """Return at least `count` modes, given the factorisation of P."""
    comm, mass = elimination.comm, elimination.mass
    omega_squared, right = _lowest_modes(elimination, factor, count + _SPARE_MODES, transpose=False)
    # The left and the right modes must be cut at the same place, so not between two that are equal.
    last_ones = np.abs(omega_squared[count - 1 : count + _SPARE_MODES])
    if len(last_ones) > 1:
        count += int(np.argmax(last_ones[1:] / last_ones[:-1]))
    omega_squared, right = omega_squared[:count], right[:count]

    left = right
    if not factor.symmetric:
        _, left = _lowest_modes(elimination, factor, count, transpose=True)
        left = left[:count]
    left = np.linalg.solve(products(left, multiply(mass, right), comm), left)
    left_coupling = elimination.coupling(left, transpose=True)
    symmetric = factor.symmetric and are_close(comm, left_coupling[:1], elimination.coupling(left[:1]), _TOLERANCE)
    left_mass = multiply(mass, left, transpose=True)
    coupling = products(left_coupling, right, comm)
    return CoarseModes(omega_squared.real, right, left, left_mass, left_coupling, coupling, symmetric)


def _lowest_modes(elimination: Elimination, factor: Factorisation, count: int, transpose: bool) -> tuple[Array, Reals]:
    """Return ω² and modes of unit modal mass. Working on the entries with mass keeps infinite eigenvalues out."""
    comm, mass, moving = elimination.comm, elimination.mass, elimination.moving

    def invert(vectors: Reals) -> Reals:
        return factor.solve(multiply(mass, elimination.padded(vectors), transpose), transpose)

    start = elimination.layout.noise(1)[0, moving]
    basis = dominant_subspace(
        lambda x: invert(x)[:, moving], start, count, comm, extra_vectors=count + _SPARE_VECTORS, tolerance=_TOLERANCE
    )
    images = invert(basis)
    inverse_eigenvalues, coefficients = real_eigenvectors(products(basis, images[:, moving], comm))
    modes = coefficients @ images
    modes /= norms(modes, elimination.weights, comm)[:, None]
    modal_masses = np.diagonal(products(modes, multiply(mass, modes), comm))
    return 1 / inverse_eigenvalues, modes / np.sqrt(np.abs(modal_masses))[:, None]
