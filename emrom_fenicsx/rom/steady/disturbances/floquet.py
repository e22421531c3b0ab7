"""The Floquet exponents of a model's variational equation along its steady states."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Complexes, Reals
from ...core.polynomial import monomial_values
from ...core.variation import Variation
from ..solver.balance import HarmonicBalance

# In one step the fastest term that matters turns by this angle. The shifts that it causes are then right to 1%.
_STEP_ANGLE = 1.5
# A far lower drive than the model was built for would take ever more steps, and is near no resonance that it holds.
_MOST_STEPS = 600
# The two Gauss points lie this part of a step to either side of its middle.
_GAUSS_OFFSET = 0.5 / np.sqrt(3)
# The matrices of one batch of states hold about this many numbers.
_BATCH_ENTRIES = 500_000
# This keeps the logarithm of a multiplier finite, however fast its mode decays.
_LEAST_MULTIPLIER = 1e-300


@dataclass(frozen=True, eq=False)
class Disturbances:
    """The solutions of the variational equation along one steady state, which repeat but for a factor.

    Attributes
    ----------
    exponents
        The Floquet exponent of each in 1/s. Its imaginary part is known only up to a multiple of `spacing`.
    shares
        The share that each entry of (η, η̄) (rows) has in each solution (columns).
    mean_rates
        The mean of each mode's own coefficient in V, which is its eigenvalue as far as first-order averaging tells.
    modulation
        For each mode, the size of what V holds beside those means, in 1/s. It bounds what the motion does to it.
    spacing
        The lowest angular frequency of the steady state, in rad/s.
    """

    exponents: Complexes
    shares: Reals
    mean_rates: Complexes
    modulation: Reals
    spacing: float


def disturbances(variation: Variation, balance: HarmonicBalance, x: Reals) -> list[Disturbances]:
    """Return the disturbances of each state (row of x)."""
    eigenvalues = variation.coefficients[0].diagonal()
    lowest_omega = 2 * np.pi * balance.frequency(x).min()
    fastest_of_motion = max(np.abs(balance.model.eigenvalues).max() / lowest_omega, 1.0)
    fastest = 2 * np.abs(eigenvalues).max() / lowest_omega + 2 * fastest_of_motion
    steps = min(int(np.ceil(2 * np.pi * balance.frame.period * fastest / _STEP_ANGLE)), _MOST_STEPS)
    batch_size = max(_BATCH_ENTRIES // (2 * steps * (2 * len(eigenvalues)) ** 2), 1)
    batches = np.split(x, range(batch_size, len(x), batch_size))
    return [each for batch in batches for each in _of_batch(variation, balance, batch, steps)]


def _of_batch(variation: Variation, balance: HarmonicBalance, x: Reals, steps: int) -> list[Disturbances]:
    count = len(variation.modes)
    instants = (np.arange(steps)[:, None] + 0.5 + np.array([-_GAUSS_OFFSET, _GAUSS_OFFSET])) / steps
    matrices = _sampled(variation, balance, x, instants.ravel())
    diagonal = np.arange(2 * count)
    mean_rates = matrices[..., diagonal, diagonal].mean(axis=1)
    matrices[..., diagonal, diagonal] -= mean_rates[:, None]
    modulation = np.linalg.norm(matrices[:, :, :count], axis=-1).max(axis=1)

    periods = balance.frame.period / balance.frequency(x)
    monodromy = _monodromy(mean_rates, matrices.reshape(len(x), steps, 2, 2 * count, 2 * count), periods / steps)
    multipliers, vectors = np.linalg.eig(np.nan_to_num(monodromy))
    exponents = np.log(np.where(multipliers == 0, _LEAST_MULTIPLIER, multipliers)) / periods[:, None]
    return [
        Disturbances(exponents[k], np.abs(vectors[k]) ** 2, mean_rates[k, :count], modulation[k], 2 * np.pi / period)
        for k, period in enumerate(periods)
    ]


def _sampled(variation: Variation, balance: HarmonicBalance, x: Reals, instants: Reals) -> Complexes:
    """Return the whole matrix for (η, η̄), for each state and at each of some parts of the frame's period."""
    coordinates = balance.coordinates(x, 2 * np.pi * balance.frame.period * instants)
    size = coordinates.shape[-1]
    # The parameters are zero at the bias that the model was built at.
    is_kept = ~variation.exponents[:, size:].any(axis=1)
    values = monomial_values(variation.exponents[is_kept, :size], coordinates.reshape(-1, size).T)
    rows = np.tensordot(values.T, variation.coefficients[is_kept], 1)
    conjugate_rows = np.roll(rows, len(variation.modes), axis=-1).conj()
    matrices = np.concatenate([rows, conjugate_rows], axis=1)
    return matrices.reshape(len(x), len(instants), *matrices.shape[1:])


def _monodromy(rates: Complexes, rest: Complexes, step: Reals) -> Complexes:
    """Return the matrix that takes a disturbance through one period of η̇ = (diag(rates) + rest) η.

    `rest` is indexed by state, step and Gauss point. The constant rates are integrated exactly, and the rest by
    Magnus's method of fourth order. That keeps what the equation conserves, so it makes no growth at any Q.
    """
    h = step[:, None]
    # These factors take a matrix from the later Gauss point to the middle of its step.
    to_middle = np.exp(_GAUSS_OFFSET * h[..., None] * (rates[:, None, :] - rates[:, :, None]))[:, None]
    early = h[..., None, None] * rest[:, :, 0] / to_middle
    late = h[..., None, None] * rest[:, :, 1] * to_middle
    logarithm = (early + late) / 2 + np.sqrt(3) / 12 * (late @ early - early @ late)

    # The diagonal Padé approximant of the exponential conserves the same.
    even = np.eye(rates.shape[1]) + logarithm @ logarithm / 12
    half_step = np.exp(rates * h / 2)[:, None]
    factors = half_step[..., None] * np.linalg.solve(even - logarithm / 2, even + logarithm / 2)
    factors *= half_step[..., None, :]

    product = factors[:, 0]
    for k in range(1, factors.shape[1]):
        product = factors[:, k] @ product
    return product
