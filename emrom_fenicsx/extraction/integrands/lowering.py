"""Turn a UFL integrand, with its derivatives expanded, into scalar operations of a graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special
from ufl import classes

from ...errors import InputError
from ..series.graph import Data, Series, Value
from .terminals import Terminals

_ON_DATA: dict[type, Callable[..., Any]] = {
    classes.Abs: np.abs,
    classes.Acos: np.arccos,
    classes.AndCondition: np.logical_and,
    classes.Asin: np.arcsin,
    classes.Atan: np.arctan,
    classes.Atan2: np.arctan2,
    classes.Cos: np.cos,
    classes.Cosh: np.cosh,
    classes.EQ: np.equal,
    classes.Erf: special.erf,
    classes.Exp: np.exp,
    classes.GE: np.greater_equal,
    classes.GT: np.greater,
    classes.LE: np.less_equal,
    classes.LT: np.less,
    classes.Ln: np.log,
    classes.MaxValue: np.maximum,
    classes.MinValue: np.minimum,
    classes.NE: np.not_equal,
    classes.NotCondition: np.logical_not,
    classes.OrCondition: np.logical_or,
    classes.Power: np.power,
    classes.Sin: np.sin,
    classes.Sinh: np.sinh,
    classes.Sqrt: np.sqrt,
    classes.Tan: np.tan,
    classes.Tanh: np.tanh,
}
_NAMES = {classes.MaxValue: "max_value", classes.MinValue: "min_value"}


class Lowering:
    """An expression becomes an array of values, with an axis for each of its own and then each of its free indices.

    `singular` collects the functions that have no power series at some point of this rank.
    """

    def __init__(self, terminals: Terminals) -> None:
        self.terminals, self.graph = terminals, terminals.graph
        self.singular: set[str] = set()
        self._done: dict[tuple[Any, int], Any] = {}
        self._add = np.frompyfunc(self.graph.add, 2, 1)
        self._multiply = np.frompyfunc(self.graph.multiply, 2, 1)

    def scalar(self, integrand: Any) -> Value:
        with np.errstate(all="ignore"):
            return self._lower(integrand, 0)[()]

    def _lower(self, expression: Any, side: int) -> Any:
        if (expression, side) not in self._done:
            self._done[expression, side] = np.asarray(self._tensor(expression, side), dtype=object)
        return self._done[expression, side]

    def _tensor(self, e: Any, side: int) -> Any:
        operands = e.ufl_operands
        match e:
            case classes.Zero():
                return np.full(e.ufl_shape + e.ufl_index_dimensions, 0.0, dtype=object)
            case classes.RealValue():
                return float(e)
            case classes.Identity():
                return np.eye(e.ufl_shape[0]).tolist()
            case classes.PermutationSymbol():
                return np.reshape([float(e[each]) for each in np.ndindex(e.ufl_shape)], e.ufl_shape).tolist()
            case classes.Terminal() | classes.Grad():
                derivatives = 0
                while isinstance(e, classes.Grad):
                    e, derivatives = e.ufl_operands[0], derivatives + 1
                return self.terminals.tensor(e, derivatives, side)
            case classes.Restricted():
                return self._lower(operands[0], int(e.side() == "-"))
            case classes.Variable() | classes.Conj() | classes.Real():
                return self._lower(operands[0], side)
            case classes.ListTensor():
                return np.stack([self._lower(each, side) for each in operands])
            case classes.Indexed() | classes.ComponentTensor() | classes.IndexSum():
                return self._reindex(e, self._lower(operands[0], side), operands[0].ufl_free_indices, operands[1])
        values = [self._aligned(each, e, side) for each in operands]
        match e:
            case classes.Sum():
                return self._add(*values)
            case classes.Product():
                return self._multiply(*values)
            case classes.Division():
                return self._multiply(
                    values[0], np.frompyfunc(lambda x: self._power(x, -1.0, "a division"), 1, 1)(values[1])
                )
            case classes.Conditional():
                return np.frompyfunc(self._choose, 3, 1)(*values)
        return np.frompyfunc(lambda *scalars: self._function(e, *scalars), len(values), 1)(*values)

    def _aligned(self, operand: Any, result: Any, side: int) -> Any:
        """The operand's values, ready to broadcast over the free indices of the result."""
        sizes = dict(zip(operand.ufl_free_indices, operand.ufl_index_dimensions, strict=True))
        shape = operand.ufl_shape + tuple(sizes.get(index, 1) for index in result.ufl_free_indices)
        return self._lower(operand, side).reshape(shape)

    def _reindex(self, e: Any, values: Any, free: tuple[int, ...], indices: Any) -> Any:
        if isinstance(e, classes.IndexSum):
            return self._add.reduce(values, axis=len(e.ufl_shape) + free.index(indices[0].count()))
        if isinstance(e, classes.ComponentTensor):
            return values.transpose([free.index(each) for each in (*(i.count() for i in indices), *e.ufl_free_indices)])
        grid = dict(zip(e.ufl_free_indices, np.indices(e.ufl_index_dimensions, sparse=True), strict=True))
        chosen = [int(each) if isinstance(each, classes.FixedIndex) else grid[each.count()] for each in indices]
        return values[(*chosen, *(grid[each] for each in free))]

    def _choose(self, condition: Any, true: Any, false: Any) -> Any:
        graph = self.graph
        if isinstance(condition, float):
            return true if condition else false
        if all(isinstance(each, float | Data) for each in (true, false)):
            return graph.data(np.where, condition, true, false)
        masks = (graph.data(np.where, condition, *pair) for pair in ((1.0, 0.0), (0.0, 1.0)))
        return graph.total(graph.multiply(mask, branch) for mask, branch in zip(masks, (true, false), strict=True))

    def _at_equilibrium(self, x: Series) -> Any:
        at = self.graph.base(x)
        return at.array if isinstance(at, Data) else np.asarray(at)

    def _power(self, x: Any, exponent: float, name: str) -> Any:
        if not isinstance(x, Series):
            return self.graph.data(np.power, x, exponent)
        if not (exponent.is_integer() and exponent >= 0):
            values = self._at_equilibrium(x)
            if not ((values != 0) if exponent.is_integer() else (values > 0)).all():
                self.singular.add(name)
        return self.graph.power(x, exponent)

    def _function(self, e: Any, x: Any, *others: Any) -> Any:
        graph, kind = self.graph, type(e)
        name = _NAMES.get(kind, "a conditional" if isinstance(e, classes.Condition) else kind.__name__.lower())
        if kind not in _ON_DATA:
            raise InputError(f"The form uses {kind.__name__}, which the reduction does not support.")
        if not any(isinstance(each, Series) for each in (x, *others)):
            return graph.data(_ON_DATA[kind], x, *others)

        def exp(y: Any, factor: float = 1.0) -> Any:
            return graph.function(graph.multiply(factor, y), np.exp, None)

        def ln(y: Any) -> Any:
            if not isinstance(y, Series):
                return graph.data(np.log, y)
            if (self._at_equilibrium(y) < 0).any():
                self.singular.add(name)
            return graph.function(y, np.log, self._power(y, -1.0, name))

        def one_plus_square(sign: float, exponent: float) -> Any:
            return self._power(graph.add(1.0, graph.multiply(sign, graph.multiply(x, x))), exponent, name)

        match e:
            case classes.Power() if isinstance(others[0], float):
                return self._power(x, others[0], f"the power {others[0]:g}")
            case classes.Power():
                return exp(graph.multiply(others[0], ln(x)))
            case classes.Sqrt():
                return self._power(x, 0.5, name)
            case classes.Exp():
                return exp(x)
            case classes.Ln():
                return ln(x)
            case classes.Sin() | classes.Cos():
                return graph.sine(x, int(kind is classes.Cos))
            case classes.Tan():
                return graph.multiply(graph.sine(x, 0), self._power(graph.sine(x, 1), -1.0, name))
            case classes.Sinh() | classes.Cosh():
                return graph.multiply(
                    0.5, graph.add(exp(x), graph.multiply((-1.0) ** (kind is classes.Sinh), exp(x, -1.0)))
                )
            case classes.Tanh():
                return graph.add(1.0, graph.multiply(-2.0, graph.power(graph.add(1.0, exp(x, 2.0)), -1.0)))
            case classes.Atan():
                return graph.function(x, np.arctan, one_plus_square(1.0, -1.0))
            case classes.Asin() | classes.Acos():
                slope = graph.multiply((-1.0) ** (kind is classes.Acos), one_plus_square(-1.0, -0.5))
                return graph.function(x, _ON_DATA[kind], slope)
            case classes.Erf():
                return graph.function(
                    x, special.erf, graph.multiply(2 / float(np.sqrt(np.pi)), exp(graph.multiply(x, x), -1.0))
                )
        raise InputError(
            f"The form takes {name} of an unknown or an input. That is not smooth everywhere, so it has no power "
            "series. Write the branch that applies, or a smooth function in its place."
        )
