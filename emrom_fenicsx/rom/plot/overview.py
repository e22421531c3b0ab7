"""The figure of a response for a report: amplitude, phase and motional currents, with a sharp peak zoomed."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from ...prefixes import FREQUENCY_DIGITS, digits_to_resolve, prefixed
from ..core.probes import probe_name
from ..steady.curve import ResponseCurve
from ..steady.state import SteadyState
from .axes import label_axis, new_figure
from .response import add_legend_entry, draw_heights, plot_response
from .style import GRID_ALPHA

# These are in inches. The first is by the number of columns.
_WIDTHS = {1: 7.2, 2: 9.6}
_AMPLITUDE_HEIGHT = 3.8
_PANEL_HEIGHT = 1.7

# A peak reaches as far as the amplitude stays above this share of its height.
_FOOT = 0.5
# It is sharp if it is narrower than this share of the window. The zoom adds this many of its widths on either side.
_SHARP = 0.04
_ZOOM_MARGIN = 1.5

# More currents than this would hide each other, so the largest are drawn.
_MOST_CURRENTS = 4
# Less than this share of the largest value is rounding, and has no phase.
_NOISE = 1e-6
# A current below this share of the largest would lie on the axis.
_VISIBLE_CURRENT = 1e-3
# Ticks of the phase fall on multiples of 15°, 30°, 45° or 90° where they can.
_PHASE_STEPS = [1, 1.5, 3, 4.5, 9, 10]
_PHASE_INTERVALS = 4
_ZOOM_INTERVALS = 6
# The phase's axis spans at least so many degrees, so that it does not magnify rounding.
_LEAST_PHASE_SPAN = 10

_Heights = Mapping[SteadyState, float]


class _Zoom(NamedTuple):
    """The ends of the zoomed axis and the frequency from which it counts, in Hz."""

    low: float
    high: float
    origin: float


def plot_overview(response: ResponseCurve) -> Figure:
    """Draw the amplitude, the phase and the motional currents above one another, and again for a sharp peak alone.

    The phase and the currents are those of the harmonic that is strongest at the peak.
    """
    if response.peak is None:
        figure = new_figure()
        plot_response(response, None, figure.add_subplot(), None, None)
        return figure

    probe = probe_name(response.model, response.reference.probe)
    harmonic = _strongest_harmonic(response.peak, probe)
    note = "" if harmonic == 1 else f" at {harmonic:g}Ω"
    phases = _phases(response, probe, harmonic)
    currents = _motional_currents(response, harmonic)
    zoom = _zoom(response, response.peak, probe)

    heights = [_AMPLITUDE_HEIGHT, _PANEL_HEIGHT, *([_PANEL_HEIGHT] if currents else [])]
    columns = 2 if zoom else 1
    figure = new_figure(_WIDTHS[columns], sum(heights))
    grid = figure.subplots(len(heights), columns, sharex="col", sharey="row", squeeze=False, height_ratios=heights)
    for column in grid.T:
        plot_response(response, probe, column[0], None, None)
        _draw_phase(column[1], response, phases, f"Phase{note}")
        if currents:
            _draw_currents(column[2], response, currents, f"Motional current{note}")
        limits = (response.sweep.low, response.sweep.high)
        column[-1].set_xlim(limits)
        label_axis(column[-1].xaxis, "Drive frequency", "Hz", np.array(limits))
    if zoom:
        _zoom_in(grid[-1, -1], zoom)
        for ax in grid[:, -1]:
            ax.legend([], [], frameon=False)  # The first column has the legends.
    for ax in grid.ravel():
        ax.label_outer()
        # The labels state the powers of ten.
        ax.xaxis.get_offset_text().set_visible(False)
        ax.yaxis.get_offset_text().set_visible(False)
    figure.align_ylabels()
    return figure


def _strongest_harmonic(state: SteadyState, probe: str) -> float:
    """Return the multiple of the drive's frequency at which a probe moves most."""
    sizes = {multiple: abs(phasor) for multiple, phasor in state.harmonics(probe).items() if multiple}
    return max(sizes, key=lambda multiple: sizes[multiple], default=1.0)


def _phases(response: ResponseCurve, probe: str, harmonic: float) -> _Heights:
    """Return the phase of a probe's harmonic in degrees, without jumps along a branch, and NaN where it is at rest."""
    phasors = {state: state.harmonics(probe).get(harmonic, 0j) for state in response.orbits}
    noise = _NOISE * max(map(abs, phasors.values()))
    phases = dict.fromkeys(response.orbits, np.nan)
    for branch in response.branches:
        moving = [state for state in branch if abs(phasors[state]) > noise]
        if moving:
            degrees = np.degrees(np.unwrap(np.angle([phasors[state] for state in moving])))
            whole_turns = np.round((degrees.min() + degrees.max()) / 2 / 360)
            phases.update(zip(moving, degrees - 360 * whole_turns, strict=True))
    return phases


