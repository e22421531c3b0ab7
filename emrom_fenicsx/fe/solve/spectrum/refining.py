"""Eigenpairs with first-order fields, by Newton's method from their estimates.

An eigenvalue is a σ at which T(σ) = σ²M + σC + K is singular. Modes whose estimates are too close to be told apart
are solved for together: T Y + T′ X S = 0 with Wᵀ M Y = I has σ + S for their eigenvalues, to first order in S.
"""

import numpy as np
from petsc4py import PETSc

from ....arrays import Array, Complexes, Integers
from ....errors import NoSolutionError
from ....linalg.batches import global_sum, multiply, norms, products
from ...linearised.coarse import Band
from ...linearised.linearisation import Eigenpairs, Linearisation
from ...linearised.two_level import Border
from .estimates import HEAVY_DAMPING, estimates_of
from .subspace import SOLVE_TOLERANCE, clusters

# Estimates that are this close, relatively, are refined together.
_CLOSE = 1e-3
# After a relative step of this size, the error of the vector is below it, and that of the eigenvalue far below.
_CONVERGED = 1e-8
_MOST_STEPS = 12
# A mode whose real part has unit modal mass has at most about this mass.
_HEAVIEST = 3.0


def eigenpairs_with_fields(
    linearisation: Linearisation, band: Band, undamped: Eigenpairs, damping: PETSc.Mat | None
) -> Eigenpairs:
    """Return the damped eigenpairs that take the place of some undamped ones of a band."""
    elimination = linearisation.elimination
    estimates = estimates_of(linearisation, band, damping)
    places = np.searchsorted(band.numbers, undamped.numbers)
    eigenvalues, ratios = estimates.eigenvalues[places], estimates.ratios[places]
    is_exact = np.abs(ratios) < HEAVY_DAMPING
    right, left = undamped.right.astype(complex), undamped.left.astype(complex)

    light = np.flatnonzero(np.abs(estimates.ratios) < HEAVY_DAMPING)
    light = light[np.argsort(np.abs(estimates.eigenvalues[light]), kind="stable")]
    for cluster in clusters(estimates.eigenvalues[light], _CLOSE):
        members = light[cluster]
        is_wanted = np.isin(members, places)
        if not is_wanted.any():
            continue
        guesses, duals = estimates.mixtures[members] @ estimates.right, estimates.duals[members] @ estimates.left
        roots, vectors = _newton(linearisation, damping, estimates.eigenvalues[members], guesses, duals, False)
        _, adjoints = _newton(linearisation, damping, roots, duals, guesses, True)
        rows = np.searchsorted(places, np.sort(members)[np.isin(np.sort(members), places)])
        kept = np.flatnonzero(np.isin(np.sort(members), places))
        eigenvalues[rows], right[rows], left[rows] = roots[kept], vectors[kept], adjoints[kept, : elimination.size]
        for equal in clusters(roots[kept]):
            right[rows[equal]] = _scaled(linearisation, right[rows[equal]], undamped.left[rows[equal]], False)
            left[rows[equal]] = _scaled(linearisation, left[rows[equal]], undamped.right[rows[equal]], True)
    # Among equal undamped modes, the one with a mode's number may hardly resemble it, and so gives it no scale.
    primary = right[:, : elimination.size]
    masses = global_sum(elimination.comm, np.vecdot(primary, multiply(elimination.mass, primary))).real
    for row in np.flatnonzero(masses > _HEAVIEST):
        right[row] /= np.sqrt(masses[row])
        left[[row]] = _scaled(linearisation, left[[row]], right[[row]], True)
    ratios[is_exact] = -eigenvalues[is_exact].real / np.abs(eigenvalues[is_exact])
    return Eigenpairs(eigenvalues, right, left, undamped.numbers, is_exact, ratios)


def _scaled(linearisation: Linearisation, vectors: Complexes, duals: Array, transpose: bool) -> Complexes:
    """Return the combinations of some vectors that have unit products with some duals through the mass."""
    elimination = linearisation.elimination
    momenta = multiply(elimination.mass, vectors[:, : elimination.size], transpose)
    return np.linalg.solve(products(momenta, duals[:, : elimination.size], elimination.comm), vectors)


def _newton(
    linearisation: Linearisation,
    damping: PETSc.Mat | None,
    sigma: Complexes,
    guesses: Complexes,
    duals: Complexes,
    transpose: bool,
) -> tuple[Complexes, Complexes]:
    """Return the eigenvalues near some σ by rising size, and whole eigenvectors, given guesses as primary vectors."""
    count, comm = len(sigma), linearisation.comm
    basis = _scaled(linearisation, linearisation.whole(guesses, sigma, transpose), duals, transpose)
    for _ in range(_MOST_STEPS):
        solutions, shifts = _step(linearisation, damping, sigma, basis, duals, transpose)
        steps, combinations = comm.bcast(np.linalg.eig(shifts.mT))
        order = np.argsort(np.abs(sigma[:, None] + steps), axis=1, kind="stable")
        step = steps[np.arange(count), order.diagonal()]
        sigma = sigma + step
        vectors = np.empty_like(basis)
        # Equal modes take their vectors from one system, or they might all get the same.
        for equal in clusters(sigma):
            first: Integers = equal[0]
            vectors[equal] = combinations[first][:, order[first, equal]].T @ solutions[first]
        if (np.abs(step) <= _CONVERGED * np.abs(sigma)).all():
            return sigma, vectors
        basis = _scaled(linearisation, vectors, duals, transpose)
    raise NoSolutionError(
        f"The damped mode near {abs(sigma[0]) / (2 * np.pi):.6g} Hz did not converge. Ask for more modes, which "
        "improves its estimate."
    )


def _step(
    linearisation: Linearisation,
    damping: PETSc.Mat | None,
    sigma: Complexes,
    basis: Complexes,
    duals: Complexes,
    transpose: bool,
) -> tuple[Complexes, Complexes]:
    """Return Y and Sᵀ at each σ, both with a row for each column of I."""
    elimination, count = linearisation.elimination, len(sigma)
    rates, identity = np.repeat(sigma, count), np.eye(count)
    identities = np.broadcast_to(identity, (len(rates), count, count))
    columns = np.vstack([linearisation.inertia(basis, transpose), linearisation.damp(basis, damping, transpose)])
    border = Border(
        columns,
        np.concatenate([2 * rates[:, None, None] * identities, identities], axis=2),
        linearisation.inertia(duals, not transpose),
        identities,
        np.zeros_like(identities),
        np.tile(identity, (count, 1)).astype(complex),
        (norms(basis[:, : elimination.size], elimination.weights, elimination.comm) / np.abs(sigma)) ** 2,
    )
    loads = np.zeros((len(rates), basis.shape[1]), dtype=complex)
    solutions, shifts = linearisation.respond(loads, rates, damping, border, transpose, SOLVE_TOLERANCE)
    return solutions.reshape(count, count, -1), shifts.reshape(count, count, count)
