"""The coordinates of a manifold, and the sets of monomials that a series in them keeps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb

import numpy as np

from ..arrays import Array, Integers, Mask

# The drive has the two coordinates ζ and ζ̄, and the detuning has the one δ.
_DRIVE_COLUMNS = 2
_DETUNING_COLUMNS = 1
# A sum of vectors with this many entries or more skips the zeros among its weights, if at most this share is not zero.
_LONG_VECTOR, _SPARSE_SHARE = 1000, 0.15


@dataclass(frozen=True)
class Coordinates:
    """The columns of an exponent: z₁…zₘ, z̄₁…z̄ₘ, ζ, ζ̄, δ, μ₁…μₖ.

    z are the masters. ζ = ε exp(iΩt) is the drive, with ε = 1 at the given amplitudes.
    δ = Ω/Ω₀ − 1 is the distance from the frequency that the series is built at. μ are real parameters.
    The drive, the detuning and the parameters are called external.

    Attributes
    ----------
    masters
        The number m of master modes.
    parameters
        The number k of parameters.
    """

    masters: int
    parameters: int = 0

    @property
    def size(self) -> int:
        """The number of columns."""
        return self.detuning + _DETUNING_COLUMNS + self.parameters

    @property
    def state(self) -> slice:
        """The columns of z and z̄."""
        return slice(0, 2 * self.masters)

    @property
    def drive(self) -> slice:
        """The columns of ζ and ζ̄."""
        return slice(2 * self.masters, self.detuning)

    @property
    def detuning(self) -> int:
        """The column of δ."""
        return 2 * self.masters + _DRIVE_COLUMNS

    @property
    def parameter(self) -> slice:
        """The columns of μ."""
        return slice(self.detuning + _DETUNING_COLUMNS, self.size)

    @property
    def conjugate(self) -> Integers:
        """The column of each coordinate's complex conjugate."""
        m = self.masters
        zeta = self.drive.start
        return np.r_[m : 2 * m, :m, zeta + 1, zeta, self.detuning : self.size]


@dataclass(frozen=True)
class Truncation:
    """The rule O(p, q) that says which monomials a series keeps.

    Attributes
    ----------
    order
        The highest total degree, p.
    forcing_order
        The highest degree in the drive, q.
    detuning_order
        The highest degree in the detuning δ.
    parameter_groups
        A pair (count, order) for each run of consecutive parameters that share a limit on their degree.
    """

    order: int
    forcing_order: int = 0
    detuning_order: int = 0
    parameter_groups: tuple[tuple[int, int], ...] = ()

    def exponents(self, masters: int) -> Integers:
        """Return the exponents that are kept for a number of masters, one in each row."""
        rows = [
            state + external
            for external in self._external_exponents()
            for state in _exponents_up_to(2 * masters, self.order - sum(external))
        ]
        return np.array(rows, dtype=np.int64)

    def count(self, masters: int) -> int:
        """Return how many monomials are kept, without listing them."""
        variables = 2 * masters
        return sum(comb(self.order - sum(external) + variables, variables) for external in self._external_exponents())

    def _external_exponents(self) -> Iterator[tuple[int, ...]]:
        """Yield every exponent of (ζ, ζ̄, δ, μ) that is kept."""
        groups = [
            (_DRIVE_COLUMNS, self.forcing_order),
            (_DETUNING_COLUMNS, self.detuning_order),
            *self.parameter_groups,
        ]
        choices = [_exponents_up_to(count, min(order, self.order)) for count, order in groups]
        for drive, detuning, *parameters in product(*choices):
            if any(detuning) and not any(drive):
                continue  # The detuning acts only through the drive.
            exponent = sum(parameters, drive + detuning)
            if sum(exponent) <= self.order:
                yield exponent


def _exponents_up_to(variables: int, degree: int) -> list[tuple[int, ...]]:
    """Return every exponent in some variables whose total is at most the degree."""
    if variables == 0:
        return [()]
    return [(first, *rest) for first in range(degree + 1) for rest in _exponents_up_to(variables - 1, degree - first)]


