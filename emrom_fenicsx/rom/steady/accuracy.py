"""The error of a steady state, from how far it moves when terms are added to the series or taken away.

The error is the distance between two curves as they are plotted. At a peak or on a gentle slope that is the change
in amplitude. At a fold, where the least shift changes the amplitude without bound, it is the relative shift.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Reals
from ..core.data import rougher_of
from ..core.truncation import approximant_error, order_error, terms_of
from .reference import VISIBLE_PART, ReferenceProbe
from .solver.balance import HarmonicBalance
from .solver.sensitivity import shifts_to_variants

# The slope of a curve is a central difference over this relative distance along its tangent.
_DIFFERENCE_STEP = 1e-5
# The skirts of a resonance are drawn at most this many times wider than its tip.
_LARGEST_STRETCH = 3


def error_parts(balance: HarmonicBalance, reference: ReferenceProbe, x: Reals, tangents: Reals) -> dict[str, Reals]:
    """Return, for each cause, the relative error of the reference probe's amplitude in each state (row of x)."""
    order_variants = balance.last_orders
    other_variants = _variants_by_cause(balance)
    variants = [*order_variants, *other_variants.values()]
    shifts, scale = shifts_to_variants(balance, x, variants)

    # The shifts are of first order, so one beyond the state's own size says only that the error is large.
    shifted_states = x + shifts.clip(-1, 1) * scale
    shifted_amplitudes = np.array(
        [reference.amplitudes(variant, states) for variant, states in zip(variants, shifted_states, strict=True)]
    )
    amplitudes = reference.amplitudes(balance, x)
    amplitude_scale = np.maximum(amplitudes, reference.floor)
    amplitude_shifts = (shifted_amplitudes - amplitudes) / amplitude_scale

    # The skirts of a resonance are steep in these units but far from its tip, so below half its height they are
    # drawn wider.
    half_peak_over_amplitude = reference.floor / (2 * VISIBLE_PART * amplitude_scale)
    stretch = np.clip(half_peak_over_amplitude, 1, _LARGEST_STRETCH)

    # Only the part of a shift that is normal to the plotted curve moves that curve.
    step = _DIFFERENCE_STEP * tangents / np.linalg.norm(tangents / scale, axis=-1, keepdims=True)
    rise = (reference.amplitudes(balance, x + step) - reference.amplitudes(balance, x - step)) / (2 * amplitude_scale)
    run = stretch * step[:, -1] / scale[:, -1]
    slope_angle = np.arctan2(rise, run)
    distances = amplitude_shifts * np.cos(slope_angle) - stretch * shifts[..., -1] * np.sin(slope_angle)

    orders = len(order_variants)
    whole_shifts = np.concatenate([shifts, amplitude_shifts[..., None]], axis=-1)
    if balance.summation:
        errors = {"order": approximant_error(distances[:orders])}
    else:
        errors = {"order": order_error(distances[:orders], whole_shifts[:orders])}
    errors.update(zip(other_variants, np.abs(distances[orders:]), strict=True))
    # The detuning changes the height alone, and a broad resonance has no narrow tip that would excuse that.
    errors["detuning"] /= np.maximum(np.abs(np.cos(slope_angle)), stretch / _LARGEST_STRETCH)
    return errors


def _variants_by_cause(balance: HarmonicBalance) -> dict[str, HarmonicBalance]:
    """Return the balance to compare with for each cause of error other than the order."""
    model = balance.model
    highest = int(model.monomials.degree.max())
    of_any_forcing_order = terms_of(model, highest, forcing_order=highest, detuning_order=1)
    of_own_forcing_order = terms_of(model, highest, detuning_order=1)
    of_higher_forcing_order = of_any_forcing_order & ~of_own_forcing_order
    variants = {
        "forcing_order": replace(balance, terms=balance.terms | of_higher_forcing_order),
        "detuning": replace(balance, terms=terms_of(model, detuning_order=2)),
    }
    rougher = rougher_of(model)
    if rougher is not None:
        variants["parameter"] = replace(balance, model=rougher)
    return variants
