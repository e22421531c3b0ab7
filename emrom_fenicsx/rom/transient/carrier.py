"""The turning phase that a transient is measured against."""

from dataclasses import dataclass
from math import pi

import numpy as np

from ...arrays import Array, Reals


@dataclass(frozen=True, eq=False)
class Carrier:
    """A phase φ whose frequency changes linearly in time, with ζ = drive exp(iφ) and z = w exp(i rates φ)."""

    start: float
    """The frequency at the start, in Hz."""
    stop: float
    """The frequency at the end, in Hz."""
    duration: float
    """The time from the start to the end, in seconds."""
    drive: float
    """The factor on the model's AC amplitudes, which is 0 in a ring-down."""
    rates: Reals
    """How many turns each master's frame makes in one turn of φ."""
    period: int
    """After how many turns of φ a steady motion repeats."""
    autonomous: bool
    """Whether the equations of w are free of φ."""

    def frequency(self, t: Array | float) -> Array:
        """Return the frequency in Hz at times in seconds."""
        return np.asarray(self.start + (self.stop - self.start) * t / self.duration)

    def phase(self, t: Array | float) -> Array:
        """Return φ in radians at times in seconds. It is 2πt times the mean frequency so far."""
        return pi * t * (self.start + self.frequency(t))
