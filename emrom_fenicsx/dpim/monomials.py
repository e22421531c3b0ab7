"""The coordinates of a manifold, and the sets of monomials that a series in them keeps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb

import numpy as np

from ..arrays import Array, Integers, Mask


@dataclass(frozen=True)
class Coordinates:
    """The columns of an exponent: z₁…zₘ, z̄₁…z̄ₘ, ζ, ζ̄, δ, μ₁…μₖ.

    z are the masters. ζ = ε exp(iΩt) is the drive, with ε = 1 at the given amplitudes.
    δ = Ω/Ω₀ − 1 is the distance from the frequency that the series is built at. μ are real parameters.
    """

    masters: int
    parameters: int = 0

    @property
    def size(self) -> int:
        return 2 * self.masters + 3 + self.parameters

    @property
    def state(self) -> slice:
        return slice(0, 2 * self.masters)

    @property
    def drive(self) -> slice:
        return slice(2 * self.masters, 2 * self.masters + 2)

    @property
    def detuning(self) -> int:
        return 2 * self.masters + 2

    @property
    def parameter(self) -> slice:
        return slice(2 * self.masters + 3, self.size)

    @property
    def conjugate(self) -> Integers:
        """The column of each coordinate's complex conjugate."""
        m = self.masters
        return np.r_[m : 2 * m, :m, 2 * m + 1, 2 * m, 2 * m + 2 : self.size]


@dataclass(frozen=True)
class Truncation:
    """O(p, q): total degree at most `order`, of which at most `forcing_order` in the drive.

    `parameter_groups` holds (count, order) for runs of consecutive parameters that share a limit.
    """

    order: int
    forcing_order: int = 0
    detuning_order: int = 0
    parameter_groups: tuple[tuple[int, int], ...] = ()

    def exponents(self, masters: int) -> Integers:
        parts = [
            [own + rest for own in _up_to(2 * masters, self.order - sum(rest))] for rest in self._external_exponents()
        ]
        return np.array([exponent for part in parts for exponent in part], dtype=np.int64)

    def count(self, masters: int) -> int:
        """How many monomials there are, without listing them."""
        return sum(comb(self.order - sum(rest) + 2 * masters, 2 * masters) for rest in self._external_exponents())

    def _external_exponents(self) -> Iterator[tuple[int, ...]]:
        groups = [(2, self.forcing_order), (1, self.detuning_order), *self.parameter_groups]
        for parts in product(*(_up_to(count, min(order, self.order)) for count, order in groups)):
            exponent = sum(parts, ())
            # The detuning acts only through the drive.
            if sum(exponent) <= self.order and (any(parts[0]) or not any(parts[1])):
                yield exponent


def _up_to(variables: int, degree: int) -> list[tuple[int, ...]]:
    if variables == 0:
        return [()]
    return [(first, *rest) for first in range(degree + 1) for rest in _up_to(variables - 1, degree - first)]


class Monomials:
    """A set of monomials, closed under conjugation, in the order in which their equations can be solved.

    That order is by degree, then by degree in the drive and the parameters. The constant comes first.
    A real field needs coefficients only for the `independent` monomials, one of each conjugate pair.
    """

    def __init__(self, coordinates: Coordinates, exponents: Array) -> None:
        unique = np.unique(np.asarray(exponents, dtype=np.int64), axis=0)[::-1]
        external = unique[:, coordinates.state.stop :].sum(axis=1)
        self.coordinates = coordinates
        self.exponents: Integers = unique[np.lexsort((external, unique.sum(axis=1)))]
        self.degree: Integers = self.exponents.sum(axis=1)
        self.external_degree: Integers = self.exponents[:, coordinates.state.stop :].sum(axis=1)
        keys = _keys(self.exponents)
        self._by_key = np.argsort(keys)
        self._keys = keys[self._by_key]

    @classmethod
    def of(cls, coordinates: Coordinates, truncations: Iterable[Truncation]) -> "Monomials":
        """The union of the monomials that the truncations keep."""
        return cls(coordinates, np.vstack([each.exponents(coordinates.masters) for each in truncations]))

    def union(self, other: "Monomials") -> "Monomials":
        """Return the monomials that are in this set or in another one of the same coordinates."""
        return Monomials(self.coordinates, np.vstack([self.exponents, other.exponents]))

    def __len__(self) -> int:
        return len(self.exponents)

    def index(self, exponents: Array) -> Integers:
        """The position of each exponent (the last axis), or −1 where it is not in the set."""
        keys = _keys(exponents)
        at = np.minimum(np.searchsorted(self._keys, keys), len(self) - 1)
        return np.where(self._keys[at] == keys, self._by_key[at], -1)

    @cached_property
    def conjugate(self) -> Integers:
        return self.index(self.exponents[:, self.coordinates.conjugate])

    @cached_property
    def is_independent(self) -> Mask:
        return np.arange(len(self)) <= self.conjugate

    @cached_property
    def independent(self) -> Integers:
        return np.flatnonzero(self.is_independent)

    @cached_property
    def row(self) -> Integers:
        """For each monomial, the position in `independent` of itself or of its conjugate."""
        return np.searchsorted(self.independent, np.minimum(np.arange(len(self)), self.conjugate))

    def unfold(self, coefficients: Array) -> Array:
        """The coefficients of a real quantity for every monomial, from those of the independent ones."""
        full = coefficients[self.row]
        full[~self.is_independent] = full[~self.is_independent].conj()
        return full

    def combine(self, weights: Array, coefficients: Array) -> Array:
        """`weights @ unfold(coefficients)`, without the copy."""
        own = self.independent
        mirrored = weights[..., self.conjugate[own]] * (self.conjugate[own] != own)
        return weights[..., own] @ coefficients + (mirrored.conj() @ coefficients).conj()

    def factors(self, monomial: int) -> tuple[Integers, Integers]:
        """Every ordered pair of monomials of the set whose product is the given one."""
        rest = self.exponents[monomial] - self.exponents
        first = np.flatnonzero((rest >= 0).all(axis=1))
        second = self.index(rest[first])
        return first[second >= 0], second[second >= 0]


def _keys(exponents: Array) -> Array:
    """One comparable value for each exponent, however many coordinates there are."""
    packed = np.ascontiguousarray(exponents, dtype=np.int8)
    return packed.view(f"S{packed.shape[-1]}")[..., 0]
