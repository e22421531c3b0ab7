"""The amplitude and frequency of a motion at each time, and their error."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, pi

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Complexes, Reals
from ...errors import InputError, warn
from ..core.amplitude import half_swing
from ..core.data import ModelData, rougher_of
from ..core.polynomial import Polynomial
from ..core.probes import probe_name
from ..core.truncation import error_limit, last_orders, order_error, terms_of
from .motion import Motion

_POINTS = 801
_SAMPLES = 32  # In a cycle of the fastest master.


@dataclass(frozen=True, eq=False, repr=False)
class Envelope:
    """The envelope of a motion, at evenly spaced times. `Transient` is its public face."""

    time: Reals
    frequency: Reals
    """In Hz: the drive's in a sweep, and the first master's in a ring-down."""
    amplitude: Mapping[str, Reals]
    """Half of each probe's peak-to-peak value in the cycle around that time."""
    error: float
    """Estimated and relative, from the order of the series, where the motion is largest."""
    motion: Motion

    def waveform(self, probe: str, time: ArrayLike) -> Reals:
        """A probe's value, static part included, at any times within the transient."""
        model, duration, times = self.motion.model, self.motion.carrier.duration, np.asarray(time, dtype=float)
        if not ((times >= 0) & (times <= duration)).all():
            raise InputError(f"This transient goes from 0 to {duration:.6g} s. Ask for times within that.")
        return self.motion.probes(times)[..., list(model.probes).index(probe_name(model, probe))]


def measure_envelope(model: ModelData, motion: Motion) -> Envelope:
    """Take the harmonics at each time from two cycles around it, under a window that hides the envelope's slope."""
    carrier = motion.carrier
    edge = 1.5 * carrier.period / min(carrier.start, carrier.stop)
    if not 2 * edge < carrier.duration < inf:
        raise InputError(
            f"The duration must be finite and above {2 * edge:.3g} s, three cycles, not {carrier.duration}."
        )
    time = np.linspace(edge, carrier.duration - edge, _POINTS)
    count = 2 * _SAMPLES * int(np.ceil(carrier.period * carrier.rates.max(initial=1)))
    offsets = np.linspace(-1, 1, count, endpoint=False)
    window = np.cos(pi / 2 * offsets) ** 2

    def around(frequency: Reals) -> Reals:
        return (time[:, None] + carrier.period * offsets / frequency[:, None]).clip(0, carrier.duration)

    frequency = carrier.frequency(time)
    for _ in range(0 if carrier.drive else 2):
        turns = np.unwrap(np.angle(motion.coordinates(around(frequency))[..., 0])) / (2 * pi)
        frequency = frequency * count / 2 * np.average(np.diff(turns), axis=1, weights=window[1:] + window[:-1])
    samples = motion.probes(around(frequency)).transpose(2, 0, 1)
    amplitudes = half_swing(np.fft.rfft(samples * window)[..., ::2] * 2 / window.sum())
    error = _error(model, motion.coordinates(around(frequency)[::8]), window)
    if not error <= error_limit(model):
        size = f"{error:.1%}" if error < 1 else "over 100%"
        warn(
            f"The transient is not to be trusted: its estimated error is {size}. Raise rom.order, or lessen the motion."
        )
    return Envelope(time, frequency, dict(zip(model.probes, amplitudes, strict=True)), error, motion)


def _error(model: ModelData, points: Complexes, window: Reals) -> float:
    """How much other orders change the masters' mean rates, beside what damping, drive and nonlinearity add to them.

    `points` holds the coordinates, indexed by window and sample.
    """
    monomials, m = model.monomials, len(model.masters)
    at_bias, acting = (
        ~monomials.exponents[:, monomials.coordinates.parameter].any(axis=1),
        terms_of(model, detuning_order=1),
    )
    own = model.dynamics * acting[:, None]
    linear = ((monomials.degree == 1) & (monomials.external_degree == 0))[:, None]
    tables = [own - 1j * own.imag * linear, own.real * linear]
    tables += [(rougher_of(model) or model).dynamics * acting[:, None] - own]
    tables += [model.dynamics * terms[:, None] - own for terms in last_orders(model)]
    rates = Polynomial(monomials.exponents[at_bias, : points.shape[-1]], np.hstack(tables)[at_bias], 2 * m)(points)
    powers = np.einsum("s,tsvm,tsm->vtm", window, rates.reshape(*points.shape[:2], -1, m), points[..., :m].conj())
    sizes = np.linalg.norm(powers, axis=-1).max(axis=1)
    error = order_error(np.linalg.norm(powers[3:], axis=-1), powers[3:]).max() + sizes[2]
    # The rates grow as the amplitude squared, so an error in them counts half.
    return float(error / (2 * (sizes[0] + sizes[1]))) if error else 0.0
