"""Turn a UFL integrand, with its derivatives expanded, into scalar operations of a graph.

An expression becomes an array of values. It has an axis for each axis of the expression's shape, and then one for
each of its free indices. A side is 0 for "+" or for the only one, and 1 for "−".
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from ufl import classes
from ufl.core.expr import Expr

from ..series.values import Value
from .functions import Functions
from .terminals import Terminals, ValueArray


class Lowering:
    """The translation of one integrand, in which each subexpression is visited once on each side."""

    def __init__(self, terminals: Terminals) -> None:
        self._terminals = terminals
        self._graph = terminals.graph
        self._functions = Functions(terminals.graph)
        self._lowered: dict[tuple[Expr, int], ValueArray] = {}

    @property
    def singular(self) -> set[str]:
        """The names of the functions that have no power series at some point of this rank."""
        return self._functions.singular

    def scalar(self, integrand: Expr) -> Value:
        """Return the value of a scalar integrand."""
        # A function that is out of range is reported through `singular`, and not by NumPy.
        with np.errstate(all="ignore"):
            return self._lower(integrand, side=0).item()

    def _lower(self, expression: Expr, side: int) -> ValueArray:
        """Return the values of an expression, which are computed only once."""
        key = (expression, side)
        if key not in self._lowered:
            self._lowered[key] = np.asarray(self._translate(expression, side), dtype=object)
        return self._lowered[key]

    def _translate(self, expression: Expr, side: int) -> object:
        """Return the values of an expression: an array, nested lists, or a single value."""
        operands = expression.ufl_operands
        shape = expression.ufl_shape
        match expression:
            case classes.Zero():
                return np.full(shape + expression.ufl_index_dimensions, 0.0, dtype=object)
            case classes.RealValue():
                return float(expression)
            case classes.Identity():
                return np.eye(shape[0]).tolist()
            case classes.PermutationSymbol():
                signs = [float(expression[index]) for index in np.ndindex(shape)]
                return np.reshape(signs, shape).tolist()
            case classes.Terminal() | classes.Grad():
                terminal, gradients = _strip_gradients(expression)
                return self._terminals.components(terminal, gradients, side)
            case classes.Restricted():
                return self._lower(operands[0], side=int(expression.side() == "-"))
            case classes.Variable() | classes.Conj() | classes.Real():
                return self._lower(operands[0], side)
            case classes.ListTensor():
                return np.stack([self._lower(operand, side) for operand in operands])
            case classes.Indexed():
                return _index(expression, self._lower(operands[0], side))
            case classes.ComponentTensor():
                return _bind_indices(expression, self._lower(operands[0], side))
            case classes.IndexSum():
                return self._sum_over_index(expression, self._lower(operands[0], side))

        # All other operators act on each component by itself.
        values = [_align(self._lower(operand, side), operand, expression) for operand in operands]
        match expression:
            case classes.Sum():
                return _by_component(self._graph.add, *values)
            case classes.Product():
                return _by_component(self._graph.multiply, *values)
            case classes.Division():
                numerator, denominator = values
                reciprocal = _by_component(self._functions.reciprocal, denominator)
                return _by_component(self._graph.multiply, numerator, reciprocal)
            case classes.Conditional():
                return _by_component(self._functions.conditional, *values)
        return _by_component(partial(self._functions.apply, type(expression)), *values)

    def _sum_over_index(self, expression: classes.IndexSum, values: ValueArray) -> ValueArray:
        """Return the summand's values, added along the axis of one free index."""
        summand, (index,) = expression.ufl_operands
        axis = len(expression.ufl_shape) + summand.ufl_free_indices.index(index.count())
        return np.asarray(np.frompyfunc(self._graph.add, 2, 1).reduce(values, axis=axis), dtype=object)


def _by_component(operation: Callable[..., Value], *operands: ValueArray) -> ValueArray:
    """Return a scalar operation of each component of some arrays, which are broadcast together."""
    return np.frompyfunc(operation, len(operands), 1)(*operands)


def _strip_gradients(expression: Expr) -> tuple[classes.Terminal, int]:
    """Return the terminal inside nested gradients, and how many of them there are."""
    gradients = 0
    while isinstance(expression, classes.Grad):
        (expression,) = expression.ufl_operands
        gradients += 1
    return expression, gradients


def _align(values: ValueArray, operand: Expr, result: Expr) -> ValueArray:
    """Return an operand's values, ready to broadcast over the free indices of the result."""
    sizes = dict(zip(operand.ufl_free_indices, operand.ufl_index_dimensions, strict=True))
    index_shape = tuple(sizes.get(index, 1) for index in result.ufl_free_indices)
    return values.reshape(operand.ufl_shape + index_shape)


def _index(expression: classes.Indexed, values: ValueArray) -> ValueArray:
    """Return the values of A[i, j, …] from those of A. Each index is a number or a free index."""
    tensor, indices = expression.ufl_operands
    open_grid = np.indices(expression.ufl_index_dimensions, sparse=True)
    ranges = dict(zip(expression.ufl_free_indices, open_grid, strict=True))
    along_shape = [int(index) if isinstance(index, classes.FixedIndex) else ranges[index.count()] for index in indices]
    along_free_indices = [ranges[index] for index in tensor.ufl_free_indices]
    return values[(*along_shape, *along_free_indices)]


def _bind_indices(expression: classes.ComponentTensor, values: ValueArray) -> ValueArray:
    """Return the values of as_tensor(a, (i, j, …)) from those of a, whose bound indices become the first axes."""
    scalar, indices = expression.ufl_operands
    axes = [*(index.count() for index in indices), *expression.ufl_free_indices]
    return values.transpose([scalar.ufl_free_indices.index(index) for index in axes])
