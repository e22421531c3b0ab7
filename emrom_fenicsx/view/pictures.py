"""A picture as plain arrays, which Matplotlib or PyVista can draw."""

from __future__ import annotations

import io
import math
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Integers, Reals
from ..prefixes import prefixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Layer:
    """Patches (see `Nodes`) in one colour, or coloured by values at their points."""

    points: Reals
    patches: Integers
    values: Reals | None = None
    colour: str = "#b8bcc4"
    label: str = ""
    """Its name in the legend."""
    hollow: bool = False
    """Seen from within, as the air is in 3D: the near walls are left out."""
    wire: bool = False
    """Only its sharp edges are drawn."""

    @property
    def is_line(self) -> bool:
        return self.patches.shape[1] == 3


@dataclass(frozen=True, eq=False, repr=False)
class Picture:
    """Shows itself in Jupyter. Lengths and values are in SI."""

    title: str
    tdim: int
    layers: tuple[Layer, ...]
    """Empty on all ranks but the first."""
    bounds: Reals
    """The lowest and the highest corner of what is in view."""
    stretch: Reals
    """How much each axis is magnified."""
    unit: str | None = None
    """Of the values. With None there is no colour bar."""
    limits: tuple[float, float] = (0.0, 1.0)
    magnification: float = 1.0
    """Of the displacement."""
    show_mesh: bool = False
    show_axes: bool = True
    axes: str = "xyz"
    """What the axes are called."""

    def __repr__(self) -> str:
        return f"Picture({self.title!r}, {self.tdim}D)"

    @property
    def distortion(self) -> str:
        """What is not to scale, in words."""
        notes = [f"{axis} stretched × {k:g}" for axis, k in zip(self.axes, self.stretch, strict=False) if k != 1]
        return ", ".join(notes + [f"displacement × {self.magnification:g}"] * (self.magnification != 1))

    @property
    def scale(self) -> tuple[float, str]:
        """The unit of the colour bar: its size in SI, and its symbol."""
        size, prefix = prefixed(max(map(abs, self.limits))) if self.unit else (1.0, "")
        return size, prefix + (self.unit or "")

    @property
    def colour_range(self) -> tuple[float, float]:
        """In the unit of the colour bar. It is never empty, so a uniform field has a colour too."""
        low, high = (limit / self.scale[0] for limit in self.limits)
        return (low, high) if high - low > 1e-9 * abs(high) else (low, low + max(abs(low), 1.0))

    def figure(self) -> Figure | None:
        """A Matplotlib figure. None on ranks but the first, and, with a warning, in 3D where there is no OpenGL."""
        from .figures import figures

        return next(figures([self]), None)

    def save(self, path: str | PathLike[str]) -> None:
        if figure := self.figure():
            figure.savefig(path)

    def plotter(self, **options: Any) -> Any:
        """A `pyvista.Plotter`, made with the given options, to turn and zoom: call its `show`."""
        from .scenes import annotated_plotter

        return annotated_plotter(self, **options)

    def _repr_png_(self) -> bytes | None:
        if figure := self.figure():
            figure.savefig(stream := io.BytesIO(), format="png")
            return stream.getvalue()
        return None


def round_down(factor: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(factor))
    return decade * max(step for step in (1, 2, 5) if step * decade <= factor * (1 + 1e-9))


def readable_stretch(extent: Reals, slenderness: float) -> Reals:
    """Magnify the axes along which a body is thinner than its length over `slenderness`; leave the others alone."""
    return np.array([round_down(max(extent.max() / slenderness / side, 1)) if side else 1.0 for side in extent])
