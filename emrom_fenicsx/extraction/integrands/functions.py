"""UFL's nonlinear functions and conditionals of scalar values, as operations of a graph."""

from collections.abc import Callable
from typing import cast

import numpy as np
from scipy import special
from ufl import classes

from ...arrays import Array
from ...errors import InputError
from ..series import elementary
from ..series.graph import Graph
from ..series.values import Data, Known, Plain, Series, Value, numbers_of

# How each supported function is evaluated where its arguments do not depend on the unknowns.
_NUMPY_FUNCTIONS: dict[type, Callable[..., Array]] = {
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

# The functions that a user writes differently from their class in lower case.
_WRITTEN_NAMES = {classes.MaxValue: "max_value", classes.MinValue: "min_value"}


class Functions:
    """The nonlinear functions of one integrand.

    Attributes
    ----------
    singular
        The names of the functions that have no power series at some point of this rank. They are collected and not
        raised, so that all ranks can raise together.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.singular: set[str] = set()

    def reciprocal(self, x: Plain) -> Plain:
        """Return 1/x."""
        return self._power(x, -1.0, "a division")

    def conditional(self, condition: Known, if_true: Value, if_false: Value) -> Value:
        """Return one of two values at each point, by a condition that does not depend on the unknowns."""
        graph = self._graph
        if isinstance(condition, float):
            return if_true if condition else if_false
        if isinstance(if_true, float | Data) and isinstance(if_false, float | Data):
            return graph.evaluate(np.where, condition, if_true, if_false)
        where_true = graph.evaluate(np.where, condition, 1.0, 0.0)
        where_false = graph.evaluate(np.where, condition, 0.0, 1.0)
        return graph.add(graph.multiply(where_true, if_true), graph.multiply(where_false, if_false))

    def apply(self, function: type, *arguments: Plain) -> Plain:
        """Return a function, given as its UFL class, of scalar arguments."""
        if function not in _NUMPY_FUNCTIONS:
            raise InputError(f"The form uses {function.__name__}, which the reduction does not support.")
        if any(isinstance(argument, Series) for argument in arguments):
            return self._of_series(function, *arguments)
        return self._graph.evaluate(_NUMPY_FUNCTIONS[function], *cast(tuple[Known, ...], arguments))

    def _of_series(self, function: type, x: Plain, *others: Plain) -> Plain:
        """Return a function of arguments that depend on the unknowns, through the elementary functions."""
        graph = self._graph
        name = _written_name(function)
        match function:
            case classes.Power:
                (exponent,) = others
                if isinstance(exponent, float):
                    return self._power(x, exponent, f"the power {exponent:g}")
                return self._exp(graph.multiply(exponent, self._ln(x, name)))
            case classes.Sqrt:
                return self._power(x, 0.5, name)
            case classes.Exp:
                return self._exp(x)
            case classes.Ln:
                return self._ln(x, name)
            case classes.Sin:
                return elementary.sine(graph, x)
            case classes.Cos:
                return elementary.cosine(graph, x)
            case classes.Tan:
                sine = elementary.sine(graph, x)
                secant = self._power(elementary.cosine(graph, x), -1.0, name)
                return graph.multiply(sine, secant)
            case classes.Sinh | classes.Cosh:
                sign = -1.0 if function is classes.Sinh else 1.0
                growing = self._exp(x)
                decaying = graph.multiply(sign, self._exp(x, rate=-1.0))
                return graph.multiply(0.5, graph.add(growing, decaying))
            case classes.Tanh:
                # tanh x = 1 − 2 / (1 + exp 2x), whose denominator cannot vanish.
                denominator = graph.add(1.0, self._exp(x, rate=2.0))
                return graph.add(1.0, graph.multiply(-2.0, elementary.power(graph, denominator, -1.0)))
            case classes.Atan:
                one_plus_square = graph.add(1.0, graph.multiply(x, x))
                derivative = self._power(one_plus_square, -1.0, name)
                return elementary.from_derivative(graph, np.arctan, x, derivative)
            case classes.Asin | classes.Acos:
                sign = -1.0 if function is classes.Acos else 1.0
                one_minus_square = graph.add(1.0, graph.multiply(-1.0, graph.multiply(x, x)))
                derivative = graph.multiply(sign, self._power(one_minus_square, -0.5, name))
                return elementary.from_derivative(graph, _NUMPY_FUNCTIONS[function], x, derivative)
            case classes.Erf:
                gaussian = self._exp(graph.multiply(x, x), rate=-1.0)
                derivative = graph.multiply(2 / float(np.sqrt(np.pi)), gaussian)
                return elementary.from_derivative(graph, special.erf, x, derivative)
        raise InputError(
            f"The form takes {name} of an unknown or an input. That is not smooth everywhere, so it has no power "
            "series. Write the branch that applies, or a smooth function in its place."
        )

    def _power(self, x: Plain, exponent: float, name: str) -> Plain:
        """Return a power of x, and note the name if the power has no series at the equilibrium."""
        if not isinstance(x, Series):
            return self._graph.evaluate(np.power, x, exponent)
        if exponent < 0 or not exponent.is_integer():
            x0 = self._at_equilibrium(x)
            is_smooth = x0 != 0 if exponent.is_integer() else x0 > 0
            if not is_smooth.all():
                self.singular.add(name)
        return elementary.power(self._graph, x, exponent)

    def _exp(self, x: Plain, rate: float = 1.0) -> Plain:
        """Return exp(rate · x)."""
        return elementary.exponential(self._graph, self._graph.multiply(rate, x))

    def _ln(self, x: Plain, name: str) -> Plain:
        """Return ln x, and note the name if x is not positive at the equilibrium."""
        if not isinstance(x, Series):
            return self._graph.evaluate(np.log, x)
        if (self._at_equilibrium(x) < 0).any():
            self.singular.add(name)
        derivative = self._power(x, -1.0, name)
        return elementary.from_derivative(self._graph, np.log, x, derivative)

    def _at_equilibrium(self, x: Series) -> Array:
        return np.asarray(numbers_of(self._graph.at_equilibrium(x)))


def _written_name(function: type) -> str:
    """Return what a message calls a UFL function."""
    if issubclass(function, classes.Condition):
        return "a conditional"
    return _WRITTEN_NAMES.get(function, function.__name__.lower())
