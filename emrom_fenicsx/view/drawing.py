"""What a picture is drawn from: plain arrays, which Matplotlib or PyVista can draw."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Reals
from ..prefixes import prefixed
from .nodes import NODES_OF_LINE

EYE = np.array([1.0, 1.5, 0.9])
"""A 3D picture is seen from this direction, so that the far walls of the air are the usual planes of symmetry."""

# Numbers that differ by less than this share count as equal.
_ROUNDING = 1e-9
# The place of a cut is stated with so many decimals, in the unit that suits the picture's size.
_CUT_DECIMALS = 2


class Cut(NamedTuple):
    """A plane across one axis, at a position in metres. What lies beyond it, towards the eye, is not drawn."""

    axis: int
    position: float


@dataclass(frozen=True, eq=False)
class Layer:
    """Patches (see `nodes`) in one colour, or coloured by values at their points.

    Attributes
    ----------
    points
        The position of each node, with three coordinates, in metres.
    patches
        The nodes of each patch.
    values
        The value at each node, or None for a layer of one colour.
    colour
        That one colour.
    label
        Its name in the legend, if it has one.
    hollow
        Whether it is seen from within, as the air is in 3D: the near walls are left out.
    wire
        Whether only its sharp edges are drawn.
    """

    points: Reals
    patches: Integers
    values: Reals | None = None
    colour: str = "#b8bcc4"
    label: str = ""
    hollow: bool = False
    wire: bool = False

    @property
    def is_line(self) -> bool:
        """Whether the patches are lines, and not surfaces."""
        return self.patches.shape[1] == NODES_OF_LINE


@dataclass(frozen=True, eq=False, repr=False)
class Drawing:
    """The content of a picture. Lengths and values are in SI.

    Attributes
    ----------
    title
        The text above it.
    tdim
        The dimension of the mesh.
    layers
        What is drawn, from back to front. It is empty on all ranks but the first.
    bounds
        The lowest and the highest corner of what is in view.
    stretch
        How much each axis is magnified.
    unit
        The unit of the values. With None there is no colour bar.
    limits
        The least and the greatest value.
    magnification
        How much the displacement is magnified.
    show_mesh
        Whether the edges of the cells are drawn.
    show_axes
        Whether a 2D picture has axes with ticks.
    axes
        What the axes are called, with a letter for each.
    cut
        Where a 3D picture is cut open, if it is.
    """

    title: str
    tdim: int
    layers: tuple[Layer, ...]
    bounds: Reals
    stretch: Reals
    unit: str | None = None
    limits: tuple[float, float] = (0.0, 1.0)
    magnification: float = 1.0
    show_mesh: bool = False
    show_axes: bool = True
    axes: str = "xyz"
    cut: Cut | None = None

    @property
    def distortion(self) -> str:
        """What is not to scale or is cut away, in words."""
        factors = zip(self.axes, self.stretch, strict=False)
        notes = [f"{axis} stretched × {factor:g}" for axis, factor in factors if factor != 1]
        if self.magnification != 1:
            notes.append(f"displacement × {self.magnification:g}")
        if self.cut:
            unit_size, prefix = prefixed(float(np.ptp(self.bounds, axis=0).max()))
            position = round(self.cut.position / unit_size, _CUT_DECIMALS) + 0.0  # The sum turns −0.0 into 0.0.
            notes.append(f"cut at {self.axes[self.cut.axis]} = {position:g} {prefix}m")
        return ", ".join(notes)

    @property
    def scale(self) -> tuple[float, str]:
        """The unit of the colour bar: its size in SI, and its symbol."""
        if not self.unit:
            return 1.0, ""
        size, prefix = prefixed(max(map(abs, self.limits)))
        return size, prefix + self.unit

    @property
    def colour_range(self) -> tuple[float, float]:
        """The ends of the colour bar, in its unit. They always differ, so a uniform field has a colour too."""
        unit_size, _ = self.scale
        low, high = (limit / unit_size for limit in self.limits)
        if high - low > _ROUNDING * abs(high):
            return low, high
        return low, low + max(abs(low), 1.0)


def round_down(factor: float) -> float:
    """Return the largest number up to a factor that is 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(factor))
    return decade * max(step for step in (1, 2, 5) if step * decade <= factor * (1 + _ROUNDING))


def readable_stretch(extent: Reals, slenderness: float) -> Reals:
    """Return a round factor for each axis, above 1 where a body is thinner than its length over `slenderness`."""
    least_side = extent.max() / slenderness
    return np.array([round_down(max(least_side / side, 1)) if side else 1.0 for side in extent])
