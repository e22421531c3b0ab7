"""The walls of the air, and the directions in which its mesh may slide along them.

The air's displacement is fictitious, so a node may slide wherever that changes neither the shape of the air nor that
of an electrode: within a flat wall, along a straight edge, and along the axis of a cylinder.
"""

from collections.abc import Sequence
from typing import NamedTuple

import basix
import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray

import emrom_fenicsx as emrom

from .directions import PARALLEL, across, dyads, nodes_on, span, summed_at, symmetry_normals

# Where the solid's faces meet at a blunter edge than about 16°, one mean normal stands for both.
_DISTINCT_NORMAL = 0.02


class Sides:
    """Some facets, each as a side of an owned cell. `nodes` has a row of a space's nodes for each."""

    def __init__(self, space: fem.FunctionSpace, facets: NDArray, cells: NDArray) -> None:
        self.space = space
        self.mesh = space.mesh
        self.tdim = self.mesh.topology.dim
        self.element = space.element.basix_element
        ((_, entities),) = emrom.ds_on(self.mesh, facets, cells, 1).subdomain_data()
        self.cells, self.numbers = entities.reshape(-1, 2).T
        self.points = space.tabulate_dof_coordinates()[:, : self.tdim]
        self._cell_nodes = space.dofmap.list[self.cells]
        self._local_nodes = np.array(self.element.entity_closure_dofs[self.tdim - 1])[self.numbers]
        self.nodes = np.take_along_axis(self._cell_nodes, self._local_nodes, axis=1)
        self.vertex_count = len(basix.topology(self.element.cell_type)[self.tdim - 1][0])

    @property
    def vertices(self) -> NDArray:
        """The nodes at the vertices of each side, which come first."""
        return self.nodes[:, : self.vertex_count]

    def normals(self) -> NDArray:
        """Return the unit normal of each side at each of its nodes."""
        derivatives = self.element.tabulate(1, self.element.points)[1:, :, :, 0]
        jacobians = np.einsum("rspn,snx->spxr", derivatives[:, self._local_nodes], self.points[self._cell_nodes])
        reference = basix.cell.facet_outward_normals(self.element.cell_type)[self.numbers]
        normals = np.einsum("sprx,sr->spx", np.linalg.inv(jacobians), reference)
        return normals / np.linalg.norm(normals, axis=-1, keepdims=True)

    def normal_directions(self) -> NDArray:
        """Return, for each node, all the normals of the sides that it is on. A curved side has several."""
        of_sides = dyads(self.normals()).mean(axis=1, keepdims=True)
        return summed_at(self.space, self.nodes, of_sides)

    def rim_directions(self) -> NDArray:
        """Return, for each node on the rim of these sides, the directions in which it would change their extent.

        The sides around a ridge, which is an edge in 3D and a vertex in 2D, each point across it. Inside a flat wall
        those directions cancel.
        """
        topology, ridge_dim = self.mesh.topology, self.tdim - 2
        topology.create_entities(ridge_dim)
        topology.create_connectivity(self.tdim, ridge_dim)
        cell_type = self.element.cell_type
        of_facets = basix.cell.sub_entity_connectivity(cell_type)[self.tdim - 1]
        local_ridges = np.array([each[ridge_dim] for each in of_facets])[self.numbers]
        per_cell = len(basix.topology(cell_type)[ridge_dim])
        of_cells = topology.connectivity(self.tdim, ridge_dim).array.reshape(-1, per_cell)
        ridges = np.take_along_axis(of_cells[self.cells], local_ridges, axis=1)
        local_nodes = np.array(self.element.entity_closure_dofs[ridge_dim])[local_ridges]
        ridge_nodes = np.take_along_axis(self._cell_nodes[:, None], local_nodes, axis=2)

        outward = self.points[ridge_nodes[..., 0]] - self.points[self.vertices].mean(axis=1, keepdims=True)
        if self.tdim == 3:
            along = _unit(self.points[ridge_nodes[..., 1]] - self.points[ridge_nodes[..., 0]])
            outward -= along * np.vecdot(outward, along)[..., None]
        sums = la.vector(topology.index_map(ridge_dim), self.tdim)
        np.add.at(sums.array.reshape(-1, self.tdim), ridges, _unit(outward))
        sums.scatter_reverse(la.InsertMode.add)
        sums.scatter_forward()

        left_over = sums.array.reshape(-1, self.tdim)[ridges]
        # At an edge between two of these sides, what is left is made of their normals, which are accounted for.
        is_rim = np.abs(np.vecdot(left_over, _unit(outward))) > 1 - PARALLEL
        is_rim &= np.abs(np.vecdot(left_over, _unit(outward))) > (1 - PARALLEL) * np.linalg.norm(left_over, axis=-1)
        return summed_at(self.space, ridge_nodes, dyads(left_over * is_rim[..., None])[:, :, None])

    def unfollowed_directions(self, allowed: NDArray, chosen: NDArray) -> NDArray:
        """Return, for each node of the chosen sides, the directions in which none of the vertices around it may move.

        A node that slid between vertices which stay would fold its cell after a quarter of an edge.
        """
        linear = basix.create_element(basix.ElementFamily.P, self.element.cell_type, 1)
        weights = linear.tabulate(0, self.element.points)[0, :, :, 0][self._local_nodes[chosen]]
        around = np.einsum("spv,svij->spij", weights, allowed[self._cell_nodes[chosen, : linear.dim]])
        return summed_at(self.space, self.nodes[chosen], across(around))


