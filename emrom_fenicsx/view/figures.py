"""Pictures as Matplotlib figures. A 2D picture needs no OpenGL; a 3D one is rendered by PyVista and framed here."""

import math
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ..arrays import Array, Integers, Reals
from ..prefixes import prefixed
from .drawing import Drawing, Layer
from .nodes import rim_size, rims, simplices
from .raster import rasterise
from .rendering import PIXELS, render

_DPI = 180

# The layout, in inches. It is worked out here because Matplotlib's own draws every figure twice.
_WIDTH = PIXELS[0] / _DPI
_GREATEST_HEIGHT = PIXELS[1] / _DPI
_LEFT_MARGIN = 0.65
_RIGHT_MARGIN = 0.95
_TOP_MARGIN = 0.35
_BOTTOM_MARGIN = 0.1
_BOTTOM_MARGIN_WITH_TICKS = 0.5
_GAP_UNDER_TITLE = 0.1
_BAR_GAP = 0.12
_BAR_WIDTH = 0.12
_LEAST_BAR_HEIGHT = 0.9
_LEGEND_ROW_HEIGHT = 0.22

# In characters: the width of the legend, and what each entry takes beside its label.
_LEGEND_WIDTH = 100
_LEGEND_KEY_WIDTH = 7

# In points.
_TITLE_FONT = 10
_LABEL_FONT = 9
_SMALL_FONT = 8
_BOUNDARY_LINE = 2.5
_OUTLINE_LINE = 0.6
_MESH_LINE = 0.15

_MESH_COLOUR = "#00000055"

# The blank border round a 2D device, as a share of its longer side as drawn.
_BORDER = 0.015

# More cells than this would blacken the picture, so their edges are not drawn.
_MOST_CELLS = 20_000

_MILLISECONDS_PER_FRAME = 70


def figures(drawings: Sequence[Drawing], images: Sequence[Array] | None = None) -> Iterator[Figure]:
    """Return a figure for each drawing, or none at all where they cannot be rendered.

    `images` is what `render` gives for the drawings, if the caller has it already.
    """
    if drawings and drawings[0].layers and drawings[0].tdim == 2:
        return map(_draw_2d, drawings)
    if images is None:
        images = render(drawings)
    return map(_frame_image, drawings, images)


def write_gif(frames: Iterable[Figure], path: str | PathLike[str]) -> None:
    """Write figures as a GIF that loops for ever. With no figures, nothing is written."""
    images = [_image_of(figure) for figure in frames]
    if images:
        first, *others = images
        first.save(path, "GIF", save_all=True, append_images=others, duration=_MILLISECONDS_PER_FRAME, loop=0)


