"""Pictures of a reduced model's curves and of its manifold."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..arrays import Reals
from ..errors import InputError, NoSolutionError
from .accuracy import error_limit
from .axes import label_axis, new_figure, plain
from .backbone import Backbone, backbone
from .balance import Sweep
from .model import Output, ReducedModel
from .orbit import Orbit
from .polynomial import monomial_values
from .response import Response, frequency_sweep, solve

_MARKERS = {"fold": "o", "period doubling": "s", "branch point": "D", "torus": "^"}
_DOUBT: dict[str, Any] = {"color": "#f6c9a8", "linewidth": 7, "solid_capstyle": "round", "zorder": 1}
_KEY = "0.15"


def plot_response(response: Response, probe: str | None, ax: Axes | None, label: str | None, color: Any) -> Axes:
    probe = response.model._probe_name(probe or response._gauge.probe)
    ax = ax or new_figure().add_subplot()
    color = _draw(ax, response, probe, color)
    if label:
        _key(ax, label, color=color)
    limit = error_limit(response.model)
    for branch in response.branches:
        for doubtful, run in _runs(
            branch.orbits, [not (a.error <= limit >= b.error) for a, b in pairwise(branch.orbits)]
        ):
            if doubtful:
                ax.plot(*_curve(run, probe), **_DOUBT)
                _key(ax, f"error above {100 * limit:g}%", **_DOUBT)
    for kind, marker in _MARKERS.items():
        if points := [each for each in response.orbits if each.bifurcation == kind]:
            look: dict[str, Any] = {
                "marker": marker,
                "linestyle": "none",
                "markerfacecolor": "white",
                "markersize": 5.5,
            }
            ax.plot(*_curve(points, probe), color=color, zorder=3, **look)
            _key(ax, kind, color=_KEY, **look)
    if not all(each.stable or each.bifurcation for each in response.orbits):
        _key(ax, "unstable", color=_KEY, linestyle="--", linewidth=1.1)
    _finish(ax, response, probe)
    return ax


def plot_backbone(curve: Backbone, probe: str | None, ax: Axes | None) -> Axes:
    probe = curve._free._probe_name(probe)
    ax = ax or new_figure().add_subplot()
    alone, window = not ax.has_data(), {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    if (doubtful := curve.error > error_limit(curve._free)).any():
        ax.plot(curve.frequency[doubtful], curve.amplitude[probe][doubtful], **_DOUBT)
    ax.plot(curve.frequency, curve.amplitude[probe], "-" if alone else ":", color=_KEY, label="backbone")
    if alone:
        ax.set_ylim(bottom=0)
        ax.grid(alpha=0.25)
        label_axis(ax.xaxis, "Frequency", "Hz")
        label_axis(ax.yaxis, f"Amplitude of {probe}", curve._free.probes[probe].unit)
    else:
        ax.set(**window)
        ax.legend(frameon=False)
    return ax


def plot_convergence(model: ReducedModel, start: float, stop: float, probe: str | None, drive: float) -> Figure:
    probe, sweep = model._probe_name(probe), frequency_sweep(start, stop, drive)
    own = solve(model, sweep)
    panels = {
        "Order p": [model.truncated(order=p) for p in range(model.order - 2, 2, -2)],
        "Forcing order q": [model.truncated(forcing_order=q) for q in range(model.forcing_order - 1, 0, -1)],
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


def plot_manifold(model: ReducedModel, height: str | int, probe: str | None, amplitude: float | None, ax: Any) -> Axes:
    curve = backbone(model, amplitude)
    free, probe = curve._free, model._probe_name(probe)
    name, output = _named_output(free, height)
    w = curve._radius[::4, None] * np.exp(1j * np.linspace(0, 2 * np.pi, 97))
    exponents = free.monomials.exponents[:, :2]
    values = monomial_values(exponents, np.array([w.ravel(), w.conj().ravel()])).T.reshape(*w.shape, -1) * free._terms()
    # In normal form every monomial grows at its own multiple of the rates of w and w̄.
    rate = (2j * np.pi * curve.frequency - curve.decay_rate)[::4, None]
    growth = (rate * exponents[:, 0] + rate.conj() * exponents[:, 1])[:, None, :]
    base = free.probes[probe]
    x, v, y = (
        each.real
        for each in (values @ base.coefficients, (values * growth) @ base.coefficients, values @ output.coefficients)
    )

    ax = ax or new_figure(height=5).add_subplot(projection="3d")
    ax.plot_surface(x, v, y, cmap="viridis", rstride=1, cstride=1, linewidth=0, antialiased=False)
    ax.plot(x[-1], v[-1], y[-1], color=_KEY, linewidth=1, zorder=3)
    label_axis(ax.xaxis, probe, base.unit, x)
    label_axis(ax.yaxis, f"Rate of {probe}", f"{base.unit or 1}/s", v)
    label_axis(ax.zaxis, name, output.unit, y)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.labelpad = 9
    ax.set_box_aspect(None, zoom=0.88)
    return ax


def _named_output(model: ReducedModel, name: str | int) -> tuple[str, Output]:
    if isinstance(name, int) and 1 <= name <= len(model.mode_coordinates):
        return f"Coordinate of mode {name}", model.mode_coordinates[name - 1]
    if isinstance(name, str) and name in model.probes:
        return name, model.probes[name]
    if isinstance(name, str) and name in model.charges:
        return f"Charge of {name}", model.charges[name]
    raise InputError(
        f"The model has no output {name!r}. Give a mode number up to {len(model.mode_coordinates)}, "
        f"or one of: {', '.join([*model.probes, *model.charges])}."
    )


def _responses(models: Sequence[ReducedModel], sweep: Sweep) -> Iterator[Response]:
    """The curves of those truncations that have one."""
    for model in models:
        try:
            yield solve(model, sweep)
        except (InputError, NoSolutionError):
            continue


def _draw(ax: Axes, response: Response, probe: str, color: Any) -> Any:
    """Draw all branches in one colour, by default the next of the axes, and return it."""
    for branch in response.branches:
        for stable, run in _runs(branch.orbits, [a.stable or b.stable for a, b in pairwise(branch.orbits)]):
            style, width = ("-", 1.7) if stable else ("--", 1.1)
            color = ax.plot(*_curve(run, probe), color=color, linestyle=style, linewidth=width)[0].get_color()
    return color


def _runs(orbits: Sequence[Orbit], kinds: Sequence[bool]) -> Iterator[tuple[bool, Sequence[Orbit]]]:
    """The stretches of a branch whose segments are of one kind."""
    start = 0
    for kind, run in groupby(kinds):
        stop = start + len(list(run))
        yield kind, orbits[start : stop + 1]
        start = stop


def _curve(orbits: Sequence[Orbit], probe: str) -> tuple[Reals, Reals]:
    return np.array([each._point.varied for each in orbits]), np.array([each.amplitude[probe] for each in orbits])


def _key(ax: Axes, label: str, **look: Any) -> None:
    """Add an entry to the legend, once however many curves share the axes."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], label=plain(label), **look)


def _finish(ax: Axes, response: Response, probe: str) -> None:
    sweep = response._sweep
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
