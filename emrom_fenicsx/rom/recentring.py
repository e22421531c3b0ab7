"""A model with parameters, rewritten about its equilibrium and its modes at given values of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from ..arrays import Complexes, Reals
from ..dpim import Monomials
from ..errors import NoSolutionError
from .model import Manifold, ReducedModel
from .polynomial import Polynomial
from .substitution import change_state, fix_parameters, restricted, substituted

NEWTON_STEPS = 30
NEWTON_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Recentring:
    """μ takes its value, and (z, z̄) = origin + modes (w, w̄). Only the graph style moves the origin."""

    monomials: Monomials
    change: csr_array
    modes: Complexes
    eigenvalues: Complexes

    def apply(self, model: ReducedModel) -> ReducedModel:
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


def recentring(model: ReducedModel, mu: Reals) -> Recentring:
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


def roughened(model: ReducedModel, mu: Reals) -> ReducedModel:
    """The model without the last term of each coefficient's series in each parameter, to judge that series at μ.

    Where a series converges so slowly that its tail outweighs its last term, that term is taken away several times.
    """
    monomials = model.monomials
    unit = np.eye(monomials.coordinates.size, dtype=np.int64)
    weights = np.ones(len(monomials))
    for step, value in zip(unit[monomials.coordinates.parameter], mu, strict=True):
        powers = np.arange(1, monomials.degree.max())
        rows = monomials.index(unit[0] + powers[:, None] * step)
        shifts = (model.dynamics[rows, 0].imag * value**powers)[rows >= 0]
        # Near a point of symmetry, such as zero bias, every other term vanishes, and the last one may say nothing.
        depth = 2 if len(shifts) > 1 and abs(shifts[0]) < abs(shifts[1]) else 1
        last = (monomials.exponents @ step > 0) & (monomials.index(monomials.exponents + depth * step) < 0)
        # The graph style's series do not end at pull-in, since they do not follow the equilibrium.
        tail = 1 if model.style == "graph" else _tail(shifts, depth)
        weights = np.minimum(weights, 1 - tail * last)
    rows = np.arange(len(monomials))
    return substituted(model, monomials, csr_array((weights, (rows, rows))))


def _tail(terms: Reals, depth: int) -> float:
    """The rest of a geometric series as a multiple of its last `depth` terms, between 1 and 9."""
    previous = terms[-2 * depth : -depth].sum() if len(terms) > 2 * depth else 0
    rate = np.clip(terms[-depth:].sum() / previous, 0.5, 0.9) if previous else 0.5
    return float(rate / (1 - rate))


def farthest(holds: Callable[[float], bool], start: float, limit: float) -> float:
    """How far from `start` towards `limit` a condition holds without a break, to a thousandth of that way."""
    good = start
    for bad in start + (limit - start) * np.geomspace(1 / 64, 1, 9):
        if not holds(bad):
            break
        good = bad
    else:
        return limit
    for _ in range(9):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return float(good)


def _with_conjugates(monomials: Monomials, dynamics: Complexes) -> Complexes:
    return np.hstack([dynamics, dynamics[monomials.conjugate].conj()])


def _equilibrium(free: ReducedModel) -> tuple[Complexes, Complexes]:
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
