"""Solve the invariance equation B ∇W·f = A W + N(W, ζ, μ), degree by degree."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .. import progress
from ..arrays import Complexes, Integers, Mask
from .monomials import Coordinates, Monomials, Truncation
from .styles import Style, resonant_masters


class System(Protocol):
    """A real system B ẏ = A y + N(y, ζ, μ) with an equilibrium at y = 0, and its master modes.

    Vectors are rows. They may be one rank's part of a distributed vector: the method only combines them.
    """

    @property
    def eigenvalues(self) -> Complexes:
        """λ of each master, with Im λ > 0."""

    @property
    def modes(self) -> Complexes:
        """The right eigenvector Y of each master."""

    @property
    def dynamic(self) -> int:
        """B acts on this many leading entries of y; the rest are algebraic."""

    def nonlinear(self, monomials: Monomials, mapping: Complexes, targets: Integers) -> Complexes:
        """The coefficients in N(W) of the target monomials, which share a degree, from W of lower degree."""

    def solve(self, sigma: Complexes, resonant: Mask, load: Complexes, known: Complexes) -> tuple[Complexes, Complexes]:
        """For each row, W and f with (σB − A) W + Σ fᵣ B Yᵣ = load − B known, and Xᵣᵀ B W = 0.

        r runs over the resonant ones of the masters and then their conjugates; the other fᵣ are zero.
        """


@dataclass(frozen=True, eq=False)
class Parametrisation:
    """A manifold y = W(z, ζ, δ, μ) and the flow ż = f on it.

    `mapping` has a row for each independent monomial. `dynamics` has a row for every monomial, and a column
    for each of z and z̄. `drive` is Ω₀ in rad/s.
    """

    monomials: Monomials
    mapping: Complexes
    dynamics: Complexes
    solved: Mask
    drive: float
    style: Style

    def on(self, monomials: Monomials) -> "Parametrisation":
        """The same terms among other monomials, of which those that it lacks are still to be solved."""
        at = self.monomials.index(monomials.exponents)
        solved = (at >= 0) & self.solved[at]
        mapping = np.zeros((len(monomials.independent), self.mapping.shape[1]), dtype=complex)
        for monomial in monomials.independent[solved[monomials.independent]]:
            mapping[monomials.row[monomial]] = self.mapping[self.monomials.row[at[monomial]]]
        dynamics = self.dynamics[at] * solved[:, None]
        return replace(self, monomials=monomials, mapping=mapping, dynamics=dynamics, solved=solved)


def parametrise(
    system: System, truncation: Truncation, drive: float = 0.0, style: Style = "complex-normal-form"
) -> Parametrisation:
    """The invariant manifold of the system's masters, driven at `drive` rad/s."""
    start = linear_part(system, sum(count for count, _ in truncation.parameter_groups), drive, style)
    return deque(extend(system, start, [truncation]), maxlen=1)[0]


def linear_part(system: System, parameters: int, drive: float, style: Style) -> Parametrisation:
    """The masters' eigenspace, which every manifold starts from."""
    coordinates = Coordinates(len(system.eigenvalues), parameters)
    monomials = Monomials.of(coordinates, [Truncation(1, parameter_groups=((parameters, 0),))])
    eigenvalues = np.r_[system.eigenvalues, system.eigenvalues.conj()]
    mapping = np.vstack([np.zeros_like(system.modes[:1]), system.modes]).astype(complex)
    dynamics = np.vstack([np.zeros_like(eigenvalues), np.diag(eigenvalues)])
    return Parametrisation(monomials, mapping, dynamics, np.ones(len(monomials), dtype=bool), drive, style)


def extend(system: System, known: Parametrisation, truncations: list[Truncation]) -> Iterator[Parametrisation]:
    """Add the terms of the truncations that are missing, and yield the result after each degree.

    The arrays of one result are filled further for the next, so copy what must be kept. The last is complete.
    """
    added = Monomials.of(known.monomials.coordinates, truncations)
    monomials = known.monomials.union(added)
    result = known.on(monomials)
    missing = monomials.independent[~result.solved[monomials.independent]]
    for degree in np.unique(monomials.degree[missing]):
        targets = missing[monomials.degree[missing] == degree]
        load = system.nonlinear(monomials, result.mapping, targets)
        # The drive makes the linear part of f triangular, so terms of one degree depend on those with less of it.
        for external in np.unique(monomials.external_degree[targets]):
            batch = monomials.external_degree[targets] == external
            _solve(system, result, targets[batch], load[batch])
            progress.report("Monomials", int(result.solved[missing].sum()), len(missing))
        yield result
    if not len(missing):
        yield result


def _solve(system: System, result: Parametrisation, targets: Integers, load: Complexes) -> None:
    monomials, coordinates = result.monomials, result.monomials.coordinates
    masters = np.r_[system.eigenvalues, system.eigenvalues.conj()]
    spectrum = np.r_[masters, 1j * result.drive, -1j * result.drive, np.zeros(1 + coordinates.parameters)]
    sigma = monomials.exponents[targets] @ spectrum
    known = monomials.combine(_known_rates(result, targets), result.mapping[:, : system.dynamic])
    mapping, dynamics = system.solve(sigma, resonant_masters(result.style, sigma, masters), load, known)

    mirrors = monomials.conjugate[targets]
    mapping[mirrors == targets] = mapping[mirrors == targets].real
    result.mapping[monomials.row[targets]] = mapping
    result.dynamics[mirrors] = dynamics[:, coordinates.conjugate[coordinates.state]].conj()
    result.dynamics[targets] = dynamics
    result.solved[targets] = result.solved[mirrors] = True


def _known_rates(result: Parametrisation, targets: Integers) -> Complexes:
    """The weights of the known W in each target's coefficient of ∇W·f, without σ W of the target itself."""
    monomials, coordinates = result.monomials, result.monomials.coordinates
    exponents, unit = monomials.exponents, np.eye(coordinates.size, dtype=np.int64)
    term, coordinate = np.nonzero(result.dynamics)
    steps = unit[coordinate] - exponents[term]
    rates = result.dynamics[term, coordinate]

    # ζ̇ = iΩ₀(1 + δ)ζ, and its conjugate.
    steps = np.vstack([steps, -unit[[coordinates.detuning] * 2]])
    rates = np.r_[rates, 1j * result.drive, -1j * result.drive]
    coordinate = np.r_[coordinate, coordinates.drive.start, coordinates.drive.start + 1]

    weights = np.zeros((len(targets), len(monomials)), dtype=complex)
    for row, target in zip(weights, targets, strict=True):
        wanted = exponents[target] + steps
        possible = np.flatnonzero((wanted >= 0).all(axis=1) & steps.any(axis=1))
        source = monomials.index(wanted[possible])
        possible, source = possible[source >= 0], source[source >= 0]
        np.add.at(row, source, exponents[source, coordinate[possible]] * rates[possible])
    return weights
