"""Numbers for axes, colour bars and text: the prefixes of SI units, and how many digits to show."""

import math
from collections.abc import Iterable
from itertools import pairwise

PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
"""Each prefix, by its power of ten."""

FREQUENCY_DIGITS = 6
"""Resonances are narrow, so a frequency gets at least so many digits."""

# The solvers cannot tell numbers apart that differ by less than this share.
_EQUAL = 1e-9


def prefixed(value: float) -> tuple[float, str]:
    """Return the power of a thousand that suits a value, and its prefix: (1e-6, "µ") for 2e-5."""
    if not value or not math.isfinite(value):
        return 1.0, ""
    power = 3 * math.floor(math.log10(abs(value)) / 3)
    power = min(max(power, min(PREFIXES)), max(PREFIXES))
    return 1000.0 ** (power // 3), PREFIXES[power]


def digits_apart(values: Iterable[float], least: int) -> int:
    """Return how many significant digits, at least `least`, give two digits of the smallest gap between some values."""
    digits = least
    for low, high in pairwise(sorted(filter(math.isfinite, values))):
        size = max(abs(low), abs(high))
        if high - low > _EQUAL * size:
            digits = max(digits, digits_to_resolve(size, high - low))
    return digits


def digits_to_resolve(value: float, step: float) -> int:
    """Return how many significant digits of a positive value give two digits of a step in it."""
    return math.floor(math.log10(value)) - math.floor(math.log10(step)) + 2
