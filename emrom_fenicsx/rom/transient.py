"""A model's motion in time: free decay, and the passage of a swept drive through resonance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, log, pi
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..arrays import Array, Complexes, Reals
from ..errors import InputError, warn
from . import diagnosis
from .accuracy import error_limit, is_node, last_orders, order_error
from .balance import Sweep, half_swing
from .frame import choose_frame
from .model import ReducedModel
from .motion import Carrier, Motion
from .orbit import Orbit
from .polynomial import Polynomial
from .substitution import restricted
from .table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 801
_SAMPLES = 32  # In a cycle of the fastest master.


@dataclass(frozen=True, eq=False, repr=False)
class Transient:
    """The envelope of a motion, at evenly spaced times."""

    time: Reals
    frequency: Reals
    """In Hz: the drive's in a sweep, and the first master's in a ring-down."""
    amplitude: Mapping[str, Reals]
    """Half of each probe's peak-to-peak value in the cycle around that time."""
    error: float
    """Estimated and relative, from the order of the series, where the motion is largest."""
    _motion: Motion

    def __repr__(self) -> str:
        largest = ", ".join(f"{name}={values.max():.5g}" for name, values in self.amplitude.items())
        return f"Transient({self._motion.carrier.duration:.4g} s, up to {largest})"

    def waveform(self, probe: str, time: ArrayLike) -> Reals:
        """A probe's value, static part included, at any times within the transient."""
        model, duration, times = self._motion.model, self._motion.carrier.duration, np.asarray(time, dtype=float)
        if not ((times >= 0) & (times <= duration)).all():
            raise InputError(f"This transient goes from 0 to {duration:.6g} s. Ask for times within that.")
        return self._motion.probes(times)[..., list(model.probes).index(model._probe_name(probe))]

    def table(self) -> dict[str, Array]:
        probes = self._motion.model.probes
        amplitudes = {heading("amplitude", name, probes[name].unit): each for name, each in self.amplitude.items()}
        return {"time (s)": self.time, "frequency (Hz)": self.frequency, **amplitudes}

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(self, probe: str | None = None, ax: Axes | None = None) -> Axes:
        """A probe's amplitude: against time for a ring-down; against frequency, as over a response, for a sweep."""
        from .axes import label_axis, new_figure

        model, carrier = self._motion.model, self._motion.carrier
        probe = model._probe_name(probe)
        ax = ax or new_figure().add_subplot()
        if carrier.drive and carrier.start != carrier.stop:
            label = "swept up" if carrier.start < carrier.stop else "swept down"
            ax.plot(self.frequency, self.amplitude[probe], linewidth=1, label=label)
            ax.legend(frameon=False)
            label_axis(ax.xaxis, "Drive frequency", "Hz")
        else:
            ax.plot(self.time, self.amplitude[probe])
            label_axis(ax.xaxis, "Time", "s")
        ax.set_ylim(0, max(ax.get_ylim()[1], 1.05 * float(self.amplitude[probe].max())))
        ax.grid(alpha=0.25)
        label_axis(ax.yaxis, f"Amplitude of {probe}", model.probes[probe].unit)
        return ax


def ring_down(model: ReducedModel, start: float | Orbit, duration: float | None = None) -> Transient:
    free = restricted(model, model._terms() & (model.monomials.external_degree == 0))
    if duration is None:
        eigenvalue = model.eigenvalues[0]
        if eigenvalue.real > -1e-12 * abs(eigenvalue):
            raise InputError("The model has no damping, so its motion never dies away. Give a duration.")
        duration = log(100) / -eigenvalue.real
    z = _state_of(free, start) if isinstance(start, Orbit) else _displaced(free, start)
    frequency = model.eigenvalues[0].imag / (2 * pi)
    rates = model.eigenvalues.imag / model.eigenvalues[0].imag
    carrier = Carrier(frequency, frequency, duration, 0.0, rates, 1, model.style == "complex-normal-form")
    return _measured(model, Motion(free, carrier, z))


