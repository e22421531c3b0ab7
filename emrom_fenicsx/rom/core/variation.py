"""How small disturbances of a model's motion grow or decay, in modes that need not be masters."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Complexes, Integers
from ...dpim import Monomials

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Variation:
    """The variational equation η̇ = V (η, η̄), whose matrix V is a polynomial in the model's coordinates.

    Attributes
    ----------
    modes
        The number of the mode that each entry of η stands for. The masters are among them. Each entry is scaled so
        that |η|² is in proportion to the mode's action, its energy over its frequency.
    exponents
        The monomials of V, in rows. They are a few of the model's own.
    coefficients
        The coefficients of V in 1/s, indexed by monomial, row and column.
    """

    modes: tuple[int, ...]
    exponents: Integers
    coefficients: Complexes

    def substituted(self, old: Monomials, new: Monomials, change: "csr_array") -> "Variation":
        """Return the same equation after the change of variables (old monomials) = change (new monomials)."""
        own_change = change[old.index(self.exponents)]
        used = np.unique(own_change.indices)
        flat = own_change[:, used].T @ self.coefficients.reshape(len(self.exponents), -1)
        return Variation(self.modes, new.exponents[used], flat.reshape(len(used), *self.coefficients.shape[1:]))
