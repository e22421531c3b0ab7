"""The quadrature points of one integral, as seen from every mesh and side that its integrand uses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import basix
import numpy as np

from ...arrays import Integers, Reals
from ...errors import InputError
from ...fe.statement.compat import coordinate_element, geometry_nodes
from ...fe.statement.measures import Integral


@dataclass(frozen=True, eq=False)
class Placement:
    """Each entity lies in one of `cells` of `mesh`, in one of a few ways, its `variant`.

    For each variant, `points` are the quadrature points in the reference cell, and `tangents` their derivative
    in the entity's own coordinates.
    """

    mesh: Any
    cells: Integers
    variant: Integers
    points: Reals
    tangents: Reals

    def table(self, element: Any, derivative: tuple[int, ...]) -> Reals:
        """A reference derivative of the basis, by variant, point and basis function."""
        variants, count, dim = self.points.shape
        values = element.tabulate(sum(derivative), self.points.reshape(variants * count, dim))
        return values[basix.index(*derivative) if dim else 0].reshape(variants, count, element.dim)

    def interpolate(self, table: Reals, values: Reals) -> Reals:
        """By entity and point, from values by entity and basis function."""
        result = np.empty((len(values), table.shape[1]))
        for variant, own in enumerate(table):
            result[self.variant == variant] = values[self.variant == variant] @ own.T
        return result

    def coordinate(self, axis: int, derivative: tuple[int, ...], points: slice = slice(None)) -> Reals:
        nodes = self.mesh.geometry.x[geometry_nodes(self.mesh)[self.cells], axis]
        return self.interpolate(self.table(coordinate_element(self.mesh), derivative)[:, points], nodes)

    @property
    def is_affine(self) -> bool:
        return self.mesh.ufl_domain().is_piecewise_linear_simplex_domain()

    @cached_property
    def jacobian(self) -> Reals:
        """By entity, point, axis and reference axis. An affine cell has it at one point only."""
        points, units = slice(1 if self.is_affine else None), np.eye(self.mesh.topology.dim, dtype=int).tolist()
        rows = [
            [self.coordinate(axis, tuple(unit), points) for unit in units] for axis in range(self.mesh.geometry.dim)
        ]
        return np.moveaxis(np.array(rows), (0, 1), (2, 3))

    @cached_property
    def inverse_jacobian(self) -> Reals:
        square = self.mesh.geometry.dim == self.mesh.topology.dim
        return (np.linalg.inv if square else np.linalg.pinv)(self.jacobian)


class Sampling:
    """A side is 0 for "+" or for the only one, and 1 for "−"."""

    def __init__(self, integral: Integral, entity_maps: Sequence[Any]) -> None:
        self.integral, self.mesh, self.entity_maps = integral, integral.mesh, entity_maps
        self.shape, self.points, self.rule_weights = integral.quadrature()
        self.placements: dict[tuple[int, int], Placement] = {}

    def placement(self, mesh: Any, side: int) -> Placement:
        """The points are matched through the entity's vertices, which serves for any cell that contains it."""
        key = (mesh.ufl_domain().ufl_id(), side)
        if key not in self.placements:
            cells, corners = self._cells(mesh, side), basix.geometry(mesh.basix_cell())
            vertices = mesh.geometry.x[geometry_nodes(mesh)[cells, : len(corners)]]
            matches = np.abs(self._vertices[:, :, None] - vertices[:, None]).sum(axis=3).argmin(axis=2)
            _, examples, variant = np.unique(matches @ 8 ** np.arange(matches.shape[1]), True, True)
            mapped = np.einsum("dqv,nvx->dnqx", self._vertex_weights, corners[matches[examples]])
            self.placements[key] = Placement(mesh, cells, variant, mapped[0], np.moveaxis(mapped[1:, :, 0], 0, -1))
        return self.placements[key]

    @cached_property
    def weights(self) -> Reals:
        own = self.placement(self.mesh, 0)
        tangents = own.jacobian @ own.tangents[own.variant, None]
        square = tangents.shape[-2] == tangents.shape[-1]
        size = np.abs(np.linalg.det(tangents)) if square else np.sqrt(np.linalg.det(tangents.mT @ tangents))
        return size * self.rule_weights

    def normal(self, side: int) -> Reals:
        reference = basix.cell.facet_outward_normals(self.mesh.basix_cell())[self.integral.entities[:, 2 * side + 1]]
        normal = np.einsum("eqrx,er->eqx", self.placement(self.mesh, side).inverse_jacobian, reference)
        return normal / np.linalg.norm(normal, axis=2, keepdims=True)

    @cached_property
    def _vertex_weights(self) -> Reals:
        if self.shape == basix.CellType.point:
            return np.ones((1, 1, 1))
        return basix.create_element(basix.ElementFamily.P, self.shape, 1).tabulate(1, self.points)[..., 0]

    @cached_property
    def _vertices(self) -> Reals:
        entities, topology = self.integral.entities, basix.topology(self.mesh.basix_cell())
        local = np.array(topology[-1]) if self.integral.kind == "cell" else np.array(topology[-2])[entities[:, 1]]
        return self.mesh.geometry.x[geometry_nodes(self.mesh)[entities[:, :1], local]]

    def _cells(self, mesh: Any, side: int) -> Integers:
        entities, own, other = self.integral.entities, self.mesh.topology, mesh.topology
        cells = np.ascontiguousarray(entities[:, 2 * side])
        if mesh.ufl_domain() == self.mesh.ufl_domain():
            return cells
        if other.dim < own.dim:
            own.create_connectivity(own.dim, other.dim)
            links = own.connectivity(own.dim, other.dim)
            cells = links.array[links.offsets[cells] + entities[:, 2 * side + 1]]
        for each in self.entity_maps:
            ends = [topology.index_map(topology.dim) for topology in (each.sub_topology, each.topology)]
            for inverse, expected in ((True, (other, own)), (False, (own, other))):
                if all(end is topology.index_map(topology.dim) for end, topology in zip(ends, expected, strict=True)):
                    return np.asarray(each.sub_topology_to_topology(cells, inverse), dtype=np.int32)
        raise InputError("A form uses a function on a submesh. Pass that submesh's entity map in `entity_maps`.")
