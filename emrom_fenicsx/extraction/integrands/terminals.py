"""What the terminals of a UFL integrand are at the quadrature points: leaves of the graph, or data."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import basix
import numpy as np
import ufl
from ufl import classes

from ...arrays import Integers, Reals
from ...errors import InputError
from ...fe.statement.compilation import compile_expression
from ...fe.statement.spaces import components
from ..series.graph import Data, Graph, Value
from .sampling import Placement, Sampling

_CELL_SIZES = (
    classes.CellDiameter,
    classes.CellVolume,
    classes.Circumradius,
    classes.MaxCellEdgeLength,
    classes.MinCellEdgeLength,
)


class Source(NamedTuple):
    """One scalar component of an unknown, an input or the test function, on one side.

    `dofs` are by entity and basis function, and count rows of the array that holds all series, or the result.
    """

    dofs: Integers
    base: Reals
    placement: Placement | None
    element: Any


class Terminals:
    """Leaves and test functions are keyed by (position in `sources` or `tests`, reference derivative).

    `rows` gives, by `id`, the first row of each function or constant that is a series.
    """

    def __init__(self, graph: Graph, sampling: Sampling, rows: Mapping[int, int]) -> None:
        self.graph, self.sampling, self.rows = graph, sampling, rows
        self.sources: list[Source] = []
        self.tests: list[Source] = []
        self.weights = Data(sampling.weights)
        self._components = cache(lambda function: components(function.ufl_function_space()))
        self._reference = cache(self._reference_derivative)
        self._source = cache(self._add_source)
        self._inverse = cache(lambda placement, r, x: Data(placement.inverse_jacobian[:, :, r, x]))

    def tensor(self, terminal: Any, derivatives: int, side: int) -> Any:
        """The components of a terminal or of its gradients, as an array of values."""
        if isinstance(terminal, classes.FormArgument):
            axes = (ufl.domain.extract_unique_domain(terminal).geometric_dimension,) * derivatives
            values = [
                self._derivative(terminal, component, directions, side)
                for component in range(int(np.prod(terminal.ufl_shape)))
                for directions in np.ndindex(axes)
            ]
            return np.array(values, dtype=object).reshape(terminal.ufl_shape + axes)
        if derivatives:
            raise InputError(f"The form takes the gradient of {type(terminal).__name__}, which is not supported.")
        if isinstance(terminal, classes.Constant):
            return np.array(self._constant(terminal), dtype=object)
        return np.array(self._geometry(terminal, side), dtype=object)

    def functional(self) -> Value:
        """The test function that is 1 everywhere, which turns a functional into a form with one row."""
        self.tests.append(self._uniform(0, 0.0))
        return self.graph.multiply(self.weights, self.graph.test((len(self.tests) - 1, ())))

    def _constant(self, constant: Any) -> Any:
        if id(constant) not in self.rows:
            return constant.value.astype(float).tolist()
        self.sources.append(source := self._uniform(self.rows[id(constant)], float(constant.value)))
        return self.graph.leaf((len(self.sources) - 1, ()), lambda: source.base)

    def _uniform(self, row: int, value: float) -> Source:
        shape = (len(self.sampling.integral.entities), 1)
        return Source(np.full(shape, row), np.full(shape, value), None, None)

    def _geometry(self, terminal: Any, side: int) -> Any:
        mesh = self.sampling.mesh
        own = self.sampling.placement(mesh, side)
        if isinstance(terminal, classes.SpatialCoordinate):
            return [Data(own.coordinate(axis, (0,) * mesh.topology.dim)) for axis in range(mesh.geometry.dim)]
        if isinstance(terminal, classes.FacetNormal):
            return [Data(each) for each in np.moveaxis(self.sampling.normal(side), 2, 0)]
        if isinstance(terminal, classes.FacetArea):
            return Data(self.sampling.weights.sum(axis=1, keepdims=True))
        if isinstance(terminal, _CELL_SIZES):
            middle = basix.geometry(mesh.basix_cell()).mean(axis=0, keepdims=True)
            return Data(compile_expression(terminal, middle).eval(mesh, own.cells))
        raise InputError(
            f"The form uses {type(terminal).__name__}, which is not supported. Interpolate it into a Function."
        )

    def _derivative(self, function: Any, component: int, directions: tuple[int, ...], side: int) -> Value:
        """The chain rule from the reference cell. A test function also takes the quadrature weight."""
        graph, mesh = self.graph, function.ufl_function_space().mesh
        placement = self.sampling.placement(mesh, side)
        if len(directions) > 1 and not placement.is_affine:
            raise InputError("The form has second derivatives, which are supported on straight simplices only.")
        terms = []
        for axes in product(range(mesh.topology.dim), repeat=len(directions)):
            factor: Any = self.weights if isinstance(function, classes.Argument) else 1.0
            for reference_axis, axis in zip(axes, directions, strict=True):
                factor = graph.multiply(factor, self._inverse(placement, reference_axis, axis))
            counts = tuple(Counter(axes)[axis] for axis in range(mesh.topology.dim))
            terms.append(graph.multiply(factor, self._reference(function, component, side, counts)))
        return graph.closed(graph.total(terms))

    def _reference_derivative(self, function: Any, component: int, side: int, counts: tuple[int, ...]) -> Value:
        number, source = self._source(function, component, side)
        if isinstance(function, classes.Argument):
            return self.graph.test((number, counts))

        def values() -> Reals:
            return source.placement.interpolate(source.placement.table(source.element, counts), source.base)

        return self.graph.leaf((number, counts), values) if id(function) in self.rows else Data(values())

    def _add_source(self, function: Any, component: int, side: int) -> tuple[int, Any]:
        placement = self.sampling.placement(function.ufl_function_space().mesh, side)
        element, dofs = self._components(function)[component]
        dofs = dofs[placement.cells]
        if isinstance(function, classes.Argument):
            self.tests.append(Source(dofs, np.zeros(0), placement, element))
            return len(self.tests) - 1, self.tests[-1]
        source = Source(dofs + self.rows.get(id(function), 0), function.x.array[dofs], placement, element)
        if id(function) in self.rows:
            self.sources.append(source)
        return len(self.sources) - 1, source
