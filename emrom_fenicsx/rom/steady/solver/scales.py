"""The natural scales of a reduced model: its bandwidth, and the amplitudes between which it is nonlinear."""

from typing import NamedTuple

import numpy as np

from ....arrays import Mask
from ...core.data import ModelData

# This stands in for the damping ratio of a model that has none, wherever a bandwidth is needed as a scale.
LEAST_DAMPING_RATIO = 1e-8
# A small amplitude is this part of the one at which a nonlinear term shifts the resonance by a bandwidth.
_PART_OF_NONLINEAR_ONSET = 0.1
# A linear model has no such onset, so there a small amplitude is this part of the static response.
_PART_OF_STATIC_RESPONSE = 1e-3
# The series has no meaning beyond this multiple of the amplitude at which a nonlinear term equals the linear one.
_DIVERGENCE_FACTOR = 2


class AmplitudeBounds(NamedTuple):
    """The range of |z| in which a model's steady states are of interest.

    Attributes
    ----------
    small
        An amplitude that is small beside any at which nonlinearity shows.
    divergent
        An amplitude beyond which the series has no meaning.
    """

    small: float
    divergent: float


def slowest_decay_rate(model: ModelData) -> float:
    """Return the least decay rate of a master in 1/s, which is positive even for an undamped model."""
    eigenvalues = model.eigenvalues
    decay_rates = np.maximum(np.abs(eigenvalues.real), LEAST_DAMPING_RATIO * np.abs(eigenvalues))
    return float(decay_rates.min())


def is_damped(model: ModelData) -> bool:
    """Return whether any master has damping."""
    eigenvalues = model.eigenvalues
    return bool((np.abs(eigenvalues.real) > LEAST_DAMPING_RATIO * np.abs(eigenvalues)).any())


def amplitude_bounds(model: ModelData, terms: Mask) -> AmplitudeBounds:
    """Return the range of amplitudes that the given terms of a model describe."""
    monomials = model.monomials
    omega = 2 * np.pi * model.frequency
    strengths = np.abs(model.dynamics).max(axis=1) * terms
    nonlinear = (strengths > 0) & (monomials.external_degree == 0) & (monomials.degree > 1)
    if not nonlinear.any():
        is_forcing = monomials.external_degree == monomials.degree
        # A model without a drive has no scale at all, and any will do.
        static_response = strengths[is_forcing].max() / omega or 1.0
        return AmplitudeBounds(_PART_OF_STATIC_RESPONSE * static_response, static_response / LEAST_DAMPING_RATIO)

    def amplitude_at(rate: float) -> float:
        """Return the least |z| at which a nonlinear term is as large as `rate` times z."""
        powers = 1 / (monomials.degree[nonlinear] - 1)
        return ((rate / strengths[nonlinear]) ** powers).min()

    return AmplitudeBounds(
        small=_PART_OF_NONLINEAR_ONSET * amplitude_at(slowest_decay_rate(model)),
        divergent=_DIVERGENCE_FACTOR * amplitude_at(omega),
    )
