"""The range of the drive's frequency or level over which steady states are sought."""

from dataclasses import dataclass
from math import isfinite
from typing import Literal

from ....errors import InputError

# A window of a smaller relative width holds too few floating-point numbers to follow a curve through it.
_NARROWEST_WINDOW = 1e-10


@dataclass(frozen=True)
class Sweep:
    """A window of the drive's frequency at a fixed level, or of its level at a fixed frequency.

    A frequency is in Hz, and a level is a factor on the model's AC amplitudes.

    Attributes
    ----------
    varied
        Which of the two quantities is swept.
    low, high
        The ends of the window of the varied quantity.
    held
        The value of the other quantity.
    """

    varied: Literal["frequency", "drive"]
    low: float
    high: float
    held: float

    def contains(self, value: float) -> bool:
        """Return whether a value of the varied quantity lies in the window, ends included."""
        return self.low <= value <= self.high


def frequency_sweep(start: float, stop: float, drive: float) -> Sweep:
    """Check a window between two frequencies in Hz, given in either order, and return its sweep."""
    ends_are_positive = all(isfinite(end) and end > 0 for end in (start, stop))
    if not (ends_are_positive and abs(stop - start) > _NARROWEST_WINDOW * start):
        raise InputError(
            f"The window must lie between two different, positive frequencies in Hz, not from {start} to {stop}."
        )
    if not (isfinite(drive) and drive >= 0):
        raise InputError(f"The drive must be a factor of 0 or more, not {drive}.")
    return Sweep("frequency", low=float(min(start, stop)), high=float(max(start, stop)), held=float(drive))


def drive_sweep(frequency: float, start: float, stop: float) -> Sweep:
    """Check a window between two levels of the drive, given in either order, and return its sweep."""
    if not (isfinite(frequency) and frequency > 0):
        raise InputError(f"The frequency must be a positive number of Hz, not {frequency}.")
    ends_are_levels = all(isfinite(end) and end >= 0 for end in (start, stop))
    if not (ends_are_levels and start != stop):
        raise InputError(f"The drive must go between two different factors of 0 or more, not from {start} to {stop}.")
    return Sweep("drive", low=float(min(start, stop)), high=float(max(start, stop)), held=float(frequency))
