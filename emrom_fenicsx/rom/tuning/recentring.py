"""A model with parameters, rewritten about its equilibrium and its modes at given values of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from ...arrays import Complexes, Reals
from ...dpim import Monomials
from ...errors import NoSolutionError
from ..core.data import Manifold, ModelData, ModelT
from ..core.polynomial import Polynomial
from ..core.substitution import change_state, fix_parameters, restricted, substituted

NEWTON_STEPS = 30
NEWTON_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Recentring:
    """μ takes its value, and (z, z̄) = origin + modes (w, w̄). Only the graph style moves the origin."""

    monomials: Monomials
    change: csr_array
    modes: Complexes
    eigenvalues: Complexes

    def apply(self, model: ModelT) -> ModelT:
        moved = substituted(model, self.monomials, self.change)
        rates = _with_conjugates(self.monomials, moved.dynamics)
        return replace(
            moved,
            dynamics=rates @ np.linalg.inv(self.modes)[: len(model.masters)].T,
            parameters=(),
            manifold=model.manifold and _RecentredManifold(model.manifold, model.monomials, self),
        )


@dataclass(frozen=True, eq=False)
class _RecentredManifold:
    original: Manifold
    monomials: Monomials
    recentring: Recentring

    def state(self, monomials: Monomials, values: Complexes) -> Any:
        columns = self.recentring.monomials.index(monomials.exponents)
        return self.original.state(self.monomials, self.recentring.change[:, columns] @ values)


def recentring(model: ModelData, mu: Reals) -> Recentring:
    """Find the equilibrium at μ, and the coordinates in which the linear part there is diagonal."""
    monomials, fixing = fix_parameters(model.monomials, mu)
    free = restricted(substituted(model, monomials, fixing), monomials.external_degree == 0)
    origin, jacobian = _equilibrium(free)

    eigenvalues, vectors = np.linalg.eig(jacobian)
    masters = np.arange(len(model.masters))
    # Each new coordinate continues the old one that it is most like.
    nearest = linear_sum_assignment(np.abs(vectors), maximize=True)[1][masters]
    if (eigenvalues[nearest].imag <= np.sqrt(NEWTON_TOLERANCE) * np.abs(model.eigenvalues)).any():
        raise NoSolutionError("a master mode has lost its stiffness")
    right = vectors[:, nearest] / vectors[masters, nearest]
    modes = np.hstack([right, np.roll(right, len(masters), axis=0).conj()])
    return Recentring(monomials, fixing @ change_state(monomials, modes, origin), modes, eigenvalues[nearest])


def _with_conjugates(monomials: Monomials, dynamics: Complexes) -> Complexes:
    return np.hstack([dynamics, dynamics[monomials.conjugate].conj()])


def _equilibrium(free: ModelData) -> tuple[Complexes, Complexes]:
    """The equilibrium that Newton's method reaches directly from z = 0, and the Jacobian there."""
    monomials, size = free.monomials, 2 * len(free.masters)
    rates = _with_conjugates(monomials, free.dynamics)
    flow = Polynomial.with_gradient(monomials.exponents[:, :size], rates, size // 2, size)
    origin, last = np.zeros(size, dtype=complex), np.inf
    for _ in range(NEWTON_STEPS):
        values = flow(origin).reshape(size + 1, size)
        jacobian = values[1:].T
        if not (np.isfinite(values).all() and np.linalg.slogdet(jacobian).sign.real > 0):
            break
        step = np.linalg.solve(jacobian, values[0])
        length = float(np.linalg.norm(step))
        if length <= NEWTON_TOLERANCE * np.linalg.norm(origin):
            return origin, jacobian
        # Steps that grow are on their way to one of the false equilibria that a truncated series has far out.
        if length > last:
            break
        origin, last = origin - step, length
    raise NoSolutionError("the model has no stable equilibrium")
