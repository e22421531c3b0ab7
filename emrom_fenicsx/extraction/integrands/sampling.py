"""The quadrature points of one integral, as seen from every mesh and side that its integrand uses.

An entity is a cell or a facet that the integral runs over. A side is 0 for "+" or for the only one, and 1 for "−".
A derivative is a tuple that counts the derivatives along each axis of the reference cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import basix
import numpy as np
from basix.finite_element import FiniteElement
from dolfinx.mesh import EntityMap, Mesh, Topology

from ...arrays import Integers, Reals
from ...errors import InputError
from ...fe.statement.compat import coordinate_element, geometry_nodes
from ...fe.statement.measures import Integral

# No cell has more vertices than a hexahedron, so a list of a cell's vertices packs into one number in this base.
_MOST_VERTICES = 8


@dataclass(frozen=True, eq=False)
class Placement:
    """Where the quadrature points of each entity lie in the cells of one mesh.

    Attributes
    ----------
    mesh
        The mesh, which may be a submesh or the parent of the mesh of integration.
    cells
        The cell that contains each entity.
    variant
        For each entity, which of the few possible ways it lies in its cell.
    points
        The quadrature points in the reference cell, by variant, point and reference axis.
    tangents
        Their derivatives in the entity's own coordinates, by variant, reference axis and the entity's axis.
    """

    mesh: Mesh
    cells: Integers
    variant: Integers
    points: Reals
    tangents: Reals

    def table(self, element: FiniteElement, derivative: tuple[int, ...]) -> Reals:
        """Return a reference derivative of an element's basis, by variant, point and basis function."""
        variant_count, point_count, tdim = self.points.shape
        all_points = self.points.reshape(variant_count * point_count, tdim)
        by_derivative = element.tabulate(sum(derivative), all_points)
        position = basix.index(*derivative) if tdim else 0
        return by_derivative[position].reshape(variant_count, point_count, element.dim)

    def interpolate(self, table: Reals, dof_values: Reals) -> Reals:
        """Return values by entity and point, from a `table` and from values by entity and basis function."""
        result = np.empty((len(dof_values), table.shape[1]))
        for variant, basis in enumerate(table):
            has_variant = self.variant == variant
            result[has_variant] = dof_values[has_variant] @ basis.T
        return result

    def coordinate(self, axis: int, derivative: tuple[int, ...], points: slice = slice(None)) -> Reals:
        """Return a reference derivative of one coordinate of space, by entity and point."""
        node_coordinates = self.mesh.geometry.x[geometry_nodes(self.mesh)[self.cells], axis]
        table = self.table(coordinate_element(self.mesh), derivative)
        return self.interpolate(table[:, points], node_coordinates)

    @property
    def is_affine(self) -> bool:
        """Whether the cells are straight simplices."""
        return self.mesh.ufl_domain().is_piecewise_linear_simplex_domain()

    @cached_property
    def jacobian(self) -> Reals:
        """The cells' Jacobian, by entity, point, axis and reference axis. An affine cell has it at one point only."""
        points = slice(1) if self.is_affine else slice(None)
        first_derivatives = [tuple(row) for row in np.eye(self.mesh.topology.dim, dtype=int).tolist()]
        entries = [
            [self.coordinate(axis, derivative, points) for derivative in first_derivatives]
            for axis in range(self.mesh.geometry.dim)
        ]
        return np.moveaxis(np.array(entries), (0, 1), (2, 3))

    @cached_property
    def inverse_jacobian(self) -> Reals:
        """The inverse of `jacobian`, or its pseudo-inverse on a mesh of lower dimension than its space."""
        if self.mesh.geometry.dim == self.mesh.topology.dim:
            return np.linalg.inv(self.jacobian)
        return np.linalg.pinv(self.jacobian)


