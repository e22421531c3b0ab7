"""The scalar values of an integrand at the quadrature points, and the nodes that its series are made of.

A value is a number, `Data` that differs from point to point, a `Series` that depends on the unknowns, or
`Tested`, which is linear in the test function.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ...arrays import Reals

Key = tuple[int, tuple[int, ...]]
"""The name of a leaf or a test function: the number of its source, and its derivatives along each reference axis."""


@dataclass(frozen=True, eq=False)
class Data:
    """Numbers that do not depend on the unknowns, by entity and point. An axis of length 1 is broadcast."""

    array: Reals


Known = float | Data
"""A value that does not depend on the unknowns."""


@dataclass(frozen=True, eq=False)
class Series:
    """The value shift + Σ factor · data · node, with the factor of each (node, data) in `terms`.

    A sum stays open like this for as long as it can, so that a chain of sums becomes one instruction.
    """

    terms: dict[tuple[int, Data | None], float]
    shift: Known = 0.0


@dataclass(frozen=True, eq=False)
class Tested:
    """A value that is linear in the test function. Its graph keeps the definition, under this number."""

    number: int


Plain = Known | Series
"""A value that does not contain the test function."""

Value = Plain | Tested


class Weight(NamedTuple):
    """The multiplier factor · data, or the factor alone."""

    data: Data | None
    factor: float


@dataclass(frozen=True)
class Leaf:
    """An unknown or an input, or a reference derivative of one. A uniform one is the same at an entity's points."""

    key: Key
    is_uniform: bool
    operands: ClassVar[tuple[int, ...]] = ()


@dataclass(frozen=True)
class Sum:
    """The series shift + Σ weight · operand."""

    operands: tuple[int, ...]
    weights: tuple[Weight, ...]
    shift: Weight


@dataclass(frozen=True)
class Product:
    """The product of two operands."""

    operands: tuple[int, ...]


@dataclass(frozen=True)
class Recurrence:
    """A function F of the first operand, computed degree by degree as `instructions.Code` describes.

    The second operand is the series g. With only one operand, g is the result itself. `weights` is (p, q), and
    `value` is F at the equilibrium.
    """

    operands: tuple[int, ...]
    weights: tuple[float, float]
    scale: Known
    value: Known


Node = Leaf | Sum | Product | Recurrence
"""One series that the kernel computes. Its `operands` are the numbers of earlier nodes."""


def series_of(node: int, factor: float = 1.0) -> Series:
    """Return the series that is a multiple of one node."""
    return Series({(node, None): factor})


def is_number(value: Value, number: float) -> bool:
    """Return whether a value is that number at every point, by construction."""
    return isinstance(value, float) and value == number


def numbers_of(value: Known) -> float | Reals:
    """Return a known value in a form that NumPy can compute with."""
    return value.array if isinstance(value, Data) else value
