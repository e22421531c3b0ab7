"""The variational equation along a manifold, reduced to some modes.

A small disturbance of the motion y = W(z, ζ, μ) is X η. Here η has a coordinate for each watched mode and for its
conjugate, and follows η̇ = V η. Both X and V are series in the manifold's own coordinates, and solve

    B (∇X·f + X V) = (A + ∇N(W)) X.

That is the invariance equation for the terms that are linear in η, in the graph style. Beyond its constant term, X
holds what the other modes and the unknowns without mass do in answer, so the watched modes do not lock.
"""

from typing import Protocol

import numpy as np

from ..arrays import Complexes, Integers
from .monomials import Coordinates, Monomials
from .parametrise import Parametrisation, System, rates_of, weights_of_known_terms


class WatchedSystem(System, Protocol):
    """A system whose masters are the watched modes."""

    def project(self, load: Complexes) -> Complexes:
        """Return the f that `solve` gives for each load if every mode resonates, without solving for W."""


def variational_equation(system: WatchedSystem, manifold: Parametrisation, monomials: Monomials) -> Complexes:
    """Return the coefficients of V for some of a manifold's monomials, which must hold all their own divisors.

    They are indexed by the monomial, by the mode whose rate they give, and by the entry of (η, η̄) that they multiply.
    """
    series = _Series(system, manifold.on(monomials))
    # A term of X is needed only for the monomials that it divides. The detuning alone gives none, being in no force.
    units = np.eye(monomials.coordinates.size, dtype=np.int64)
    is_needed = (monomials.index(monomials.exponents[:, None] + units) >= 0).any(axis=1)
    is_needed &= monomials.exponents[:, monomials.coordinates.detuning] < monomials.degree
    for degree in range(1, monomials.degree.max() + 1):
        targets = np.flatnonzero(monomials.degree == degree)
        load = series.load(targets)
        is_solved = is_needed[targets]
        if not is_solved.all():
            series.project(targets[~is_solved], load[~is_solved])
        targets, load = targets[is_solved], load[is_solved]
        # As on the manifold, terms of one degree depend on those with less of the drive.
        for external_degree in np.unique(monomials.external_degree[targets]):
            in_batch = monomials.external_degree[targets] == external_degree
            series.solve(targets[in_batch], load[in_batch])
    return series.coefficients()


class _Series:
    """X and V as far as they are known.

    Both are kept by their columns for η. The column for η̄ at a monomial is the conjugate of the one for η at the
    conjugate monomial. The terms of X are those of a manifold that has η among its masters, as the system expects.
    """

    def __init__(self, system: WatchedSystem, manifold: Parametrisation) -> None:
        self._system = system
        self._manifold = manifold
        self._count = count = len(system.eigenvalues)
        monomials = manifold.monomials
        self._joint, of_manifold, self._linear = _with_disturbances(monomials, count)

        # The terms of the highest degree are never needed, and zeros that are not touched take no memory.
        self._mapping = np.zeros((len(self._joint.independent), system.modes.shape[1]), dtype=complex)
        self._mapping[self._joint.row[of_manifold[monomials.independent]]] = manifold.mapping
        self._mapping[self._joint.row[self._linear[0]]] = system.modes
        self._columns = np.zeros((len(monomials), count, 2 * count), dtype=complex)
        self._columns[0, :, :count] = np.diag(system.eigenvalues)

    def load(self, targets: Integers) -> Complexes:
        """Return the coefficients of ∇N(W) X for some monomials of one degree, indexed by monomial and mode."""
        load = self._system.nonlinear(self._joint, self._mapping, self._linear[targets].ravel())
        return load.reshape(len(targets), self._count, load.shape[1])

    def project(self, targets: Integers, load: Complexes) -> None:
        """Fill in the coefficients of V alone."""
        columns = self._system.project(np.concatenate(load))
        self._columns[targets] = columns.reshape(len(targets), self._count, -1)

    def solve(self, targets: Integers, load: Complexes) -> None:
        """Fill in the coefficients of X and V."""
        system = self._system
        sigma = (rates_of(self._manifold, targets)[:, None] + system.eigenvalues).ravel()
        known = self._joint.combine(self._known_weights(targets), self._mapping[:, : system.dynamic])
        every_mode = np.ones((len(sigma), 2 * self._count), dtype=bool)
        mapping, columns = system.solve(sigma, every_mode, np.concatenate(load), known)
        self._mapping[self._joint.row[self._linear[targets].ravel()]] = mapping
        self._columns[targets] = columns.reshape(len(targets), self._count, -1)

    def coefficients(self) -> Complexes:
        """Return the rows of V for η, at each monomial."""
        of_eta, of_conjugate = np.split(self._columns, 2, axis=2)
        mirrored = of_conjugate[self._manifold.monomials.conjugate].conj()
        return np.concatenate([of_eta, mirrored], axis=1).swapaxes(1, 2)

    def _known_weights(self, targets: Integers) -> Complexes:
        """Return the weight of each joint monomial in what is known of ∇X·f + X V, for each target and mode."""
        monomials, count = self._manifold.monomials, self._count
        weights = np.zeros((len(targets), count, len(self._joint)), dtype=complex)
        from_flow = weights_of_known_terms(self._manifold, targets)
        for mode in range(count):
            weights[:, mode, self._linear[:, mode]] = from_flow

        with_conjugates = np.hstack([self._linear, self._joint.conjugate[self._linear[monomials.conjugate]]])
        for rows, target in zip(weights, targets, strict=True):
            for of_x, of_v in zip(*monomials.factors(target), strict=True):
                # The products with a constant term are the unknown ones.
                if of_x and of_v:
                    rows[:, with_conjugates[of_x]] += self._columns[of_v]
        return weights.reshape(-1, len(self._joint))


def _with_disturbances(monomials: Monomials, count: int) -> tuple[Monomials, Integers, Integers]:
    """Return the monomials together with their products with each of `count` coordinates η and η̄.

    Also return where the given ones are in that set, and where their products with each η are.
    """
    coordinates = monomials.coordinates
    joint_coordinates = Coordinates(count + coordinates.masters, coordinates.parameters)
    # η comes before z, so that of two conjugate monomials the one with η is the independent one.
    padded = np.insert(monomials.exponents, np.repeat([0, coordinates.masters], count), 0, axis=1)
    times_eta = padded[:, None] + np.eye(count, joint_coordinates.size, dtype=np.int64)
    listed = times_eta.reshape(-1, joint_coordinates.size)
    joint = Monomials(joint_coordinates, np.vstack([padded, listed, listed[:, joint_coordinates.conjugate]]))
    return joint, joint.index(padded), joint.index(times_eta)
