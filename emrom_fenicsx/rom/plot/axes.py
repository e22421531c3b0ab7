"""Matplotlib axes whose data stay in SI while their ticks and labels use engineering units."""

from math import floor, log10
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ...arrays import Reals
from ...prefixes import PREFIXES

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    """A figure that pyplot shows. Callers that pass their own axes never import it."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def plain(text: str) -> str:
    """Text that Matplotlib prints as it is, and does not take for mathematics."""
    return text.replace("$", r"\$")


def label_axis(axis: Axis | Any, quantity: str, unit: str, values: Reals | None = None) -> None:
    """Name an axis, with the prefix that suits the given values, or by default those that it shows."""
    largest = np.abs(axis.get_data_interval() if values is None else values).max()
    power = 3 * floor(log10(largest) / 3 + 1 / 3) if 0 < largest < np.inf else 0
    # A prefix on "m^2" would be squared too, so such a unit gets a power of ten.
    if unit.split("/")[0].isalpha() and power in PREFIXES:
        unit = PREFIXES[power] + unit
    elif power:
        unit = f"10{str(power).translate(_RAISED)} {unit}".strip()
    formatter = ScalarFormatter(useOffset=False)
    formatter.set_powerlimits((power, power))
    formatter.set_scientific(power != 0)
    axis.set_major_formatter(formatter)
    axis.get_offset_text().set_visible(False)
    axis.set_label_text(plain(f"{quantity} ({unit})" if unit else quantity))
