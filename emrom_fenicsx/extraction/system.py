"""A finite element problem, as the first-order system that the parametrisation method asks for."""

import math
from collections.abc import Sequence

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from ..arrays import Complexes, Integers, Mask
from ..dpim import Monomials
from ..fe import Equilibrium, linearisation_of
from ..fe.discrete.readings import Reading
from ..fe.linearised.linearisation import Eigenpairs
from ..fe.linearised.two_level import Border
from ..fe.statement.statement import drive_phasors
from ..linalg.batches import norms, products
from .expansion import Expansion

# A batch of homological equations holds at most this many numbers, which bounds its memory, and about this many rows.
_BATCH_ENTRIES = 16_000_000
_BATCH_ROWS = 48


class FiniteElementSystem:
    """A `dpim.System` whose state is (velocities, unknowns). The velocities drop out of the homological equations.

    `parameters` lists, for each parameter μ, the constants that move with it and by how much per unit of μ.

    First-order fields can be slower than the masters decay. Their means are then no function of z, and a series for
    them diverges. So in the terms that turn by less than `settled_below`, in rad/s, the fields are taken as settled.
    That is exact in every steady state of a normal form, in which those terms are constant.
    """

    tolerance = 1e-8
    """The relative accuracy of the linear solves."""

    def __init__(
        self,
        bias: Equilibrium,
        masters: Eigenpairs,
        damping: PETSc.Mat | None,
        parameters: Sequence[tuple[Sequence[fem.Constant], float]],
        settled_below: float = 0.0,
    ) -> None:
        self._settled_below = settled_below
        self.linearisation = linearisation = linearisation_of(bias)
        self.damping = damping
        self._elimination = elimination = self.linearisation.elimination
        primary_modes = masters.right[:, : elimination.size]
        self.eigenvalues = masters.eigenvalues
        self.left = masters.left
        self.modes = np.hstack([primary_modes * masters.eigenvalues[:, None], masters.right])
        self.dynamic = elimination.size + linearisation.reach

        inputs = bias.problem.inputs.values()
        driven = [each.constant for each in inputs if each.ac]
        swept = [each for group, _ in parameters for each in group]
        constants = list({id(each): each for each in driven + swept}.values())
        phasor_of = {
            id(each.constant): phasor for each, phasor in zip(inputs, drive_phasors(bias.problem), strict=True)
        }
        self._phasors = np.array([phasor_of.get(id(each), 0j) for each in constants])
        self._slopes = [[scale * (id(each) in map(id, group)) for each in constants] for group, scale in parameters]
        self.expansion = Expansion(bias, constants)

        # The border of every homological equation is made of these, for the masters and then their conjugates.
        self._spectrum = np.r_[self.eigenvalues, self.eigenvalues.conj()]
        self._right = np.vstack([primary_modes, primary_modes.conj()])
        left = linearisation.whole(self.left, self.eigenvalues, True) if linearisation.first_order else self.left
        left, right = (np.vstack([each, each.conj()]) for each in (left, masters.right[:, : linearisation.reach]))
        self._columns = np.vstack([linearisation.inertia(right), linearisation.damp(right, damping)])
        self._rows = np.vstack([linearisation.inertia(left, True), linearisation.damp(left, damping, True)])
        self._left_mass = self._rows[: len(left), : elimination.size]
        self._modal_mass = products(self._left_mass, self._right, elimination.comm)
        self._border_weights = (norms(self._right, elimination.weights, elimination.comm) / np.abs(self._spectrum)) ** 2

    def unknowns(self, mapping: Complexes) -> Complexes:
        """Return the coefficients of the unknowns, without those of the velocities."""
        return mapping[:, self._elimination.size :]

    def nonlinear(self, monomials: Monomials, mapping: Complexes, targets: Integers) -> Complexes:
        """Return the targets' coefficients in N(W), which is the residual moved to the right-hand side."""
        result = self.expansion.residual(monomials, self.unknowns(mapping), self._constants(monomials), targets)
        return np.negative(result, out=result)

    def outputs(self, readings: Sequence[Reading], monomials: Monomials, mapping: Complexes) -> Complexes:
        """Return, for each reading, its coefficient of every monomial."""
        return self.expansion.outputs(readings, monomials, self.unknowns(mapping), self._constants(monomials))

    def solve(self, sigma: Complexes, resonant: Mask, load: Complexes, known: Complexes) -> tuple[Complexes, Complexes]:
        """Return the coefficients of W and of f that solve each homological equation."""
        count = len(sigma)
        mapping = np.empty((count, self.modes.shape[1]), dtype=complex)
        dynamics = np.empty(resonant.shape, dtype=complex)
        batches = max(math.ceil(count * self.linearisation.layout.global_size / _BATCH_ENTRIES), count // _BATCH_ROWS)
        # Monomials of one harmonic stay together, since they share a factorisation.
        by_harmonic = np.argsort(np.abs(sigma.imag), kind="stable")
        for batch in np.array_split(by_harmonic, min(batches, count)):
            mapping[batch], dynamics[batch] = self._solve(sigma[batch], resonant[batch], load[batch], known[batch])
        return mapping, dynamics

    def _solve(
        self, sigma: Complexes, resonant: Mask, load: Complexes, known: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Solve (σ²M + σC + K) W + Σ fᵣ ((σ + λᵣ)M + C) Φᵣ = load − M(σμ + ν) − Cμ, with χᵣᵀ[(λᵣM + C) W + M V] = 0.

        The velocity is V = σW + Σ fᵣΦᵣ + μ. A master that is not resonant gets the equation fᵣ = 0.
        """
        linearisation, elimination = self.linearisation, self._elimination
        nu, whole_mu = np.hsplit(known, [elimination.size])
        mu = whole_mu[:, : elimination.size]
        loads = load.copy()
        loads[:, : linearisation.reach] -= linearisation.inertia(sigma[:, None] * mu + nu)
        loads[:, : linearisation.reach] -= linearisation.damp(whole_mu, self.damping)
        is_settled = np.abs(sigma.imag) < self._settled_below
        if linearisation.first_order and is_settled.any():
            loads[is_settled] += linearisation.first_order.damp(whole_mu[is_settled])

        identity = np.eye(len(self._spectrum))
        selected = resonant[:, :, None] * identity
        weights = np.concatenate([selected * (sigma[:, None] + self._spectrum)[:, None], selected], axis=2)
        corner = np.where(resonant[:, :, None] & resonant[:, None], self._modal_mass, identity - selected)
        border_loads = -products(mu, self._left_mass, elimination.comm) * resonant
        border = Border(self._columns, weights, self._rows, weights, corner, border_loads, self._border_weights)

        w, f = linearisation.respond(loads, sigma, self.damping, border, False, self.tolerance, is_settled)
        f = f * resonant
        velocities = sigma[:, None] * w[:, : elimination.size] + f @ self._right + mu
        return np.hstack([velocities, w]), f

    def _constants(self, monomials: Monomials) -> Complexes:
        """Return the series of the constants, which are linear in the drive and in the parameters."""
        coordinates = monomials.coordinates
        slopes = np.zeros((coordinates.size, len(self._phasors)), dtype=complex)
        slopes[coordinates.drive] = [self._phasors, self._phasors.conj()]
        slopes[coordinates.parameter] = np.reshape(self._slopes, (coordinates.parameters, len(self._phasors)))
        independent = monomials.independent
        return (monomials.exponents[independent] * (monomials.degree[independent, None] == 1)) @ slopes
