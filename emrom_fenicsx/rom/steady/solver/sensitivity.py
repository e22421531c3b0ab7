"""How far steady states move when the equations change, and which of them are artefacts of the order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Mask, Reals
from ...core.truncation import last_orders
from .balance import Balance
from .continuation import shortest_steps

# A state that moves by more than this over the order, relative to its size, is an artefact of the truncation.
_PERSISTENT = 0.3


def persists(balance: Balance, x: Reals) -> Mask:
    """Which steady states stay put from one order to the next.

    A false state exists because the last term cancels the others, so that term moves it by about 1/order.
    """
    moves, _ = moves_onto(balance, x, [replace(balance, terms=terms) for terms in last_orders(balance.model)[:2]])
    return np.linalg.norm(moves, axis=-1).max(axis=0) < _PERSISTENT / balance.model.monomials.degree.max()


def moves_onto(balance: Balance, x: Reals, variants: Sequence[Balance]) -> tuple[Reals, Reals]:
    """To first order, the way from each state to the nearest on each variant's curve, and its unit."""
    scale = balance.scale(x)
    if balance.sweep.varied == "frequency":
        rates = np.maximum(balance.frame.rates, 1 / balance.frame.period)
        resonances = balance.model.eigenvalues.imag[:, None] / (2 * np.pi * rates)
        widths = balance.bandwidth / (2 * np.pi * rates)
        # A resonance shifts as the amplitude squared, so a relative error in the shift counts half.
        scale[:, -1] = 2 * (np.abs(x[:, -1, None, None] - resonances) + widths).min(axis=(1, 2))
    else:
        scale[:, -1] = x[:, -1] + 1e-6 * balance.sweep.high
    own, jacobian = balance.linearise(x)
    residuals = np.stack([each.residual(x) - own for each in variants], axis=-1)
    return np.moveaxis(shortest_steps(jacobian * scale[:, None, :], residuals), -1, 0), scale
