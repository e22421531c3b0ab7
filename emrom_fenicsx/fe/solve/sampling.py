"""A periodic motion of the full model, given by its states at equal steps in time."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Reals
from ..discrete.layout import RELATIVE_ROUNDING
from ..discrete.state import State
from .statics import Equilibrium, linearisation_of


@dataclass(frozen=True, eq=False)
class Periodic:
    """States at equal steps over one period, which lasts 2π / `omega`."""

    states: list[State]
    omega: float

    def departures(self, bias: State) -> Reals:
        """Return the unknowns less those of the bias, with a row for each instant."""
        return np.array([each.values for each in self.states]) - bias.values


def swing_weights(bias: Equilibrium, motion: Periodic) -> Reals:
    """Return the weights of a norm in which each unknown counts relative to its own swing.

    So neither its unit nor its number of entries matters. An auxiliary unknown whose causes cancel, as a multiplier's
    do in a uniform field, swings by rounding alone. It counts relative to what they would do without cancelling.
    """
    tangent = linearisation_of(bias).tangent
    layout = tangent.layout
    swings = layout.scales(motion.departures(bias))
    scrambled = layout.spread(swings) * layout.noise(1)
    uncancelled = np.zeros_like(scrambled)
    for number, group in enumerate(layout.groups):
        span = layout.span(group)
        tangent.subtract(uncancelled, group, [k for k in layout.order if k not in group], scrambled)
        uncancelled[:, span] = tangent.solver(number).solve(uncancelled[:, span])
    swings = np.maximum(swings, RELATIVE_ROUNDING * layout.largest(uncancelled))
    return layout.spread(np.where(swings > 0, swings, 1.0) ** -2 / layout.global_counts[layout.order])


def time_derivative(count: int, order: int) -> Reals:
    """Return the matrix that differentiates `count` samples of a period `order` times with respect to the phase."""
    rates = 1j * np.arange(count // 2 + 1)
    return np.fft.irfft(rates[:, None] ** order * np.fft.rfft(np.eye(count), axis=0), count, axis=0)
