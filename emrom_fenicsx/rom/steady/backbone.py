"""How the frequency and damping of free vibration depend on its amplitude."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Complexes, Mask, Reals
from ...errors import InputError, warn
from ..core.amplitude import half_swing
from ..core.data import ModelData
from ..core.normal_form import first_master
from ..core.probes import is_node
from ..core.truncation import error_limit, last_orders, order_error, terms_of
from .accuracy import Gauge
from .solver.balance import Balance
from .solver.frame import Frame
from .solver.sweep import Sweep

_POINTS = 101


@dataclass(frozen=True, eq=False, repr=False)
class BackboneCurve:
    """The free vibrations of the first master, from rest upward. `Backbone` is their public face."""

    frequency: Reals
    """In Hz."""
    decay_rate: Reals
    """In 1/s, of the envelope."""
    amplitude: Mapping[str, Reals]
    error: Reals
    """Estimated, and relative: of the amplitude that goes with a frequency."""
    free: ModelData
    """The first master alone and undriven, in complex normal form."""
    radius: Reals
    """The value of |w| in that normal form, for each vibration."""


def af_coefficient(model: ModelData) -> dict[str, float | None]:
    if model.order < 3:
        return dict.fromkeys(model.probes)
    free = first_master(model, 3)
    w, cubic = free.monomials.index(np.array([[1, 0, 0, 0, 0], [2, 1, 0, 0, 0]]))
    shift = free.dynamics[cubic, 0].imag / free.dynamics[w, 0].imag
    gains = _gains(free)
    return {
        name: None if is_node(free, name, gains) else float(shift / (2 * gain) ** 2) for name, gain in gains.items()
    }


def backbone(model: ModelData, amplitude: float | None) -> BackboneCurve:
    """Without an amplitude, it goes as far as it can be trusted."""
    free = first_master(model, int(model.monomials.degree.max()))
    gains = _gains(free)
    gauge = Gauge(next((name for name in gains if not is_node(free, name, gains)), None), 1e-300)
    limit = error_limit(model)
    if amplitude is not None and not 0 < amplitude < np.inf:
        raise InputError(f"The amplitude of a backbone must be a positive number, not {amplitude}.")

    small, void = _circles(free, terms_of(free)).sizes
    radius = np.geomspace(1e-3 * small, void, 400)
    if amplitude is None:
        # With no nonlinear term there is no natural end.
        trusted = np.logical_and.accumulate(_errors(free, gauge, radius) <= limit)
        end = radius[max(trusted.sum() - 1, 0)]
    else:
        end = _radius_of(free, gauge, radius, amplitude)

    radius = np.linspace(0, end, _POINTS)
    circles, rates, errors = (
        _circles(free, terms_of(free)),
        _rates(free, terms_of(free), radius),
        _errors(free, gauge, radius),
    )
    amplitudes = half_swing(circles.spectra(_states(radius), list(free.probes.values()))).T
    if errors.max() > limit and amplitude is not None:
        start = gauge.amplitudes(circles, _states(radius))[(errors > limit).argmax()]
        warn(f"The backbone is not to be trusted above an amplitude of {start:.3g}. Raise rom.order.")
    return BackboneCurve(
        rates.imag / (2 * np.pi), -rates.real, dict(zip(free.probes, amplitudes, strict=True)), errors, free, radius
    )


def _gains(free: ModelData) -> dict[str, float]:
    """The size of each probe's linear coefficient."""
    w = free.monomials.index(np.array([1, 0, 0, 0, 0]))
    return {name: float(abs(each.coefficients[w])) for name, each in free.probes.items()}


def _circles(free: ModelData, terms: Mask) -> Balance:
    """Free orbits are the circles w = ρ exp(iΩt), and `_states` gives their points."""
    return Balance(free, Frame(np.ones((1, 1)), 1, np.ones(1, dtype=bool)), Sweep("drive", 0, 1, free.frequency), terms)


def _states(radius: Reals) -> Reals:
    return radius[:, None] * [1, 0, 0]


def _rates(free: ModelData, terms: Mask, radius: Reals) -> Complexes:
    """ẇ/w on each circle."""
    return radius[:, None] ** np.maximum(free.monomials.degree - 1, 0) @ (free.dynamics[:, 0] * terms)


def _errors(free: ModelData, gauge: Gauge, radius: Reals) -> Reals:
    variants = [terms_of(free), *last_orders(free)]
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


def _radius_of(free: ModelData, gauge: Gauge, radius: Reals, amplitude: float) -> float:
    """The smallest circle with the given amplitude, bracketed among the given ones."""
    from scipy.optimize import brentq

    circles = _circles(free, terms_of(free))
    reached = gauge.amplitudes(circles, _states(radius)) >= amplitude
    if not reached.any():
        raise InputError(f"An amplitude of {amplitude:g} is far beyond the range of this model. Ask for a smaller one.")
    top = radius[reached.argmax()]
    return top * brentq(lambda part: gauge.amplitudes(circles, _states(np.array([part * top])))[0] - amplitude, 0, 1)
