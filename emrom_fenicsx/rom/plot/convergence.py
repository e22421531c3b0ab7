"""The picture of a frequency response at several orders, which shows whether the series has converged."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError, NoSolutionError
from ..core.data import ModelData
from ..core.probes import probe_name
from ..core.truncation import truncated
from ..steady.curve import ResponseCurve
from ..steady.response import response_curve
from ..steady.solver.sweep import Sweep, frequency_sweep
from .axes import new_figure
from .response import add_legend_entry, draw_branches, finish_axes

# Below this order a resonance does not bend. Above it, every second order adds a term to the backbone.
_LOWEST_ORDER = 3
_ORDER_STEP = 2

_PANEL_WIDTH = 5.2  # In inches.
# The colours of viridis beyond this are too pale for a line on white.
_PALEST_COLOR = 0.8


def plot_convergence(model: ModelData, start: float, stop: float, probe: str | None, drive: float) -> Figure:
    """Draw the frequency response at the lower orders, and in a second panel at the lower forcing orders, if any."""
    sweep = frequency_sweep(start, stop, drive)
    own_response = response_curve(model, sweep)
    probe = probe_name(model, probe or own_response.reference.probe)

    lower_orders = range(model.order - _ORDER_STEP, _LOWEST_ORDER - 1, -_ORDER_STEP)
    by_order = _solvable_responses([truncated(model, order=p) for p in lower_orders], sweep)
    lower_forcing_orders = range(model.forcing_order - 1, 0, -1)
    by_forcing_order = _solvable_responses([truncated(model, forcing_order=q) for q in lower_forcing_orders], sweep)

    panels = {"Order p": [*reversed(by_order), own_response]}
    if by_forcing_order:
        panels["Forcing order q"] = [*reversed(by_forcing_order), own_response]

    figure = new_figure(width=_PANEL_WIDTH * len(panels))
    (axes,) = figure.subplots(1, len(panels), sharey=True, squeeze=False)
    for ax, (title, responses) in zip(axes, panels.items(), strict=True):
        _draw_orders(ax, responses, probe)
        ax.set_title(title)
    # The panels share their amplitude's axis, so its limits are set only when all curves are there.
    for ax in axes:
        finish_axes(ax, own_response, probe)
        ax.yaxis.label.set_visible(ax is axes[0])
    return figure


def _solvable_responses(models: Sequence[ModelData], sweep: Sweep) -> list[ResponseCurve]:
    """Return the responses of the models, leaving out any whose order is too low to have one."""
    responses = []
    for model in models:
        try:
            responses.append(response_curve(model, sweep))
        except (InputError, NoSolutionError):
            continue
    return responses


def _draw_orders(ax: Axes, responses: Sequence[ResponseCurve], probe: str) -> None:
    """Draw responses of rising order in ever darker colours, and name their orders in the legend."""
    dark_to_pale = colormaps["viridis"](np.linspace(0, _PALEST_COLOR, len(responses)))
    for response, color in zip(responses, dark_to_pale[::-1], strict=True):
        draw_branches(ax, response, probe, color)
        add_legend_entry(ax, f"O({response.model.order},{response.model.forcing_order})", color=color)
