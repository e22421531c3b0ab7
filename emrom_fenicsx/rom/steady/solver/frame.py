"""The harmonics that describe a steady state: zⱼ(t) = Σₖ cⱼₖ exp(i rⱼₖ Ωt), for master j at the drive frequency Ω."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil, lcm

import numpy as np

from ....arrays import Complexes, Integers, Mask, Reals
from ...core.data import ModelData
from ...core.truncation import terms_of

# In a rotating frame, a master's motion repeats after at most this many periods of the drive.
_LONGEST_PERIOD = 12
# A master whose frequency is within this relative distance of Ω/n may respond at Ω/n.
_SUBHARMONIC_WIDTH = 0.1
# A coefficient below this part of a motion's largest one is absent from that motion.
_NEGLIGIBLE_COEFFICIENT = 1e-6
# A Fourier series is not lengthened for a frequency that exceeds its last harmonic by less than this part of one.
_HARMONIC_SLACK = 0.1
# The equations for the rates have small whole coefficients, so a singular value below this is round-off.
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Frame:
    """The harmonics in which each master's motion is expanded.

    Attributes
    ----------
    rates
        The frequencies rⱼₖ as multiples of Ω, with a row for each master and a column for each harmonic.
    period
        The number of periods of the drive after which every motion in this frame repeats.
    locked
        For each master, whether a term ties its phase to the drive. A master that is not locked stays at rest,
        and its rate is arbitrary.
    """

    rates: Reals
    period: int
    locked: Mask

    @property
    def masters(self) -> int:
        """The number of masters."""
        return len(self.rates)

    @property
    def rotating(self) -> bool:
        """Whether each master has a single rate, so that a steady state is a fixed point in the frame."""
        return self.rates.shape[1] == 1

    @cached_property
    def harmonics(self) -> Integers:
        """The rates as whole multiples of the lowest frequency, Ω / period."""
        return np.rint(self.rates * self.period).astype(int)

    @cached_property
    def phases(self) -> Reals:
        """The values of Ωt at which the equations are sampled."""
        # Over twice as many samples as harmonics keep cubic terms free of aliasing.
        samples = 1 if self.rotating else 2 * self.rates.shape[1] + 2
        return np.linspace(0, 2 * np.pi * self.period, samples, endpoint=False)

    def waves(self, phases: Reals) -> Complexes:
        """Return exp(i rⱼₖ Ωt) at the given values of Ωt, indexed by time, master and harmonic."""
        return np.exp(1j * phases[:, None, None] * self.rates)

    def delayed(self, coefficients: Complexes) -> Complexes:
        """Return the coefficients of the same motion 0, 1, … periods of the drive later, along a new first axis."""
        return self.waves(2 * np.pi * np.arange(self.period)) * coefficients

    def period_multiple(self, coefficients: Complexes) -> Integers:
        """Return after how many periods of the drive each motion (..., master, harmonic) repeats."""
        sizes = np.abs(coefficients)
        present = sizes > _NEGLIGIBLE_COEFFICIENT * sizes.max(axis=(-2, -1), keepdims=True)
        fundamental = np.gcd.reduce(self.harmonics * present, axis=(-2, -1))
        return self.period // np.gcd(fundamental, self.period)

    def doubled(self) -> "Frame":
        """Return the frame of twice the period, in which every second harmonic is one of this frame's."""
        return _fourier_frame(self.masters, 2 * self.period, 2 * self.harmonics.max())


def monomial_rates(model: ModelData, rates: Reals) -> Reals:
    """Return the frequency of each monomial as a multiple of Ω, when each master turns at its given rate."""
    rates_of_coordinates = np.r_[rates, -rates, 1, -1]  # Of z, z̄, ζ and ζ̄. The others are constant.
    return model.monomials.exponents[:, : len(rates_of_coordinates)] @ rates_of_coordinates


def choose_frame(model: ModelData, overtones: int) -> Frame:
    """Return a rotating frame if the equations are autonomous in one, or else a Fourier series.

    The series holds the given number of overtones of the first master, and goes half as many multiples of Ω
    beyond the highest master.
    """
    natural_rates = model.eigenvalues.imag / (2 * np.pi * model.drive_frequency)
    rotating_frame = _rotating_frame(model, natural_rates)
    if rotating_frame is not None:
        return rotating_frame

    divisors = np.maximum(np.rint(1 / natural_rates), 1).astype(int)
    is_subharmonic = np.abs(divisors * natural_rates - 1) < _SUBHARMONIC_WIDTH
    period = lcm(*divisors[is_subharmonic])
    highest_rate = max(overtones * natural_rates[0], natural_rates.max() + overtones / 2, overtones / 2)
    highest_harmonic = ceil(period * highest_rate - _HARMONIC_SLACK)
    return _fourier_frame(len(natural_rates), period, highest_harmonic)


def _fourier_frame(masters: int, period: int, highest_harmonic: int) -> Frame:
    """Return the frame in which every master has all harmonics of Ω / period up to the highest, of both signs."""
    rates = np.arange(-highest_harmonic, highest_harmonic + 1) / period
    return Frame(np.tile(rates, (masters, 1)), period, locked=np.ones(masters, dtype=bool))


def _rotating_frame(model: ModelData, natural_rates: Reals) -> Frame | None:
    """Return the frame in which every term of a master's equation turns as that master does, if there is one.

    A term zᵃ z̄ᵇ ζᶜ ζ̄ᵈ in the equation of master j asks for rates r with (a − b − eⱼ)·r + (c − d) = 0.
    Of all solutions, the one nearest to the masters' natural rates is taken.
    """
    m = len(natural_rates)
    term, master = np.nonzero(model.dynamics * terms_of(model)[:, None])
    exponents = model.monomials.exponents[term]
    master_turns = exponents[:, :m] - exponents[:, m : 2 * m] - np.eye(m)[master]
    drive_turns = exponents[:, 2 * m] - exponents[:, 2 * m + 1]

    pseudoinverse = np.linalg.pinv(master_turns, rtol=_RANK_TOLERANCE)
    rates = natural_rates - pseudoinverse @ (master_turns @ natural_rates + drive_turns)
    if not np.allclose(master_turns @ rates, -drive_turns):
        return None

    # The equations fix a master's rate if its unit vector lies in their row space.
    row_space_projector = pseudoinverse @ master_turns
    locked = np.isclose(row_space_projector.diagonal(), 1)
    fractions = [Fraction(rate).limit_denominator(_LONGEST_PERIOD) for rate in rates[locked]]
    if not np.allclose(rates[locked], np.array(fractions, dtype=float)):
        return None
    rates[locked] = fractions
    period = lcm(*(fraction.denominator for fraction in fractions))
    return Frame(rates[:, None], period, locked)
