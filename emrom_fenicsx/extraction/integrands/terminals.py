"""What the terminals of a UFL integrand are at the quadrature points: leaves of the graph, or data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import basix
import numpy as np
import ufl
from basix.finite_element import FiniteElement
from dolfinx import fem
from numpy.typing import NDArray
from ufl import classes

from ...arrays import Integers, Reals
from ...errors import InputError
from ...fe.statement.compilation import compile_expression
from ...fe.statement.spaces import components
from ..series.graph import Graph
from ..series.values import Data, Plain, Value
from .linear_cells import Linear
from .sampling import Placement, Sampling

ValueArray = NDArray[np.object_]
"""An array whose entries are values of a graph."""

_CELL_SIZES = (
    classes.CellDiameter,
    classes.CellVolume,
    classes.Circumradius,
    classes.MaxCellEdgeLength,
    classes.MinCellEdgeLength,
)
# Basis functions are tabulated to this accuracy.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Source:
    """One scalar component of a function, an input or the test function, on one side.

    Attributes
    ----------
    dofs
        By entity and basis function, the rows of the array that holds all series, or of the result.
    values
        The values of those dofs at the equilibrium. A test function has none.
    placement, element
        Where the quadrature points lie in its cells, and its element. What is uniform in space has neither.
    """

    dofs: Integers
    values: Reals
    placement: Placement | None = None
    element: FiniteElement | None = None

    def table(self, derivative: tuple[int, ...], point_count: int) -> Reals:
        """Return a reference derivative of the basis, by variant, point and basis function."""
        if self.placement is None:
            return np.ones((1, point_count, 1))
        return self.placement.table(self.element, derivative)

    def variant(self, entity: int) -> int:
        """Return which of the variants of `table` an entity has."""
        return 0 if self.placement is None else self.placement.variant[entity]

    def is_uniform(self, derivative: tuple[int, ...]) -> bool:
        """Return whether a reference derivative is the same at all points of an entity, whatever the dofs."""
        table = self.table(derivative, point_count=1)
        return bool(np.abs(table - table[:, :1]).max(initial=0.0) < _ROUNDING)

    def interpolate(self, derivative: tuple[int, ...]) -> Reals:
        """Return a reference derivative at the equilibrium, by entity and point. A uniform one has a single point."""
        if self.placement is None:
            return self.values
        table = self.placement.table(self.element, derivative)
        return self.placement.interpolate(table[:, :1] if self.is_uniform(derivative) else table, self.values)


class Terminals:
    """The values of the terminals of the integrands that share some quadrature points.

    `rows` gives, by `id`, the first row in the array of series of each function or constant that is a series.
    All others are data. Those that are `linear` are taken on linear elements.

    Attributes
    ----------
    sources, tests
        The sources of the leaves and of the test functions. A key of the graph starts with a position here.
    first_test_row
        The row of the result at which the test functions that are met from now on begin.
    """

    def __init__(self, graph: Graph, sampling: Sampling, rows: Mapping[int, int], linear: Linear) -> None:
        self.graph = graph
        self.sources: list[Source] = []
        self.tests: list[Source] = []
        self.first_test_row = 0
        self._sampling = sampling
        self._rows = rows
        self._linear = linear
        self._weights = Data(sampling.weights)
        # The graph merges only what is the same object, so each of these is made once.
        self._source_of: dict[tuple[classes.FormArgument, int, int, int], Source] = {}
        self._inputs: dict[int, Plain] = {}
        self._reference_derivatives: dict[tuple[Source, tuple[int, ...]], Value] = {}
        self._inverse_jacobians: dict[tuple[Placement, int, int], Data] = {}
        self._scalar_spaces: dict[classes.FormArgument, Sequence[tuple[FiniteElement, Integers]]] = {}

    def components(self, terminal: classes.Terminal, gradients: int, side: int) -> ValueArray:
        """Return the components of a terminal, after taking its gradient a number of times."""
        if isinstance(terminal, classes.FormArgument):
            gdim = ufl.domain.extract_unique_domain(terminal).geometric_dimension
            gradient_shape = (gdim,) * gradients
            values = [
                self._derivative(terminal, component, directions, side)
                for component in range(int(np.prod(terminal.ufl_shape)))
                for directions in np.ndindex(gradient_shape)
            ]
            return np.array(values, dtype=object).reshape(terminal.ufl_shape + gradient_shape)
        if gradients:
            raise InputError(f"The form takes the gradient of {type(terminal).__name__}, which is not supported.")
        if isinstance(terminal, classes.Constant):
            return np.array(self._constant(terminal), dtype=object)
        return np.array(self._geometry(terminal, side), dtype=object)

    def unit_test_function(self) -> Value:
        """Return the test function that is 1 everywhere, which turns a functional into a form with one row."""
        self.tests.append(self._uniform_source(self.first_test_row, value=0.0))
        test_function = self.graph.test_function((len(self.tests) - 1, ()))
        return self.graph.multiply(self._weights, test_function)

    def _constant(self, constant: fem.Constant) -> Plain | list[float]:
        """Return a leaf for a constant that is an input of the series, and the numbers of any other."""
        if id(constant) not in self._rows:
            return constant.value.astype(float).tolist()
        if id(constant) not in self._inputs:
            source = self._uniform_source(self._rows[id(constant)], float(constant.value))
            self.sources.append(source)
            self._inputs[id(constant)] = self.graph.leaf(
                (len(self.sources) - 1, ()), lambda: source.values, is_uniform=True
            )
        return self._inputs[id(constant)]

    def _uniform_source(self, row: int, value: float) -> Source:
        """Return a source whose one dof is shared by all entities."""
        shape = (len(self._sampling.integral.entities), 1)
        return Source(dofs=np.full(shape, row), values=np.full(shape, value))

    def _geometry(self, terminal: classes.Terminal, side: int) -> Data | list[Data]:
        """Return a geometric quantity of the mesh of integration."""
        sampling = self._sampling
        mesh = sampling.mesh
        placement = sampling.placement(mesh, side)
        if isinstance(terminal, classes.SpatialCoordinate):
            no_derivative = (0,) * mesh.topology.dim
            return [Data(placement.coordinate(axis, no_derivative)) for axis in range(mesh.geometry.dim)]
        if isinstance(terminal, classes.FacetNormal):
            return [Data(component) for component in np.moveaxis(sampling.normal(side), 2, 0)]
        if isinstance(terminal, classes.FacetArea):
            return Data(sampling.weights.sum(axis=1, keepdims=True))
        if isinstance(terminal, _CELL_SIZES):
            midpoint = basix.geometry(mesh.basix_cell()).mean(axis=0, keepdims=True)
            return Data(compile_expression(terminal, midpoint).eval(mesh, placement.cells))
        raise InputError(
            f"The form uses {type(terminal).__name__}, which is not supported. Interpolate it into a Function."
        )

    def _derivative(
        self, function: classes.FormArgument, component: int, directions: tuple[int, ...], side: int
    ) -> Value:
        """Return a component's derivative along some axes of space, by the chain rule from the reference cell.

        A test function also takes the quadrature weight.
        """
        graph = self.graph
        mesh = function.ufl_function_space().mesh
        tdim = mesh.topology.dim
        placement = self._sampling.placement(mesh, side)
        if len(directions) > 1 and not placement.is_affine:
            raise InputError("The form has second derivatives, which are supported on straight simplices only.")

        source = self._source(function, component, side)
        terms = []
        for reference_axes in product(range(tdim), repeat=len(directions)):
            factor: Plain = self._weights if isinstance(function, classes.Argument) else 1.0
            for reference_axis, axis in zip(reference_axes, directions, strict=True):
                factor = graph.multiply(factor, self._inverse_jacobian(placement, reference_axis, axis))
            derivative = tuple(reference_axes.count(axis) for axis in range(tdim))
            terms.append(graph.multiply(factor, self._reference_derivative(source, derivative)))
        return graph.closed(graph.total(terms))

    def _inverse_jacobian(self, placement: Placement, reference_axis: int, axis: int) -> Data:
        """Return the derivative of one reference coordinate along one axis of space."""
        key = (placement, reference_axis, axis)
        if key not in self._inverse_jacobians:
            self._inverse_jacobians[key] = Data(placement.inverse_jacobian[:, :, reference_axis, axis])
        return self._inverse_jacobians[key]

    def _reference_derivative(self, source: Source, derivative: tuple[int, ...]) -> Value:
        """Return a source's derivative in the reference cell, as a test function, a leaf or data."""
        key = (source, derivative)
        if key not in self._reference_derivatives:
            value: Value
            if source in self.tests:
                value = self.graph.test_function((self.tests.index(source), derivative))
            elif source in self.sources:
                at_equilibrium = partial(source.interpolate, derivative)
                value = self.graph.leaf(
                    (self.sources.index(source), derivative), at_equilibrium, source.is_uniform(derivative)
                )
            else:
                value = Data(source.interpolate(derivative))
            self._reference_derivatives[key] = value
        return self._reference_derivatives[key]

    def _source(self, function: classes.FormArgument, component: int, side: int) -> Source:
        """Return the source of one component on one side. A new one joins `tests` or `sources`, unless it is data."""
        is_test = isinstance(function, classes.Argument)
        key = (function, component, side, self.first_test_row if is_test else 0)
        if key in self._source_of:
            return self._source_of[key]

        space = function.ufl_function_space()
        if function not in self._scalar_spaces:
            self._scalar_spaces[function] = components(space)
        element, dofs_by_cell = self._scalar_spaces[function][component]
        placement = self._sampling.placement(space.mesh, side)
        dofs = dofs_by_cell[placement.cells]
        is_linear = self.first_test_row in self._linear.tests if is_test else id(function) in self._linear.functions
        if is_linear:
            # The vertices are the first nodes of each cell.
            element = basix.create_element(basix.ElementFamily.P, element.cell_type, 1)
            dofs = dofs[:, : element.dim]

        if is_test:
            source = Source(dofs + self.first_test_row, np.zeros(0), placement, element)
            self.tests.append(source)
        elif id(function) in self._rows:
            source = Source(dofs + self._rows[id(function)], function.x.array[dofs], placement, element)
            self.sources.append(source)
        else:
            source = Source(dofs, function.x.array[dofs], placement, element)
        self._source_of[key] = source
        return source
