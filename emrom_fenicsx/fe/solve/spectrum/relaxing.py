"""The roots of a few modes together with their first-order fields, and which root belongs to which mode.

The fields add many real roots. They are not modes, and are told apart by how little the modes take part in them.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eig
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from ....arrays import Complexes, Reals
from ...linearised.modal_fields import ModalFields

# Two modes are mixed if one takes this share in the root of the other, or if they are so nearly equal without
# damping. Mixed modes are numbered by their damped frequencies.
_MIXED, _EQUAL = 0.1, 1e-4
# A root counts as real if its imaginary part is below this share of it.
_REAL = 1e-9
_SCALING_SWEEPS = 8


class Roots(NamedTuple):
    """For each mode its λ and its damping ratio, and as rows its right and left vector in the modes' coordinates.

    An overdamped mode has −ω for its λ, the geometric mean of its two roots.
    """

    eigenvalues: Complexes
    ratios: Reals
    right: Complexes
    left: Complexes


def modal_roots(stiffness: Reals, damping: Reals, fields: ModalFields, omegas: Reals) -> Roots:
    """Return the roots of modes of unit modal mass, whose undamped angular frequencies are `omegas`."""
    count = len(omegas)
    roots, right, left, shares = _all_roots(stiffness, damping, fields, omegas)
    of_positions, of_velocities = shares[:count], shares[count : 2 * count]
    is_real = np.abs(roots.imag) <= _REAL * np.abs(roots)

    # A mode is where its momentum is. In a film that is a stiff spring, its position also creeps with a real root.
    candidates = np.flatnonzero(is_real | (roots.imag > 0))
    preferences = of_velocities * np.where(is_real, 1, 2)
    chosen = candidates[linear_sum_assignment(preferences[:, candidates], maximize=True)[1]]
    vibrates = ~is_real[chosen]
    is_mixed = (preferences[:, chosen] > _MIXED) | (np.abs(omegas / omegas[:, None] - 1) < _EQUAL)
    _, mixtures = connected_components(is_mixed & vibrates & vibrates[:, None], directed=False)
    for mixture in np.unique(mixtures):
        members = chosen[mixtures == mixture]
        chosen[mixtures == mixture] = members[np.argsort(np.abs(roots[members]), kind="stable")]

    eigenvalues = roots[chosen]
    ratios = -eigenvalues.real / np.abs(eigenvalues)
    others = np.setdiff1d(np.flatnonzero(is_real), chosen)
    for mode in np.flatnonzero(~vibrates):
        fast = eigenvalues[mode].real
        slow = roots[others[of_positions[mode, others].argmax()]].real if len(others) else fast
        mean = np.sqrt(abs(fast * slow))
        eigenvalues[mode], ratios[mode] = np.sign(fast) * mean, -(fast + slow) / (2 * mean)
    return Roots(eigenvalues, ratios, right[:count, chosen].T, left[count : 2 * count, chosen].T)


def _all_roots(
    stiffness: Reals, damping: Reals, fields: ModalFields, omegas: Reals
) -> tuple[Complexes, Complexes, Complexes, Reals]:
    """Return the finite roots of B ẋ = A x in x = (q, q̇, c), their vectors as columns, and each state's share."""
    count, shapes = len(omegas), len(fields.stiffness)
    size = 2 * count + shapes
    q, v, c = slice(count), slice(count, 2 * count), slice(2 * count, size)
    a, b = np.zeros((size, size)), np.eye(size)
    a[q, v] = np.eye(count)
    a[v, q], a[v, v], a[v, c] = -stiffness, -damping - fields.friction, -fields.forces
    a[c, v], a[c, c] = fields.sources, -fields.stiffness
    b[v, c], b[c, c] = fields.rate_forces, fields.rates

    # Shifted and inverted, the problem is a standard one, which LAPACK balances whatever the units are.
    shift = np.sqrt(omegas.min() * omegas.max())
    shifted = a - shift * b
    rows, columns = np.ones((size, 1)), np.ones(size)
    for _ in range(_SCALING_SWEEPS):
        scaled = np.abs(rows * shifted * columns)
        rows, columns = rows / np.sqrt(scaled.max(axis=1, keepdims=True)), columns / np.sqrt(scaled.max(axis=0))
    inverse = columns[:, None] * np.linalg.inv(rows * shifted * columns) * rows.T
    inverses, duals, right = eig(inverse @ b, left=True)
    is_finite = np.abs(inverses) > np.finfo(float).eps * np.abs(inverses).max()
    inverses, duals, right = inverses[is_finite], duals[:, is_finite].conj(), right[:, is_finite]
    shares = duals * right
    shares = np.abs(shares) / np.maximum(np.abs(shares.sum(axis=0)), np.finfo(float).tiny)
    # Roots of the fields that nearly coincide have shares far above 1 that cancel, and so take no mode's place.
    shares /= np.maximum(shares.sum(axis=0), 1)
    return shift + 1 / inverses, right, inverse.T @ duals, shares
