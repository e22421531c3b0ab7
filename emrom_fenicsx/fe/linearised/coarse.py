"""Modes of the elastic tangent P. They precondition the coupled problem, and approximate its modes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Integers, Reals
from ...linalg.batches import are_close, multiply, norms, products
from ...linalg.factors import Factorisation
from ...linalg.spectrum import dominant_subspace, has_complex_pairs, real_eigenvectors
from .elimination import Elimination

_TOLERANCE = 1e-9
# This many modes are computed beyond those asked for, to find a gap in the spectrum at which to cut.
_SPARE_MODES = 2
# The Krylov space holds twice the wanted vectors, and this many more.
_SPARE_VECTORS = 4
# A 1/ω² below this share of the largest is the rounding of zero, and belongs to a motion that a constraint forbids.
_FORBIDDEN = 1e-14
_FEW_MODES = 3
# Two computations of one ω² agree to this, relatively.
_SAME_MODE = 1e-7
# A solve magnifies one mode far more than another if the other's ω² is this many times as far from the shift.
_FAR = 1e3


@dataclass(frozen=True, eq=False)
class CoarseModes:
    """Modes of (P, M) as primary vectors, with left · M · right = I, and what the coupling G does to them."""

    omega_squared: Reals
    """That of each mode, or its real part where two modes have merged in flutter."""
    right: Reals
    left: Reals
    left_mass: Reals
    """Mᵀ times each left mode."""
    left_coupling: Reals
    """Gᵀ times each left mode."""
    stiffness: Reals
    """The small matrix left · (P + G) · right."""
    symmetric: bool
    """Whether both P and G are."""

    def ritz_pairs(self) -> tuple[Array, Reals]:
        """Return the ω² of P + G within these modes, from the lowest, and each eigenvector's coefficients in them."""
        omega_squared, coefficients = real_eigenvectors(self.stiffness)
        order = np.lexsort([omega_squared.imag, omega_squared.real])
        coefficients = coefficients[order]
        return omega_squared[order], coefficients / np.linalg.norm(coefficients, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Band:
    """All the modes that are nearest to some ω², its `shift`. So many modes of the coupled problem are `below` that."""

    modes: CoarseModes
    shift: float
    below: int

    @cached_property
    def omega_squared(self) -> Reals:
        """The estimated ω² of the coupled problem, from the lowest."""
        return self.modes.ritz_pairs()[0].real

    @cached_property
    def numbers(self) -> Integers:
        """The number of each of those, counted from 1 at the bottom of the spectrum."""
        first = self.below + 1 - np.count_nonzero(self.omega_squared < self.shift) if self.shift else 1
        return first + np.arange(len(self.omega_squared))

    def nearest(self, omega: float, count: int) -> list[int]:
        """Return the rising numbers of the modes that are nearest to an angular frequency."""
        distances = np.abs(np.sqrt(np.abs(self.omega_squared)) - omega)
        return np.sort(self.numbers[np.argsort(distances, kind="stable")[:count]]).tolist()


class CoarseSpace(NamedTuple):
    """What a preconditioner needs of some `CoarseModes`."""

    omega_squared: Reals
    right: Reals
    left: Reals
    left_mass: Reals
    left_coupling: Reals


def coarse_space(parts: Sequence[CoarseModes]) -> CoarseSpace:
    """Return the modes of several stretches of the spectrum together, each only once."""
    spaces: list[CoarseSpace] = []
    for position, part in enumerate(parts):
        space = CoarseSpace(part.omega_squared, part.right, part.left, part.left_mass, part.left_coupling)
        is_new = np.full(len(part.omega_squared), True)
        for earlier in parts[:position]:
            low, high = earlier.omega_squared.min(), earlier.omega_squared.max()
            is_new &= np.abs(part.omega_squared.clip(low, high) / part.omega_squared - 1) > _SAME_MODE
        spaces.append(space if is_new.all() else CoarseSpace(*(each[is_new] for each in space)))
    return spaces[0] if len(spaces) == 1 else CoarseSpace(*map(np.concatenate, zip(*spaces, strict=True)))


def compute_coarse_modes(
    elimination: Elimination, factor: Factorisation, count: int, shift: float = 0.0
) -> CoarseModes:
    """Return at least the `count` modes nearest to some ω², or all there are, given the factors of P − shift M."""
    comm, mass = elimination.comm, elimination.mass
    distances, right = _nearest_modes(elimination, factor, count + _SPARE_MODES, bool(shift), transpose=False)
    # The left and the right modes must be cut at the same place, so not between two that are equal.
    last_ones = np.abs(distances[count - 1 : count + _SPARE_MODES])
    if len(last_ones) > _SPARE_MODES:
        count += int(np.argmax(last_ones[1:] / last_ones[:-1]))
    else:
        count = len(distances)
    distances, right = distances[:count], right[:count]

    left = right
    if not factor.symmetric:
        _, left = _nearest_modes(elimination, factor, count, bool(shift), transpose=True)
        count = min(count, len(left))
        distances, right, left = distances[:count], right[:count], left[:count]
    right, left = dual_modes(elimination, distances, right, left)
    left_coupling = elimination.coupling(left, transpose=True)
    symmetric = factor.symmetric and are_close(comm, left_coupling[:1], elimination.coupling(left[:1]), _TOLERANCE)
    left_mass = multiply(mass, left, transpose=True)

    omega_squared = distances + shift
    elastic = np.diag(omega_squared.real)
    if has_complex_pairs(omega_squared):
        inverse = products(left_mass, factor.solve(multiply(mass, right)), comm)
        elastic = np.linalg.inv(inverse) + shift * np.eye(count)
    stiffness = elastic + products(left_coupling, right, comm)
    return CoarseModes(omega_squared.real, right, left, left_mass, left_coupling, stiffness, symmetric)


def dual_modes(elimination: Elimination, distances: Array, right: Reals, left: Reals) -> tuple[Reals, Reals]:
    """Return right modes of unit modal mass, and left ones with left · M · right = I.

    `distances` are their ω² less the shift of the solves that gave them. Those solves magnify the rounding along the
    nearest modes, which leaves traces of them in the far ones. The traces are taken out first, or they would spread.
    """
    comm, mass, sizes = elimination.comm, elimination.mass, np.abs(distances)
    is_far_beyond = sizes[:, None] > _FAR * sizes
    if is_far_beyond.any():
        right, left = right.copy(), left.copy()
        # The smaller sets of near modes come first, so each mode is clean by the time that it cleans others.
        for is_near in np.unique(is_far_beyond[is_far_beyond.any(axis=1)], axis=0):
            is_far = (is_far_beyond == is_near).all(axis=1)
            for modes, duals, transpose in ((right, left, True), (left, right, False)):
                overlaps = products(multiply(mass, duals[is_near], transpose), modes, comm)
                modes[is_far] -= np.linalg.solve(overlaps[:, is_near], overlaps[:, is_far]).T @ modes[is_near]
        right /= np.sqrt(np.abs(np.diagonal(products(right, multiply(mass, right), comm))))[:, None]
    return right, np.linalg.solve(products(left, multiply(mass, right), comm), left)


def _nearest_modes(
    elimination: Elimination, factor: Factorisation, count: int, is_interior: bool, transpose: bool
) -> tuple[Array, Reals]:
    """Return ω² less the shift, by rising size, and modes of unit modal mass.

    Working on the entries with mass keeps infinite eigenvalues out.
    """
    comm, mass, moving = elimination.comm, elimination.mass, elimination.moving

    def invert(vectors: Reals) -> Reals:
        return factor.solve(multiply(mass, elimination.padded(vectors), transpose), transpose)

    def search(wanted: int, known: Reals) -> Reals:
        start = elimination.layout.noise(len(known) + 1)[-1, moving]
        extra = count + _SPARE_VECTORS
        return dominant_subspace(
            lambda x: invert(x)[:, moving], start, wanted, comm, extra_vectors=extra, tolerance=_TOLERANCE, known=known
        )

    basis = search(count, np.empty((0, len(moving))))
    images = invert(basis)
    # A Krylov space can miss one of two equal modes, which would give all beyond it a wrong number.
    while is_interior and len(basis) < comm.allreduce(len(moving)):
        least = np.sort(np.abs(np.linalg.eigvals(products(basis, images[:, moving], comm))))[-count]
        further = search(1, basis)
        further_images = invert(further)
        if np.abs(np.linalg.eigvals(products(further, further_images[:, moving], comm))).max() <= least:
            break
        basis, images = np.vstack([basis, further]), np.vstack([images, further_images])

    inverse_eigenvalues, coefficients = real_eigenvectors(products(basis, images[:, moving], comm))
    # Next to a fold the largest is far above all others, so it is no measure of them.
    sizes = np.abs(inverse_eigenvalues)
    is_allowed = sizes > _FORBIDDEN * sizes[int(len(sizes) > _FEW_MODES)] * elimination.may_be_constrained
    modes = coefficients[is_allowed] @ images
    modes /= norms(modes, elimination.weights, comm)[:, None]
    modal_masses = np.diagonal(products(modes, multiply(mass, modes), comm))
    return 1 / inverse_eigenvalues[is_allowed], modes / np.sqrt(np.abs(modal_masses))[:, None]
