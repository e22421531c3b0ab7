"""Powers, exponentials, sines and other smooth functions of a series, as operations of a graph."""

from collections.abc import Callable
from math import factorial
from typing import cast

import numpy as np

from ...arrays import Array
from .graph import Graph
from .values import Known, Plain, Recurrence, Series, series_of

# Whole powers up to this one are built by squaring, and higher ones as products of those.
_HIGHEST_SQUARED_POWER = 4.0

# The weights (p, q) with which a recurrence solves y′ = g x′.
_CHAIN_RULE_WEIGHTS = (1.0, 0.0)


def power(graph: Graph, x: Plain, exponent: float) -> Plain:
    """Return a power of x. Unless the exponent is whole and not negative, x must not vanish at the equilibrium."""
    if exponent.is_integer() and exponent >= 0:
        return _whole_power(graph, x, exponent)
    x0 = graph.at_equilibrium(x)
    scale = graph.evaluate(np.reciprocal, x0)
    value = graph.evaluate(np.power, x0, exponent)
    return _recurrence(graph, [x], (exponent + 1, -1.0), scale, value)


def exponential(graph: Graph, x: Plain) -> Plain:
    """Return exp(x), which is its own derivative."""
    value = graph.evaluate(np.exp, graph.at_equilibrium(x))
    return _recurrence(graph, [x], _CHAIN_RULE_WEIGHTS, 1.0, value)


def from_derivative(graph: Graph, function: Callable[..., Array], x: Plain, derivative: Plain) -> Plain:
    """Return a NumPy function of x, given the series of that function's derivative at x."""
    value = graph.evaluate(function, graph.at_equilibrium(x))
    return _recurrence(graph, [x, derivative], _CHAIN_RULE_WEIGHTS, 1.0, value)


def sine(graph: Graph, x: Plain, quarter_turns: int = 0) -> Plain:
    """Return sin(x + quarter_turns · π/2), as its Taylor polynomial about the equilibrium, by Horner's rule."""
    graph.depends_on_order = True
    x0 = graph.at_equilibrium(x)
    departure = graph.closed(graph.add(x, graph.multiply(-1.0, x0)))
    result: Plain = 0.0
    for degree in range(graph.order, -1, -1):
        # Each derivative is a further quarter turn: sin, cos, −sin, −cos.
        turns = degree + quarter_turns
        sign = (-1) ** (turns // 2)
        unsigned = graph.evaluate(np.cos if turns % 2 else np.sin, x0)
        coefficient = graph.multiply(sign / factorial(degree), unsigned)
        result = graph.add(graph.multiply(result, departure), coefficient)
    return result


def cosine(graph: Graph, x: Plain) -> Plain:
    """Return cos(x)."""
    return sine(graph, x, quarter_turns=1)


def _whole_power(graph: Graph, x: Plain, exponent: float) -> Plain:
    """Return a power of x by products alone, which also holds where x vanishes."""
    if exponent > _HIGHEST_SQUARED_POWER:
        squared = _whole_power(graph, x, _HIGHEST_SQUARED_POWER)
        rest = _whole_power(graph, x, exponent - _HIGHEST_SQUARED_POWER)
        return graph.multiply(squared, rest)
    root = _whole_power(graph, x, exponent // 2) if exponent > 1 else 1.0
    square = graph.multiply(root, root)
    return graph.multiply(square, x) if exponent % 2 else square


def _recurrence(graph: Graph, operands: list[Plain], weights: tuple[float, float], scale: Known, value: Known) -> Plain:
    """Return the series of a recurrence. The factors that closing its operands leaves go into its scale."""
    if not isinstance(operands[0], Series):
        return value  # A function of a known value is known.
    nodes = []
    for operand in cast(list[Series], operands):
        node, factor = graph.close(operand)
        nodes.append(node)
        scale = graph.multiply(scale, factor)
    return series_of(graph.record(Recurrence(tuple(nodes), weights, scale, value)))
