"""Numbers as people read them: with SI prefixes or as percentages, with the digits that matter and without noise."""

from collections.abc import Iterable

from ...prefixes import FREQUENCY_DIGITS, digits_apart, prefixed

DIGITS = 5
"""A quantity has so many significant digits, unless more are needed to tell it from another."""

NOISE = 1e-6
"""Rounding and the solvers' tolerances leave up to this share of the largest value in others that are zero."""

LEAST_DISPLACEMENT = 1e-14
"""Rounding leaves a displacement of up to this share of its size in a device that does not move."""

# Smaller shares are given to two significant digits, and larger ones in whole percent.
_WHOLE_PERCENT_FROM = 0.1
_LEAST_SHARE = 1e-6
# Beyond the last prefixes, a number outside this range gets a power of ten in place of a prefix.
_PREFIXED_FROM, _PREFIXED_BELOW = 1e-3, 1e3
_QUALITY_DIGITS = 4


def quantity(value: float | None, unit: str, digits: int = DIGITS, noise: float = 0.0) -> str:
    """Return a value with its unit, such as "8.073 nm", or "none". A value that is no larger than `noise` is 0.

    Only a unit made of letters takes a prefix.
    """
    if value is None:
        return "none"
    # Rounding comes first, since it may carry a value to the next prefix.
    rounded = float(f"{value:.{digits}g}") if abs(value) > noise else 0.0
    scale, prefix = prefixed(rounded)
    if not unit.isalpha() or not _PREFIXED_FROM <= abs(rounded) / scale < _PREFIXED_BELOW:
        scale, prefix = 1.0, ""
    text = f"{rounded / scale:.{max(digits, 3)}g} {prefix}{unit}"  # Hundreds are spelt out.
    return text.strip().replace("-", "−")


def noise_among(values: Iterable[float | None]) -> float:
    """Return the size up to which one of some values of the same kind cannot be told from zero."""
    return NOISE * max((abs(value) for value in values if value is not None), default=0.0)


def frequency(hertz: float | None, digits: int = FREQUENCY_DIGITS) -> str:
    """Return a frequency with its unit, such as "72.5991 kHz", or "none"."""
    return quantity(hertz, "Hz", digits)


def frequency_digits(frequencies: Iterable[float | None]) -> int:
    """Return how many digits tell some frequencies apart."""
    return digits_apart((each for each in frequencies if each is not None), FREQUENCY_DIGITS)


def quality_factor(value: float) -> str:
    """Return a quality factor without a power of ten, such as "152.1" or "1,000,000"."""
    rounded = float(f"{value:.{_QUALITY_DIGITS}g}")
    return f"{rounded:,}".removesuffix(".0").replace("-", "−")


def percent(share: float | None) -> str:
    """Return a share of one as a percentage, such as "0.53 %", or "unknown"."""
    if share is None:
        return "unknown"
    if abs(share) < _LEAST_SHARE:
        return f"below {percent(_LEAST_SHARE)}"
    if abs(share) < _WHOLE_PERCENT_FROM:
        return f"{100 * share:.2g} %"
    return f"{100 * share:.0f} %"
