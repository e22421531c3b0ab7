"""The invariant subspace of an operator that lies near some guesses."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from ....arrays import Array, Integers, Reals
from ....errors import NoSolutionError
from ....linalg.batches import products
from ....linalg.spectrum import dominant_subspace

SOLVE_TOLERANCE = 1e-10
"""The linear solves within the eigensolver must be more accurate than it is."""

_EIGEN_TOLERANCE = 1e-9
# Eigenvalues closer than this are equal as far as rounding lets one tell.
_EQUAL = 1e-7
# The guesses are so good that the Krylov space needs only this many vectors more than are wanted.
_SPARE_VECTORS = 4
# A guess is not yet found while this share of its squared length lies outside the basis.
_MISSING_SHARE = 0.1


def invariant_subspace(apply: Callable[[Reals], Reals], guesses: Reals, comm: MPI.Intracomm) -> Reals:
    """Return a basis for the eigenvectors near the guesses.

    One Krylov space holds only one of several equal modes, so the search is repeated for what is still missing.
    """
    guesses = guesses / np.sqrt(np.diagonal(products(guesses, guesses, comm)))[:, None]
    basis, missing = guesses[:0], guesses
    for _ in guesses:
        start = np.linspace(1.0, 2.0, len(missing)) @ missing
        found = dominant_subspace(
            apply, start, len(missing), comm, extra_vectors=_SPARE_VECTORS, tolerance=_EIGEN_TOLERANCE, known=basis
        )
        basis = np.vstack([basis, found])
        outside = guesses - products(guesses, basis, comm) @ basis
        shares, combinations = np.linalg.eigh(products(outside, outside, comm))
        missing = combinations.T[shares > _MISSING_SHARE] @ outside
        if not len(missing):
            break
    return basis


def clusters(eigenvalues: Array, closeness: float = _EQUAL) -> list[Integers]:
    """Return the positions of each run of equal values among sorted eigenvalues."""
    differs = np.abs(np.diff(eigenvalues)) > closeness * np.abs(eigenvalues[1:])
    return np.split(np.arange(len(eigenvalues)), np.flatnonzero(differs) + 1)


def merged_modes_error(omega: float) -> NoSolutionError:
    """Return the error for two modes that have one eigenvalue and only one eigenvector."""
    return NoSolutionError(
        f"Two modes have merged at {omega / (2 * np.pi):.6g} Hz, as at the onset of flutter, so neither has a shape of "
        "its own. Move the loads or the damping a little away from that point."
    )
