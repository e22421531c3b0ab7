"""Pictures of a mask layout from above: its cells and layers as drawn, and what a case makes of its islands."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from ..arrays import Reals
from ..meshing.layout.islands import Island, Role
from ..meshing.layout.structure import Structure
from .colours import BOUNDARIES, distinct_colours

_DPI = 170
# In inches.
_WIDTH, _PANEL_HEIGHTS = 12.0, (2.5, 8.0)
_SMALL_FONT = 8
_BORDER = 0.05
# More islands than this get no numbers, and more triangles would blacken the picture.
_MOST_NUMBERS, _MOST_TRIANGLES = 60, 150_000
_COLUMNS = 4
# The panels of a device that is so many times as wide as it is high stand under each other.
_WIDE = 1.5
_HELD, _UNNAMED = "#222222", "#9aa3b2"


def drawing_figure(
    title: str,
    islands: Sequence[shapely.Polygon],
    layers: Mapping[str, shapely.Geometry],
    cells: Mapping[str, shapely.Geometry],
) -> Figure:
    """Return a picture of some numbered islands, of each layer of their cell, and of some other cells."""
    panels = {f"layer {name}": area for name, area in layers.items()} | {f"cell {n}": a for n, a in cells.items()}
    rows = math.ceil(len(panels) / _COLUMNS)
    bounds = shapely.total_bounds(list(layers.values()))
    heights = [_panel_height(bounds), *[_PANEL_HEIGHTS[0]] * rows]
    figure = _figure(sum(heights))
    grid = figure.add_gridspec(1 + rows, _COLUMNS, height_ratios=heights)
    axes = _framed(figure.add_subplot(grid[0, :]), title, bounds)
    _fill(axes, islands, facecolor=_UNNAMED)
    _number(axes, enumerate(islands, start=1))
    colours = distinct_colours(BOUNDARIES, list(panels))
    for number, (name, area) in enumerate(panels.items()):
        own_bounds = bounds if number < len(layers) else area.bounds
        axes = _framed(figure.add_subplot(grid[1 + number // _COLUMNS, number % _COLUMNS]), name, own_bounds)
        _fill(axes, [area], facecolor=colours[name] if number < len(layers) else _UNNAMED, linewidth=0)
    return figure


def structure_figure(structure: Structure, triangles: Reals) -> Figure:
    """Return a picture of each layer, with what moves, what holds it and each conductor, and of the mesh."""
    shown = [each for each in structure.islands if not each.layer.is_blanket] or structure.islands
    bounds = shapely.total_bounds([each.polygon for each in shown])
    layers = structure.wafer.layers
    is_wide = bounds[2] - bounds[0] > _WIDE * (bounds[3] - bounds[1])
    columns = 1 if is_wide and len(layers) < _COLUMNS else 2
    rows = math.ceil((len(layers) + 1) / columns)
    figure = _figure(rows * _panel_height(bounds, columns) + 0.6)
    *of_layers, of_mesh = (figure.add_subplot(rows, columns, number + 1) for number in range(len(layers) + 1))
    colours = distinct_colours(BOUNDARIES, list(structure.recipe.conductors))
    legend: dict[str, dict[str, Any]] = {}
    for axes, layer in zip(of_layers, layers[::-1], strict=True):
        _framed(axes, f"{layer.name}, from z = {layer.bottom:g} to {layer.top:g}", bounds)
        islands = [each for each in structure.islands if each.layer is layer]
        by_look: dict[str, list[shapely.Polygon]] = {}
        for island in islands:
            words, style = _look(island, structure, colours)
            legend[words] = style
            by_look.setdefault(words, []).append(island.polygon)
        for words, polygons in by_look.items():
            _fill(axes, polygons, **legend[words])
        if held := [structure.held_area(each) for each in islands if each.role is Role.MOVING]:
            legend["anchored"] = {"facecolor": _HELD, "alpha": 0.75}
            _fill(axes, held, **legend["anchored"])
        if structure.wafer.window:
            legend["window, which clamps"] = {"facecolor": "none", "edgecolor": _HELD, "linewidth": 1.5}
            _fill(axes, [structure.wafer.window], **legend["window, which clamps"])
        _number(axes, ((each.number, each.polygon) for each in islands))

    _framed(of_mesh, f"the mesh in the plane: {len(triangles):,} triangles", bounds)
    _fill(of_mesh, [each.polygon for each in structure.moving], facecolor="#d8dce3", linewidth=0)
    if len(triangles) <= _MOST_TRIANGLES:
        of_mesh.add_collection(PolyCollection(list(triangles), facecolors="none", edgecolors="black", linewidths=0.12))
    outlined: dict[str, Any] = {"edgecolor": "black"}
    handles = [Patch(label=_literal(words), **outlined | style) for words, style in legend.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=_COLUMNS, fontsize=_SMALL_FONT + 1, frameon=False)
    return figure


def _look(island: Island, structure: Structure, colours: Mapping[str, str]) -> tuple[str, dict[str, Any]]:
    """Return the words for an island in the legend, and how it is drawn."""
    if not structure.has(island):
        return "left out", {"facecolor": "none", "edgecolor": "#888888", "linestyle": "--"}
    is_grounded = island.conducts and structure.recipe.conductors
    name = island.conductor or (structure.ground if is_grounded else "solid" if island.conducts else "insulator")
    hatch = None if island.role is Role.MOVING else "////"
    return f"{name}, {island.role}", {"facecolor": colours.get(name, _UNNAMED), "hatch": hatch, "hatch_linewidth": 0.3}


def _figure(height: float) -> Figure:
    figure = Figure((_WIDTH, height), _DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def _panel_height(bounds: Reals, columns: int = 1) -> float:
    return float(np.clip(_WIDTH / columns * (bounds[3] - bounds[1]) / (bounds[2] - bounds[0]) + 0.6, *_PANEL_HEIGHTS))


def _framed(axes: Axes, title: str, bounds: Reals) -> Axes:
    border = _BORDER * max(bounds[2] - bounds[0], bounds[3] - bounds[1])
    axes.set(xlim=(bounds[0] - border, bounds[2] + border), ylim=(bounds[1] - border, bounds[3] + border), aspect=1)
    axes.set_title(_literal(title), fontsize=_SMALL_FONT + 2)
    axes.tick_params(labelsize=_SMALL_FONT)
    return axes


def _literal(text: str) -> str:
    """Return a user's text so that Matplotlib does not take it for a formula."""
    return text.replace("$", r"\$")


def _fill(axes: Axes, areas: Sequence[shapely.Geometry], **style: Any) -> None:
    """Draw some areas with their holes."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(areas)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    if len(points):
        codes = np.where(np.diff(ring, prepend=-1) != 0, Path.MOVETO, Path.LINETO)
        # Unlike `add_patch`, this does not walk along the path to find its extent.
        axes.add_artist(PathPatch(Path(points, codes), **{"edgecolor": "black", "linewidth": 0.3} | style))


def _number(axes: Axes, islands: Iterable[tuple[int, shapely.Polygon]]) -> None:
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.3}
    for number, polygon in list(islands)[:_MOST_NUMBERS]:
        x, y = shapely.get_coordinates(polygon.point_on_surface())[0]
        axes.text(x, y, str(number), ha="center", va="center", fontsize=_SMALL_FONT, bbox=box, clip_on=True)