class Monomials:
    """A set of monomials, closed under conjugation, in the order in which their equations can be solved.

    That order is by degree, then by degree in the external coordinates. The constant comes first.
    A real field needs coefficients only for the `independent` monomials, one of each conjugate pair.

    Attributes
    ----------
    coordinates
        What the columns of an exponent stand for.
    exponents
        The exponent of each monomial, in rows.
    degree
        The total degree of each monomial.
    external_degree
        The degree of each monomial in the drive, the detuning and the parameters together.
    """

    def __init__(self, coordinates: Coordinates, exponents: Array) -> None:
        # Among equal degrees the order is falling lexicographic, which puts z before z̄.
        unique = np.unique(np.asarray(exponents, dtype=np.int64), axis=0)[::-1]
        degree = unique.sum(axis=1)
        external_degree = unique[:, coordinates.state.stop :].sum(axis=1)
        solving_order = np.lexsort((external_degree, degree))

        self.coordinates = coordinates
        self.exponents: Integers = unique[solving_order]
        self.degree: Integers = degree[solving_order]
        self.external_degree: Integers = external_degree[solving_order]

        keys = _search_keys(self.exponents)
        self._position_of_key = np.argsort(keys)
        self._sorted_keys = keys[self._position_of_key]

    @classmethod
    def of(cls, coordinates: Coordinates, truncations: Iterable[Truncation]) -> "Monomials":
        """Return the monomials that at least one of the truncations keeps."""
        exponents = [truncation.exponents(coordinates.masters) for truncation in truncations]
        return cls(coordinates, np.vstack(exponents))

    def union(self, other: "Monomials") -> "Monomials":
        """Return the monomials that are in this set or in another one of the same coordinates."""
        return Monomials(self.coordinates, np.vstack([self.exponents, other.exponents]))

    def __len__(self) -> int:
        return len(self.exponents)

    def index(self, exponents: Array) -> Integers:
        """Return the position of each exponent (the last axis), or −1 where it is not in the set."""
        keys = _search_keys(exponents)
        nearest = np.minimum(np.searchsorted(self._sorted_keys, keys), len(self) - 1)
        is_found = self._sorted_keys[nearest] == keys
        return np.where(is_found, self._position_of_key[nearest], -1)

    @cached_property
    def linear(self) -> Integers:
        """The position of each coordinate's own monomial, or −1 where it is not in the set."""
        return self.index(np.eye(self.coordinates.size, dtype=np.int64))

    @cached_property
    def conjugate(self) -> Integers:
        """The position of each monomial's complex conjugate."""
        return self.index(self.exponents[:, self.coordinates.conjugate])

    @cached_property
    def is_independent(self) -> Mask:
        """Whether each monomial is real, or is the first of its conjugate pair."""
        return np.arange(len(self)) <= self.conjugate

    @cached_property
    def independent(self) -> Integers:
        """The positions of the independent monomials."""
        return np.flatnonzero(self.is_independent)

    @cached_property
    def row(self) -> Integers:
        """For each monomial, the position in `independent` of itself or of its conjugate."""
        first_of_pair = np.minimum(np.arange(len(self)), self.conjugate)
        return np.searchsorted(self.independent, first_of_pair)

    def unfold(self, coefficients: Array) -> Array:
        """Return the coefficients of a real quantity for every monomial, from those of the independent ones."""
        unfolded = coefficients[self.row]
        is_dependent = ~self.is_independent
        unfolded[is_dependent] = unfolded[is_dependent].conj()
        return unfolded

    def combine(self, weights: Array, coefficients: Array) -> Array:
        """Return `weights @ unfold(coefficients)`, without the copy that unfolding makes."""
        independent = self.independent
        conjugates = self.conjugate[independent]
        # A real monomial is its own conjugate, and must count only once.
        conjugate_weights = weights[..., conjugates] * (conjugates != independent)
        own = _weighted_sums(weights[..., independent], coefficients)
        return own + _weighted_sums(conjugate_weights.conj(), coefficients).conj()

    def factors(self, monomial: int) -> tuple[Integers, Integers]:
        """Return every ordered pair of monomials of the set whose product is the given one.

        The result is the positions of the first factors, rising, and those of the second factors.
        """
        quotients = self.exponents[monomial] - self.exponents
        first = np.flatnonzero((quotients >= 0).all(axis=1))
        second = self.index(quotients[first])
        is_in_set = second >= 0
        return first[is_in_set], second[is_in_set]


def _weighted_sums(weights: Array, vectors: Array) -> Array:
    """Return `weights @ vectors`. With few weights that are not zero, it reads only the vectors it needs."""
    is_sparse = weights.ndim == 2 and np.count_nonzero(weights) <= _SPARSE_SHARE * weights.size
    if not is_sparse or vectors.shape[-1] < _LONG_VECTOR:
        return weights @ vectors
    sums = np.empty((len(weights), vectors.shape[1]), dtype=np.result_type(weights, vectors))
    for total, row in zip(sums, weights, strict=True):
        used = np.flatnonzero(row)
        total[:] = row[used] @ vectors[used]
    return sums


def _search_keys(exponents: Array) -> Array:
    """Return one comparable value for each exponent: a string of bytes, so there may be any number of coordinates."""
    packed = np.ascontiguousarray(exponents, dtype=np.int8)
    return packed.view(f"S{packed.shape[-1]}")[..., 0]
