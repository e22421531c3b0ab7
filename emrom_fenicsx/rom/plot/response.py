"""The picture of a response curve, with its stability, its bifurcations and its doubtful parts."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...arrays import Reals
from ..core.probes import probe_name
from ..core.truncation import error_limit
from ..steady.curve import ResponseCurve
from ..steady.state import SteadyState
from .axes import label_axis, new_figure, plain
from .style import ABOVE_LINES, DOUBT_BAND, GRID_ALPHA, NEUTRAL_COLOR, LineStyle

_STABLE_LINE: LineStyle = {"linestyle": "-", "linewidth": 1.7}
_UNSTABLE_LINE: LineStyle = {"linestyle": "--", "linewidth": 1.1}
_HOLLOW_MARKER: LineStyle = {"linestyle": "none", "markerfacecolor": "white", "markersize": 5.5}
_MARKERS = {"fold": "o", "period doubling": "s", "branch point": "D", "torus": "^"}

# The limits of the amplitude's axis, over the largest amplitude. A branch at rest must not hide behind the frame.
_BOTTOM = -0.02
_TOP = 1.06


def plot_response(
    response: ResponseCurve, probe: str | None, ax: Axes | None, label: str | None, color: ColorType | None
) -> Axes:
    """Draw a probe's amplitude, with unstable parts dashed, special points marked and doubtful parts shaded."""
    probe = probe_name(response.model, probe or response.reference.probe)
    if ax is None:
        ax = new_figure().add_subplot()

    color = draw_branches(ax, response, probe, color)
    if label:
        add_legend_entry(ax, label, color=color)
    _shade_doubtful_parts(ax, response, probe)
    _mark_bifurcations(ax, response, probe, color)
    if any(not state.stable and not state.bifurcation for state in response.orbits):
        add_legend_entry(ax, "unstable", **(_UNSTABLE_LINE | {"color": NEUTRAL_COLOR}))
    finish_axes(ax, response, probe)
    return ax


def draw_branches(ax: Axes, response: ResponseCurve, probe: str, color: ColorType | None) -> ColorType | None:
    """Draw all branches in one colour, by default the next one of the axes, and return that colour."""
    return draw_heights(ax, response, {state: state.amplitude[probe] for state in response.orbits}, color)


def draw_heights(
    ax: Axes, response: ResponseCurve, heights: Mapping[SteadyState, float], color: ColorType | None
) -> ColorType | None:
    """Draw any quantity of the steady states as `draw_branches` draws an amplitude."""
    for branch in response.branches:
        # A special point counts as unstable, so one stable end makes a segment stable.
        is_stable = [first.stable or second.stable for first, second in pairwise(branch)]
        for stable, stretch in _stretches(branch, is_stable):
            style = _STABLE_LINE if stable else _UNSTABLE_LINE
            varied = [state.point.varied for state in stretch]
            drawn = [heights[state] if state.is_meaningful else np.nan for state in stretch]
            (line,) = ax.plot(varied, drawn, **(style | {"color": color}))
            color = line.get_color()
    return color


def add_legend_entry(ax: Axes, label: str, **style: Unpack[LineStyle]) -> None:
    """Add an entry to the legend, once however many curves share the axes."""
    if plain(label) not in _legend_labels(ax):
        ax.plot([], [], label=plain(label), **style)


def finish_axes(ax: Axes, response: ResponseCurve, probe: str) -> None:
    """Set the limits, the labels, the grid and the legend of axes on which responses have been drawn."""
    sweep = response.sweep
    if response.branches:
        ax.margins(x=0)
        largest = ax.dataLim.y1 or 1
        ax.set_ylim(_BOTTOM * largest, _TOP * largest)
    else:
        ax.set_xlim(sweep.low, sweep.high)
        ax.text(0.5, 0.5, "Nothing is driven", transform=ax.transAxes, horizontalalignment="center")

    if sweep.varied == "frequency":
        label_axis(ax.xaxis, "Drive frequency", "Hz", np.array(ax.get_xlim()))
    else:
        label_axis(ax.xaxis, "Drive, as a factor on the AC amplitudes", "")
    label_axis(ax.yaxis, f"Amplitude of {probe}", response.model.probes[probe].unit)

    ax.grid(alpha=GRID_ALPHA)
    if _legend_labels(ax):
        ax.legend(frameon=False)


def _shade_doubtful_parts(ax: Axes, response: ResponseCurve, probe: str) -> None:
    """Draw a band behind every segment at either end of which the error is too large, or is not a number."""
    limit = error_limit(response.model)
    for branch in response.branches:
        is_trusted = [first.error <= limit and second.error <= limit for first, second in pairwise(branch)]
        for trusted, stretch in _stretches(branch, is_trusted):
            if not trusted:
                ax.plot(*_coordinates(stretch, probe), **DOUBT_BAND)
                add_legend_entry(ax, f"error above {100 * limit:g}%", **DOUBT_BAND)


def _mark_bifurcations(ax: Axes, response: ResponseCurve, probe: str, color: ColorType | None) -> None:
    """Mark each special point in the curve's colour, with a shape for each kind of bifurcation."""
    for kind, marker in _MARKERS.items():
        states = [state for state in response.orbits if state.bifurcation == kind]
        if states:
            style = _HOLLOW_MARKER | {"marker": marker}
            ax.plot(*_coordinates(states, probe), **(style | {"color": color, "zorder": ABOVE_LINES}))
            add_legend_entry(ax, kind, **(style | {"color": NEUTRAL_COLOR}))


def _stretches(branch: Sequence[SteadyState], flags: Sequence[bool]) -> Iterator[tuple[bool, Sequence[SteadyState]]]:
    """Yield each stretch of a branch whose segments have the same flag, after that flag.

    A segment joins two neighbouring states, so a stretch starts with the state at which the one before it ends.
    """
    start = 0
    for flag, segments in groupby(flags):
        stop = start + len(list(segments))
        yield flag, branch[start : stop + 1]
        start = stop


def _coordinates(states: Sequence[SteadyState], probe: str) -> tuple[Reals, Reals]:
    """Return the frequency or drive that is varied, and a probe's amplitude, at each steady state."""
    varied = np.array([state.point.varied for state in states])
    amplitude = np.array([state.amplitude[probe] for state in states])
    return varied, amplitude


def _legend_labels(ax: Axes) -> list[str]:
    """Return the labels that the legend of the axes would show."""
    _, labels = ax.get_legend_handles_labels()
    return labels
