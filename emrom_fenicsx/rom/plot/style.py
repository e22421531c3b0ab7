"""The colours and lines that mean the same in every picture."""

from typing import TypedDict

from matplotlib.typing import ColorType


class LineStyle(TypedDict, total=False):
    """The keyword arguments of `Axes.plot` that set the look of a line and its markers."""

    color: ColorType | None
    linestyle: str
    linewidth: float
    marker: str
    markerfacecolor: ColorType
    markersize: float
    solid_capstyle: str
    zorder: float


DOUBT_COLOR = "#f6c9a8"
"""The pale orange of whatever is not to be trusted."""

DOUBT_BAND: LineStyle = {"color": DOUBT_COLOR, "linewidth": 7, "solid_capstyle": "round", "zorder": 1}
"""A broad band behind the part of a curve that is not to be trusted."""

NEUTRAL_COLOR = "0.15"
"""The dark grey of lines and legend entries that belong to no one response."""

ABOVE_LINES = 3
"""The `zorder` of what must not be hidden by lines, which Matplotlib draws at 2."""

GRID_ALPHA = 0.25
"""The opacity of the grid."""
