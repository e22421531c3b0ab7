"""Fast evaluation of a model's polynomials at many points."""

import numpy as np

from ...arrays import Complexes, Integers

_BLOCK = 512


def monomial_values(exponents: Integers, points: Complexes) -> Complexes:
    """x^α for each exponent (rows) at each point (columns). `points` has a row for each variable."""
    powers = np.ones((exponents.max(initial=0) + 1, *points.shape), dtype=complex)
    powers[1:] = points
    np.multiply.accumulate(powers, out=powers)
    values = powers[exponents[:, 0], 0]
    for variable in range(1, len(points)):
        values *= powers[exponents[:, variable], variable]
    return values


class Polynomial:
    """Σ cₐ xᵅ with a vector for each cₐ.

    Monomials in the first `split` variables and in the rest are formed apart, and joined by a matrix product:
    there are far fewer of each than of their products.
    """

    def __init__(self, exponents: Integers, coefficients: Complexes, split: int) -> None:
        used = coefficients.any(axis=1)
        self._first, row = np.unique(exponents[used, :split], axis=0, return_inverse=True)
        self._rest, column = np.unique(exponents[used, split:], axis=0, return_inverse=True)
        self._split, self._size = split, coefficients.shape[1]
        table = np.zeros((len(self._first), len(self._rest), self._size), dtype=complex)
        np.add.at(table, (row, column), coefficients[used])
        self._table = table.transpose(1, 2, 0).reshape(len(self._rest) * self._size, len(self._first))

    @classmethod
    def with_gradient(cls, exponents: Integers, coefficients: Complexes, split: int, variables: int) -> "Polynomial":
        """The polynomial followed by its derivatives in the leading variables, as one longer vector."""
        lowered = [exponents, *(exponents - unit for unit in np.eye(variables, exponents.shape[1], dtype=int))]
        factors = [np.ones(len(exponents)), *exponents.T[:variables]]
        places = np.eye(variables + 1)
        blocks = [np.kron(place, each[:, None] * coefficients) for place, each in zip(places, factors, strict=True)]
        return cls(np.vstack(lowered), np.vstack(blocks), split)

    def __call__(self, points: Complexes) -> Complexes:
        """The values (..., size) at points (..., variables)."""
        flat = points.reshape(-1, points.shape[-1])
        values = np.empty((len(flat), self._size), dtype=complex)
        for start in range(0, len(flat), _BLOCK):
            block = flat[start : start + _BLOCK].T
            partial = self._table @ monomial_values(self._first, block[: self._split])
            partial = partial.reshape(len(self._rest), self._size, block.shape[1])
            rest = monomial_values(self._rest, block[self._split :])
            values[start : start + _BLOCK] = np.einsum("rsp,rp->ps", partial, rest)
        return values.reshape(*points.shape[:-1], self._size)
