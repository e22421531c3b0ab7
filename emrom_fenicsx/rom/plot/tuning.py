"""The picture of a model's quantities against its parameter."""

from math import ceil
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...arrays import Reals
from ..core.probes import probe_name
from ..tuning.curves import TuningCurves, curves_along
from .axes import label_axis, new_figure, plain
from .style import DOUBT_COLOR, GRID_ALPHA, LineStyle

# The curves are computed anew at this many values, since those that were asked for may be few.
_CURVE_POINTS = 41
# They reach beyond those values by this fraction of their span, so that no marker sits on the frame.
_MARGIN = 0.08

_MOST_IN_ONE_COLUMN = 3
# These are in inches.
_PANEL_WIDTH = 4.8
_PANEL_HEIGHT = 2.7
_LEGEND_HEIGHT = 0.6

_GUIDE_COLOR = "0.4"
_BUILT_HERE_LINE: LineStyle = {"color": _GUIDE_COLOR, "linestyle": ":", "linewidth": 1}
_SHADE_ALPHA = 0.5


class _Quantity(NamedTuple):
    """What the vertical axis of a panel shows."""

    name: str
    unit: str
    is_af_coefficient: bool = False
    is_split: bool = False


# The curves of one panel, by their labels in its legend.
_Panel = dict[str, Reals]


def plot_tuning(tuning: TuningCurves, probe: str | None) -> Figure:
    """Draw a panel for each quantity: a smooth curve, with markers at the values that were asked for."""
    line = tuning.line
    span = _plotted_span(tuning)
    smooth = curves_along(line, np.linspace(*span, _CURVE_POINTS), tuning.zero_af, tuning.valid_range)
    # A model may have no probe at all, and its frequency and capacitance are still drawn.
    probe = probe or line.probe
    probe = probe_name(line.model, probe) if probe else None
    smooth_panels = _panels(smooth, probe)
    marked_panels = _panels(tuning, probe)

    columns = 2 if len(smooth_panels) > _MOST_IN_ONE_COLUMN else 1
    rows = ceil(len(smooth_panels) / columns)
    figure = new_figure(width=_PANEL_WIDTH * columns, height=_LEGEND_HEIGHT + _PANEL_HEIGHT * rows)
    grid = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
    axes, unused = np.split(grid, [len(smooth_panels)])
    for ax in unused:
        ax.remove()

    for ax, (quantity, panel) in zip(axes, smooth_panels.items(), strict=True):
        for label, values in panel.items():
            (curve,) = ax.plot(smooth.values, values, label=label)
            if quantity in marked_panels:
                ax.plot(tuning.values, marked_panels[quantity][label], "o", color=curve.get_color(), markersize=4)
        _mark_validity(ax, tuning, span)
        if len(panel) > 1:
            ax.legend(frameon=False)
        if quantity.is_af_coefficient and tuning.zero_af is not None:
            _mark_zero_af(ax, tuning.zero_af, line.unit)
        if quantity.is_split and tuning.least_split is not None:
            label = plain(f"least at {tuning.least_split:.5g} {line.unit}")
            ax.axvline(tuning.least_split, color="C3", linewidth=1, label=label)
            ax.legend(frameon=False)
        ax.set_xlim(*span)
        ax.grid(alpha=GRID_ALPHA)
        label_axis(ax.yaxis, quantity.name, quantity.unit)

    parameter_label = f"Bias of {tuning.parameter}" if line.unit == "V" else tuning.parameter
    for ax in axes[-columns:]:
        ax.tick_params(labelbottom=True)
        label_axis(ax.xaxis, parameter_label, line.unit)
    _add_validity_legend(figure, tuning, span)
    return figure


def _plotted_span(tuning: TuningCurves) -> tuple[float, float]:
    """Return the limits of the parameter's axis.

    They enclose the values that were asked for and the one that the model was built at. If those are all the same,
    they enclose the valid range.
    """
    shown = [*tuning.values, tuning.line.parameter.value]
    if np.ptp(shown) == 0:
        shown = list(tuning.valid_range)
    margin = _MARGIN * np.ptp(shown)
    return min(shown) - margin, max(shown) + margin


def _panels(curves: TuningCurves, probe: str | None) -> dict[_Quantity, _Panel]:
    """Return the curves of each panel. A panel with no finite value to show is left out."""
    panels = {_Quantity("Frequency", "Hz"): {"": curves.frequency}}
    if curves.split is not None:
        panels[_Quantity("Frequency", "Hz")] = {f"mode {mode}": each for mode, each in curves.frequencies.items()}
        panels[_Quantity("Split", "Hz", is_split=True)] = {"": curves.split}
    if probe is not None:
        unit = curves.line.model.probes[probe].unit
        af_unit = f"1/{unit}²" if unit else ""
        panels[_Quantity(f"κ at {probe}", af_unit, is_af_coefficient=True)] = {"": curves.af_coefficient[probe]}
        panels[_Quantity(f"Static value of {probe}", unit)] = {"": curves.static[probe]}

    capacitances = {}
    if curves.capacitance is not None:
        capacitances["solid held still"] = curves.capacitance
    if curves.differential_capacitance is not None:
        capacitances["dQ/dV"] = curves.differential_capacitance
    panels[_Quantity("Capacitance", "F")] = capacitances

    return {quantity: panel for quantity, panel in panels.items() if np.isfinite(list(panel.values())).any()}


def _invalid_ranges(tuning: TuningCurves, span: tuple[float, float]) -> list[tuple[float, float]]:
    """Return the parts of the plotted span that lie below and above the valid range."""
    left, right = span
    low, high = tuning.valid_range
    return [(start, stop) for start, stop in ((left, low), (high, right)) if start < stop]


def _mark_validity(ax: Axes, tuning: TuningCurves, span: tuple[float, float]) -> None:
    """Mark the value that the model was built at, and shade the values at which it is not valid."""
    ax.axvline(tuning.line.parameter.value, **_BUILT_HERE_LINE)
    for start, stop in _invalid_ranges(tuning, span):
        ax.axvspan(start, stop, color=DOUBT_COLOR, alpha=_SHADE_ALPHA, linewidth=0, zorder=0)


def _mark_zero_af(ax: Axes, zero_af: float, unit: str) -> None:
    """Mark the value of the parameter at which κ changes sign."""
    ax.axhline(0, color=_GUIDE_COLOR, linewidth=0.8)
    ax.plot(zero_af, 0, "D", color="C3", label=plain(f"κ = 0 at {zero_af:.4g} {unit}"))
    ax.legend(frameon=False)


def _add_validity_legend(figure: Figure, tuning: TuningCurves, span: tuple[float, float]) -> None:
    """Put a legend above the panels that gives the valid range and explains the marks of `_mark_validity`."""
    (built_here,) = figure.axes[0].plot([], [], label="built here", **_BUILT_HERE_LINE)
    handles: list[Artist] = [built_here]
    if _invalid_ranges(tuning, span):
        handles.append(Patch(color=DOUBT_COLOR, alpha=_SHADE_ALPHA, linewidth=0, label="not valid"))
    low, high = tuning.valid_range
    title = f"Valid from {low:.3g} to {high:.3g} {tuning.line.unit}"
    figure.legend(handles=handles, title=plain(title), loc="outside upper center", ncols=2, frameon=False)
