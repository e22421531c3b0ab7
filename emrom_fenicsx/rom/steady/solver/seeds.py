"""The steady states from which continuation starts: small ones for the main branch, and large ones for others."""

import numpy as np

from ....arrays import Reals
from .balance import HarmonicBalance
from .continuation import Point, correct, minimum_norm_steps

# Rest is a poorer guess than a step along a branch gives, so Newton's method may take longer from it.
_ITERATIONS_FROM_REST = 30

_GUESSES_PER_MASTER = 64
# Phases that advance by the golden angle cover the circle evenly, in every range of amplitudes.
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))

# These govern the Gauss–Newton method. Its steps are measured in `HarmonicBalance.scale`.
_MOST_ITERATIONS = 20
_LONGEST_STEP = 0.5
_CONVERGED_STEP = 1e-8


def small_responses(balance: HarmonicBalance) -> list[Point]:
    """Return the steady states nearest to rest, at those ends of the domain that lie away from resonance."""
    rest = np.zeros(balance.frame.rates.shape, dtype=complex)
    along_varied = balance.pack(rest, 1.0)
    ends = balance.domain if balance.sweep.varied == "frequency" else balance.domain[:1]
    points = [correct(balance, balance.pack(rest, end), along_varied, _ITERATIONS_FROM_REST) for end in ends]
    return [point for point in points if point is not None]


def scattered_solutions(balance: HarmonicBalance) -> Reals:
    """Return the states (rows) in the window that Gauss–Newton reaches from resonant motions of every size."""
    sweep = balance.sweep
    x = _resonant_guesses(balance)
    converged = [np.empty((0, x.shape[1]))]
    for _ in range(_MOST_ITERATIONS):
        if not len(x):
            break
        scale = balance.scale(x)
        # The varied quantity may move freely to where the guess resonates, however narrow the window.
        scale[:, -1] = sweep.high
        residual, jacobian = balance.linearise(x)
        steps = minimum_norm_steps(jacobian * scale[:, None, :], residual[..., None])[..., 0]
        lengths = np.linalg.norm(steps, axis=-1)
        shortening = np.maximum(1, lengths / _LONGEST_STEP)
        x = x + steps * scale / shortening[:, None]

        converged.append(x[lengths < _CONVERGED_STEP])
        within_series = np.linalg.norm(x[:, :-1], axis=-1) < balance.amplitude_bounds.divergent
        x = x[(lengths >= _CONVERGED_STEP) & within_series]

    solutions = np.concatenate(converged)
    varied = solutions[:, -1]
    return solutions[(sweep.low <= varied) & (varied <= sweep.high)]


def _resonant_guesses(balance: HarmonicBalance) -> Reals:
    """Return states (rows) in which one locked master moves at its own frequency, with every size and phase."""
    frame = balance.frame
    amplitudes = np.geomspace(
        2 * balance.amplitude_bounds.small, balance.amplitude_bounds.divergent / 2, _GUESSES_PER_MASTER
    )
    phasors = amplitudes * np.exp(1j * _GOLDEN_ANGLE * np.arange(_GUESSES_PER_MASTER))
    middle_of_window = (balance.sweep.low + balance.sweep.high) / 2

    guesses: list[Reals] = [np.empty((0, 2 * frame.rates.size + 1))]
    for master in np.flatnonzero(frame.locked):
        natural_frequency = balance.model.eigenvalues[master].imag / (2 * np.pi)
        frequencies = frame.rates[master] * balance.model.drive_frequency
        resonant_harmonic = np.abs(frequencies - natural_frequency).argmin()
        coefficients = np.zeros((_GUESSES_PER_MASTER, *frame.rates.shape), dtype=complex)
        coefficients[:, master, resonant_harmonic] = phasors
        guesses.append(balance.pack(coefficients, middle_of_window))
    return np.concatenate(guesses)
