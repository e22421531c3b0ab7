"""Arithmetic on the scalar values of an integrand, recorded as a graph with equal subexpressions merged."""

from collections.abc import Callable, Hashable, Iterable
from typing import cast, overload

import numpy as np

from ...arrays import Array, Reals
from .values import (
    Data,
    Key,
    Known,
    Leaf,
    Node,
    Plain,
    Product,
    Recurrence,
    Series,
    Sum,
    Tested,
    Value,
    Weight,
    is_number,
    numbers_of,
    series_of,
)

# The operands of a product are sorted into this order, which halves the cases.
_GENERALITY = {float: 0, Data: 1, Series: 2, Tested: 3}

# A tested value is a test function, named by its key, or a linear combination of earlier tested values.
_Combination = list[tuple[Tested, Plain]]


class Graph:
    """A record of the operations that one integrand does on power series.

    Operations on known values are done at once, and only those on series are recorded.

    Attributes
    ----------
    order
        The highest degree to which the series must be right.
    depends_on_order
        Whether a Taylor polynomial stands for some function, so that a higher order needs a new graph.
    nodes
        The recorded operations, each after its operands. A node's number is its position here.
    """

    def __init__(self, order: int) -> None:
        self.order = order
        self.depends_on_order = False
        self.nodes: list[Node] = []
        self._node_numbers: dict[Node, int] = {}
        self._computed_data: dict[Hashable, Data] = {}
        self._leaf_evaluators: dict[int, Callable[[], Reals]] = {}
        self._equilibrium_values: dict[int, Known] = {}
        self._tested_definitions: list[Key | _Combination] = []

    def leaf(self, key: Key, at_equilibrium: Callable[[], Reals], is_uniform: bool = False) -> Series:
        """Return an unknown, or a derivative of one. `at_equilibrium` gives its values there, if they are needed."""
        number = self.record(Leaf(key, is_uniform))
        self._leaf_evaluators[number] = at_equilibrium
        return series_of(number)

    def test_function(self, key: Key) -> Tested:
        """Return a test function, or a derivative of one."""
        return self._define_tested(key)

    def record(self, node: Node) -> int:
        """Return the number of a node, which is added to the graph unless an equal one is there."""
        number = self._node_numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def evaluate(self, function: Callable[..., Array], *operands: Known) -> Known:
        """Return a NumPy function of known values. Equal calls share one `Data`."""
        if not any(isinstance(operand, Data) for operand in operands):
            return float(function(*operands))
        call = (function, *operands)
        if call not in self._computed_data:
            self._computed_data[call] = Data(function(*map(numbers_of, operands)))
        return self._computed_data[call]

    @overload
    def add(self, a: Known, b: Known) -> Known: ...
    @overload
    def add(self, a: Plain, b: Plain) -> Plain: ...
    @overload
    def add(self, a: Value, b: Value) -> Value: ...
    def add(self, a: Value, b: Value) -> Value:
        """Return a + b."""
        if is_number(a, 0):
            return b
        if is_number(b, 0):
            return a
        if isinstance(a, Tested) or isinstance(b, Tested):
            # A form is linear in its test function, so if one term is tested, both are.
            return self._define_tested([(cast(Tested, a), 1.0), (cast(Tested, b), 1.0)])
        if isinstance(a, Series) or isinstance(b, Series):
            return self._add_series(_as_series(a), _as_series(b))
        return self.evaluate(np.add, a, b)

    @overload
    def multiply(self, a: Known, b: Known) -> Known: ...
    @overload
    def multiply(self, a: Plain, b: Plain) -> Plain: ...
    @overload
    def multiply(self, a: Value, b: Value) -> Value: ...
    def multiply(self, a: Value, b: Value) -> Value:
        """Return a b."""
        if _GENERALITY[type(a)] > _GENERALITY[type(b)]:
            a, b = b, a
        if is_number(a, 0):
            return 0.0
        if is_number(a, 1):
            return b
        match a, b:
            case (float() | Data() | Series()) as factor, Tested() as tested:
                return self._define_tested([(tested, factor)])
            case Series() as first, Series() as second:
                return self._multiply_series(first, second)
            case (float() | Data()) as factor, Series() as series:
                return self._scale_series(factor, series)
        return self.evaluate(np.multiply, cast(Known, a), cast(Known, b))

    def total(self, values: Iterable[Value]) -> Value:
        """Return the sum of some values."""
        total: Value = 0.0
        for value in values:
            total = self.add(total, value)
        return total

    def at_equilibrium(self, value: Plain) -> Known:
        """Return the constant term of a value."""
        if not isinstance(value, Series):
            return value
        node, factor = self.close(value)
        return self.multiply(factor, self._node_at_equilibrium(node))

    def close(self, series: Series) -> tuple[int, float]:
        """Return a node and a factor whose product is the series. Multiples of one sum share the node."""
        terms = sorted(series.terms, key=lambda term: term[0])
        first_node, first_data = terms[0]
        factor = series.terms[first_node, first_data]
        if len(terms) == 1 and first_data is None and is_number(series.shift, 0):
            return first_node, factor

        operands = tuple(node for node, _ in terms)
        weights = tuple(Weight(data, series.terms[node, data] / factor) for node, data in terms)
        if isinstance(series.shift, Data):
            shift = Weight(series.shift, 1 / factor)
        else:
            shift = Weight(None, series.shift / factor)
        return self.record(Sum(operands, weights, shift)), factor

    @overload
    def closed(self, value: Plain) -> Plain: ...
    @overload
    def closed(self, value: Value) -> Value: ...
    def closed(self, value: Value) -> Value:
        """Return the same value, with a series as one node, so that its sum is computed once for all its uses."""
        if not isinstance(value, Series):
            return value
        node, factor = self.close(value)
        return series_of(node, factor)

    def test_coefficients(self, form: Value) -> dict[Key, Plain]:
        """Return what multiplies each test function in a tested value.

        As in reverse-mode differentiation, one sweep backwards finds them all, however many there are.
        """
        adjoints: dict[int, Plain] = {form.number: 1.0} if isinstance(form, Tested) else {}
        coefficients: dict[Key, Plain] = {}
        for number in reversed(range(len(self._tested_definitions))):
            adjoint = adjoints.pop(number, 0.0)
            definition = self._tested_definitions[number]
            if isinstance(definition, list):
                for part, factor in definition:
                    share = self.multiply(adjoint, factor)
                    adjoints[part.number] = self.add(adjoints.get(part.number, 0.0), share)
            else:
                coefficients[definition] = self.add(coefficients.get(definition, 0.0), adjoint)
        return coefficients

    def _define_tested(self, definition: Key | _Combination) -> Tested:
        self._tested_definitions.append(definition)
        return Tested(len(self._tested_definitions) - 1)

    def _add_series(self, a: Series, b: Series) -> Plain:
        """Return the open sum of two series, without the terms that cancel."""
        terms = {}
        for term in a.terms | b.terms:
            factor = a.terms.get(term, 0) + b.terms.get(term, 0)
            if factor:
                terms[term] = factor
        shift = self.add(a.shift, b.shift)
        return Series(terms, shift) if terms else shift

    def _scale_series(self, scale: Known, series: Series) -> Series:
        """Return a series times a known value. A term holds only one `Data`, so data closes the sum first."""
        if isinstance(scale, Data):
            node, factor = self.close(Series(series.terms))
            return Series({(node, scale): factor}, self.multiply(scale, series.shift))
        terms = {term: scale * factor for term, factor in series.terms.items()}
        return Series(terms, self.multiply(scale, series.shift))

    def _multiply_series(self, a: Series, b: Series) -> Plain:
        """Return (a₀ + A)(b₀ + B) as A B + a₀ (b₀ + B) + b₀ A, so that the product node does not hold the shifts."""
        b_node, b_factor = self.close(Series(b.terms))
        a_node, a_factor = self.close(Series(a.terms))
        product_node = self.record(Product((min(a_node, b_node), max(a_node, b_node))))
        product = series_of(product_node, b_factor * a_factor)
        from_shift_of_a = self.multiply(a.shift, Series({(b_node, None): b_factor}, b.shift))
        from_shift_of_b = self.multiply(b.shift, series_of(a_node, a_factor))
        return self.add(self.add(product, from_shift_of_a), from_shift_of_b)

    def _node_at_equilibrium(self, number: int) -> Known:
        """Return the constant term of a node, which is computed only once."""
        if number not in self._equilibrium_values:
            self._equilibrium_values[number] = self._compute_at_equilibrium(number)
        return self._equilibrium_values[number]

    def _compute_at_equilibrium(self, number: int) -> Known:
        node = self.nodes[number]
        if isinstance(node, Leaf):
            return Data(self._leaf_evaluators[number]())
        if isinstance(node, Recurrence):
            return node.value
        operands = [numbers_of(self._node_at_equilibrium(operand)) for operand in node.operands]
        if isinstance(node, Product):
            return Data(np.asarray(operands[0] * operands[1]))
        terms = zip([*operands, 1.0], [*node.weights, node.shift], strict=True)
        total = sum(operand * numbers_of(weight.data or 1.0) * weight.factor for operand, weight in terms)
        return Data(np.asarray(total))


def _as_series(value: Plain) -> Series:
    """Return a series as it is, and a known value as a series with only a shift."""
    return value if isinstance(value, Series) else Series({}, value)
