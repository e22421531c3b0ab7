"""The motion of a model from rest, while the frequency of its drive is swept."""

from math import inf, pi

import numpy as np

from ...errors import InputError
from ..core.data import ModelData
from ..core.substitution import restricted
from ..core.truncation import terms_of
from ..steady.drive import require_orders, why_not_driven
from ..steady.solver.frame import choose_frame
from ..steady.solver.sweep import Sweep
from .carrier import Carrier
from .envelope import Envelope, measure_envelope
from .motion import Motion


def sweep(model: ModelData, start: float, stop: float, duration: float, drive: float = 1.0) -> Envelope:
    """Return the motion from rest while the drive's frequency goes linearly from `start` to `stop` Hz.

    `duration` is in seconds, and `drive` is a factor on the model's AC amplitudes.
    """
    if not all(0 < value < inf for value in (start, stop, drive)):
        raise InputError(f"A sweep needs positive frequencies and a positive drive, not {start}, {stop} and {drive}.")
    why_undriven = why_not_driven(model, Sweep("frequency", start, stop, drive))
    if why_undriven:
        raise InputError(why_undriven)
    require_orders(model)

    at_bias = ~model.monomials.exponents[:, model.monomials.coordinates.parameter].any(axis=1)
    acting = restricted(model, terms_of(model, detuning_order=1) & at_bias)
    frame = choose_frame(acting, overtones=1)
    if frame.rotating:
        rates = frame.rates[:, 0]
    else:
        # No frame hides the cycles. Each master turns with the harmonic that is nearest to its own frequency.
        frequency_ratios = model.eigenvalues.imag / (2 * pi * model.drive_frequency)
        rates = np.rint(frequency_ratios * frame.period) / frame.period

    carrier = Carrier(start, stop, duration, drive, rates, frame.period, autonomous=frame.rotating)
    at_rest = np.zeros(len(rates), dtype=complex)
    return measure_envelope(model, Motion(acting, carrier, at_rest))
