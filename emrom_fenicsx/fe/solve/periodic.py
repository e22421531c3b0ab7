"""Periodic motions of the full model, by harmonic balance. All nonlinear terms are assembled by DOLFINx."""

import logging
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from ...arrays import Complexes, Integers, Reals
from ...errors import NoSolutionError
from ...linalg.batches import multiply, norms
from ...linalg.gmres import gmres
from ..discrete.problem import discretisation_of
from ..discrete.state import State
from .newton import STEP_TOLERANCE
from .statics import Equilibrium, linearisation_of

logger = logging.getLogger(__name__)

_TOLERANCE = 1e-6
_MOST_STEPS = 12
# A step changes the motion by at most this share. A guess that is far off would otherwise be thrown across the gap.
_LONGEST_STEP = 0.2
# A step below the first size, but above the second share of the one before, has reached the rounding of the residual.
_SMALL_STEP, _STALLED = 1e-3, 0.3
_PRECONDITIONER_TOLERANCE = 1e-7
_MOST_ITERATIONS = 150


@dataclass(frozen=True, eq=False)
class Periodic:
    """States at equal steps over one period, which lasts 2π / `omega`."""

    states: list[State]
    omega: float


def solve_periodic(
    bias: Equilibrium, guess: Periodic, harmonics: int, damping: PETSc.Mat | None, held: int | None = None
) -> Periodic:
    """Return the periodic motion near a guess, by Newton's method and GMRES, preconditioned at the bias.

    With `held`, that harmonic keeps its phase against the inputs and the frequency is free instead.
    This stays well posed at a fold, where a fixed frequency does not.
    """
    balance = _Balance(bias, guess, harmonics, damping, held)
    x = balance.analyse(np.array([each.values for each in guess.states]) - bias.values)
    omega = guess.omega
    previous_size = np.inf
    for step in range(1, _MOST_STEPS + 1):
        change, omega_change = balance.newton_step(x, omega)
        size = max(float(balance.norm(change) / balance.norm(x)), abs(omega_change))
        logger.info("Newton step %d of the harmonic balance: relative size %.1e", step, size)
        share = _LONGEST_STEP / size if size > _LONGEST_STEP else 1.0
        x = x + share * change
        omega *= 1 + share * omega_change
        if size < _TOLERANCE or _STALLED * previous_size < size < _SMALL_STEP:
            samples = zip(bias.values + balance.synthesise(x), guess.states, strict=True)
            return Periodic([State(bias.problem, values, each.levels) for values, each in samples], omega)
        previous_size = size
    raise NoSolutionError("Harmonic balance of the full model did not converge.")


class _Balance:
    """The equations for a motion bias + Re Σ xₕ exp(ihωt), where x has a row for each harmonic h."""

    def __init__(
        self, bias: Equilibrium, guess: Periodic, harmonics: int, damping: PETSc.Mat | None, held: int | None
    ) -> None:
        self.bias = bias
        self.linearisation = linearisation_of(bias)
        self.discretisation = discretisation_of(bias.problem)
        self.damping = damping
        self.held = held
        self.levels = [each.levels for each in guess.states]
        self.harmonics = np.arange(harmonics + 1)
        instants = np.arange(len(self.levels)) / len(self.levels)
        self.waves = np.exp(2j * np.pi * np.outer(instants, self.harmonics))

        # Each unknown counts relative to its own swing, whatever its unit and its number of entries.
        layout = self.discretisation.layout
        swings = layout.scales(np.array([each.values for each in guess.states]) - bias.values)
        self.weights = layout.spread(np.where(swings > 0, swings, 1.0) ** -2 / layout.global_counts[layout.order])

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
        elimination = self.linearisation.elimination
        primary = x[:, : elimination.size]
        result = np.zeros_like(x)
        result[:, : elimination.size] = of_mass[:, None] * multiply(elimination.mass, primary)
        if self.damping is not None:
            result[:, : elimination.size] += of_damping[:, None] * multiply(self.damping, primary)
        return result

    def newton_step(self, x: Complexes, omega: float) -> tuple[Complexes, float]:
        """Return the change of x, and the relative change of ω.

        GMRES works on one real vector that holds both. Its last equation holds the phase, or else the frequency.
        """
        linearisation, discretisation = self.linearisation, self.discretisation
        elimination, comm = linearisation.elimination, linearisation.comm
        sigma = 1j * omega * self.harmonics
        samples = list(zip(self.bias.values + self.synthesise(x), self.levels, strict=True))
        omega_sensitivity = self.dynamic_forces(x, 2 * sigma**2, sigma)
        phase_reference = None if self.held is None else x[self.held] * self.weights / self.norm(x)

        def unpack(packed: Reals) -> tuple[Complexes, float]:
            return packed[0, :-1].view(complex).reshape(x.shape), float(packed[0, -1])

        def precondition(loads: Complexes, last_equation: float) -> Reals:
            condensed = elimination.condense(loads)
            primary = linearisation.solve(condensed, sigma, self.damping, tolerance=_PRECONDITIONER_TOLERANCE)
            return np.r_[elimination.complete(primary, loads).view(float).ravel(), last_equation][None]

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
        return unpack(gmres(apply, load, weights, goals, comm, limit=_MOST_ITERATIONS))
