"""The free decay of a model, from a steady state or from a displacement."""

from math import inf, log, pi

import numpy as np
from scipy.optimize import brentq

from ...arrays import Complexes
from ...errors import InputError
from ..core.data import ModelData
from ..core.probes import linear_gain, moving_probe
from ..core.substitution import restricted
from ..core.truncation import terms_of
from ..steady.state import SteadyState
from .carrier import Carrier
from .envelope import Envelope, measure_envelope
from .motion import Motion

# By default a ring-down lasts until a linear decay would have shrunk by this factor.
_DEFAULT_DECAY = 100
# A damping ratio below this is round-off.
_LEAST_DAMPING_RATIO = 1e-12
# The state for a displacement is bracketed among these multiples of the one that the linear terms give.
_TRIAL_MULTIPLES = np.linspace(0, 2, 21)


def ring_down(model: ModelData, start: float | SteadyState, duration: float | None = None) -> Envelope:
    """Return the free decay from a steady state whose drive stops, or from a displacement of the first moving probe.

    `duration` is in seconds. By default the decay lasts until a linear one would be down to 1%.
    """
    free = restricted(model, terms_of(model) & (model.monomials.external_degree == 0))
    if duration is None:
        duration = _default_duration(model)
    initial = _state_on_orbit(free, start) if isinstance(start, SteadyState) else _displaced_state(free, start)

    angular_frequencies = model.eigenvalues.imag
    frequency = angular_frequencies[0] / (2 * pi)
    carrier = Carrier(
        start=frequency,
        stop=frequency,
        duration=duration,
        drive=0.0,
        rates=angular_frequencies / angular_frequencies[0],
        period=1,
        autonomous=model.style == "complex-normal-form",
    )
    return measure_envelope(model, Motion(free, carrier, initial))


def _default_duration(model: ModelData) -> float:
    """Return the time in seconds in which the first master's linear decay shrinks by `_DEFAULT_DECAY`."""
    eigenvalue = model.eigenvalues[0]
    decay_rate = -eigenvalue.real
    if decay_rate < _LEAST_DAMPING_RATIO * abs(eigenvalue):
        raise InputError("The model has no damping, so its motion never dies away. Give a duration.")
    return log(_DEFAULT_DECAY) / decay_rate


def _state_on_orbit(free: ModelData, orbit: SteadyState) -> Complexes:
    """Return each master's z in a steady state at t = 0."""
    if orbit.balance.model.monomials.coordinates != free.monomials.coordinates:
        raise InputError("That steady state belongs to another model. Take one from this model's own response.")
    z = orbit.balance.coordinates(orbit.point.x, np.zeros(1))[0, : len(free.masters)]
    if not z.any():
        raise InputError("The masters are at rest in that steady state, so there is nothing to decay.")
    return z


def _displaced_state(free: ModelData, displacement: float) -> Complexes:
    """Return each master's z at the first master's turning point, where the first moving probe is so displaced."""
    probe = moving_probe(free)
    if probe is None:
        raise InputError("No probe moves with the first master. Add one, or start from a steady state.")
    if not 0 < abs(displacement) < inf:
        raise InputError(f"A ring-down starts from a displacement that is finite and not zero, not {displacement}.")
    monomials = free.monomials
    coefficients = free.probes[probe].coefficients

    # To first order the probe is 2 Re(gain z), which turns where gain z is real.
    first_master_only = np.eye(len(free.masters))[0]
    linear_z = displacement / (2 * linear_gain(free, probe)) * first_master_only

    # At z = k linear_z, the probe's motion over the displacement is a polynomial in k, which is to equal 1.
    state = np.concatenate([linear_z, linear_z.conj()])
    monomial_values = (state ** monomials.exponents[:, monomials.coordinates.state]).prod(axis=1)
    terms = monomial_values * coefficients / displacement
    by_degree = np.bincount(monomials.degree, terms.real)
    excess = np.polynomial.Polynomial([-1, *by_degree[1:]])

    overshoots = excess(_TRIAL_MULTIPLES) > 0
    if not overshoots.any():
        raise InputError(
            f"A displacement of {displacement:g} is far beyond the range of this model. Give a smaller one."
        )
    return linear_z * brentq(excess, 0, _TRIAL_MULTIPLES[overshoots.argmax()])
