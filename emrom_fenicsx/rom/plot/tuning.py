"""The picture of a model's quantities against its parameter."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...arrays import Reals
from ..core.probes import probe_name
from ..tuning.curves import TuningCurves, curves_along
from .axes import label_axis, new_figure, plain
from .style import DOUBT_COLOR

_POINTS = 41


def plot_tuning(marked: TuningCurves, probe: str | None) -> Figure:
    line, (low, high) = marked.line, marked.valid_range
    built = line.parameter.value
    ends = [*marked.values, built] if np.ptp([*marked.values, built]) else [low, high]
    margin = 0.08 * np.ptp(ends)
    left, right = min(ends) - margin, max(ends) + margin
    smooth = curves_along(line, np.linspace(left, right, _POINTS), marked.zero_af, marked.valid_range)
    probe = probe_name(line.model, probe or line.probe) if probe or line.probe else None

    panels = _panels(smooth, probe)
    rows, columns = (2, 2) if len(panels) == 4 else (len(panels), 1)
    figure = new_figure(width=4.8 * columns, height=0.6 + 2.7 * rows)
    axes = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
    points = _panels(marked, probe)
    for ax, (key, curves) in zip(axes, panels.items(), strict=True):
        for name, values in curves.items():
            (drawn,) = ax.plot(smooth.values, values, label=name)
            if key in points:
                ax.plot(marked.values, points[key][name], "o", color=drawn.get_color(), markersize=4)
        ax.axvline(built, color="0.4", linestyle=":", linewidth=1)
        for start, stop in ((left, low), (high, right)):
            if start < stop:
                ax.axvspan(start, stop, color=DOUBT_COLOR, alpha=0.5, linewidth=0, zorder=0)
        if len(curves) > 1:
            ax.legend(frameon=False)
        if key[0].startswith("κ") and marked.zero_af is not None:
            ax.axhline(0, color="0.4", linewidth=0.8)
            ax.plot(marked.zero_af, 0, "D", color="C3", label=plain(f"κ = 0 at {marked.zero_af:.4g} {line.unit}"))
            ax.legend(frameon=False)
        ax.set_xlim(left, right)
        ax.grid(alpha=0.25)
        label_axis(ax.yaxis, *key)
    for ax in axes[-columns:]:
        label_axis(ax.xaxis, f"Bias of {marked.parameter}" if line.unit == "V" else marked.parameter, line.unit)

    (mark,) = axes[0].plot([], [], ":", color="0.4", linewidth=1, label="built here")
    shade = Patch(color=DOUBT_COLOR, alpha=0.5, linewidth=0, label="not valid")
    title = f"Valid from {low:.3g} to {high:.3g} {line.unit}"
    handles = [mark, shade] if left < low or high < right else [mark]
    figure.legend(handles=handles, title=plain(title), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _panels(curves: TuningCurves, probe: str | None) -> dict[tuple[str, str], dict[str, Reals]]:
    """The curves of each panel by name, under its quantity and unit. Those with nothing to show are left out."""
    panels = {("Frequency", "Hz"): {"": curves.frequency}}
    if probe is not None:
        unit = curves.line.model.probes[probe].unit
        panels[f"κ at {probe}", unit and f"1/{unit}²"] = {"": curves.af_coefficient[probe]}
        panels[f"Static value of {probe}", unit] = {"": curves.static[probe]}
    capacitances = {"solid held still": curves.capacitance, "dQ/dV": curves.differential_capacitance}
    panels["Capacitance", "F"] = {name: each for name, each in capacitances.items() if each is not None}
    return {key: panel for key, panel in panels.items() if np.isfinite(list(panel.values())).any()}