def _motional_currents(response: ResponseCurve, harmonic: float) -> dict[str, _Heights]:
    """Return the amplitude in A of one harmonic of the largest motional currents, by conductor."""
    currents: dict[str, dict[SteadyState, float]] = {name: {} for name in response.model.charges}
    largest_total = 0.0
    for state in response.orbits:
        feedthrough = state.feedthrough_currents()
        for name, phasors in state.current_harmonics().items():
            total = phasors.get(harmonic, 0j)
            currents[name][state] = abs(total - feedthrough[name] if harmonic == 1 else total)
            largest_total = max(largest_total, abs(total))

    sizes = {name: max(heights.values()) for name, heights in currents.items()}
    least = max(_NOISE * largest_total, _VISIBLE_CURRENT * max(sizes.values(), default=0.0))
    largest = sorted(sizes, key=lambda name: -sizes[name])[:_MOST_CURRENTS]
    return {name: heights for name, heights in currents.items() if name in largest and sizes[name] > least}


def _draw_phase(ax: Axes, response: ResponseCurve, phases: _Heights, quantity: str) -> None:
    draw_heights(ax, response, phases, None)
    bottom, top = ax.get_ylim()
    margin = max(_LEAST_PHASE_SPAN - (top - bottom), 0) / 2
    ax.set_ylim(bottom - margin, top + margin)
    ax.yaxis.set_major_locator(MaxNLocator(_PHASE_INTERVALS, steps=_PHASE_STEPS))
    ax.set_ylabel(f"{quantity} (°)")
    ax.grid(alpha=GRID_ALPHA)


def _draw_currents(ax: Axes, response: ResponseCurve, currents: Mapping[str, _Heights], quantity: str) -> None:
    for name, heights in currents.items():
        add_legend_entry(ax, f"into {name}", color=draw_heights(ax, response, heights, None))
    ax.set_ylim(bottom=0)
    label_axis(ax.yaxis, quantity, "A")
    ax.legend(frameon=False, fontsize="small")
    ax.grid(alpha=GRID_ALPHA)


def _zoom(response: ResponseCurve, peak: SteadyState, probe: str) -> _Zoom | None:
    """Return the part of the window that shows a sharp peak, or None if the peak shows well as it is."""
    branch = next(branch for branch in response.branches if peak in branch)
    frequencies = np.array([state.frequency for state in branch])
    top = branch.index(peak)
    low_states = np.flatnonzero([state.amplitude[probe] < _FOOT * peak.amplitude[probe] for state in branch])
    first = low_states[low_states < top].max(initial=0)
    last = low_states[low_states > top].min(initial=len(branch) - 1)
    start = frequencies[first : last + 1].min()
    stop = frequencies[first : last + 1].max()

    sweep = response.sweep
    if not 0 < stop - start < _SHARP * (sweep.high - sweep.low):
        return None
    low = max(start - _ZOOM_MARGIN * (stop - start), sweep.low)
    high = min(stop + _ZOOM_MARGIN * (stop - start), sweep.high)
    model = response.model
    resonances = [model.drive_frequency, *np.abs(model.eigenvalues) / (2 * np.pi)]
    return _Zoom(low, high, next((each for each in resonances if low <= each <= high), peak.frequency))


def _zoom_in(ax: Axes, zoom: _Zoom) -> None:
    """Limit the frequency's axis to a zoom, and count its ticks from the zoom's origin."""
    digits = max(digits_to_resolve(zoom.origin, (zoom.high - zoom.low) / _ZOOM_INTERVALS), FREQUENCY_DIGITS)
    origin = float(f"{zoom.origin:.{digits}g}")
    offsets = MaxNLocator(_ZOOM_INTERVALS, steps=[1, 2, 5, 10]).tick_values(zoom.low - origin, zoom.high - origin)
    labels = {origin + each: f"{each:g}".replace("-", "−") for each in offsets}
    ax.xaxis.set_major_locator(FixedLocator(list(labels)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: labels.get(value, "")))
    ax.set_xlim(zoom.low, zoom.high)
    unit_size, prefix = prefixed(origin)
    ax.set_xlabel(f"Drive frequency from {origin / unit_size:.{digits}g} {prefix}Hz (Hz)")
