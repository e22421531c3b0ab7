"""Real numbers and polynomials as the source text of an exported model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....arrays import Integers, Reals


@dataclass(frozen=True, eq=False)
class RealPolynomial:
    """A polynomial in a circuit's variables, s and then u, with a row of exponents for each coefficient."""

    exponents: Integers
    coefficients: Reals

    def horner(self, variables: Sequence[str]) -> str:
        """Return the polynomial in Horner's form. That needs no power function, which in SPICE drops a base's sign."""
        is_constant = ~self.exponents.any(axis=1)
        summands = [real_literal(coefficient) for coefficient in self.coefficients[is_constant]]
        # Each variable is factored out of the terms that hold it and no earlier variable.
        for column, variable in enumerate(variables):
            rows = (self.exponents[:, column] > 0) & ~self.exponents[:, :column].any(axis=1)
            if rows.any():
                unit = np.arange(len(variables)) == column
                quotient = RealPolynomial(self.exponents[rows] - unit, self.coefficients[rows])
                summands.append(f"{variable}*({quotient.horner(variables)})")
        return " + ".join(summands) or real_literal(0)

    def terms(self) -> list[list[float]]:
        """Return each term as a list of its coefficient and then its exponents."""
        pairs = zip(self.coefficients, self.exponents, strict=True)
        return [[float(coefficient), *exponents.tolist()] for coefficient, exponents in pairs]


def real_literal(value: float) -> str:
    """Return a value to twelve digits, as a literal that all three formats read as a real number."""
    rounded = float(f"{value:.12g}")
    return repr(rounded)
