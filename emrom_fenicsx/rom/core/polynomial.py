"""Fast evaluation of a model's polynomials at many points."""

import numpy as np

from ...arrays import Complexes, Integers

# Points are evaluated this many at a time, which bounds the size of the intermediate arrays.
_BLOCK_SIZE = 512


def monomial_values(exponents: Integers, points: Complexes) -> Complexes:
    """Return xᵅ, with a row for each exponent α and a column for each point x.

    `points` has a row for each variable and a column for each point.
    """
    # powers[n, k] is the nth power of variable k at every point.
    highest_power = exponents.max(initial=0)
    powers = np.ones((highest_power + 1, *points.shape), dtype=complex)
    powers[1:] = points
    np.multiply.accumulate(powers, out=powers)

    values = powers[exponents[:, 0], 0]
    for variable in range(1, len(points)):
        values *= powers[exponents[:, variable], variable]
    return values


class Polynomial:
    """The polynomial Σ cₐ xᵅ, with a row of `exponents` for each α and a row of `coefficients` for each vector cₐ.

    The monomials in the first `split` variables, the leading ones, are formed apart from those in the trailing
    variables. A matrix product then joins them, which is fast as there are far fewer of each than of their products.
    """

    def __init__(self, exponents: Integers, coefficients: Complexes, split: int) -> None:
        self._split = split
        self._components = coefficients.shape[1]

        is_used = coefficients.any(axis=1)
        self._leading, leading_index = np.unique(exponents[is_used, :split], axis=0, return_inverse=True)
        self._trailing, trailing_index = np.unique(exponents[is_used, split:], axis=0, return_inverse=True)
        table = np.zeros((len(self._leading), len(self._trailing), self._components), dtype=complex)
        np.add.at(table, (leading_index, trailing_index), coefficients[is_used])

        # The matrix has a row for each trailing monomial and component, and a column for each leading monomial.
        rows = len(self._trailing) * self._components
        self._matrix = table.transpose(1, 2, 0).reshape(rows, len(self._leading))

    @classmethod
    def with_gradient(cls, exponents: Integers, coefficients: Complexes, split: int, variables: int) -> "Polynomial":
        """Return a polynomial whose vector is the given one, then its derivative in each of the first `variables`."""
        # Row k of the identity puts a block of coefficients in the kth part of the longer vector.
        parts = np.eye(variables + 1)
        steps = np.eye(variables, exponents.shape[1], dtype=int)

        all_exponents = [exponents]
        all_coefficients = [np.kron(parts[0], coefficients)]
        for variable in range(variables):
            # A power that falls to −1 gets a zero coefficient, so its term is not used.
            all_exponents.append(exponents - steps[variable])
            derivative = exponents[:, variable, None] * coefficients
            all_coefficients.append(np.kron(parts[variable + 1], derivative))
        return cls(np.vstack(all_exponents), np.vstack(all_coefficients), split)

    def __call__(self, points: Complexes) -> Complexes:
        """Return the values, of shape (..., components), at points of shape (..., variables)."""
        flat_points = points.reshape(-1, points.shape[-1])
        values = np.empty((len(flat_points), self._components), dtype=complex)
        for start in range(0, len(flat_points), _BLOCK_SIZE):
            stop = start + _BLOCK_SIZE
            block = flat_points[start:stop].T
            leading = monomial_values(self._leading, block[: self._split])
            trailing = monomial_values(self._trailing, block[self._split :])
            partial_sums = (self._matrix @ leading).reshape(len(self._trailing), self._components, block.shape[1])
            # The indices are the trailing monomial, the component and the point.
            values[start:stop] = np.einsum("tcp,tp->pc", partial_sums, trailing)
        return values.reshape(*points.shape[:-1], self._components)
