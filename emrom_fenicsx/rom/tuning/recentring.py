"""A model with parameters, rewritten about its equilibrium and its modes at given values of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from ...arrays import Complexes, Reals
from ...dpim import Monomials
from ...errors import NoSolutionError
from ...pickling import PickledAsNone
from ..core.data import DoubtingManifold, Manifold, ModelData, ModelT
from ..core.polynomial import Polynomial
from ..core.substitution import change_state, fix_parameters, restricted, substituted

MAX_NEWTON_STEPS = 30
NEWTON_TOLERANCE = 1e-12
# Below this share of its value as built, a frequency counts as zero. It goes as the root of the stiffness.
LEAST_FREQUENCY = np.sqrt(NEWTON_TOLERANCE)
# The terms of a model are solved for to this relative accuracy, so closer eigenvalues count as equal.
_EQUAL_EIGENVALUES = 1e-8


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
class _RecentredManifold(PickledAsNone):
    """The full fields of a recentred model, which are read from those of the original."""

    original: Manifold
    original_monomials: Monomials
    recentring: Recentring

    def state(self, monomials: Monomials, values: Complexes, weighted: Complexes | None = None) -> object:
        """Return the fields where the given new monomials have the given values, and all others are left out."""
        change = self.recentring.change[:, self.recentring.monomials.index(monomials.exponents)]
        original_weighted = None if weighted is None else change @ weighted
        return self.original.state(self.original_monomials, change @ values, original_weighted)

    def doubts(self, frequency: float, monomials: Monomials, values: Complexes) -> list[str]:
        """Return what the original's fields have against an orbit."""
        if not isinstance(self.original, DoubtingManifold):
            return []
        columns = self.recentring.monomials.index(monomials.exponents)
        original_values = values @ self.recentring.change[:, columns].T
        return self.original.doubts(frequency, self.original_monomials, original_values)


class LocalModes(NamedTuple):
    """A model's equilibrium at some μ, and its masters there, in the coordinates (z, z̄) as built."""

    origin: Complexes
    eigenvalues: Complexes
    """λ of each master, in 1/s."""
    vectors: Complexes
    """The eigenvector of each master, as columns."""


def recentred(model: ModelData, mu: Reals, like: ModelData | None = None) -> ModelData | None:
    """Return the model about its equilibrium at μ, or None if it has no stable one there.

    If `like` is a variant of the model, each master is the mode that is most like that variant's master at μ.
    """
    try:
        guides = None if like is None or len(model.masters) == 1 else modes_at(like, mu).vectors
        return find_recentring(model, mu, guides).apply(model)
    except NoSolutionError:
        return None


def find_recentring(model: ModelData, mu: Reals, guides: Complexes | None = None) -> Recentring:
    """Return the change to the equilibrium at μ, and to the coordinates in which the linear part there is diagonal.

    Each new coordinate is the mode that is most like a column of `guides`, or by default like the old coordinate.
    It fails as `modes_at` does.
    """
    monomials, fixing = fix_parameters(model.monomials, mu)
    origin, eigenvalues, vectors = _local_modes(model, monomials, fixing, guides)
    # In the conjugate of a vector, z and z̄ change places.
    conjugates = np.roll(vectors, len(model.masters), axis=0).conj()
    modes = np.hstack([vectors, conjugates])
    return Recentring(monomials, fixing @ change_state(monomials, modes, origin), modes, eigenvalues)


def modes_at(model: ModelData, mu: Reals) -> LocalModes:
    """Return the equilibrium at μ and the masters there. Each is the mode that is most like it as built.

    If there is no stable equilibrium, raise `NoSolutionError` with a clause for the caller's message.
    """
    return _local_modes(model, *fix_parameters(model.monomials, mu), None)


def _local_modes(model: ModelData, monomials: Monomials, fixing: csr_array, guides: Complexes | None) -> LocalModes:
    """Return the equilibrium and the modes once the parameters are fixed. Each mode is most like one of the guides."""
    at_mu = substituted(model, monomials, fixing)
    origin, jacobian = _equilibrium(restricted(at_mu, monomials.external_degree == 0))

    count = len(model.masters)
    if guides is None:
        guides = np.eye(2 * count, count, dtype=complex)
    all_eigenvalues, all_vectors = np.linalg.eig(jacobian)
    _, chosen = linear_sum_assignment(np.abs(guides.conj().T @ all_vectors), maximize=True)
    eigenvalues = all_eigenvalues[chosen]
    if (eigenvalues.imag <= LEAST_FREQUENCY * np.abs(model.eigenvalues)).any():
        raise NoSolutionError("a master mode has lost its stiffness")

    # Among equal eigenvalues rounding would choose the vectors, so each is its guide's part in their common space.
    is_equal = np.abs(all_eigenvalues[:, None] - eigenvalues) <= _EQUAL_EIGENVALUES * np.abs(eigenvalues)
    parts = all_vectors @ (np.linalg.solve(all_vectors, guides) * is_equal)
    vectors = np.where(is_equal.sum(axis=0) > 1, parts, all_vectors[:, chosen])
    # Each vector has a 1 in its own master, so w keeps the scale of z.
    return LocalModes(origin, eigenvalues, (vectors / vectors.diagonal()).astype(complex))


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
