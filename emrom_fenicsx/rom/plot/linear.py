"""The picture of a linear response."""

import numpy as np
from matplotlib.figure import Figure

from ...arrays import Complexes, Reals
from .axes import label_axis, new_figure
from .style import GRID_ALPHA


def plot_linear(frequency: Reals, phasors: Complexes, probe: str, unit: str) -> Figure:
    """Draw a probe's amplitude above its phase."""
    figure = new_figure()
    of_amplitude, of_phase = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    of_amplitude.plot(frequency, np.abs(phasors))
    of_amplitude.set_ylim(bottom=0)
    of_phase.plot(frequency, np.degrees(np.unwrap(np.angle(phasors))))
    of_phase.set_ylabel("Phase (°)")
    label_axis(of_amplitude.yaxis, f"Amplitude of {probe}", unit)
    label_axis(of_phase.xaxis, "Frequency", "Hz")
    for ax in (of_amplitude, of_phase):
        ax.grid(alpha=GRID_ALPHA)
    return figure