class Sampling:
    """The quadrature rule of one integral, on this rank's entities.

    Attributes
    ----------
    integral, mesh
        The integral, and its mesh of integration.
    points
        The quadrature points in the reference entity.
    placements
        The placements that have been asked for so far, by the `ufl_id` of the mesh and the side.
    """

    def __init__(self, integral: Integral, entity_maps: Sequence[EntityMap]) -> None:
        self.integral = integral
        self.mesh = integral.mesh
        self._entity_maps = entity_maps
        self._entity_type, self.points, self._reference_weights = integral.quadrature()
        self.placements: dict[tuple[int, int], Placement] = {}

    def placement(self, mesh: Mesh, side: int) -> Placement:
        """Return where the quadrature points lie in the cells of a mesh, on one side."""
        key = (mesh.ufl_domain().ufl_id(), side)
        if key not in self.placements:
            self.placements[key] = self._place(mesh, side)
        return self.placements[key]

    @cached_property
    def weights(self) -> Reals:
        """The quadrature weights in space, by entity and point."""
        placement = self.placement(self.mesh, side=0)
        tangents = placement.jacobian @ placement.tangents[placement.variant, None]
        if tangents.shape[-2] == tangents.shape[-1]:
            measure = np.abs(np.linalg.det(tangents))
        else:
            measure = np.sqrt(np.linalg.det(tangents.mT @ tangents))
        return measure * self._reference_weights

    def normal(self, side: int) -> Reals:
        """Return the facets' unit normal out of the cell on one side, by entity, point and axis."""
        reference_normals = basix.cell.facet_outward_normals(self.mesh.basix_cell())[self._local_facets(side)]
        inverse_jacobian = self.placement(self.mesh, side).inverse_jacobian
        normal = np.einsum("eqrx,er->eqx", inverse_jacobian, reference_normals)
        return normal / np.linalg.norm(normal, axis=2, keepdims=True)

    def _place(self, mesh: Mesh, side: int) -> Placement:
        """Return a new placement. It matches the entity's vertices, which serves for any cell that contains it."""
        cells = self._containing_cells(mesh, side)
        reference_vertices = basix.geometry(mesh.basix_cell())
        cell_vertices = mesh.geometry.x[geometry_nodes(mesh)[cells, : len(reference_vertices)]]

        # For each vertex of each entity, find which vertex of the cell it is. Equal matches make one variant.
        distances = np.abs(self._entity_vertices[:, :, None] - cell_vertices[:, None]).sum(axis=3)
        matches = distances.argmin(axis=2)
        packed_matches = matches @ _MOST_VERTICES ** np.arange(matches.shape[1])
        _, examples, variant = np.unique(packed_matches, return_index=True, return_inverse=True)

        # By derivative, variant, point and axis. The map is affine, so its derivatives at one point serve for all.
        mapped = np.einsum("dqv,nvx->dnqx", self._vertex_basis, reference_vertices[matches[examples]])
        tangents = np.moveaxis(mapped[1:, :, 0], 0, -1)
        return Placement(mesh, cells, variant, points=mapped[0], tangents=tangents)

    @cached_property
    def _vertex_basis(self) -> Reals:
        """The entity's basis of degree 1 and its first derivatives, by derivative, point and vertex."""
        if self._entity_type == basix.CellType.point:
            return np.ones((1, 1, 1))
        element = basix.create_element(basix.ElementFamily.P, self._entity_type, 1)
        return element.tabulate(1, self.points)[..., 0]

    @cached_property
    def _entity_vertices(self) -> Reals:
        """The positions of the entities' vertices, by entity, vertex and axis."""
        vertices_by_dimension = basix.topology(self.mesh.basix_cell())
        if self.integral.kind == "cell":
            local_vertices = np.array(vertices_by_dimension[-1])
        else:
            local_vertices = np.array(vertices_by_dimension[-2])[self._local_facets(side=0)]
        nodes = geometry_nodes(self.mesh)[self._own_cells(side=0)[:, None], local_vertices]
        return self.mesh.geometry.x[nodes]

    def _own_cells(self, side: int) -> Integers:
        """Return each entity's cell in the mesh of integration. An entity lists (cell, local facet) for each side."""
        return np.ascontiguousarray(self.integral.entities[:, 2 * side])

    def _local_facets(self, side: int) -> Integers:
        """Return which facet of its cell each entity is."""
        return self.integral.entities[:, 2 * side + 1]

    def _containing_cells(self, mesh: Mesh, side: int) -> Integers:
        """Return the cell of a mesh that contains each entity, through an entity map if it is another mesh."""
        entities = self._own_cells(side)
        if mesh.ufl_domain() == self.mesh.ufl_domain():
            return entities

        own = self.mesh.topology
        other = mesh.topology
        if other.dim < own.dim:  # The other mesh is made of facets of this one.
            own.create_connectivity(own.dim, other.dim)
            cell_facets = own.connectivity(own.dim, other.dim)
            entities = cell_facets.array[cell_facets.offsets[entities] + self._local_facets(side)]

        for entity_map in self._entity_maps:
            into_submesh = _maps_between(entity_map, submesh=other, parent=own)
            if into_submesh or _maps_between(entity_map, submesh=own, parent=other):
                return np.asarray(entity_map.sub_topology_to_topology(entities, into_submesh), dtype=np.int32)
        raise InputError("A form uses a function on a submesh. Pass that submesh's entity map in `entity_maps`.")


def _maps_between(entity_map: EntityMap, submesh: Topology, parent: Topology) -> bool:
    """Return whether an entity map is the one from a submesh to its parent."""
    return _is_same(entity_map.sub_topology, submesh) and _is_same(entity_map.topology, parent)


def _is_same(first: Topology, second: Topology) -> bool:
    """Return whether two Python objects wrap one topology, which shows in their sharing the index map of its cells."""
    return first.index_map(first.dim) is second.index_map(second.dim)
