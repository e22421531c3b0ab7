"""Pictures of response curves, alone and at several orders."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...arrays import Reals
from ...errors import InputError, NoSolutionError
from ..core.data import ModelData
from ..core.probes import probe_name
from ..core.truncation import error_limit, truncated
from ..steady.curve import ResponseCurve
from ..steady.response import solve
from ..steady.solver.sweep import Sweep, frequency_sweep
from ..steady.state import SteadyState
from .axes import label_axis, new_figure, plain
from .style import DOUBT, KEY

_MARKERS = {"fold": "o", "period doubling": "s", "branch point": "D", "torus": "^"}


def plot_response(response: ResponseCurve, probe: str | None, ax: Axes | None, label: str | None, color: Any) -> Axes:
    probe = probe_name(response.model, probe or response.gauge.probe)
    ax = ax or new_figure().add_subplot()
    color = _draw(ax, response, probe, color)
    if label:
        _key(ax, label, color=color)
    limit = error_limit(response.model)
    for branch in response.branches:
        for doubtful, run in _runs(branch, [not (a.error <= limit >= b.error) for a, b in pairwise(branch)]):
            if doubtful:
                ax.plot(*_curve(run, probe), **DOUBT)
                _key(ax, f"error above {100 * limit:g}%", **DOUBT)
    for kind, marker in _MARKERS.items():
        if points := [each for each in response.orbits if each.bifurcation == kind]:
            look: dict[str, Any] = {
                "marker": marker,
                "linestyle": "none",
                "markerfacecolor": "white",
                "markersize": 5.5,
            }
            ax.plot(*_curve(points, probe), color=color, zorder=3, **look)
            _key(ax, kind, color=KEY, **look)
    if not all(each.stable or each.bifurcation for each in response.orbits):
        _key(ax, "unstable", color=KEY, linestyle="--", linewidth=1.1)
    _finish(ax, response, probe)
    return ax


def plot_convergence(model: ModelData, start: float, stop: float, probe: str | None, drive: float) -> Figure:
    probe, sweep = probe_name(model, probe), frequency_sweep(start, stop, drive)
    own = solve(model, sweep)
    panels = {
        "Order p": [truncated(model, order=p) for p in range(model.order - 2, 2, -2)],
        "Forcing order q": [truncated(model, forcing_order=q) for q in range(model.forcing_order - 1, 0, -1)],
    }
    curves = {title: [own, *_responses(models, sweep)][::-1] for title, models in panels.items()}
    curves = {title: each for title, each in curves.items() if len(each) > 1 or title == "Order p"}
    figure = new_figure(width=5.2 * len(curves))
    axes = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for ax, (title, responses) in zip(axes, curves.items(), strict=True):
        colors = colormaps["viridis"](np.linspace(0, 0.8, len(responses)))[::-1]
        for response, color in zip(responses, colors, strict=True):
            _draw(ax, response, probe, color)
            _key(ax, f"O({response.model.order},{response.model.forcing_order})", color=color)
        ax.set_title(title)
    for ax in axes:
        _finish(ax, own, probe)
        ax.yaxis.label.set_visible(ax is axes[0])
    return figure


def _responses(models: Sequence[ModelData], sweep: Sweep) -> Iterator[ResponseCurve]:
    """The curves of those truncations that have one."""
    for model in models:
        try:
            yield solve(model, sweep)
        except (InputError, NoSolutionError):
            continue


def _draw(ax: Axes, response: ResponseCurve, probe: str, color: Any) -> Any:
    """Draw all branches in one colour, by default the next of the axes, and return it."""
    for branch in response.branches:
        for stable, run in _runs(branch, [a.stable or b.stable for a, b in pairwise(branch)]):
            style, width = ("-", 1.7) if stable else ("--", 1.1)
            color = ax.plot(*_curve(run, probe), color=color, linestyle=style, linewidth=width)[0].get_color()
    return color


def _runs(orbits: Sequence[SteadyState], kinds: Sequence[bool]) -> Iterator[tuple[bool, Sequence[SteadyState]]]:
    """The stretches of a branch whose segments are of one kind."""
    start = 0
    for kind, run in groupby(kinds):
        stop = start + len(list(run))
        yield kind, orbits[start : stop + 1]
        start = stop


def _curve(orbits: Sequence[SteadyState], probe: str) -> tuple[Reals, Reals]:
    return np.array([each.point.varied for each in orbits]), np.array([each.amplitude[probe] for each in orbits])


def _key(ax: Axes, label: str, **look: Any) -> None:
    """Add an entry to the legend, once however many curves share the axes."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], label=plain(label), **look)


def _finish(ax: Axes, response: ResponseCurve, probe: str) -> None:
    sweep = response.sweep
    if response.branches:
        ax.margins(x=0)
        # A branch at rest must not hide behind the frame.
        ax.set_ylim(np.array([-0.02, 1.06]) * (ax.dataLim.y1 or 1))
    else:
        ax.set_xlim(sweep.low, sweep.high)
        ax.text(0.5, 0.5, "Nothing is driven", transform=ax.transAxes, horizontalalignment="center")
    if sweep.varied == "frequency":
        label_axis(ax.xaxis, "Drive frequency", "Hz", np.array(ax.get_xlim()) / 10)
    else:
        label_axis(ax.xaxis, "Drive, as a factor on the AC amplitudes", "")
    label_axis(ax.yaxis, f"Amplitude of {probe}", response.model.probes[probe].unit)
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(frameon=False)
