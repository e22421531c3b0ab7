"""How the frequency and damping of free vibration depend on its amplitude."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Complexes, Mask, Reals
from ..errors import InputError, warn
from .accuracy import Gauge, error_limit, is_node, last_orders, order_error
from .balance import Balance, Sweep, half_swing
from .frame import Frame
from .model import ReducedModel
from .normal_form import first_master
from .table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 101


@dataclass(frozen=True, eq=False, repr=False)
class Backbone:
    """The free vibrations of the first master, from rest upward."""

    frequency: Reals
    """In Hz."""
    decay_rate: Reals
    """In 1/s, of the envelope."""
    amplitude: Mapping[str, Reals]
    error: Reals
    """Estimated, and relative: of the amplitude that goes with a frequency."""
    _free: ReducedModel
    _radius: Reals

    def __repr__(self) -> str:
        reached = ", ".join(f"{name}={values[-1]:.4g}" for name, values in self.amplitude.items())
        return f"Backbone({self.frequency[0]:.8g} to {self.frequency[-1]:.8g} Hz, up to {reached})"

    @property
    def quality(self) -> Reals:
        """The quality factor; infinite without damping."""
        with np.errstate(divide="ignore"):
            return np.pi * self.frequency / (self.decay_rate + 0.0)

    def table(self) -> dict[str, Array]:
        amplitudes = {heading("amplitude", name, self._free.probes[name].unit): a for name, a in self.amplitude.items()}
        return {
            "frequency (Hz)": self.frequency,
            **amplitudes,
            "decay rate (1/s)": self.decay_rate,
            "error": self.error,
        }

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(self, probe: str | None = None, ax: Axes | None = None) -> Axes:
        """A probe's amplitude against the frequency; on the axes of a response, over that curve."""
        from .plots import plot_backbone

        return plot_backbone(self, probe, ax)


def af_coefficient(model: ReducedModel) -> dict[str, float | None]:
    if model.order < 3:
        return dict.fromkeys(model.probes)
    free = first_master(model, 3)
    w, cubic = free.monomials.index(np.array([[1, 0, 0, 0, 0], [2, 1, 0, 0, 0]]))
    shift = free.dynamics[cubic, 0].imag / free.dynamics[w, 0].imag
    gains = _gains(free)
    return {
        name: None if is_node(free, name, gains) else float(shift / (2 * gain) ** 2) for name, gain in gains.items()
    }


def backbone(model: ReducedModel, amplitude: float | None) -> Backbone:
    """Without an amplitude, it goes as far as it can be trusted."""
    free = first_master(model, int(model.monomials.degree.max()))
    gains = _gains(free)
    gauge = Gauge(next((name for name in gains if not is_node(free, name, gains)), None), 1e-300)
    limit = error_limit(model)
    if amplitude is not None and not 0 < amplitude < np.inf:
        raise InputError(f"The amplitude of a backbone must be a positive number, not {amplitude}.")

    small, void = _circles(free, free._terms()).sizes
    radius = np.geomspace(1e-3 * small, void, 400)
    if amplitude is None:
        # With no nonlinear term there is no natural end.
        trusted = np.logical_and.accumulate(_errors(free, gauge, radius) <= limit)
        end = radius[max(trusted.sum() - 1, 0)]
    else:
        end = _radius_of(free, gauge, radius, amplitude)

    radius = np.linspace(0, end, _POINTS)
    circles, rates, errors = (
        _circles(free, free._terms()),
        _rates(free, free._terms(), radius),
        _errors(free, gauge, radius),
    )
    amplitudes = half_swing(circles.spectra(_states(radius), list(free.probes.values()))).T
    if errors.max() > limit and amplitude is not None:
        start = gauge.amplitudes(circles, _states(radius))[(errors > limit).argmax()]
        warn(f"The backbone is not to be trusted above an amplitude of {start:.3g}. Raise rom.order.")
    return Backbone(
        rates.imag / (2 * np.pi), -rates.real, dict(zip(free.probes, amplitudes, strict=True)), errors, free, radius
    )


def _gains(free: ReducedModel) -> dict[str, float]:
    """The size of each probe's linear coefficient."""
    w = free.monomials.index(np.array([1, 0, 0, 0, 0]))
    return {name: float(abs(each.coefficients[w])) for name, each in free.probes.items()}


def _circles(free: ReducedModel, terms: Mask) -> Balance:
    """Free orbits are the circles w = ρ exp(iΩt), and `_states` gives their points."""
    return Balance(free, Frame(np.ones((1, 1)), 1, np.ones(1, dtype=bool)), Sweep("drive", 0, 1, free.frequency), terms)


def _states(radius: Reals) -> Reals:
    return radius[:, None] * [1, 0, 0]


def _rates(free: ReducedModel, terms: Mask, radius: Reals) -> Complexes:
    """ẇ/w on each circle."""
    return radius[:, None] ** np.maximum(free.monomials.degree - 1, 0) @ (free.dynamics[:, 0] * terms)


def _errors(free: ReducedModel, gauge: Gauge, radius: Reals) -> Reals:
    variants = [free._terms(), *last_orders(free)]
    amplitudes = np.array([gauge.amplitudes(_circles(free, terms), _states(radius)) for terms in variants])
    rates = np.array([_rates(free, terms, radius) for terms in variants])
    # The shift grows as the amplitude squared, so an error in it counts half.
    shift = np.maximum.accumulate(np.abs(rates[0] - free.eigenvalues[0])) + _circles(free, variants[0]).bandwidth
    changes = np.stack(
        [
            (amplitudes[1:] - amplitudes[0]) / np.maximum(amplitudes[0], gauge.floor),
            (rates[1:] - rates[0]) / (2 * shift),
        ],
        axis=-1,
    )
    return order_error(changes[..., 0], changes) + order_error(changes[..., 1], changes)


def _radius_of(free: ReducedModel, gauge: Gauge, radius: Reals, amplitude: float) -> float:
    """The smallest circle with the given amplitude, bracketed among the given ones."""
    from scipy.optimize import brentq

    circles = _circles(free, free._terms())
    reached = gauge.amplitudes(circles, _states(radius)) >= amplitude
    if not reached.any():
        raise InputError(f"An amplitude of {amplitude:g} is far beyond the range of this model. Ask for a smaller one.")
    top = radius[reached.argmax()]
    return top * brentq(lambda part: gauge.amplitudes(circles, _states(np.array([part * top])))[0] - amplitude, 0, 1)
