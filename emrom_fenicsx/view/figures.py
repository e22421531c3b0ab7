"""Pictures as Matplotlib figures. A 2D picture needs no OpenGL; a 3D one is rendered by PyVista and framed here."""

from collections.abc import Iterable, Iterator, Sequence
from os import PathLike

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

from ..arrays import Array, Integers, Reals
from ..prefixes import prefixed
from .nodes import rim_size, rims, simplices
from .pictures import Picture
from .raster import rasterise
from .rendering import PIXELS, render

# In inches. The layout is worked out here because Matplotlib's own draws every figure twice.
_DPI = 180
_WIDTH, _TALLEST = (count / _DPI for count in PIXELS)
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.65, 0.95, 0.5, 0.35
_FONT = 9
# More cells than this would blacken the picture.
_MOST_CELLS = 20_000


def figures(pictures: Sequence[Picture], images: Sequence[Array] | None = None) -> Iterator[Figure]:
    """One for each picture, or none at all where they cannot be rendered. `images` is what `render` gives for them."""
    if pictures and pictures[0].layers and pictures[0].tdim == 2:
        return map(_flat, pictures)
    return map(_framed, pictures, render(pictures) if images is None else images)


def write_gif(frames: Iterable[Figure], path: str | PathLike[str]) -> None:
    from PIL import Image

    images = [Image.fromarray(np.asarray(_drawn(figure).buffer_rgba())).convert("RGB") for figure in frames]
    if images:
        images[0].save(path, "GIF", save_all=True, append_images=images[1:], duration=70, loop=0)


def _drawn(figure: Figure) -> FigureCanvasAgg:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return canvas


def _flat(picture: Picture) -> Figure:
    size, prefix = prefixed(float(np.ptp(picture.bounds, axis=0).max()))
    low, high = picture.bounds[:, :2] / size
    stretch = picture.stretch[:2]
    margin = 0.015 * ((high - low) * stretch).max() / stretch
    low, high = low - margin, high + margin
    figure, axes = _frame(picture, (high - low) * stretch)
    corners, values, shaded = [], [], 0
    for level, layer in enumerate(picture.layers):
        points = layer.points[:, :2] / size
        if layer.is_line:
            _lines(axes, points, simplices(layer.patches), layer.colour, 2.5 if layer.label else 0.6, level)
        elif layer.values is not None:
            shaded = level
            corners.append(((points - low) / (high - low))[simplices(layer.patches)])
            values.append(layer.values[simplices(layer.patches)] / picture.scale[0])
        else:
            outlines = list(points[layer.patches[:, : rim_size(layer.patches)]])
            fill = PolyCollection(outlines, facecolors=layer.colour, antialiaseds=False, zorder=level)
            axes.add_collection(fill, autolim=False)
            if picture.show_mesh and len(layer.patches) < _MOST_CELLS:
                _lines(axes, points, rims(layer.patches), "#00000055", 0.15, level)
    if values:
        image = rasterise(np.vstack(corners), np.vstack(values), *map(round, axes.bbox.size))
        colours = _colours(picture).to_rgba(image[::-1], bytes=True)
        axes.imshow(
            colours, extent=(low[0], high[0], low[1], high[1]), aspect="auto", interpolation="none", zorder=shaded
        )
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    if not picture.show_axes:
        axes.set_axis_off()
    axes.set_xlabel(f"{picture.axes[0]} ({prefix}m)", size=_FONT)
    axes.set_ylabel(f"{picture.axes[1]} ({prefix}m)", size=_FONT)
    axes.tick_params(labelsize=_FONT - 1)
    axes.locator_params(min_n_ticks=3)
    return figure


def _colours(picture: Picture) -> ScalarMappable:
    return ScalarMappable(Normalize(*picture.colour_range), "viridis")


def _lines(axes: Axes, points: Reals, segments: Integers, colour: str, width: float, level: int) -> None:
    broken = np.concatenate([points[segments], np.full((len(segments), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.add_line(Line2D(*broken.T, color=colour, linewidth=width, solid_capstyle="round", zorder=level))


def _framed(picture: Picture, image: Array) -> Figure:
    figure, axes = _frame(picture, np.array(image.shape[1::-1]))
    axes.imshow(image, aspect="auto", interpolation="none")
    axes.set_axis_off()
    return figure


def _frame(picture: Picture, shape: Reals) -> tuple[Figure, Axes]:
    """A figure with its title and its colour bar or legend, round empty axes of the given proportions."""
    width, height = shape * min(_WIDTH / shape[0], _TALLEST / shape[1])
    named = {layer.label: layer for layer in picture.layers if layer.label}
    columns = max(100 // (max(map(len, named), default=0) + 7), 1)
    rows = -(-len(named) // columns)
    room = max(height, 0.9)
    below = (_BELOW if picture.tdim == 2 and picture.show_axes else 0.1) + 0.22 * rows
    total = np.array([_LEFT + _WIDTH + _RIGHT, below + room + _ABOVE])
    figure = Figure(tuple(total), _DPI)

    def place(left: float, bottom: float, width: float, height: float) -> Axes:
        return figure.add_axes(tuple(np.array([left, bottom, width, height]) / np.tile(total, 2)))

    left, top = _LEFT + (_WIDTH - width) / 2, (below + room + 0.1) / total[1]
    axes = place(left, below + (room - height) / 2, width, height)
    figure.text(_LEFT / total[0], top, picture.title, size=_FONT + 1, parse_math=False)
    figure.text((_LEFT + _WIDTH) / total[0], top, picture.distortion, size=_FONT - 1, ha="right", color="0.35")
    if picture.unit is not None:
        bar = figure.colorbar(_colours(picture), place(left + width + 0.12, below, 0.12, room), ticks=MaxNLocator(4))
        bar.set_label(picture.scale[1], size=_FONT, parse_math=False)
        bar.ax.tick_params(labelsize=_FONT - 1)
    if named:
        handles = [
            Line2D([], [], color=layer.colour, linewidth=2.5) if layer.is_line else Patch(fc=layer.colour, ec="0.4")
            for layer in named.values()
        ]
        legend = figure.legend(
            handles, named, loc="lower center", ncols=columns, frameon=False, fontsize=_FONT, borderpad=0
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure, axes