def sweep(model: ReducedModel, start: float, stop: float, duration: float, drive: float = 1.0) -> Transient:
    if not all(0 < each < inf for each in (start, stop, drive)):
        raise InputError(f"A sweep needs positive frequencies and a positive drive, not {start}, {stop} and {drive}.")
    if reason := diagnosis.undriven(model, Sweep("frequency", start, stop, drive)):
        raise InputError(reason)
    diagnosis.require_orders(model)
    at_bias = ~model.monomials.exponents[:, model.monomials.coordinates.parameter].any(axis=1)
    own = restricted(model, model._terms(detuning_order=1) & at_bias)
    frame = choose_frame(own, overtones=1)
    ratios = model.eigenvalues.imag / (2 * pi * model.drive_frequency)
    rates = frame.rates[:, 0] if frame.rotating else np.rint(ratios * frame.period) / frame.period
    carrier = Carrier(start, stop, duration, drive, rates, frame.period, frame.rotating)
    return _measured(model, Motion(own, carrier, np.zeros(len(rates), dtype=complex)))


def _measured(model: ReducedModel, motion: Motion) -> Transient:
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
    return Transient(time, frequency, dict(zip(model.probes, amplitudes, strict=True)), error, motion)


def _error(model: ReducedModel, points: Complexes, window: Reals) -> float:
    """How much other orders change the masters' mean rates, beside what damping, drive and nonlinearity add to them.

    `points` holds the coordinates, indexed by window and sample.
    """
    monomials, m = model.monomials, len(model.masters)
    at_bias, acting = (
        ~monomials.exponents[:, monomials.coordinates.parameter].any(axis=1),
        model._terms(detuning_order=1),
    )
    own = model.dynamics * acting[:, None]
    linear = ((monomials.degree == 1) & (monomials.external_degree == 0))[:, None]
    tables = [own - 1j * own.imag * linear, own.real * linear]
    tables += [(model._rougher or model).dynamics * acting[:, None] - own]
    tables += [model.dynamics * terms[:, None] - own for terms in last_orders(model)]
    rates = Polynomial(monomials.exponents[at_bias, : points.shape[-1]], np.hstack(tables)[at_bias], 2 * m)(points)
    powers = np.einsum("s,tsvm,tsm->vtm", window, rates.reshape(*points.shape[:2], -1, m), points[..., :m].conj())
    sizes = np.linalg.norm(powers, axis=-1).max(axis=1)
    error = order_error(np.linalg.norm(powers[3:], axis=-1), powers[3:]).max() + sizes[2]
    # The rates grow as the amplitude squared, so an error in them counts half.
    return float(error / (2 * (sizes[0] + sizes[1]))) if error else 0.0


def _moving_probe(model: ReducedModel) -> str | None:
    """The first that is not at a node of the first master."""
    z = model.monomials.index(np.eye(model.monomials.coordinates.size)[0])
    gains = {name: float(abs(each.coefficients[z])) for name, each in model.probes.items()}
    return next((name for name in gains if not is_node(model, name, gains)), None)


def _state_of(free: ReducedModel, orbit: Orbit) -> Complexes:
    monomials, values = orbit._monomial_values(1)
    if monomials.coordinates != free.monomials.coordinates:
        raise InputError("That steady state belongs to another model. Take one from this model's own response.")
    z = values[0, monomials.index(np.eye(len(free.masters), monomials.coordinates.size))]
    if not z.any():
        raise InputError("The masters are at rest in that steady state, so there is nothing to decay.")
    return z


def _displaced(free: ReducedModel, displacement: float) -> Complexes:
    """The first master's state at the turning point where the first probe that moves is displaced by so much."""
    probe = _moving_probe(free)
    if probe is None:
        raise InputError("No probe moves with the first master. Add one, or start from a steady state.")
    if not 0 < abs(displacement) < inf:
        raise InputError(f"A ring-down starts from a displacement that is finite and not zero, not {displacement}.")
    monomials, coefficients, m = free.monomials, free.probes[probe].coefficients, len(free.masters)
    z = displacement / (2 * coefficients[monomials.index(np.eye(monomials.coordinates.size)[0])]) * np.eye(m)[0]
    terms = (np.r_[z, z.conj()] ** monomials.exponents[:, : 2 * m]).prod(axis=1) * coefficients / displacement
    reached = np.polynomial.Polynomial([-1, *np.bincount(monomials.degree, terms.real)[1:]])
    sizes = np.linspace(0, 2, 21)
    if not (beyond := reached(sizes) > 0).any():
        raise InputError(
            f"A displacement of {displacement:g} is far beyond the range of this model. Give a smaller one."
        )
    return z * brentq(reached, 0, sizes[beyond.argmax()])
