"""How the frequency and damping of free vibration depend on its amplitude.

In complex normal form the first master alone obeys ẇ = λw + r₁w²w̄ + …, and its free vibrations are the circles
w = ρ exp(iΩt). Their frequency and decay rate are the parts of ẇ/w, which depends on the radius ρ alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Reals
from ...errors import InputError, warn
from ..core.amplitude import half_swing
from ..core.data import ModelData
from ..core.normal_form import first_master
from ..core.probes import is_node
from ..core.rational import Summation, converges_badly, is_better, summation_of
from ..core.truncation import approximant_error, error_limit, order_advice, order_error, terms_of
from .reference import LEAST_FLOOR, ReferenceProbe
from .solver.balance import HarmonicBalance
from .solver.frame import Frame
from .solver.scales import slowest_decay_rate
from .solver.sweep import Sweep

# A backbone has this many evenly spaced radii.
_POINTS = 101
# Its end is looked for among this many radii, spaced geometrically up to where the series has no meaning,
_TRIAL_RADII = 400
# from this part of a radius at which the model is still linear.
_SMALLEST_TRIAL = 1e-3

# A backbone of no given amplitude is rational if that takes it so many times as far.
_FURTHER = 1.5

# These are exponents of (w, w̄, ζ, ζ̄, δ).
_LINEAR_TERM = (1, 0, 0, 0, 0)
_CUBIC_TERM = (2, 1, 0, 0, 0)


@dataclass(frozen=True, eq=False, repr=False)
class BackboneCurve:
    """The free vibrations of the first master, from rest upward. `Backbone` is their public face.

    Attributes
    ----------
    frequency
        The frequency of each vibration, in Hz.
    decay_rate
        The decay rate of its envelope, in 1/s.
    amplitude
        Half of each probe's peak-to-peak value, in the probe's unit.
    error
        The estimated relative error of the amplitude that goes with a frequency.
    normal_form
        The first master alone and undriven, in complex normal form.
    radius
        The value of |w| in that normal form, for each vibration.
    summation
        How its series were summed as rational functions, or None if they are polynomials.
    """

    frequency: Reals
    decay_rate: Reals
    amplitude: Mapping[str, Reals]
    error: Reals
    normal_form: ModelData
    radius: Reals
    summation: Summation | None


def af_coefficient(model: ModelData) -> dict[str, float | None]:
    """Return κ in f = f₀(1 + κA²) for each probe's amplitude A. It is None at a node, or below order 3."""
    if model.order < 3:
        return dict.fromkeys(model.probes)
    free = first_master(model, 3)
    linear, cubic = free.monomials.index(np.array([_LINEAR_TERM, _CUBIC_TERM]))
    shift_per_radius_squared = free.dynamics[cubic, 0].imag / free.dynamics[linear, 0].imag

    gains = _linear_gains(free)
    coefficients: dict[str, float | None] = {}
    for name, gain in gains.items():
        # A probe is gain · w plus its conjugate, so A = 2 gain ρ.
        coefficients[name] = None if is_node(free, name, gains) else float(shift_per_radius_squared / (2 * gain) ** 2)
    return coefficients


def backbone(model: ModelData, amplitude: float | None) -> BackboneCurve:
    """Return the backbone up to an amplitude of the first probe that moves, or else as far as it can be trusted."""
    free = first_master(model, int(model.monomials.degree.max()))
    if amplitude is not None and not 0 < amplitude < np.inf:
        raise InputError(f"The amplitude of a backbone must be a positive number, not {amplitude}.")
    reference = _first_moving_probe(free)
    limit = error_limit(model)
    balance, radii, errors = _best_circles(free, reference, limit, amplitude)
    states = _states_of_circles(radii)
    rates = _complex_rates(balance, radii)
    amplitudes = half_swing(balance.spectra(states, list(free.probes.values()))).T

    if amplitude is not None and errors.max() > limit:
        first_doubtful = (errors > limit).argmax()
        trusted_amplitude = reference.amplitudes(balance, states)[first_doubtful]
        warn(
            f"The backbone is not to be trusted above an amplitude of {trusted_amplitude:.3g}. "
            f"{order_advice(model, 'Ask for a smaller one.')}"
        )
    return BackboneCurve(
        frequency=rates.imag / (2 * np.pi),
        decay_rate=-rates.real,
        amplitude=dict(zip(free.probes, amplitudes, strict=True)),
        error=errors,
        normal_form=free,
        radius=radii,
        summation=balance.summation,
    )


def _linear_gains(free: ModelData) -> dict[str, float]:
    """Return the size of each probe's coefficient of w."""
    linear = free.monomials.index(np.array(_LINEAR_TERM))
    return {name: float(abs(probe.coefficients[linear])) for name, probe in free.probes.items()}


def _first_moving_probe(free: ModelData) -> ReferenceProbe:
    """Return the first probe that is not at a node of the master, with errors relative at every amplitude."""
    gains = _linear_gains(free)
    moving = (name for name in gains if not is_node(free, name, gains))
    return ReferenceProbe(next(moving, None), LEAST_FLOOR)