class Slip(NamedTuple):
    """Projectors, for each node, on the directions of the air's own displacement."""

    sliding: NDArray
    """Where it moves freely: everywhere inside the air, and along the walls as they are at rest."""
    following: NDArray
    """Where a node that slides on the solid must move too, to stay on it as the solid turns."""


def slip_of(space: fem.FunctionSpace, device: "emrom.Device", dielectrics: Sequence[str | int]) -> Slip:
    """Return how the nodes of a vector space may move in the air that deforms, and in some rigid dielectrics."""
    regions = [device.air_cells, *map(device.cells, dielectrics)]
    air, layer = np.unique(np.concatenate(regions)), np.concatenate([device.layer_cells, *regions[1:]])
    conductors = [device.conductor_facets(name) for name in device.conductors]
    outlines = [outline(device, each) for each in regions]
    fixed_facets = np.setdiff1d(np.concatenate([*outlines, *conductors]), device.interface)
    for plane in device.symmetry_planes:
        fixed_facets = np.setdiff1d(fixed_facets, plane.facets)
    fixed, moving = Sides(space, fixed_facets, air), Sides(space, device.interface, air)

    held = symmetry_normals(space, device) + fixed.normal_directions()
    for facets in conductors:
        held += Sides(space, facets, air).rim_directions()
    on_solid = nodes_on(space, cells=device.solid_cells)
    still = np.setdiff1d(device.field_cells(), np.union1d(layer, device.solid_cells))
    stays = ~nodes_on(space, cells=layer) | nodes_on(space, cells=still)
    # The air shares its potential with an insulator, so it may slide on one only where a conductor covers that.
    stays |= nodes_on(space, facets=np.setdiff1d(device.interface, np.concatenate(conductors)))
    stays |= on_solid & ~nodes_on(space, facets=device.interface)
    held[stays] = np.eye(device.tdim)
    solid_normals = moving.normal_directions()

    allowed = across(held + solid_normals)
    unfollowed = moving.unfollowed_directions(allowed, np.ones(len(moving.cells), dtype=bool))
    # A fixed wall that ends on the solid has to follow it there.
    unfollowed += fixed.unfollowed_directions(allowed, ~on_solid[fixed.vertices].any(axis=1))
    sliding = across(held + solid_normals + unfollowed)

    slides = np.trace(sliding, axis1=1, axis2=2) > 0.5
    remaining = across(held + sliding) * slides[:, None, None]
    return Slip(sliding, span(remaining @ solid_normals @ remaining, _DISTINCT_NORMAL))


def outline(device: "emrom.Device", cells: NDArray) -> NDArray:
    """Return the facets that exactly one of some cells has."""
    return np.flatnonzero(cells_at_facets(device, cells) == 1)


def cells_at_facets(device: "emrom.Device", cells: NDArray) -> NDArray:
    """Return, for each facet, how many of some cells have it."""
    topology, tdim = device.mesh.topology, device.tdim
    topology.create_connectivity(tdim, tdim - 1)
    of_cells = topology.connectivity(tdim, tdim - 1).array.reshape(-1, device.mesh.ufl_cell().num_facets)
    counts = la.vector(topology.index_map(tdim - 1))
    np.add.at(counts.array, of_cells[cells[cells < topology.index_map(tdim).size_local]], 1)
    counts.scatter_reverse(la.InsertMode.add)
    counts.scatter_forward()
    return counts.array.copy()


def _unit(vectors: NDArray) -> NDArray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
