"""The main results of a sweep, plotted against each key that varies."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....rom.plot.axes import label_axis, plain
from ....rom.plot.style import GRID_ALPHA
from .table import CASE_PREFIX, Column

_FREQUENCIES = "modes.frequency.*"
# The main results, by falling importance, each with the most columns that are taken of it.
_MAIN_RESULTS = {
    "pull_in.voltage": 1,
    _FREQUENCIES: 3,
    "response.peak.amplitude.*": 2,
    "response.peak.frequency": 1,
    "linear_response.peak.amplitude.*": 2,
    "static.probes.*": 2,
    "gyroscope.displacement": 1,
    "modes.quality.*": 1,
    "backbone.af_coefficient.*": 1,
    "equivalent_circuit.*.Rm": 1,
    "equivalent_circuit.*.k_squared": 1,
    "tuning.zero_af_voltage": 1,
    "pull_in.probes.*": 1,
    "static.capacitance.*": 1,
}
_MOST_PANELS, _PANELS_ACROSS, _PANEL_INCHES = 12, 3, (3.6, 2.7)
_MOST_LABELLED_LINES = 8
_LONGEST_LABEL = 24


def main_results(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that a designer looks at first. Displacements that are only rounding are zero in them."""
    by_key = {each.key: each for each in columns}
    found = []
    for pattern, most in _MAIN_RESULTS.items():
        matches = [each for each in columns if fnmatchcase(each.key, pattern) and ".branches." not in each.key]
        noise = by_key.get(f"{pattern.partition('.')[0]}.displacement_noise")
        for column in matches[:most]:
            if noise and column.unit == "m":
                column = replace(column, values=np.where(np.abs(column.values) <= noise.values, 0.0, column.values))
            if np.nan_to_num(column.values).any():
                found.append(column)
    return found


def varied(columns: Sequence[Column]) -> list[Column]:
    """Return the columns of the case's keys that take more than one value."""
    return [each for each in columns if each.key.startswith(CASE_PREFIX) and len(np.unique(each.values)) > 1]


def figure_against(key: Column, columns: Sequence[Column]) -> Figure:
    """Return a panel for each main result against one key. Lines join the rows that differ in nothing else."""
    frequencies = [each for each in columns if fnmatchcase(each.key, _FREQUENCIES)][:_MOST_LABELLED_LINES]
    panels = [[each] for each in main_results(columns)]
    panels = [*([frequencies] if len(frequencies) > 1 else []), *panels][:_MOST_PANELS]
    across = min(len(panels), _PANELS_ACROSS)
    down = -(-len(panels) // across)
    figure = Figure(figsize=(across * _PANEL_INCHES[0], down * _PANEL_INCHES[1]), layout="constrained")
    others = [each for each in varied(columns) if each is not key]
    lines = _lines(others, len(key.values))
    for number, panel in enumerate(panels, 1):
        _draw_panel(figure.add_subplot(down, across, number), key, panel, lines)
    if 1 < len(lines) <= _MOST_LABELLED_LINES and len(lines) < len(key.values):
        title = ", ".join(each.heading.removeprefix(CASE_PREFIX) for each in others)
        labels = [plain(_shortened(each)) for each in lines]
        figure.legend(figure.axes[-1].lines, labels, title=plain(title), loc="outside upper center", ncols=4)
    return figure


def _lines(others: Sequence[Column], row_count: int) -> dict[str, list[int]]:
    """Return the positions of the rows that have the same values of some keys, by those values as text."""
    lines = defaultdict(list)
    for position in range(row_count):
        texts = (str(each.values[position]) if each.is_text else f"{each.values[position]:.10g}" for each in others)
        lines[", ".join(texts)].append(position)
    return lines


def _draw_panel(axes: Axes, key: Column, results: Sequence[Column], lines: dict[str, list[int]]) -> None:
    """Draw one result in a colour for each line, or several in a colour for each."""
    x = key.values
    if key.is_text:
        names = list(dict.fromkeys(key.values.tolist()))
        x = np.array([names.index(each) for each in key.values])
        axes.set_xticks(range(len(names)), [plain(_shortened(each)) for each in names], rotation=60, ha="right")
    are_joined = len(lines) < len(x)
    has_colours = are_joined and len(results) == 1 and len(lines) <= _MOST_LABELLED_LINES
    for which, result in enumerate(results):
        for number, positions in enumerate(lines.values() if are_joined else [list(range(len(x)))]):
            order = np.array(positions)[np.argsort(x[positions])]
            axes.plot(
                x[order],
                result.values[order],
                "o-" if are_joined and not key.is_text else "o",
                color=f"C{number if has_colours else which}",
                markersize=3.5,
                linewidth=1.0,
                label=None if number else f"mode {result.key.rpartition('.')[2]}",
            )
    if len(results) > 1:
        axes.legend(frameon=False, fontsize="small")
    axes.grid(alpha=GRID_ALPHA)
    label_axis(axes.yaxis, results[0].key if len(results) == 1 else "modes.frequency", results[0].unit)
    axes.yaxis.label.set_fontsize("small")
    if key.is_text:
        axes.set_xlabel(plain(key.key.removeprefix(CASE_PREFIX)))
    else:
        label_axis(axes.xaxis, key.key.removeprefix(CASE_PREFIX), key.unit)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else f"…{text[1 - _LONGEST_LABEL :]}"
