"""The harmonics that describe a steady state: zⱼ(t) = Σₖ cⱼₖ exp(i rⱼₖ Ωt)."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil, lcm

import numpy as np

from ....arrays import Complexes, Integers, Mask, Reals
from ...core.data import ModelData
from ...core.truncation import terms_of

_LONGEST_PERIOD = 12
_SUBHARMONIC_WIDTH = 0.1
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Frame:
    """The rates rⱼₖ, a row for each master, of motions that repeat after `period` periods of the drive.

    In a `rotating` frame each master has one rate, and a steady state is a fixed point. A master that is not
    `locked` has no term that ties its phase to the drive. It stays at rest, and its rate is arbitrary.
    """

    rates: Reals
    period: int
    locked: Mask

    @property
    def rotating(self) -> bool:
        return self.rates.shape[1] == 1

    @cached_property
    def harmonics(self) -> Integers:
        """The rates as multiples of the lowest frequency, Ω / period."""
        return np.rint(self.rates * self.period).astype(int)

    @cached_property
    def phases(self) -> Reals:
        """The values of Ωt at which the equations are sampled."""
        samples = 1 if self.rotating else 2 * self.rates.shape[1] + 2
        return np.linspace(0, 2 * np.pi * self.period, samples, endpoint=False)

    def waves(self, phases: Reals) -> Complexes:
        """exp(i rⱼₖ Ωt), indexed by time, master and harmonic."""
        return np.exp(1j * phases[:, None, None] * self.rates)

    def delayed(self, coefficients: Complexes) -> Complexes:
        """The same motion 0, 1, … periods of the drive later, along a new first axis."""
        return self.waves(2 * np.pi * np.arange(self.period)) * coefficients

    def period_multiple(self, coefficients: Complexes) -> Integers:
        """After how many periods of the drive each motion (..., master, harmonic) repeats."""
        size = np.abs(coefficients)
        active = size > _NEGLIGIBLE * size.max(axis=(-2, -1), keepdims=True)
        return self.period // np.gcd(np.gcd.reduce(self.harmonics * active, axis=(-2, -1)), self.period)

    def doubled(self) -> "Frame":
        """The frame of twice the period, whose every second harmonic is one of this frame's."""
        return _fourier_frame(len(self.rates), 2 * self.period, 2 * self.harmonics.max())


def rotation(model: ModelData, rates: Reals) -> Reals:
    """The frequency of each monomial over Ω, when each master turns at its rate."""
    exponents = model.monomials.exponents[:, : 2 * len(rates) + 2]
    return exponents @ np.r_[rates, -rates, 1, -1]


def choose_frame(model: ModelData, overtones: int) -> Frame:
    """A rotating frame if the equations are autonomous in one, else a Fourier series with that many overtones."""
    ratios = model.eigenvalues.imag / (2 * np.pi * model.drive_frequency)
    if frame := _rotating_frame(model, ratios):
        return frame
    divisors = np.maximum(np.rint(1 / ratios), 1).astype(int)
    period = lcm(*divisors[np.abs(divisors * ratios - 1) < _SUBHARMONIC_WIDTH])
    highest = max(overtones * ratios[0], ratios.max() + overtones / 2, overtones / 2)
    return _fourier_frame(len(ratios), period, ceil(period * highest - 0.1))


def _fourier_frame(masters: int, period: int, highest: int) -> Frame:
    rates = np.tile(np.arange(-highest, highest + 1) / period, (masters, 1))
    return Frame(rates, period, np.ones(masters, dtype=bool))


def _rotating_frame(model: ModelData, ratios: Reals) -> Frame | None:
    """Solve for rates at which every term of a master's equation turns as that master does."""
    m = len(ratios)
    term, master = np.nonzero(model.dynamics * terms_of(model)[:, None])
    exponents = model.monomials.exponents[term]
    turns = exponents[:, :m] - exponents[:, m : 2 * m] - np.eye(m)[master]
    drive = exponents[:, 2 * m] - exponents[:, 2 * m + 1]
    inverse = np.linalg.pinv(turns, rtol=1e-10)
    rates = ratios - inverse @ (turns @ ratios + drive)
    if not np.allclose(turns @ rates, -drive):
        return None
    locked = np.isclose((inverse @ turns).diagonal(), 1)
    fractions = [Fraction(rate).limit_denominator(_LONGEST_PERIOD) for rate in rates[locked]]
    if not np.allclose(rates[locked], np.array(fractions, dtype=float)):
        return None
    rates[locked] = fractions
    return Frame(rates[:, None], lcm(*(each.denominator for each in fractions)), locked)
