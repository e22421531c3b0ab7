"""The amplitude and frequency of a motion at each time, and their error."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, pi

import numpy as np
from numpy.typing import ArrayLike

from ...advice import setting
from ...arrays import Array, Complexes, Reals
from ...errors import InputError, warn
from ..core.amplitude import half_swing
from ..core.data import ModelData, rougher_of
from ..core.polynomial import Polynomial
from ..core.probes import probe_name
from ..core.truncation import can_raise_order, error_limit, last_orders, order_error, terms_of
from .carrier import Carrier
from .motion import Motion

# The envelope is measured at this many times, and its error at every eighth of them.
_TIMES = 801
_ERROR_STRIDE = 8
# A window spans two periods of the motion, with this many samples in a cycle of the fastest master.
_PERIODS_IN_WINDOW = 2
_SAMPLES_PER_CYCLE = 32
# The times keep this many periods from either end, which leaves room for half a window at a shifted frequency.
_MARGIN_IN_PERIODS = 1.5
# A free motion's frequency sets the length of the window that measures it, so it is measured this many times over.
_FREQUENCY_PASSES = 2


@dataclass(frozen=True, eq=False, repr=False)
class Envelope:
    """The envelope of a motion, at evenly spaced times. `Transient` is its public face."""

    time: Reals
    """The times, in seconds."""
    frequency: Reals
    """The drive's frequency in a sweep, and the first master's in a ring-down, in Hz."""
    amplitude: Mapping[str, Reals]
    """Half of each probe's peak-to-peak value in the cycle around each time."""
    error: float
    """The estimated relative error from the order of the series, where the motion is largest."""
    motion: Motion

    def waveform(self, probe: str, time: ArrayLike) -> Reals:
        """Return a probe's value, static part included, at any times in seconds within the transient."""
        model = self.motion.model
        duration = self.motion.carrier.duration
        times = np.asarray(time, dtype=float)
        if not ((times >= 0) & (times <= duration)).all():
            raise InputError(f"This transient goes from 0 to {duration:.6g} s. Ask for times within that.")
        column = list(model.probes).index(probe_name(model, probe))
        return self.motion.probes(times)[..., column]


class _Windows:
    """Two periods of a motion around each time of its envelope.

    Attributes
    ----------
    centres
        The times of the envelope, in seconds.
    weights
        A Hann window over the samples, which hides the envelope's slope from the harmonics.
    """

    def __init__(self, carrier: Carrier) -> None:
        margin = _MARGIN_IN_PERIODS * carrier.period / min(carrier.start, carrier.stop)
        if not 2 * margin < carrier.duration < inf:
            raise InputError(
                f"The duration must be finite and above {2 * margin:.3g} s, three cycles, not {carrier.duration}."
            )
        self.centres = np.linspace(margin, carrier.duration - margin, _TIMES)

        cycles_in_period = int(np.ceil(carrier.period * carrier.rates.max(initial=1)))
        samples = _PERIODS_IN_WINDOW * _SAMPLES_PER_CYCLE * cycles_in_period
        self._offsets = np.linspace(-1, 1, samples, endpoint=False)  # In periods from the centre.
        self._carrier = carrier
        self.weights = np.cos(pi / 2 * self._offsets) ** 2

    def sample_times(self, frequency: Reals) -> Reals:
        """Return the times of the samples, with a row for each window, given the frequency in each in Hz."""
        times = self.centres[:, None] + self._carrier.period * self._offsets / frequency[:, None]
        return times.clip(0, self._carrier.duration)


def measure_envelope(model: ModelData, motion: Motion) -> Envelope:
    """Return the envelope of a motion, and warn if its error is too large.

    `model` is the whole model, with the terms that estimate the error and that the motion's own model lacks.
    """
    windows = _Windows(motion.carrier)
    frequency = motion.carrier.frequency(windows.centres)
    if not motion.carrier.drive:
        for _ in range(_FREQUENCY_PASSES):
            frequency = _free_frequency(motion, windows, frequency)
    times = windows.sample_times(frequency)

    samples = motion.probes(times).transpose(2, 0, 1)  # Indexed by probe, window and sample.
    spectra = np.fft.rfft(samples * windows.weights)
    harmonics = spectra[..., ::_PERIODS_IN_WINDOW] * 2 / windows.weights.sum()
    amplitudes = dict(zip(model.probes, half_swing(harmonics), strict=True))

    error = _estimated_error(model, motion.coordinates(times[::_ERROR_STRIDE]), windows.weights)
    if not error <= error_limit(model):  # An error of NaN is also a reason to warn.
        size = f"{error:.1%}" if error < 1 else "over 100%"
        remedy = f"Raise {setting('rom.order')}, or lessen" if can_raise_order(model) else "Lessen"
        warn(f"The transient is not to be trusted: its estimated error is {size}. {remedy} the motion.")
    return Envelope(windows.centres, frequency, amplitudes, error, motion)


def _free_frequency(motion: Motion, windows: _Windows, guess: Reals) -> Reals:
    """Return the frequency in Hz at which the first master's z turns in each window, whose length a guess sets."""
    z = motion.coordinates(windows.sample_times(guess))[..., 0]
    turns = np.unwrap(np.angle(z)) / (2 * pi)
    step_weights = windows.weights[1:] + windows.weights[:-1]
    turns_per_sample = np.average(np.diff(turns), axis=1, weights=step_weights)
    samples_per_second = guess * len(windows.weights) / _PERIODS_IN_WINDOW
    return samples_per_second * turns_per_sample


def _estimated_error(model: ModelData, points: Complexes, weights: Reals) -> float:
    """Return how much other orders change the masters' mean rates, beside what damping, drive and nonlinearity add.

    `points` holds the coordinates, indexed by window and sample.
    """
    monomials = model.monomials
    acting = terms_of(model, detuning_order=1)[:, None]
    dynamics = model.dynamics * acting
    linear = ((monomials.degree == 1) & (monomials.external_degree == 0))[:, None]
    rougher = rougher_of(model) or model

    # At resonance the drive and the damping cancel, so the damping is also counted by itself.
    all_but_rotation = dynamics - 1j * dynamics.imag * linear
    damping = dynamics.real * linear
    parameter_change = rougher.dynamics * acting - dynamics
    order_changes = [model.dynamics * terms[:, None] - dynamics for terms in last_orders(model)]
    powers = _mean_powers(model, [all_but_rotation, damping, parameter_change, *order_changes], points, weights)

    sizes = np.linalg.norm(powers, axis=-1)
    net_size, damping_size, parameter_error = sizes[:3].max(axis=1)
    error = order_error(sizes[3:], powers[3:]).max() + parameter_error
    if error == 0:
        return 0.0
    # The rates grow as the amplitude squared, so an error in them counts half.
    return float(error / (2 * (net_size + damping_size)))


def _mean_powers(model: ModelData, flows: list[Complexes], points: Complexes, weights: Reals) -> Array:
    """Return the weighted sum of ż z̄ over each window, indexed by flow, window and master.

    Each flow holds coefficients of ż, as `model.dynamics` does. The parameters stay as built.
    """
    exponents = model.monomials.exponents
    coordinates = model.monomials.coordinates
    masters = coordinates.masters
    at_bias = ~exponents[:, coordinates.parameter].any(axis=1)
    all_flows = Polynomial(exponents[at_bias, : coordinates.parameter.start], np.hstack(flows)[at_bias], 2 * masters)

    windows, samples, _ = points.shape
    rates = all_flows(points).reshape(windows, samples, len(flows), masters)
    return np.einsum("s,tsvm,tsm->vtm", weights, rates, points[..., :masters].conj())
