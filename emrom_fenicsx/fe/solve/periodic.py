"""Periodic motions of the full model, by harmonic balance. All nonlinear terms are assembled by DOLFINx."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Complexes, Reals
from ...errors import NoSolutionError
from ...linalg import algebra
from ...linalg.gmres import gmres, norms
from ..discrete.state import State
from .statics import Equilibrium

_TOLERANCE, _MOST_STEPS = 1e-6, 12


@dataclass(frozen=True, eq=False)
class Periodic:
    """States at equal steps over one period, which lasts 2π / `omega`."""

    states: list[State]
    omega: float


def solve_periodic(
    bias: Equilibrium, guess: Periodic, harmonics: int, damping: Any, held: int | None = None
) -> Periodic:
    """The periodic motion near a guess, by Newton's method, with GMRES preconditioned by the pencil at the bias.

    With `held`, that harmonic keeps its phase against the inputs and the frequency is free instead.
    This stays well posed at a fold, where a fixed frequency does not.
    """
    balance = _Balance(bias, guess, harmonics, damping, held)
    x, omega = balance.analyse(np.array([each.values for each in guess.states]) - bias.values), guess.omega
    previous = np.inf
    for _ in range(_MOST_STEPS):
        change, relative = balance.newton_step(x, omega)
        size = max(float(balance.size(change) / balance.size(x)), abs(relative))
        # A guess that is far off would otherwise be thrown across the gap.
        share = min(1.0, 0.2 / max(size, 1e-300))
        x, omega = x + share * change, omega * (1 + share * relative)
        if size < _TOLERANCE or 0.3 * previous < size < 1e-3:
            states = zip(bias.values + balance.synthesise(x), guess.states, strict=True)
            return Periodic([State(bias.problem, values, each.levels) for values, each in states], omega)
        previous = size
    raise NoSolutionError("Harmonic balance of the full model did not converge.")


class _Balance:
    """A motion is bias + Re Σ xₕ exp(ihωt), with a row of x for each h."""

    def __init__(self, bias: Equilibrium, guess: Periodic, harmonics: int, damping: Any, held: int | None) -> None:
        self.bias, self.pencil, self.assembler, self.damping = bias, bias._pencil, bias.problem._assembler, damping
        self.levels, self.h, self.held = [each.levels for each in guess.states], np.arange(harmonics + 1), held
        self.waves = np.exp(2j * np.pi * np.outer(np.arange(len(self.levels)) / len(self.levels), self.h))
        layout = self.assembler.layout
        sizes = layout.largest(np.array([each.values for each in guess.states]) - bias.values)
        self.weights = layout.spread(np.where(sizes > 0, sizes, 1.0) ** -2 / layout.counts[layout.order])

    def synthesise(self, x: Complexes) -> Reals:
        return self.waves.real @ x.real - self.waves.imag @ x.imag

    def analyse(self, samples: Reals) -> Complexes:
        return np.fft.rfft(samples, axis=0)[self.h] * (np.where(self.h, 2, 1) / len(samples))[:, None]

    def size(self, x: Complexes) -> float:
        return float(np.linalg.norm(norms(x, self.weights, self.pencil.comm)))

    def inertial(self, x: Complexes, of_mass: Complexes, of_damping: Complexes) -> Complexes:
        result, primary = np.zeros_like(x), x[:, : self.pencil.size]
        result[:, : self.pencil.size] = of_mass[:, None] * algebra.multiply(self.pencil.mass, primary)
        if self.damping is not None:
            result[:, : self.pencil.size] += of_damping[:, None] * algebra.multiply(self.damping, primary)
        return result

    def newton_step(self, x: Complexes, omega: float) -> tuple[Complexes, float]:
        """The change of x, and the relative change of ω."""
        pencil, comm, sigma = self.pencil, self.pencil.comm, 1j * omega * self.h
        states = list(zip(self.bias.values + self.synthesise(x), self.levels, strict=True))
        by_omega = self.inertial(x, 2 * sigma**2, sigma)
        anchor = None if self.held is None else x[self.held] * self.weights / self.size(x)

        def precondition(loads: Complexes, last: float) -> Reals:
            solved = pencil.complete(pencil.solve(pencil.condense(loads), sigma, self.damping, tolerance=1e-7), loads)
            return np.r_[solved.view(float).ravel(), last][None]

        def apply(packed: Reals, _: Any) -> Reals:
            change, relative = packed[0, :-1].view(complex).reshape(x.shape), packed[0, -1]
            forces = []
            for state, direction in zip(states, self.synthesise(change), strict=True):
                self.assembler.load(*state)
                forces.append(self.assembler.tangent_times(direction))
            loads = self.analyse(np.array(forces)) + self.inertial(change, sigma**2, sigma) + relative * by_omega
            turn = relative if anchor is None else comm.allreduce(np.vdot(anchor, change[self.held]).imag)
            return precondition(loads, turn)

        forces = self.analyse(np.array([self.assembler.residual(*state) for state in states]))
        load = precondition(-forces - self.inertial(x, sigma**2, sigma), 0.0)
        weights = np.r_[np.tile(np.repeat(self.weights, 2), len(x)), 1 / comm.size]
        solution = gmres(apply, load, weights, 1e-4 * norms(load, weights, comm), comm, limit=150)[0]
        return solution[:-1].view(complex).reshape(x.shape), float(solution[-1])
