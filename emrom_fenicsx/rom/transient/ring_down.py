"""The free decay of a model, from a steady state or from a displacement."""

from math import inf, log, pi

import numpy as np
from scipy.optimize import brentq

from ...arrays import Complexes
from ...errors import InputError
from ..core.data import ModelData
from ..core.probes import is_node
from ..core.substitution import restricted
from ..core.truncation import terms_of
from ..steady.state import SteadyState
from .envelope import Envelope, measure_envelope
from .motion import Carrier, Motion


def ring_down(model: ModelData, start: float | SteadyState, duration: float | None = None) -> Envelope:
    free = restricted(model, terms_of(model) & (model.monomials.external_degree == 0))
    if duration is None:
        eigenvalue = model.eigenvalues[0]
        if eigenvalue.real > -1e-12 * abs(eigenvalue):
            raise InputError("The model has no damping, so its motion never dies away. Give a duration.")
        duration = log(100) / -eigenvalue.real
    z = _state_of(free, start) if isinstance(start, SteadyState) else _displaced(free, start)
    frequency = model.eigenvalues[0].imag / (2 * pi)
    rates = model.eigenvalues.imag / model.eigenvalues[0].imag
    carrier = Carrier(frequency, frequency, duration, 0.0, rates, 1, model.style == "complex-normal-form")
    return measure_envelope(model, Motion(free, carrier, z))


def _moving_probe(model: ModelData) -> str | None:
    """The first that is not at a node of the first master."""
    z = model.monomials.index(np.eye(model.monomials.coordinates.size)[0])
    gains = {name: float(abs(each.coefficients[z])) for name, each in model.probes.items()}
    return next((name for name in gains if not is_node(model, name, gains)), None)


def _state_of(free: ModelData, orbit: SteadyState) -> Complexes:
    monomials, values = orbit.monomial_values(1)
    if monomials.coordinates != free.monomials.coordinates:
        raise InputError("That steady state belongs to another model. Take one from this model's own response.")
    z = values[0, monomials.index(np.eye(len(free.masters), monomials.coordinates.size))]
    if not z.any():
        raise InputError("The masters are at rest in that steady state, so there is nothing to decay.")
    return z


def _displaced(free: ModelData, displacement: float) -> Complexes:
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
