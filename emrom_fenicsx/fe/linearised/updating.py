"""The lowest modes of the elastic tangent P, from those at a nearby state."""

import numpy as np
import scipy.linalg

from ...arrays import Reals
from ...linalg.batches import multiply, products
from ...linalg.factors import Factorisation
from .coarse import CoarseModes
from .elimination import Elimination

# So many random vectors join the earlier modes, so that a mode which has come down from above them shows.
_RANDOM_VECTORS = 2
# The lower half of the modes may have turned out of the earlier ones by this much. The step shrinks it further.
_MOST_TURN = 0.1
# Vectors that are nearer than this to being dependent lose too many digits.
_LEAST_INDEPENDENCE = 1e-8


def updated_modes(elimination: Elimination, factor: Factorisation, earlier: CoarseModes) -> CoarseModes | None:
    """Return the modes after one step of subspace iteration, or None if that cannot be trusted to find them.

    That is so unless P is symmetric and positive definite. The lowest ω² are then right to about six digits.
    """
    comm, mass, count = elimination.comm, elimination.mass, len(earlier.omega_squared)
    if not earlier.symmetric or elimination.has_massless or factor.negative_eigenvalues != 0:
        return None
    noise = elimination.layout.noise(_RANDOM_VECTORS)[:, : elimination.size]
    noise -= products(noise, earlier.left_mass, comm) @ earlier.right
    loads = np.vstack([earlier.left_mass, multiply(mass, noise)])
    images = factor.solve(loads)
    inertias = multiply(mass, images)
    found = _ritz_pairs(products(images, loads, comm), products(images, inertias, comm))
    if found is None:
        return None
    omega_squared, coefficients = (each[:count] for each in found)
    modes, modal_inertias = coefficients @ images, coefficients @ inertias
    within_earlier = np.linalg.norm(products(modes[: (count + 1) // 2], earlier.left_mass, comm), axis=1)
    if within_earlier.min() ** 2 < 1 - _MOST_TURN**2:
        return None
    coupled = elimination.coupling(modes, transpose=True)
    stiffness = np.diag(omega_squared) + products(coupled, modes, comm)
    return CoarseModes(omega_squared, modes, modes, modal_inertias, coupled, stiffness, symmetric=True)


def _ritz_pairs(stiffness: Reals, mass: Reals) -> tuple[Reals, Reals] | None:
    """Return the rising ω² of two small matrices and the rows of their modes, or None if the mass is near singular."""
    scales = np.diag(mass) ** -0.5
    stiffness, mass = (scales * (each + each.T) / 2 * scales[:, None] for each in (stiffness, mass))
    if not np.isfinite(mass).all() or np.linalg.eigvalsh(mass)[0] < _LEAST_INDEPENDENCE:
        return None
    # The largest 1/ω² are found with the best relative accuracy.
    inverses, vectors = scipy.linalg.eigh(mass, stiffness)
    return 1 / inverses[::-1], (vectors / np.sqrt(inverses)).T[::-1] * scales