class _Circles(NamedTuple):
    """The balance of a backbone, its radii, and the error at each."""

    balance: HarmonicBalance
    radii: Reals
    errors: Reals


def _best_circles(free: ModelData, reference: ReferenceProbe, limit: float, amplitude: float | None) -> _Circles:
    """Return the circles of the series, or those of rational functions where they go further or do better."""
    series = _circles(_balance_of_circles(free, None), reference, limit, amplitude)
    summation = summation_of(free)
    if summation and (series is None or converges_badly(free, summation, series.radii[-1], float(series.errors.max()))):
        rational = _circles(_balance_of_circles(free, summation), reference, limit, amplitude)
        if rational is None or series is None:
            series = series or rational
        elif amplitude is None:
            series = rational if rational.radii[-1] > _FURTHER * series.radii[-1] else series
        elif is_better(float(rational.errors.max()), float(series.errors.max())):
            series = rational
    if series is None:
        raise InputError(f"An amplitude of {amplitude:g} is far beyond the range of this model. Ask for a smaller one.")
    return series


def _circles(
    balance: HarmonicBalance, reference: ReferenceProbe, limit: float, amplitude: float | None
) -> _Circles | None:
    """Return the circles up to an amplitude, or None if it is out of reach. Without one they end at the error limit."""
    bounds = balance.amplitude_bounds
    trials = np.geomspace(_SMALLEST_TRIAL * bounds.small, bounds.divergent, _TRIAL_RADII)
    if amplitude is None:
        # With no nonlinear term there is no natural end, and the last trial is taken.
        is_trusted = np.logical_and.accumulate(_errors(balance, reference, trials) <= limit)
        largest_radius = trials[max(is_trusted.sum() - 1, 0)]
    else:
        is_reached = reference.amplitudes(balance, _states_of_circles(trials)) >= amplitude
        if not is_reached.any():
            return None
        largest_radius = _radius_at_amplitude(balance, reference, amplitude, trials[is_reached.argmax()])
    radii = np.linspace(0, largest_radius, _POINTS)
    return _Circles(balance, radii, _errors(balance, reference, radii))


def _radius_at_amplitude(
    balance: HarmonicBalance, reference: ReferenceProbe, amplitude: float, upper_bound: float
) -> float:
    """Return the radius, below a bound, at which the reference probe has the given amplitude."""
    from scipy.optimize import brentq  # It is slow to import, and loading a model does not need it.

    def excess(fraction: float) -> float:
        states = _states_of_circles(np.array([fraction * upper_bound]))
        return reference.amplitudes(balance, states)[0] - amplitude

    return upper_bound * brentq(excess, 0, 1)


def _balance_of_circles(free: ModelData, summation: Summation | None) -> HarmonicBalance:
    """Return the balance in the frame that turns with w, which gives the harmonics of the probes on a circle."""
    frame = Frame(rates=np.ones((1, 1)), period=1, locked=np.ones(1, dtype=bool))
    return HarmonicBalance(free, frame, Sweep("drive", low=0, high=1, held=free.frequency), terms_of(free), summation)


def _states_of_circles(radii: Reals) -> Reals:
    """Return the state (Re w, Im w, drive) = (ρ, 0, 0) of each circle, as rows."""
    return radii[:, None] * [1, 0, 0]


def _complex_rates(balance: HarmonicBalance, radii: Reals) -> Complexes:
    """Return ẇ/w on each circle, in 1/s."""
    flow = balance.flow(_states_of_circles(radii))[:, 0, 0]
    return np.divide(flow, radii, out=np.full_like(flow, balance.model.eigenvalues[0]), where=radii > 0)


def _errors(balance: HarmonicBalance, reference: ReferenceProbe, radii: Reals) -> Reals:
    """Return the relative error on each circle: that of its amplitude, plus that of its shift in frequency."""
    free, states = balance.model, _states_of_circles(radii)
    amplitudes = reference.amplitudes(balance, states)
    rates = _complex_rates(balance, radii)
    variant_amplitudes = np.array([reference.amplitudes(variant, states) for variant in balance.last_orders])
    variant_rates = np.array([_complex_rates(variant, radii) for variant in balance.last_orders])

    # A backbone may turn back through its linear frequency, so the largest shift so far is the scale.
    shifts = np.maximum.accumulate(np.abs(rates - free.eigenvalues[0])) + slowest_decay_rate(free)
    amplitude_changes = (variant_amplitudes - amplitudes) / np.maximum(amplitudes, reference.floor)
    # The shift grows as the amplitude squared, so an error in it counts half.
    rate_changes = (variant_rates - rates) / (2 * shifts)
    if balance.summation:
        return approximant_error(amplitude_changes) + approximant_error(rate_changes)
    changes = np.stack([amplitude_changes, rate_changes], axis=-1)
    return order_error(amplitude_changes, changes) + order_error(rate_changes, changes)
