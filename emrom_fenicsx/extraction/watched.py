"""A finite element problem, as the system whose variational equation is reduced."""

from functools import cached_property

import numpy as np

from ..arrays import Complexes
from ..linalg.batches import products
from .system import FiniteElementSystem


class WatchedFiniteElementSystem(FiniteElementSystem):
    """A `dpim.WatchedSystem`. Its masters are the watched modes."""

    tolerance = 1e-5

    def project(self, load: Complexes) -> Complexes:
        """Return the rates that each load gives the modes and their conjugates."""
        return products(load, self._projectors, self._elimination.comm)

    @cached_property
    def _projectors(self) -> Complexes:
        """The whole left eigenvectors χ, combined so that χᵣᵀ((λᵣ + λₛ)M + C)Φₛ is the identity."""
        elimination = self._elimination
        _, damped = np.vsplit(self._rows, 2)
        pairing = (self._spectrum[:, None] + self._spectrum) * self._modal_mass
        right = self.unknowns(self.modes)[:, : self.linearisation.reach]
        pairing += products(damped, np.vstack([right, right.conj()]), elimination.comm)
        whole = self.linearisation.whole(self.left, self.eigenvalues, transpose=True)
        return np.linalg.solve(pairing, np.vstack([whole, whole.conj()]))