def _image_of(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _draw_2d(drawing: Drawing) -> Figure:
    """Return the figure of a 2D drawing, with its lengths in a unit that suits its size."""
    length_unit, prefix = prefixed(float(np.ptp(drawing.bounds, axis=0).max()))
    low, high = drawing.bounds[:, :2] / length_unit
    stretch = drawing.stretch[:2]
    border = _BORDER * ((high - low) * stretch).max() / stretch
    low = low - border
    high = high + border
    figure, axes = _frame(drawing, (high - low) * stretch)

    shaded: dict[int, Layer] = {}
    for zorder, layer in enumerate(drawing.layers):
        points = layer.points[:, :2] / length_unit
        if layer.is_line:
            width = _BOUNDARY_LINE if layer.label else _OUTLINE_LINE
            _draw_segments(axes, points, simplices(layer.patches), layer.colour, width, zorder)
        elif layer.values is None:
            _fill(axes, points, layer, drawing.show_mesh, zorder)
        else:
            shaded[zorder] = layer
    if shaded:
        _shade(axes, drawing, shaded, length_unit, low, high)

    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    if not drawing.show_axes:
        axes.set_axis_off()
    axes.set_xlabel(f"{drawing.axes[0]} ({prefix}m)", size=_LABEL_FONT)
    axes.set_ylabel(f"{drawing.axes[1]} ({prefix}m)", size=_LABEL_FONT)
    axes.tick_params(labelsize=_SMALL_FONT)
    axes.locator_params(min_n_ticks=3)
    return figure


def _fill(axes: Axes, points: Reals, layer: Layer, show_mesh: bool, zorder: int) -> None:
    """Draw a layer of one colour. Antialiasing is off, since it would leave seams between the patches."""
    polygons = list(points[layer.patches[:, : rim_size(layer.patches)]])
    collection = PolyCollection(polygons, facecolors=layer.colour, antialiaseds=False, zorder=zorder)
    axes.add_collection(collection, autolim=False)
    if show_mesh and len(layer.patches) < _MOST_CELLS:
        _draw_segments(axes, points, rims(layer.patches), _MESH_COLOUR, _MESH_LINE, zorder)


def _shade(axes: Axes, drawing: Drawing, layers: dict[int, Layer], length_unit: float, low: Reals, high: Reals) -> None:
    """Draw the layers that have values, given by their z-order, as one image from the corner `low` to `high`."""
    value_unit, _ = drawing.scale
    corners = []
    values = []
    for layer in layers.values():
        triangles = simplices(layer.patches)
        in_unit_square = (layer.points[:, :2] / length_unit - low) / (high - low)
        corners.append(in_unit_square[triangles])
        values.append(cast(Reals, layer.values)[triangles] / value_unit)

    columns, rows = map(round, axes.bbox.size)
    image = rasterise(np.vstack(corners), np.vstack(values), columns, rows)
    colours = _colour_map(drawing).to_rgba(image[::-1], bytes=True)
    extent = (low[0], high[0], low[1], high[1])
    axes.imshow(colours, extent=extent, aspect="auto", interpolation="none", zorder=max(layers))


def _colour_map(drawing: Drawing) -> ScalarMappable:
    return ScalarMappable(Normalize(*drawing.colour_range), "viridis")


def _draw_segments(axes: Axes, points: Reals, segments: Integers, colour: str, width: float, zorder: int) -> None:
    """Draw segments as a single line, which a NaN breaks after each of them."""
    breaks = np.full((len(segments), 1, 2), np.nan)
    x, y = np.concatenate([points[segments], breaks], axis=1).reshape(-1, 2).T
    axes.add_line(Line2D(x, y, color=colour, linewidth=width, solid_capstyle="round", zorder=zorder))


def _frame_image(drawing: Drawing, image: Array) -> Figure:
    """Return the figure of a 3D drawing, from its rendered image."""
    rows, columns = image.shape[:2]
    figure, axes = _frame(drawing, np.array([columns, rows]))
    axes.imshow(image, aspect="auto", interpolation="none")
    axes.set_axis_off()
    return figure


def _frame(drawing: Drawing, proportions: Reals) -> tuple[Figure, Axes]:
    """Return a figure with its title and its colour bar or legend, and its empty axes of the given proportions."""
    labelled = {layer.label: layer for layer in drawing.layers if layer.label}
    longest_label = max(map(len, labelled), default=0)
    legend_columns = max(_LEGEND_WIDTH // (longest_label + _LEGEND_KEY_WIDTH), 1)
    legend_rows = math.ceil(len(labelled) / legend_columns)

    # The axes are centred in a band that is as high as the colour bar.
    width, height = proportions * min(_WIDTH / proportions[0], _GREATEST_HEIGHT / proportions[1])
    has_ticks = drawing.tdim == 2 and drawing.show_axes
    band_bottom = (_BOTTOM_MARGIN_WITH_TICKS if has_ticks else _BOTTOM_MARGIN) + _LEGEND_ROW_HEIGHT * legend_rows
    band_height = max(height, _LEAST_BAR_HEIGHT)
    band_top = band_bottom + band_height
    left = _LEFT_MARGIN + (_WIDTH - width) / 2

    figure = Figure((_LEFT_MARGIN + _WIDTH + _RIGHT_MARGIN, band_top + _TOP_MARGIN), _DPI)
    axes = _add_axes(figure, left, band_bottom + (band_height - height) / 2, width, height)
    _add_titles(figure, drawing, band_top + _GAP_UNDER_TITLE)
    if drawing.unit is not None:
        bar_axes = _add_axes(figure, left + width + _BAR_GAP, band_bottom, _BAR_WIDTH, band_height)
        _add_colour_bar(figure, drawing, bar_axes)
    if labelled:
        _add_legend(figure, labelled, legend_columns)
    return figure, axes


def _add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Return new axes at a place that is given in inches."""
    full_width, full_height = figure.get_size_inches()
    return figure.add_axes((left / full_width, bottom / full_height, width / full_width, height / full_height))


def _add_titles(figure: Figure, drawing: Drawing, baseline: float) -> None:
    """Write the title on the left and what is not to scale on the right, at a height that is given in inches."""
    full_width, full_height = figure.get_size_inches()
    left = _LEFT_MARGIN / full_width
    right = (_LEFT_MARGIN + _WIDTH) / full_width
    figure.text(left, baseline / full_height, drawing.title, size=_TITLE_FONT, parse_math=False)
    figure.text(right, baseline / full_height, drawing.distortion, size=_SMALL_FONT, ha="right", color="0.35")


def _add_colour_bar(figure: Figure, drawing: Drawing, axes: Axes) -> None:
    _, symbol = drawing.scale
    bar = figure.colorbar(_colour_map(drawing), axes, ticks=MaxNLocator(nbins=4))
    bar.set_label(symbol, size=_LABEL_FONT, parse_math=False)
    bar.ax.tick_params(labelsize=_SMALL_FONT)


def _add_legend(figure: Figure, labelled: dict[str, Layer], columns: int) -> None:
    """Add a legend under the axes. The labels are the user's names, so they are never read as formulas."""
    handles = [
        Line2D([], [], color=layer.colour, linewidth=_BOUNDARY_LINE)
        if layer.is_line
        else Patch(facecolor=layer.colour, edgecolor="0.4")
        for layer in labelled.values()
    ]
    legend = figure.legend(
        handles, labelled, loc="lower center", ncols=columns, frameon=False, fontsize=_LABEL_FONT, borderpad=0
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
