"""The prefixes of SI units, for axes, colour bars and text."""

import math

PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
"""Each prefix, by its power of ten."""


def prefixed(value: float) -> tuple[float, str]:
    """Return the power of a thousand that suits a value, and its prefix: (1e-6, "µ") for 2e-5."""
    if not value or not math.isfinite(value):
        return 1.0, ""
    power = 3 * math.floor(math.log10(abs(value)) / 3)
    power = min(max(power, min(PREFIXES)), max(PREFIXES))
    return 1000.0 ** (power // 3), PREFIXES[power]
