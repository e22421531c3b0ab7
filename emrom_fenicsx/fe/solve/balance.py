"""Harmonic balance of the full model, preconditioned by the factors of the bias."""

import numpy as np
from petsc4py import PETSc

from ...arrays import Complexes, Integers, Reals
from ...linalg.batches import norms
from ...linalg.gmres import gmres
from ..discrete.problem import discretisation_of
from .newton import STEP_TOLERANCE
from .sampling import Periodic, swing_weights
from .statics import Equilibrium, linearisation_of

_PRECONDITIONER_TOLERANCE = 1e-7


class Balance:
    """The equations for a motion bias + Re Σ xₕ exp(ihωt), where x has a row for each harmonic h.

    With `held`, that harmonic keeps its phase against the inputs, and the frequency is free instead.
    """

    def __init__(
        self,
        bias: Equilibrium,
        guess: Periodic,
        harmonics: int,
        damping: PETSc.Mat | None,
        held: int | None,
        most_iterations: int,
    ) -> None:
        self.bias = bias
        self.linearisation = linearisation_of(bias)
        self.discretisation = discretisation_of(bias.problem)
        self.damping = damping
        self.held = held
        self.most_iterations = most_iterations
        self.levels = [each.levels for each in guess.states]
        self.harmonics = np.arange(harmonics + 1)
        instants = np.arange(len(self.levels)) / len(self.levels)
        self.waves = np.exp(2j * np.pi * np.outer(instants, self.harmonics))

        self.weights = swing_weights(bias, guess)

    def synthesise(self, x: Complexes) -> Reals:
        """Return the samples of a motion, given its harmonics."""
        return self.waves.real @ x.real - self.waves.imag @ x.imag

    def analyse(self, samples: Reals) -> Complexes:
        """Return the harmonics of a motion, given its samples."""
        factors = np.where(self.harmonics, 2, 1) / len(samples)
        return np.fft.rfft(samples, axis=0)[self.harmonics] * factors[:, None]

    def norm(self, x: Complexes) -> float:
        """Return the size of a motion."""
        return float(np.linalg.norm(norms(x, self.weights, self.linearisation.comm)))

    def dynamic_forces(self, x: Complexes, of_mass: Complexes, of_damping: Complexes) -> Complexes:
        """Return (of_mass M + of_damping C) x, with those two factors given for each harmonic."""
        linearisation = self.linearisation
        result = np.zeros_like(x)
        result[:, : linearisation.reach] = of_mass[:, None] * linearisation.inertia(x)
        result[:, : linearisation.reach] += of_damping[:, None] * linearisation.damp(x, self.damping)
        return result

    def newton_step(self, x: Complexes, omega: float) -> tuple[Complexes, float]:
        """Return the change of x, and the relative change of ω.

        GMRES works on one real vector that holds both. Its last equation holds the phase, or else the frequency.
        """
        linearisation, discretisation = self.linearisation, self.discretisation
        comm = linearisation.comm
        sigma = 1j * omega * self.harmonics
        samples = list(zip(self.bias.values + self.synthesise(x), self.levels, strict=True))
        omega_sensitivity = self.dynamic_forces(x, 2 * sigma**2, sigma)
        phase_reference = None if self.held is None else x[self.held] * self.weights / self.norm(x)

        def unpack(packed: Reals) -> tuple[Complexes, float]:
            return packed[0, :-1].view(complex).reshape(x.shape), float(packed[0, -1])

        def precondition(loads: Complexes, last_equation: float) -> Reals:
            responses, _ = linearisation.respond(loads, sigma, self.damping, tolerance=_PRECONDITIONER_TOLERANCE)
            return np.r_[np.ascontiguousarray(responses).view(float).ravel(), last_equation][None]

        def apply(packed: Reals, _: Integers) -> Reals:
            change, omega_change = unpack(packed)
            forces = []
            for (values, levels), direction in zip(samples, self.synthesise(change), strict=True):
                discretisation.load(values, levels)
                forces.append(discretisation.tangent_times(direction))
            loads = self.analyse(np.array(forces)) + self.dynamic_forces(change, sigma**2, sigma)
            loads += omega_change * omega_sensitivity
            if phase_reference is None:
                return precondition(loads, omega_change)
            return precondition(loads, comm.allreduce(np.vdot(phase_reference, change[self.held]).imag))

        forces = self.analyse(np.array([discretisation.residual(*sample) for sample in samples]))
        load = precondition(-forces - self.dynamic_forces(x, sigma**2, sigma), 0.0)
        weights = np.r_[np.tile(np.repeat(self.weights, 2), len(x)), 1 / comm.size]
        goals = STEP_TOLERANCE * norms(load, weights, comm)
        return unpack(gmres(apply, load, weights, goals, comm, limit=self.most_iterations))
