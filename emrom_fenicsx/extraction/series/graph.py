"""Scalar expressions at quadrature points, with equal subexpressions merged.

A value is a number, `Data` that differs from point to point, a `Series` that depends on the unknowns, or
`Tested`, which is linear in the test function.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import reduce
from math import factorial
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Reals


@dataclass(frozen=True, eq=False)
class Data:
    array: Reals


class Node(NamedTuple):
    """One series that the kernel computes. `operands` are earlier nodes; a recurrence with one is its own g."""

    kind: str
    operands: tuple[int, ...]
    details: Any


@dataclass(frozen=True, eq=False)
class Series:
    """shift + Σ factor · data · node. Sums stay open, so that a chain of them becomes one instruction."""

    terms: dict[tuple[int, Data | None], float]
    shift: float | Data = 0.0


@dataclass(frozen=True, eq=False)
class Tested:
    number: int


Plain = float | Data | Series
Value = Plain | Tested


class Graph:
    """`order` is the highest degree to which the series must be right."""

    def __init__(self, order: int) -> None:
        self.order, self.depends_on_order = order, False
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self._data: dict[Hashable, Data] = {}
        self._bases: dict[int, Any] = {}
        self._leaf_bases: dict[int, Callable[[], Reals]] = {}
        self._tested: list[Any] = []

    def leaf(self, key: Hashable, base: Callable[[], Reals]) -> Series:
        """An unknown, or a derivative of one. `base` gives its values at the equilibrium."""
        number = self._node("leaf", (), key)
        self._leaf_bases[number] = base
        return _single(number)

    def test(self, key: Hashable) -> Tested:
        self._tested.append(key)
        return Tested(len(self._tested) - 1)

    def data(self, function: Callable[..., Any], *operands: float | Data) -> float | Data:
        if not any(isinstance(each, Data) for each in operands):
            return float(function(*operands))
        key = (function, *operands)
        if key not in self._data:
            self._data[key] = Data(function(*(_numbers(each) for each in operands)))
        return self._data[key]

    def add(self, a: Any, b: Any) -> Any:
        if _is(a, 0) or _is(b, 0):
            return b if _is(a, 0) else a
        if isinstance(a, Tested) or isinstance(b, Tested):
            return self._combine([(a, 1.0), (b, 1.0)])
        if not isinstance(a, Series) and not isinstance(b, Series):
            return self.data(np.add, a, b)
        a, b = (each if isinstance(each, Series) else Series({}, each) for each in (a, b))
        terms = {key: factor for key in a.terms | b.terms if (factor := a.terms.get(key, 0) + b.terms.get(key, 0))}
        shift = self.add(a.shift, b.shift)
        return Series(terms, shift) if terms else shift

    def multiply(self, a: Any, b: Any) -> Any:
        a, b = sorted((a, b), key=lambda each: (float, Data, Series, Tested).index(type(each)))
        if _is(a, 0) or _is(a, 1):
            return 0.0 if _is(a, 0) else b
        if isinstance(b, Tested):
            return self._combine([(b, a)])
        if not isinstance(b, Series):
            return self.data(np.multiply, a, b)
        if isinstance(a, float):
            return Series({key: a * factor for key, factor in b.terms.items()}, self.multiply(a, b.shift))
        node, factor = self.close(Series(b.terms))
        if isinstance(a, Data):
            return Series({(node, a): factor}, self.multiply(a, b.shift))
        other, other_factor = self.close(Series(a.terms))
        product = _single(self._node("product", (min(node, other), max(node, other)), None), factor * other_factor)
        crossed = self.multiply(a.shift, Series({(node, None): factor}, b.shift))
        return self.total([product, crossed, self.multiply(b.shift, _single(other, other_factor))])

    def total(self, values: Any) -> Any:
        return reduce(self.add, values, 0.0)

    def power(self, x: Series, exponent: float) -> Any:
        if exponent.is_integer() and 0 <= exponent <= 4:
            half = self.power(x, exponent // 2) if exponent > 1 else 1.0
            return self.multiply(self.multiply(half, half), x if exponent % 2 else 1.0)
        if exponent.is_integer() and exponent > 0:
            return self.multiply(self.power(x, 4.0), self.power(x, exponent - 4))
        at = self.base(x)
        scale, value = self.data(np.reciprocal, at), self.data(np.power, at, exponent)
        return self._recurrence([x], (exponent + 1, -1.0), scale, value)

    def function(self, x: Series, evaluate: Callable[..., Any], slope: Series | None) -> Series:
        """A function with the given derivative, or one that is its own derivative."""
        return self._recurrence([x, *([slope] if slope else [])], (1.0, 0.0), 1.0, self.data(evaluate, self.base(x)))

    def sine(self, x: Series, quarter_turns: int) -> Any:
        """sin(x + quarter_turns · π/2), by Horner's rule about the equilibrium."""
        self.depends_on_order = True
        at = self.base(x)
        change, result = self.closed(self.add(x, self.multiply(-1.0, at))), 0.0
        for k in range(self.order, -1, -1):
            turns = k + quarter_turns
            coefficient = self.multiply((-1) ** (turns // 2) / factorial(k), self.data((np.sin, np.cos)[turns % 2], at))
            result = self.add(self.multiply(result, change), coefficient)
        return result

    def base(self, value: Plain) -> float | Data:
        """The value at the equilibrium."""
        if not isinstance(value, Series):
            return value
        number, factor = self.close(value)
        return self.multiply(factor, self._base(number))

    def close(self, series: Series) -> tuple[int, float]:
        """A node and a factor whose product is the series. Multiples of one sum share the node."""
        keys = sorted(series.terms, key=lambda key: key[0])
        factor = series.terms[keys[0]]
        if len(keys) == 1 and keys[0][1] is None and _is(series.shift, 0):
            return keys[0][0], factor
        terms = tuple((data, series.terms[node, data] / factor) for node, data in keys)
        shift = (series.shift, 1 / factor) if isinstance(series.shift, Data) else (None, series.shift / factor)
        return self._node("sum", tuple(node for node, _ in keys), (*terms, shift)), factor

    def scaled(self, node: int, factor: float) -> int:
        return self._node("sum", (node,), ((None, factor), (None, 0.0)))

    def closed(self, value: Any) -> Any:
        return _single(*self.close(value)) if isinstance(value, Series) else value

    def coefficients(self, form: Value) -> dict[Hashable, Plain]:
        """What multiplies each test function. Sweeping backwards costs one pass, however many of them there are."""
        adjoints: dict[int, Plain] = {form.number: 1.0} if isinstance(form, Tested) else {}
        found: dict[Hashable, Plain] = {}
        for number in range(len(self._tested) - 1, -1, -1):
            adjoint, parts = adjoints.pop(number, 0.0), self._tested[number]
            if not isinstance(parts, list):
                found[parts] = self.add(found.get(parts, 0.0), adjoint)
                continue
            for tested, factor in parts:
                adjoints[tested.number] = self.add(adjoints.get(tested.number, 0.0), self.multiply(adjoint, factor))
        return found

    def _combine(self, parts: list[tuple[Tested, Plain]]) -> Tested:
        self._tested.append(parts)
        return Tested(len(self._tested) - 1)

    def _node(self, kind: str, operands: tuple[int, ...], details: Any) -> int:
        node = Node(kind, operands, details)
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def _recurrence(self, operands: list[Series], weights: Any, scale: float | Data, value: float | Data) -> Series:
        nodes = []
        for each in operands:
            node, factor = self.close(each)
            nodes.append(node)
            scale = self.multiply(scale, factor)
        return _single(self._node("recurrence", tuple(nodes), (weights, scale, value)))

    def _base(self, number: int) -> Any:
        if number not in self._bases:
            kind, operands, details = self.nodes[number]
            if kind == "leaf":
                base: Any = Data(self._leaf_bases[number]())
            elif kind == "recurrence":
                base = details[2]
            elif kind == "product":
                base = Data(_numbers(self._base(operands[0])) * _numbers(self._base(operands[1])))
            else:
                parts = zip([*(self._base(each) for each in operands), 1.0], details, strict=True)
                base = Data(
                    np.asarray(sum(_numbers(x) * _numbers(data or 1.0) * factor for x, (data, factor) in parts))
                )
            self._bases[number] = base
        return self._bases[number]


def _single(node: int, factor: float = 1.0) -> Series:
    return Series({(node, None): factor})


def _is(value: Any, number: float) -> bool:
    return isinstance(value, float) and value == number


def _numbers(value: float | Data) -> Any:
    return value.array if isinstance(value, Data) else value
