"""Numbers as people read them: with SI prefixes, or as percentages."""

from ...prefixes import prefixed

# Resonances are narrow, so a frequency gets one digit more than other quantities.
_FREQUENCY_DIGITS = 6
# Smaller shares are given to two significant digits, and larger ones in whole percent.
_WHOLE_PERCENT_FROM = 0.1


def quantity(value: float | None, unit: str, digits: int = 5) -> str:
    """Return a value with its unit, such as "8.073 nm", or "none". Only a unit made of letters takes a prefix."""
    if value is None:
        return "none"
    scale, prefix = prefixed(value) if unit.isalpha() else (1.0, "")
    text = f"{value / scale:.{digits}g} {prefix}{unit}"
    return text.strip().replace("-", "−")


def frequency(hertz: float | None) -> str:
    """Return a frequency with its unit, such as "72.5991 kHz", or "none"."""
    return quantity(hertz, "Hz", _FREQUENCY_DIGITS)


def percent(share: float | None) -> str:
    """Return a share of one as a percentage, such as "0.53 %", or "unknown"."""
    if share is None:
        return "unknown"
    if abs(share) < _WHOLE_PERCENT_FROM:
        return f"{100 * share:.2g} %"
    return f"{100 * share:.0f} %"
