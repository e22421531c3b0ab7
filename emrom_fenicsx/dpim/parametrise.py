"""Solve the invariance equation B ∇W·f = A W + N(W, ζ, μ), degree by degree."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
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
        """The eigenvalue λ of each master, with Im λ > 0."""

    @property
    def modes(self) -> Complexes:
        """The right eigenvector Y of each master."""

    @property
    def dynamic(self) -> int:
        """The number of leading entries of y that B acts on. The rest are algebraic."""

    def nonlinear(self, monomials: Monomials, mapping: Complexes, targets: Integers) -> Complexes:
        """Return the coefficients in N(W) of the target monomials, which share a degree, from W of lower degree."""

    def solve(self, sigma: Complexes, resonant: Mask, load: Complexes, known: Complexes) -> tuple[Complexes, Complexes]:
        """Return, for each row, the W and f with (σB − A) W + Σ fᵣ B Yᵣ = load − B known, and Xᵣᵀ B W = 0.

        r runs over the resonant ones of the masters and then their conjugates; the other fᵣ are zero.
        Xᵣ are the left eigenvectors.
        """


@dataclass(frozen=True, eq=False)
class Parametrisation:
    """A manifold y = W(z, ζ, δ, μ) and the flow ż = f on it.

    Attributes
    ----------
    monomials
        The monomials of both series.
    mapping
        The coefficients of W, with a row for each independent monomial.
    dynamics
        The coefficients of f, with a row for every monomial, and a column for each of z and z̄.
    solved
        Whether each monomial has its coefficients yet. Until then they are zero.
    drive
        The frequency Ω₀ that the series is built at, in rad/s.
    style
        The rule for which terms stay in f.
    harmonics
        For some masters, by their position, the multiple of Ω₀ that they resonate with, however far off they are.
    """

    monomials: Monomials
    mapping: Complexes
    dynamics: Complexes
    solved: Mask
    drive: float
    style: Style
    harmonics: Mapping[int, float] = field(default_factory=dict)

    def on(self, monomials: Monomials) -> "Parametrisation":
        """Return the same terms in another set of monomials. Those that are new are still to be solved."""
        old_position = self.monomials.index(monomials.exponents)
        solved = (old_position >= 0) & self.solved[old_position]

        # The rows are copied one at a time, because indexing them all at once would make a third large array.
        mapping = np.zeros((len(monomials.independent), self.mapping.shape[1]), dtype=complex)
        for monomial in np.flatnonzero(solved & monomials.is_independent):
            old_row = self.monomials.row[old_position[monomial]]
            mapping[monomials.row[monomial]] = self.mapping[old_row]

        dynamics = self.dynamics[old_position] * solved[:, None]
        return replace(self, monomials=monomials, mapping=mapping, dynamics=dynamics, solved=solved)


def parametrise(
    system: System, truncation: Truncation, drive: float = 0.0, style: Style = "complex-normal-form"
) -> Parametrisation:
    """Return the invariant manifold of the system's masters, driven at `drive` rad/s."""
    parameters = sum(count for count, _ in truncation.parameter_groups)
    start = linear_part(system, parameters, drive, style)
    *_, complete = extend(system, start, [truncation])
    return complete


def linear_part(system: System, parameters: int, drive: float, style: Style) -> Parametrisation:
    """Return the masters' eigenspace, which every manifold starts from. Its monomials are 1, z and z̄."""
    coordinates = Coordinates(len(system.eigenvalues), parameters)
    linear = Truncation(order=1, parameter_groups=((parameters, 0),))
    monomials = Monomials.of(coordinates, [linear])
    eigenvalues = _with_conjugates(system.eigenvalues)
    # The first row belongs to the constant, and is zero at an equilibrium.
    mapping = np.vstack([np.zeros_like(system.modes[:1]), system.modes]).astype(complex)
    dynamics = np.vstack([np.zeros_like(eigenvalues), np.diag(eigenvalues)])
    solved = np.ones(len(monomials), dtype=bool)
    return Parametrisation(monomials, mapping, dynamics, solved, drive, style)


def extend(system: System, known: Parametrisation, truncations: list[Truncation]) -> Iterator[Parametrisation]:
    """Add the terms of the truncations that are missing, and yield the result after each degree.

    The arrays of one result are filled further for the next, so copy what must be kept. The last is complete.
    """
    added = Monomials.of(known.monomials.coordinates, truncations)
    monomials = known.monomials.union(added)
    result = known.on(monomials)
    missing = np.flatnonzero(monomials.is_independent & ~result.solved)
    if not len(missing):
        yield result
        return

    for degree in np.unique(monomials.degree[missing]):
        targets = missing[monomials.degree[missing] == degree]
        load = system.nonlinear(monomials, result.mapping, targets)
        # The drive makes the linear part of f triangular, so terms of one degree depend on those with less of it.
        for external_degree in np.unique(monomials.external_degree[targets]):
            in_batch = monomials.external_degree[targets] == external_degree
            _solve_homological_equations(system, result, targets[in_batch], load[in_batch])
            progress.report("Monomials", int(result.solved[missing].sum()), len(missing))
        yield result


