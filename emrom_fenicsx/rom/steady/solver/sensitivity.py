"""How far steady states move when the equations change, and which of them are artefacts of the order."""

from collections.abc import Sequence

import numpy as np

from ....arrays import Mask, Reals
from .balance import HarmonicBalance
from .continuation import minimum_norm_steps

# A state that moves by more than this divided by the order, relative to its size, is an artefact of the truncation.
_LARGEST_TRUE_SHIFT = 0.3
# A level of the drive is its own scale, down to this part of the window's upper end, since it may be zero.
_SMALLEST_DRIVE_SCALE = 1e-6


def persists(balance: HarmonicBalance, x: Reals) -> Mask:
    """Return which of the steady states (rows) stay put from one order to the next.

    A false state exists because the last term cancels the others, so that term moves it by about 1/order.
    """
    shifts, _ = shifts_to_variants(balance, x, balance.last_orders[:2])
    largest_shifts = np.linalg.norm(shifts, axis=-1).max(axis=0)
    return largest_shifts < _LARGEST_TRUE_SHIFT / balance.model.monomials.degree.max()


def shifts_to_variants(balance: HarmonicBalance, x: Reals, variants: Sequence[HarmonicBalance]) -> tuple[Reals, Reals]:
    """Return, to first order, the way from each steady state (rows) to the nearest on each variant's curve.

    Returns
    -------
    shifts
        The relative changes, indexed by variant, state and entry of x.
    scale
        What they are relative to, indexed by state and entry of x.
    """
    scale = balance.scale(x)
    scale[:, -1] = _scale_of_varied(balance, x[:, -1])
    residual, jacobian = balance.linearise(x)
    residual_changes = np.stack([variant.residual(x) - residual for variant in variants], axis=-1)
    shifts = minimum_norm_steps(jacobian * scale[:, None, :], residual_changes)
    return np.moveaxis(shifts, -1, 0), scale


def _scale_of_varied(balance: HarmonicBalance, varied: Reals) -> Reals:
    """Return the change in the varied quantity that counts as much as a change of the amplitude by all of itself."""
    if balance.sweep.varied == "drive":
        return varied + _SMALLEST_DRIVE_SCALE * balance.sweep.high
    # Each harmonic of each master resonates at some frequency of the drive. These and their widths are in Hz.
    positive_rates = np.maximum(balance.frame.rates, 1 / balance.frame.period)
    resonances = balance.model.eigenvalues.imag[:, None] / (2 * np.pi * positive_rates)
    widths = balance.bandwidth / (2 * np.pi * positive_rates)
    distances = np.abs(varied[:, None, None] - resonances) + widths
    # A resonance shifts as the amplitude squared, so a relative error in the shift counts half.
    return 2 * distances.min(axis=(1, 2))
