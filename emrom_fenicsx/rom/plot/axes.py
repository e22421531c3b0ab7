"""Matplotlib axes whose data stay in SI while their ticks and labels use engineering units."""

from math import floor, log10

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ...arrays import Reals
from ...prefixes import PREFIXES

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    """Return a figure that pyplot shows, of the given size in inches."""
    # pyplot is slow to import, and a caller who brings their own axes never needs it.
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def plain(text: str) -> str:
    """Return the text escaped, so that Matplotlib prints it as it is and does not take it for mathematics."""
    return text.replace("$", r"\$")


def label_axis(axis: Axis, quantity: str, unit: str, values: Reals | None = None) -> None:
    """Label an axis and scale its ticks, with the prefix that suits the given values, or by default its own data."""
    if values is None:
        values = np.asarray(axis.get_data_interval())
    power = _engineering_power(np.abs(values).max())

    formatter = ScalarFormatter(useOffset=False)
    formatter.set_powerlimits((power, power))
    formatter.set_scientific(power != 0)
    axis.set_major_formatter(formatter)
    # The label states the power of ten, so Matplotlib need not.
    axis.get_offset_text().set_visible(False)

    scaled_unit = _scaled_unit(unit, power)
    label = f"{quantity} ({scaled_unit})" if scaled_unit else quantity
    axis.set_label_text(plain(label))


def _engineering_power(value: float) -> int:
    """Return the power of ten, a multiple of three, in whose units a positive value lies between 1 and 1000."""
    if not 0 < value < np.inf:
        return 0
    return 3 * floor(log10(value) / 3)


def _scaled_unit(unit: str, power: int) -> str:
    """Return the name of a unit times a power of ten, such as "µm/s" or "10¹² 1/m²"."""
    # A prefix on "m^2" would be squared too, so only a numerator of letters takes one.
    numerator = unit.split("/")[0]
    if numerator.isalpha() and power in PREFIXES:
        return PREFIXES[power] + unit
    if power == 0:
        return unit
    exponent = str(power).translate(_SUPERSCRIPTS)
    return f"10{exponent} {unit}".strip()
