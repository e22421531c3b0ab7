"""The motion of a model from rest, while the frequency of its drive is swept."""

from math import inf, pi

import numpy as np

from ...errors import InputError
from ..core.data import ModelData
from ..core.substitution import restricted
from ..core.truncation import terms_of
from ..steady.drive import require_orders, undriven
from ..steady.solver.frame import choose_frame
from ..steady.solver.sweep import Sweep
from .envelope import Envelope, measure_envelope
from .motion import Carrier, Motion


def sweep(model: ModelData, start: float, stop: float, duration: float, drive: float = 1.0) -> Envelope:
    if not all(0 < each < inf for each in (start, stop, drive)):
        raise InputError(f"A sweep needs positive frequencies and a positive drive, not {start}, {stop} and {drive}.")
    if reason := undriven(model, Sweep("frequency", start, stop, drive)):
        raise InputError(reason)
    require_orders(model)
    at_bias = ~model.monomials.exponents[:, model.monomials.coordinates.parameter].any(axis=1)
    own = restricted(model, terms_of(model, detuning_order=1) & at_bias)
    frame = choose_frame(own, overtones=1)
    ratios = model.eigenvalues.imag / (2 * pi * model.drive_frequency)
    rates = frame.rates[:, 0] if frame.rotating else np.rint(ratios * frame.period) / frame.period
    carrier = Carrier(start, stop, duration, drive, rates, frame.period, frame.rotating)
    return measure_envelope(model, Motion(own, carrier, np.zeros(len(rates), dtype=complex)))
