"""Eigenpairs of (K, M), refined from the estimates of a band."""

import numpy as np

from ....arrays import Array, Reals
from ....errors import NoSolutionError
from ....linalg.batches import multiply, products
from ....linalg.spectrum import has_complex_pairs, real_eigenvectors
from ...linearised.coarse import Band, dual_modes
from ...linearised.linearisation import Eigenpairs, Linearisation
from .subspace import SOLVE_TOLERANCE, clusters, invariant_subspace, merged_modes_error

# A mode whose estimated ω² is this close to that of the last one asked for is computed with it.
_NEARLY_EQUAL = 1e-4
# Where the outputs cannot choose between equal modes, noise of this relative size does.
_TIE_BREAK = 1e-3
# Two modes of one frequency have only one shape between them if either drives the other by more than this.
_ONE_SHAPE = 1e-5


def undamped_eigenpairs(linearisation: Linearisation, band: Band, numbers: list[int]) -> Eigenpairs:
    """Return the eigenpairs of some of a band's modes, and of all that are nearer to its shift.

    Their eigenvalues are iω. Past flutter, two modes have conjugate ω², and complex vectors.
    """
    elimination, comm = linearisation.elimination, linearisation.comm
    moving, coarse = elimination.moving, band.modes
    estimates, coefficients = coarse.ritz_pairs()
    distances = np.abs(estimates - band.shift)
    is_wanted = np.isin(band.numbers, numbers)
    is_taken = distances <= (distances + _NEARLY_EQUAL * np.abs(estimates))[is_wanted].max()
    count = np.count_nonzero(is_taken)

    def invert(vectors: Reals, transpose: bool) -> Reals:
        loads = multiply(elimination.mass, elimination.padded(vectors), transpose)
        return _solve_shifted(linearisation, loads, band.shift, transpose)

    def refine(guesses: Reals, transpose: bool) -> tuple[Array, Reals]:
        basis = guesses[is_taken][:, moving]
        if elimination.eliminates:
            basis = invariant_subspace(lambda x: invert(x, transpose)[:, moving], basis, comm)
        else:
            # Without a coupling, the coarse modes are the true ones.
            basis = _orthonormal(basis, products(basis, basis, comm), estimates[is_taken].real)
        images = invert(basis, transpose)
        inverses, vectors = real_eigenvectors(products(basis, images[:, moving], comm))
        found = 1 / inverses[:count] + band.shift
        order = np.argsort(found.real, kind="stable")
        return found[order], vectors[order] @ images

    omega_squared, right = refine(coefficients @ coarse.right, transpose=False)
    if (omega_squared.real <= 0).any():
        raise NoSolutionError("The equilibrium is unstable, so it has no modes of vibration. Lower the bias.")
    right = _normalised(linearisation, omega_squared.real, right)
    left = right
    if not coarse.symmetric:
        _, left = refine(np.linalg.solve(coefficients.T, coarse.left), transpose=True)
    right, left = dual_modes(elimination, omega_squared - band.shift, right, left)

    if not coarse.symmetric and len(clusters(omega_squared.real)) < count:
        images = multiply(elimination.mass, invert(right[:, moving], transpose=False))
        omega_squared, mixing = _untangled(products(left, images, comm), omega_squared, band.shift)
        right, left = mixing.T @ right, np.linalg.solve(mixing, left)
    else:
        omega_squared = omega_squared.real
    first = band.below + 1 - np.count_nonzero(omega_squared.real < band.shift)
    whole = elimination.complete(right)
    eigenvalues = 1j * np.sqrt(omega_squared)
    ratios = -eigenvalues.real / np.abs(eigenvalues)
    return Eigenpairs(eigenvalues, whole, left, first + np.arange(count), np.full(count, True), ratios)


def _orthonormal(modes: Reals, gram: Reals, omega_squared: Reals) -> Reals:
    """Return orthonormal combinations of some modes of rising ω², given their products. Merged modes have none."""
    try:
        return np.linalg.solve(np.linalg.cholesky(gram), modes)
    except np.linalg.LinAlgError:
        closest = np.argmin(np.diff(omega_squared) / np.abs(omega_squared[1:]))
        raise merged_modes_error(np.sqrt(abs(omega_squared[closest]))) from None


def _solve_shifted(linearisation: Linearisation, loads: Reals, shift: float, transpose: bool) -> Reals:
    """Return (K − shift M)⁻¹ times each load."""
    sigma = np.full(len(loads), 1j * np.sqrt(shift) if shift else 0.0)
    return linearisation.solve(loads.astype(sigma.dtype), sigma, transpose=transpose, tolerance=SOLVE_TOLERANCE).real


def _untangled(inverse: Reals, omega_squared: Array, shift: float) -> tuple[Array, Array]:
    """Return ω² and the eigenvectors, as columns, in a real basis in which (K − shift M)⁻¹M is the given matrix.

    That basis holds the other modes, and two vectors for each pair that flutters. The growing one is first.
    """
    values, mixing = omega_squared.real.astype(complex), np.eye(len(inverse), dtype=complex)
    for cluster in clusters(omega_squared.real):
        block = np.ix_(cluster, cluster)
        if has_complex_pairs(omega_squared[cluster]):
            inverses, vectors = np.linalg.eig(inverse[block])
            order = np.argsort(-inverses.imag)
            values[cluster], mixing[block] = 1 / inverses[order] + shift, vectors[:, order]
        elif np.abs(inverse[block] / inverse[block].diagonal() - np.eye(len(cluster))).max() > _ONE_SHAPE:
            raise merged_modes_error(np.sqrt(omega_squared[cluster[0]].real))
    return (values, mixing) if values.imag.any() else (values.real, mixing.real)


def _normalised(linearisation: Linearisation, omega_squared: Reals, modes: Reals) -> Reals:
    """Return modes of unit modal mass, whose signs and bases among equal modes do not depend on the partition.

    The outputs decide where they can: the first sees only the first of several equal modes, as positive.
    """
    elimination, layout, comm = linearisation.elimination, linearisation.layout, linearisation.comm
    outputs = linearisation.discretisation.readings.outputs.values()
    probes = [each.weights[: elimination.size] for each in outputs if each.weights is not None]
    noise = layout.noise(len(modes))[:, : elimination.size] * (elimination.weights > 0) / np.sqrt(layout.global_size)
    deciders = _TIE_BREAK * noise
    for decider, probe in zip(deciders, probes, strict=False):
        decider += probe
    result = []
    for cluster in clusters(omega_squared):
        vectors = modes[cluster]
        modal_mass = products(vectors, multiply(elimination.mass, vectors), comm)
        vectors = _orthonormal(vectors, (modal_mass + modal_mass.T) / 2, omega_squared[cluster])
        q, r = np.linalg.qr(products(vectors, deciders[: len(cluster)], comm))
        result.append((q * np.sign(np.diagonal(r))).T @ vectors)
    return np.vstack(result)
