"""A colour of its own for each region and each boundary, however many there are."""

import colorsys
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Reals

# Further colours are chosen among this many hues.
_HUES = 72
# The eye tells greens apart best, and reds least.
_CHANNEL_WEIGHTS = np.array([2, 4, 3])


class Palette(NamedTuple):
    """The colours that come first, and the lightnesses and the saturation of any further ones."""

    first: tuple[str, ...]
    lightnesses: tuple[float, ...]
    saturation: float


SOLIDS = Palette(("#9aa3b2", "#c9b48c", "#93b5a0", "#b79fb8"), (0.52, 0.64, 0.76), 0.3)
AIR = Palette(("#e3f0fa",), (0.88, 0.93), 0.7)
BOUNDARIES = Palette(
    ("#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#6a3d9a", "#8c510a"), (0.2, 0.35, 0.5), 0.9
)


def distinct_colours(palette: Palette, names: Sequence[str]) -> dict[str, str]:
    """Return a colour for each name. After the palette's first ones, each is as far as can be from all before it."""
    hues = np.linspace(0, 1, max(_HUES, len(names)), endpoint=False)
    candidates = np.array(
        [colorsys.hls_to_rgb(hue, light, palette.saturation) for hue, light in product(hues, palette.lightnesses)]
    )
    distances = np.full(len(candidates), np.inf)
    colours = {}
    for index, name in enumerate(names):
        is_listed = index < len(palette.first)
        colours[name] = palette.first[index] if is_listed else _as_text(candidates[distances.argmax()])
        distances = np.minimum(distances, (candidates - _as_channels(colours[name])) ** 2 @ _CHANNEL_WEIGHTS)
    return colours


def _as_text(channels: Reals) -> str:
    return "#" + bytes(round(255 * each) for each in channels).hex()


def _as_channels(colour: str) -> Reals:
    return np.array(list(bytes.fromhex(colour.removeprefix("#")))) / 255
