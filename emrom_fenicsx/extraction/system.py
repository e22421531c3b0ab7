"""A finite element problem, as the first-order system that the parametrisation method asks for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Complexes, Integers, Mask
from ..dpim import Monomials
from ..fe import Equilibrium
from ..fe.discrete.readings import Reading
from ..fe.linearised.two_level import Border
from ..fe.solve.modes import Eigenpairs
from ..linalg import algebra
from ..linalg.gmres import norms
from ..linalg.spectrum import products
from .expansion import Expansion

# At most this many numbers are solved for at once, which bounds the memory of a batch.
_BATCH_ENTRIES = 16_000_000


class FiniteElementSystem:
    """The state is (velocities, unknowns). The velocities drop out of the homological equations.

    `parameters` lists, for each parameter μ, the constants that move with it and by how much per unit of μ.
    """

    def __init__(
        self, bias: Equilibrium, masters: Eigenpairs, damping: Any, parameters: Sequence[tuple[Sequence[Any], float]]
    ) -> None:
        self.bias, self.pencil, self.damping = bias, bias._pencil, damping
        pencil, comm = self.pencil, self.pencil.comm
        self.eigenvalues = masters.eigenvalues
        self.modes = np.hstack([masters.right[:, : pencil.size] * masters.eigenvalues[:, None], masters.right])
        self.dynamic = 2 * pencil.size

        inputs = bias.problem.inputs.values()
        moving = [each.constant for each in inputs if each.ac] + [each for group, _ in parameters for each in group]
        constants = list({id(each): each for each in moving}.values())
        phasors = {id(each.constant): each._phasor for each in inputs}
        self._phasors = np.array([phasors.get(id(each), 0j) for each in constants])
        self._slopes = [[scale * any(each is c for c in group) for each in constants] for group, scale in parameters]
        self.expansion = Expansion(bias, constants)

        self._spectrum = np.r_[self.eigenvalues, self.eigenvalues.conj()]
        self._right, left = (np.vstack([each, each.conj()]) for each in (masters.right[:, : pencil.size], masters.left))
        self._columns = np.vstack([algebra.multiply(pencil.mass, self._right), self._damp(self._right)])
        self._rows = np.vstack([algebra.multiply(pencil.mass, left, True), self._damp(left, True)])
        self._modal_mass = products(self._rows[: len(left)], self._right, comm)
        self._weights = (norms(self._right, pencil.weights, comm) / np.abs(self._spectrum)) ** 2

    def unknowns(self, mapping: Complexes) -> Complexes:
        return mapping[:, self.pencil.size :]

    def nonlinear(self, monomials: Monomials, mapping: Complexes, targets: Integers) -> Complexes:
        result = self.expansion.residual(monomials, self.unknowns(mapping), self._constants(monomials), targets)
        return np.negative(result, out=result)

    def outputs(self, readings: Sequence[Reading], monomials: Monomials, mapping: Complexes) -> Complexes:
        return self.expansion.outputs(readings, monomials, self.unknowns(mapping), self._constants(monomials))

    def solve(self, sigma: Complexes, resonant: Mask, load: Complexes, known: Complexes) -> tuple[Complexes, Complexes]:
        mapping = np.empty((len(sigma), self.modes.shape[1]), dtype=complex)
        dynamics = np.empty(resonant.shape, dtype=complex)
        batches = -(-len(sigma) * self.pencil.layout.global_size // _BATCH_ENTRIES)
        # Monomials of one harmonic stay together, since they share a factorisation.
        for part in np.array_split(
            np.argsort(np.abs(sigma.imag), kind="stable"), min(max(batches, len(sigma) // 48), len(sigma))
        ):
            mapping[part], dynamics[part] = self._solve(sigma[part], resonant[part], load[part], known[part])
        return mapping, dynamics

    def _solve(
        self, sigma: Complexes, resonant: Mask, load: Complexes, known: Complexes
    ) -> tuple[Complexes, Complexes]:
        """(σ²M + σC + K) W + Σ fᵣ ((σ + λᵣ)M + C) Φᵣ = load − M(σμ + ν) − Cμ, with χᵣᵀ[(λᵣM + C) W + M V] = 0."""
        pencil, count = self.pencil, len(self._spectrum)
        nu, mu = np.hsplit(known, 2)
        loads = pencil.condense(load) - algebra.multiply(pencil.mass, sigma[:, None] * mu + nu) - self._damp(mu)
        chosen = resonant[:, :, None] * np.eye(count)
        weights = np.concatenate([chosen * (sigma[:, None] + self._spectrum)[:, None], chosen], axis=2)
        corner = np.where(resonant[:, :, None] & resonant[:, None], self._modal_mass, np.eye(count) - chosen)
        gauge = -products(mu, self._rows[:count], pencil.comm) * resonant
        border = Border(self._columns, weights, self._rows, weights, corner, gauge, self._weights)
        w, f = np.hsplit(pencil.solve(loads, sigma, self.damping, border, tolerance=1e-8), [pencil.size])
        f = f * resonant
        return np.hstack([sigma[:, None] * w + f @ self._right + mu, pencil.complete(w, load)]), f

    def _damp(self, vectors: Complexes, transpose: bool = False) -> Complexes:
        return np.zeros_like(vectors) if self.damping is None else algebra.multiply(self.damping, vectors, transpose)

    def _constants(self, monomials: Monomials) -> Complexes:
        coordinates = monomials.coordinates
        linear = np.zeros((coordinates.size, len(self._phasors)), dtype=complex)
        linear[coordinates.drive] = [self._phasors, self._phasors.conj()]
        linear[coordinates.parameter] = np.reshape(self._slopes, (coordinates.parameters, len(self._phasors)))
        own = monomials.independent
        return (monomials.exponents[own] * (monomials.degree[own, None] == 1)) @ linear
