"""The named parts of a problem: what is unknown, what is given, and what is read off."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Integers, Mask
from ...errors import InputError


@dataclass(frozen=True, eq=False)
class Unknown:
    """A `Function` to solve for, or the part of it where the mask `free` over its `x.array` is true.

    Unknowns may share a function if their masks do not overlap. What no unknown covers keeps its value.
    """

    name: str
    function: Any
    free: Mask | None = None


@dataclass(frozen=True, eq=False)
class Input:
    """A scalar `Constant` of the residual that follows dc + ac sin(Ωt + phase), with the phase in radians.

    `dc` defaults to the constant's value. Where the load has to be stepped, it starts from `rest`.
    `charge` is the functional that does work against the input, and `key` is what messages call its level.
    """

    constant: Any
    dc: float | None = None
    ac: float = 0.0
    phase: float = 0.0
    unit: str = ""
    rest: float = 0.0
    charge: Any = None
    key: str = ""

    def __post_init__(self) -> None:
        if getattr(self.constant, "ufl_shape", None) != () or not hasattr(self.constant, "value"):
            raise InputError("An input must be a scalar fem.Constant. Multiply one by a direction for a vector.")
        if self.dc is None:
            object.__setattr__(self, "dc", float(self.constant.value))
        if not np.isfinite([self._level, self.ac, self.phase, self.rest]).all():
            raise InputError("An input's dc, ac and phase must be finite numbers.")

    @property
    def _level(self) -> float:
        return float(self.dc or 0.0)

    @property
    def _phasor(self) -> complex:
        """The coefficient of exp(iΩt)."""
        return self.ac * np.exp(1j * self.phase) / 2j


@dataclass(frozen=True, eq=False)
class PointValue:
    """An unknown function, or a `sub` of it, at a point. For a vector, `direction` weights its components."""

    function: Any
    point: ArrayLike
    direction: ArrayLike = (1.0,)
    unit: str = "m"


@dataclass(frozen=True, eq=False)
class Field:
    """An expression to draw, on some cells or by default on all."""

    expression: Any
    cells: Integers | None = None
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Clearance:
    """The integrand of `form` is 1 in the undeformed state and must stay positive. `failure` says what 0 means."""

    form: Any
    failure: str


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """Two linear forms, on the space of the first unknown, for one force.

    `message` is the warning when they disagree, and may hold `{difference}`, their relative difference.
    """

    used: Any
    other: Any
    message: str
