"""The range of the drive's frequency or level over which steady states are sought."""

from dataclasses import dataclass
from math import isfinite
from typing import Literal

from ....errors import InputError

_NARROWEST = 1e-10


@dataclass(frozen=True)
class Sweep:
    """Which of frequency (Hz) and drive goes from `low` to `high`, and the value at which the other is `held`."""

    varied: Literal["frequency", "drive"]
    low: float
    high: float
    held: float


def frequency_sweep(start: float, stop: float, drive: float) -> Sweep:
    _require(
        all(isfinite(each) and each > 0 for each in (start, stop)) and abs(stop - start) > _NARROWEST * start,
        f"The window must lie between two different, positive frequencies in Hz, not from {start} to {stop}.",
    )
    _require(isfinite(drive) and drive >= 0, f"The drive must be a factor of 0 or more, not {drive}.")
    return Sweep("frequency", float(min(start, stop)), float(max(start, stop)), float(drive))


def drive_sweep(frequency: float, start: float, stop: float) -> Sweep:
    _require(isfinite(frequency) and frequency > 0, f"The frequency must be a positive number of Hz, not {frequency}.")
    _require(
        all(isfinite(each) and each >= 0 for each in (start, stop)) and start != stop,
        f"The drive must go between two different factors of 0 or more, not from {start} to {stop}.",
    )
    return Sweep("drive", float(min(start, stop)), float(max(start, stop)), float(frequency))


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)
