"""A model with parameters, rewritten about its equilibrium and its modes at given values of them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from ...arrays import Complexes, Reals
from ...dpim import Monomials
from ...errors import NoSolutionError
from ..core.data import DoubtingManifold, Manifold, ModelData, ModelT
from ..core.polynomial import Polynomial
from ..core.substitution import change_state, fix_parameters, restricted, substituted

MAX_NEWTON_STEPS = 30
NEWTON_TOLERANCE = 1e-12
# Below this share of its value as built, a frequency counts as zero. It goes as the root of the stiffness.
LEAST_FREQUENCY = np.sqrt(NEWTON_TOLERANCE)


@dataclass(frozen=True, eq=False)
class Recentring:
    """The change of coordinates in which μ takes its value, and (z, z̄) = origin + modes (w, w̄).

    Only the graph style moves the origin.
    """

    monomials: Monomials
    """The new monomials, which have no parameters."""
    change: csr_array
    """The matrix that gives the old monomials from the new ones."""
    modes: Complexes
    """The eigenvectors at the new equilibrium, as columns: the masters', and then their conjugates."""
    eigenvalues: Complexes
    """λ of each master at the new equilibrium, in 1/s."""

    def apply(self, model: ModelT) -> ModelT:
        """Return the model in the new coordinates, without parameters."""
        rewritten = substituted(model, self.monomials, self.change)
        # The substitution leaves the rates of (z, z̄), and ẇ is the first half of modes⁻¹ times those.
        old_rates = _with_conjugates(self.monomials, rewritten.dynamics)
        to_new_rates = np.linalg.inv(self.modes)[: len(model.masters)]
        manifold = None if model.manifold is None else _RecentredManifold(model.manifold, model.monomials, self)
        return replace(rewritten, dynamics=old_rates @ to_new_rates.T, parameters=(), manifold=manifold)


@dataclass(frozen=True, eq=False)
class _RecentredManifold:
    """The full fields of a recentred model, which are read from those of the original."""

    original: Manifold
    original_monomials: Monomials
    recentring: Recentring

    def state(self, monomials: Monomials, values: Complexes) -> object:
        """Return the fields where the given new monomials have the given values, and all others are left out."""
        columns = self.recentring.monomials.index(monomials.exponents)
        original_values = self.recentring.change[:, columns] @ values
        return self.original.state(self.original_monomials, original_values)

    def doubts(self, frequency: float, monomials: Monomials, values: Complexes) -> list[str]:
        """Return what the original's fields have against an orbit."""
        if not isinstance(self.original, DoubtingManifold):
            return []
        columns = self.recentring.monomials.index(monomials.exponents)
        original_values = values @ self.recentring.change[:, columns].T
        return self.original.doubts(frequency, self.original_monomials, original_values)


def recentred(model: ModelData, mu: Reals) -> ModelData | None:
    """Return the model about its equilibrium at μ, or None if it has no stable one there."""
    try:
        return find_recentring(model, mu).apply(model)
    except NoSolutionError:
        return None


def find_recentring(model: ModelData, mu: Reals) -> Recentring:
    """Return the change to the equilibrium at μ, and to the coordinates in which the linear part there is diagonal.

    If there is no stable equilibrium, raise `NoSolutionError` with a clause for the caller's message.
    """
    monomials, fixing = fix_parameters(model.monomials, mu)
    at_mu = substituted(model, monomials, fixing)
    origin, jacobian = _equilibrium(restricted(at_mu, monomials.external_degree == 0))

    all_eigenvalues, all_vectors = np.linalg.eig(jacobian)
    # Each new coordinate continues the old one that it is most like.
    _, most_like = linear_sum_assignment(np.abs(all_vectors), maximize=True)
    masters = np.arange(len(model.masters))
    chosen = most_like[masters]
    eigenvalues = all_eigenvalues[chosen]
    if (eigenvalues.imag <= LEAST_FREQUENCY * np.abs(model.eigenvalues)).any():
        raise NoSolutionError("a master mode has lost its stiffness")

    # Each vector has a 1 in its own master, so w keeps the scale of z. In its conjugate, z and z̄ change places.
    vectors = all_vectors[:, chosen] / all_vectors[masters, chosen]
    conjugates = np.roll(vectors, len(masters), axis=0).conj()
    modes = np.hstack([vectors, conjugates])
    return Recentring(monomials, fixing @ change_state(monomials, modes, origin), modes, eigenvalues)


def _with_conjugates(monomials: Monomials, dynamics: Complexes) -> Complexes:
    """Return the coefficients of the rates of z and then of z̄, from those of z."""
    return np.hstack([dynamics, dynamics[monomials.conjugate].conj()])


def _equilibrium(free: ModelData) -> tuple[Complexes, Complexes]:
    """Return the equilibrium (z, z̄) that Newton's method reaches directly from zero, and the Jacobian there.

    `free` has no terms of the drive or of parameters.
    """
    masters = len(free.masters)
    size = 2 * masters
    rates = _with_conjugates(free.monomials, free.dynamics)
    flow_and_gradient = Polynomial.with_gradient(free.monomials.exponents[:, :size], rates, masters, size)

    point = np.zeros(size, dtype=complex)
    previous_length = np.inf
    for _ in range(MAX_NEWTON_STEPS):
        values = flow_and_gradient(point).reshape(size + 1, size)
        if not np.isfinite(values).all():
            break
        residual = values[0]
        jacobian = values[1:].T
        # The determinant is Π|λ|² while every master oscillates, and changes its sign at pull-in.
        has_stiffness = np.linalg.slogdet(jacobian).sign.real > 0
        if not has_stiffness:
            break
        step = np.linalg.solve(jacobian, residual)
        length = float(np.linalg.norm(step))
        if length <= NEWTON_TOLERANCE * np.linalg.norm(point):
            return point, jacobian
        # Steps that grow are on their way to one of the false equilibria that a truncated series has far out.
        if length > previous_length:
            break
        point = point - step
        previous_length = length
    raise NoSolutionError("the model has no stable equilibrium")
