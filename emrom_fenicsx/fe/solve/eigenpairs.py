"""Left and right eigenpairs of the coupled problem at an equilibrium, from SLEPc."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ...arrays import Array, Complexes, Integers, Reals
from ...errors import InputError, NoSolutionError, warn
from ...limits import MOST_MODES
from ...linalg.batches import multiply, products
from ...linalg.matrices import is_symmetric
from ...linalg.spectrum import dominant_subspace, real_eigenvectors
from ..linearised.damping import damping_matrix, elastic_stiffness
from ..linearised.linearisation import COARSE_MODES, Eigenpairs, Linearisation
from ..statement.damping import Damping
from .doubts import FREQUENCY_LIMIT, REMEDY, omega_squared_doubts
from .statics import Equilibrium, linearisation_of

logger = logging.getLogger(__name__)

# Eigenvalues closer than this are equal as far as rounding lets one tell.
_EQUAL = 1e-7
# A mode whose estimated ω² is this close to that of the last one asked for is computed with it.
_NEARLY_EQUAL = 1e-4
# Beyond this damping ratio, overdamped roots can lie among the modes, and no damped eigenvector is sought.
_HEAVY_DAMPING = 0.3
# The linear solves within the eigensolver must be more accurate than it is.
_EIGEN_TOLERANCE, _SOLVE_TOLERANCE = 1e-9, 1e-10
# The guesses are so good that the Krylov space needs only this many vectors more than are wanted.
_SPARE_VECTORS = 4
# A guess is not yet found while this share of its squared length lies outside the basis.
_MISSING_SHARE = 0.1
# Where the outputs cannot choose between equal modes, noise of this relative size does.
_TIE_BREAK = 1e-3


def numbered_eigenpairs(bias: Equilibrium, numbers: Sequence[int]) -> Eigenpairs:
    """Return the damped eigenpairs of the modes with the given numbers, in that order."""
    return eigenpairs(bias, max(numbers)).take(np.array(numbers) - 1)


def damping_of(bias: Equilibrium) -> PETSc.Mat | None:
    """Return C on the primary unknowns, or None without damping. A quality factor is that of the first master."""
    linearisation, damping = linearisation_of(bias), bias.problem.damping
    has_quality = isinstance(damping, Damping) and damping.quality
    omega = abs(numbered_eigenpairs(bias, [linearisation.first_master]).eigenvalues[0]) if has_quality else 0.0
    return damping_matrix(linearisation.elimination, omega)


def eigenpairs(bias: Equilibrium, count: int) -> Eigenpairs:
    """Return the lowest damped eigenpairs."""
    bias.load()
    linearisation, damping = linearisation_of(bias), bias.problem.damping
    most = min(MOST_MODES, linearisation.modes_available)
    if not 1 <= count <= most:
        raise InputError(f"{count} modes were asked for. Ask for 1 to {most}.")
    # Damping in proportion to the mass leaves the eigenvectors as they are.
    is_proportional = isinstance(damping, Damping) and not damping.beta
    known = 0 if linearisation.eigenpairs is None else len(linearisation.eigenpairs.eigenvalues)
    needed = max(count, linearisation.first_master)
    if linearisation.eigenpairs is None or known < needed:
        undamped = _undamped(linearisation, needed)
        linearisation.eigenpairs = undamped if is_proportional else _damped(linearisation, undamped)
        _warn_of_negative_damping(linearisation)
        _warn_of_distortion(linearisation, undamped.take(slice(known, needed)), known + 1)
    pairs = linearisation.eigenpairs.take(slice(count))
    if not is_proportional:
        return pairs
    omega = pairs.eigenvalues.imag
    alpha = (
        linearisation.eigenpairs.eigenvalues[linearisation.first_master - 1].imag / damping.quality
        if damping.quality
        else damping.alpha
    )
    return replace(pairs, eigenvalues=oscillator_roots(omega, np.full(count, alpha)))


def oscillator_roots(omega: Reals, rates: Reals) -> Complexes:
    """Return a root of λ² + rate λ + ω² for each mode. An overdamped one gets −ω, the geometric mean of its two."""
    decay = np.clip(rates / 2, -omega, omega)
    return -decay + 1j * np.sqrt(omega**2 - decay**2)


def _warn_of_negative_damping(linearisation: Linearisation) -> None:
    damping = linearisation.discretisation.statement.damping
    if not isinstance(damping, Damping) or damping.alpha >= 0:
        return
    coarse = linearisation.coarse_modes()
    forces = multiply(elastic_stiffness(linearisation.elimination), coarse.right)
    stiffness = products(coarse.left, forces, linearisation.comm)
    _, coefficients = coarse.ritz_pairs()
    modal_stiffness = np.diagonal(np.linalg.solve(coefficients.T, stiffness @ coefficients.T))
    negative = np.flatnonzero(damping.alpha + damping.beta * modal_stiffness < 0)
    if len(negative):
        warn(
            f"With alpha = {damping.alpha:g} 1/s, mode {negative[0] + 1} has negative damping, so the equilibrium "
            "and every response are unstable. Raise alpha or beta."
        )


def _warn_of_distortion(linearisation: Linearisation, undamped: Eigenpairs, first_number: int) -> None:
    """Warn if the frequency of one of some modes depends on how the moving mesh is extended."""
    shifts = omega_squared_doubts(linearisation, undamped.right, undamped.left) / (2 * undamped.eigenvalues.imag**2)
    logger.info("Distortion's largest share of a frequency: %.1e", shifts.max())
    if shifts.max() > FREQUENCY_LIMIT:
        warn(
            f"The frequency of mode {first_number + shifts.argmax()} is uncertain by about {shifts.max():.2%}, which "
            f"comes from the distortion of the air's mesh. {REMEDY}"
        )


def _undamped(linearisation: Linearisation, count: int) -> Eigenpairs:
    """Return at least `count` eigenpairs of (K, M), starting from the Ritz pairs on the coarse modes."""
    elimination, comm = linearisation.elimination, linearisation.comm
    moving = elimination.moving
    coarse = linearisation.coarse_modes(max(COARSE_MODES, 2 * count + _SPARE_VECTORS))
    estimates, coefficients = coarse.ritz_pairs()
    count += int(np.count_nonzero(estimates.real[count:] < estimates.real[count - 1] * (1 + _NEARLY_EQUAL)))

    def refine(guesses: Reals, transpose: bool) -> tuple[Reals, Reals]:
        def invert(vectors: Reals) -> Reals:
            loads = multiply(elimination.mass, elimination.padded(vectors), transpose)
            return _solve_static(linearisation, loads, transpose)

        basis = _invariant_subspace(lambda x: invert(x)[:, moving], guesses[:count, moving], comm)
        images = invert(basis)
        inverse_eigenvalues, vectors = real_eigenvectors(products(basis, images[:, moving], comm))
        return 1 / inverse_eigenvalues[:count].real, vectors[:count] @ images

    omega_squared, right = refine(coefficients @ coarse.right, transpose=False)
    if (omega_squared <= 0).any():
        raise NoSolutionError("The equilibrium is unstable, so it has no modes of vibration. Lower the bias.")
    right = _normalised(linearisation, omega_squared, right)
    left = right
    if not coarse.symmetric:
        _, left = refine(np.linalg.solve(coefficients.T, coarse.left), transpose=True)
    left = np.linalg.solve(products(left, multiply(elimination.mass, right), comm), left)
    return Eigenpairs(
        1j * np.sqrt(omega_squared), elimination.complete(right), left, np.arange(1, count + 1), np.full(count, True)
    )


def _solve_static(linearisation: Linearisation, loads: Reals, transpose: bool) -> Reals:
    return linearisation.solve(loads, np.zeros(len(loads)), transpose=transpose, tolerance=_SOLVE_TOLERANCE)


def _invariant_subspace(apply: Callable[[Reals], Reals], guesses: Reals, comm: MPI.Intracomm) -> Reals:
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


def _clusters(eigenvalues: Array) -> list[Integers]:
    """Return the positions of each run of equal values among sorted eigenvalues."""
    differs = np.abs(np.diff(eigenvalues)) > _EQUAL * np.abs(eigenvalues[1:])
    return np.split(np.arange(len(eigenvalues)), np.flatnonzero(differs) + 1)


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
    for cluster in _clusters(omega_squared):
        vectors = modes[cluster]
        modal_mass = products(vectors, multiply(elimination.mass, vectors), comm)
        vectors = np.linalg.solve(np.linalg.cholesky((modal_mass + modal_mass.T) / 2), vectors)
        q, r = np.linalg.qr(products(vectors, deciders[: len(cluster)], comm))
        result.append((q * np.sign(np.diagonal(r))).T @ vectors)
    return np.vstack(result)


def _damped(linearisation: Linearisation, undamped: Eigenpairs) -> Eigenpairs:
    """Return the eigenpairs under a damping that need not share the undamped modes."""
    elimination = linearisation.elimination
    damping = damping_matrix(elimination, 0.0)
    omega = undamped.eigenvalues.imag
    undamped_right = undamped.right[:, : elimination.size]
    rates = np.diagonal(products(undamped.left, multiply(damping, undamped_right), linearisation.comm))
    # The modes below the first heavily damped one get their own eigenpairs, and the rest these estimates.
    count = int(np.cumprod(np.abs(rates) < 2 * _HEAVY_DAMPING * omega).sum())
    eigenvalues = oscillator_roots(omega, rates)
    right, left = undamped.right.astype(complex), undamped.left.astype(complex)
    if count:
        right_guesses, left_guesses = undamped_right[:count], undamped.left[:count]
        eigenvalues[:count], vectors = _first_order_modes(linearisation, damping, omega[0], right_guesses, left_guesses)
        right[:count] = elimination.complete(vectors)
        if not (linearisation.coarse_modes().symmetric and is_symmetric(damping)):
            _, vectors = _first_order_modes(linearisation, damping, omega[0], left_guesses, right_guesses, True)
        left[:count] = vectors
    return Eigenpairs(eigenvalues, right, left, undamped.numbers, undamped.numbers <= count)


def _first_order_modes(
    linearisation: Linearisation,
    damping: PETSc.Mat,
    omega: float,
    guesses: Reals,
    duals: Reals,
    transpose: bool = False,
) -> tuple[Complexes, Complexes]:
    """Return the eigenpairs of the first-order system in (y, ẏ/ω) that lie near some undamped modes.

    The eigenvectors are scaled to have unit products with the `duals` through the mass.
    """
    elimination, comm, count = linearisation.elimination, linearisation.comm, len(guesses)

    def invert(states: Reals) -> Reals:
        positions, velocities = (elimination.padded(each) for each in np.hsplit(states, 2))
        loads = multiply(damping, positions, transpose)
        loads += omega * multiply(elimination.mass, velocities, transpose)
        return -_solve_static(linearisation, loads, transpose)

    def as_states(inverted: Reals, states: Reals) -> Reals:
        positions, _ = np.hsplit(states, 2)
        return np.hstack([inverted[:, elimination.moving], positions / omega])

    state_guesses = np.kron(np.eye(2), guesses[:, elimination.moving])
    basis = _invariant_subspace(lambda states: as_states(invert(states), states), state_guesses, comm)
    images = invert(basis)
    inverses, coefficients = np.linalg.eig(products(basis, as_states(images, basis), comm))
    chosen = [k for k in np.argsort(-np.abs(inverses)) if inverses[k].imag < 0][:count]
    if len(chosen) < count:
        raise NoSolutionError("The damping is so heavy that some of the lowest modes do not vibrate. Lower it.")
    eigenvalues = 1 / inverses[chosen]
    vectors = coefficients.T[chosen] @ images
    overlaps = products(multiply(elimination.mass, vectors, transpose), duals, comm)
    for cluster in _clusters(eigenvalues):
        vectors[cluster] = np.linalg.solve(overlaps[np.ix_(cluster, cluster)], vectors[cluster])
    return eigenvalues, vectors