def _with_conjugates(eigenvalues: Complexes) -> Complexes:
    """Return the eigenvalues of z and then of z̄."""
    return np.r_[eigenvalues, eigenvalues.conj()]


def _solve_homological_equations(system: System, result: Parametrisation, targets: Integers, load: Complexes) -> None:
    """Fill in the coefficients of W and f for some independent monomials, and those of f for their conjugates."""
    monomials = result.monomials
    coordinates = monomials.coordinates

    sigma = rates_of(result, targets)
    known = monomials.combine(weights_of_known_terms(result, targets), result.mapping[:, : system.dynamic])
    resonant = resonant_masters(result.style, sigma, _with_conjugates(system.eigenvalues))
    # The drive is set against |λ|. Heavy damping moves Im λ so far from that as to hide a resonance with the drive.
    omegas = np.abs(system.eigenvalues)
    for position, multiple in result.harmonics.items():
        omegas[position] = multiple * result.drive
    nominal = _with_conjugates(1j * omegas)
    resonant |= resonant_masters(result.style, _rates(result, nominal, targets), nominal)
    mapping, dynamics = system.solve(sigma, resonant, load, known)

    conjugates = monomials.conjugate[targets]
    is_real = conjugates == targets
    mapping[is_real] = mapping[is_real].real
    result.mapping[monomials.row[targets]] = mapping

    # The equation of z̄ is the conjugate of that of z.
    conjugate_columns = coordinates.conjugate[coordinates.state]
    result.dynamics[conjugates] = dynamics[:, conjugate_columns].conj()
    result.dynamics[targets] = dynamics
    result.solved[conjugates] = True
    result.solved[targets] = True


def rates_of(result: Parametrisation, targets: Integers) -> Complexes:
    """Return σ = α·λ of some monomials, which is the rate at which each turns and decays under the linear flow."""
    monomials = result.monomials
    of_state = monomials.linear[monomials.coordinates.state]
    return _rates(result, result.dynamics[of_state].diagonal(), targets)


def _rates(result: Parametrisation, of_masters: Complexes, targets: Integers) -> Complexes:
    """Return α·λ of some monomials, given the eigenvalues of z and z̄."""
    monomials = result.monomials
    coordinates = monomials.coordinates
    # δ and μ do not change in time, so their eigenvalues are zero.
    eigenvalues = np.zeros(coordinates.size, dtype=complex)
    eigenvalues[coordinates.state] = of_masters
    eigenvalues[coordinates.drive] = [1j * result.drive, -1j * result.drive]
    return monomials.exponents[targets].astype(complex) @ eigenvalues


def weights_of_known_terms(result: Parametrisation, targets: Integers) -> Complexes:
    """Return the weight of each known coefficient of W (columns) in each target's coefficient of ∇W·f (rows).

    A term c z^γ in the rate of coordinate j turns W_β z^β into βⱼ c W_β z^(β − eⱼ + γ). So the target α receives
    βⱼ c W_β from β = α + eⱼ − γ. The terms with β = α make up σ W_α, which is not known and is left out.
    """
    monomials = result.monomials
    exponents = monomials.exponents
    coordinate, rate, shift = _terms_of_flow(result)
    is_off_diagonal = shift.any(axis=1)

    weights = np.zeros((len(targets), len(monomials)), dtype=complex)
    for row, target in zip(weights, targets, strict=True):
        source_exponents = exponents[target] + shift
        terms = np.flatnonzero((source_exponents >= 0).all(axis=1) & is_off_diagonal)
        sources = monomials.index(source_exponents[terms])
        is_in_set = sources >= 0
        terms = terms[is_in_set]
        sources = sources[is_in_set]
        np.add.at(row, sources, exponents[sources, coordinate[terms]] * rate[terms])
    return weights


def _terms_of_flow(result: Parametrisation) -> tuple[Integers, Complexes, Integers]:
    """Return j, c and eⱼ − γ for each term c z^γ in the rate of a coordinate j."""
    coordinates = result.monomials.coordinates
    unit = np.eye(coordinates.size, dtype=np.int64)
    monomial, coordinate = np.nonzero(result.dynamics)
    rate = result.dynamics[monomial, coordinate]
    shift = unit[coordinate] - result.monomials.exponents[monomial]

    # The drive follows ζ̇ = iΩ₀(1 + δ)ζ, and ζ̄ its conjugate. Only the terms in δ are not already in σ.
    zeta = coordinates.drive.start
    drive_shift = -unit[coordinates.detuning]
    return (
        np.r_[coordinate, zeta, zeta + 1],
        np.r_[rate, 1j * result.drive, -1j * result.drive],
        np.vstack([shift, drive_shift, drive_shift]),
    )
