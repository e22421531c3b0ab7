"""What a user says of a layout: its layers, and which of their islands are which conductor. It loads no library."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...errors import InputError

Model = Literal["plan", "3d"]


@dataclass(frozen=True, kw_only=True)
class Layer:
    """One layer of a process, with upright walls.

    A mask is an expression of the layout's layers, such as `"1"` for any datatype, `"1/0"`, or a DXF layer's name,
    with `+`, `-`, `&` and brackets. A leading `-` takes away from everything.

    Parameters
    ----------
    mask
        Where the layer is. Without one it covers everything.
    thickness
        Its thickness in metres.
    bottom
        The height of its lower face in metres. By default that is the top of the layer before, or 0.
    etch_bias
        By how much every wall recedes, in metres. Corners stay sharp.
    anchor
        A mask under which the layer is held.
    undercut
        In place of `anchor`, a distance in metres. What lies further than that from every edge is held.

    Raises
    ------
    InputError
        If the thickness or the undercut is not positive, a number is not finite, or it has both ways to be held.
    """

    mask: str | None = None
    thickness: float
    bottom: float | None = None
    etch_bias: float = 0.0
    anchor: str | None = None
    undercut: float | None = None

    def __post_init__(self) -> None:
        for name, value in {"thickness": self.thickness, "undercut": self.undercut}.items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name} is {value:g} m. It must be positive.")
        if not math.isfinite(self.etch_bias + (self.bottom or 0.0)):
            raise InputError("The bottom and the etch bias must be finite.")
        if self.anchor is not None and self.undercut is not None:
            raise InputError("It has both an anchor and an undercut. Give one or the other.")


class Choice(NamedTuple):
    """The islands of one conductor: those under some points in metres, under a text, or under a mask."""

    points: tuple[tuple[float, ...], ...] = ()
    label: str | None = None
    mask: str | None = None
    layer: str | None = None
    rigid: bool = False


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that decides the mesh of a layout. Lengths are in metres.

    Attributes
    ----------
    elastic, insulating
        The layers that have a material, and so may move, and those that do not conduct.
    symmetry
        For each plane in which the device is to be cut in half, its normal "x" or "y" and its place.
    has_air
        Whether the air carries a field.
    has_gas
        Whether all air is needed, with or without a field, to tell where the walls of its films are.
    """

    layers: Mapping[str, Layer]
    model: Model = "plan"
    cell: str | None = None
    window: tuple[float, ...] | None = None
    symmetry: Mapping[str, float] = field(default_factory=dict)
    nested_holes: bool = True
    elastic: frozenset[str] = frozenset()
    insulating: frozenset[str] = frozenset()
    conductors: Mapping[str, Choice] = field(default_factory=dict)
    has_air: bool = True
    has_gas: bool = False
