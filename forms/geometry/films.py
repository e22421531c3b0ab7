"""The geometry of gas films as coefficients: the gap of each facet, the vents, and the strips of a 2D device's depth.

A coefficient belongs to a cell, and a cell may have several facets under a film. So the facets are dealt into sets in
which no cell comes twice.
"""

from collections.abc import Iterator
from fractions import Fraction

import basix
import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh
from mpi4py import MPI
from numpy.polynomial import polynomial
from numpy.typing import NDArray

import emrom_fenicsx as emrom

from .coefficients import constant

STRIPS = 6
"""So many strips give the mean pressure across a depth to 1% up to a squeeze number of 1,000."""


def by_facet(device: "emrom.Device") -> Iterator[tuple[NDArray, fem.Function, fem.Function, fem.Function]]:
    """Yield the sets of the films' facets, with their gaps, and with 1 where the wall moves and where it mirrors."""
    faces = device.film_faces
    for facets, cells, _ in _sets(device, faces.facets):
        gap, moving, mirrored = (
            _of(device, each, facets, cells) for each in (faces.gaps, faces.is_moving, faces.is_mirrored)
        )
        yield facets, gap, moving, mirrored


def opposite_points(device: "emrom.Device", space: fem.FunctionSpace) -> NDArray:
    """Return, for each node on a film with a moving wall, the place across it. Of several films the thinnest counts."""
    faces, index_map, tdim = device.film_faces, space.dofmap.index_map, device.tdim
    assert faces.opposite is not None
    points = space.tabulate_dof_coordinates()[:, :tdim]
    on_side = np.array(space.element.basix_element.entity_closure_dofs[tdim - 1])
    records = [np.empty((0, 2 + tdim))]
    for facets, cells, sides in _sets(device, faces.facets[faces.is_moving]):
        nodes = space.dofmap.list[cells[:, None], on_side[sides]].ravel()
        facets = np.repeat(facets, on_side.shape[1])
        gaps = faces.gaps[np.searchsorted(faces.facets, facets)]
        records.append(np.c_[index_map.local_to_global(nodes), gaps, faces.opposite(facets, points[nodes], gaps)])
    every = np.vstack(device.mesh.comm.allgather(np.vstack(records)))
    # Rounding must not decide between equal gaps, or the partition would.
    every = every[np.lexsort([*every[:, 2:].astype(np.float32).T, every[:, 1].astype(np.float32)])]
    numbers, first = np.unique(every[:, 0].astype(np.int64), return_index=True)
    local = index_map.global_to_local(numbers)
    points[local[local >= 0]] = every[first[local >= 0], 2:]
    return points


def along_vents(device: "emrom.Device") -> Iterator[tuple[NDArray, fem.Function, fem.Function]]:
    """Yield the sets of the facets that have a vent, each with its gaps and with a vector field along it.

    The field's outward component is 1 on a facet's vents, and 0 on its other ridges.
    """
    mesh, tdim, faces = device.mesh, device.tdim, device.film_faces
    has_vent = np.isin(_links(mesh, tdim - 1, tdim - 2)[faces.facets], faces.vents).any(axis=1)
    reference = basix.topology(mesh.basix_cell())
    # The nodes of this space are the vertices of each cell, in their order.
    space = fem.functionspace(mesh, ("DG", 1, (tdim,)))
    points = space.tabulate_dof_coordinates()[:, :tdim]
    for facets, cells, sides in _sets(device, faces.facets[has_vent]):
        outward = fem.Function(space)
        vectors = outward.x.array.reshape(-1, tdim)
        are_vents = np.isin(_links(mesh, tdim, tdim - 2)[cells], faces.vents)
        for nodes, side, is_vent in zip(space.dofmap.list[cells], sides, are_vents, strict=True):
            corners = reference[tdim - 1][side]
            ridges = [(k, ends) for k, ends in enumerate(reference[tdim - 2]) if set(ends) <= set(corners)]
            for vent in (ends for k, ends in ridges if is_vent[k]):
                for end in vent:
                    neighbours = corners if tdim == 2 else [j for _, ends in ridges if end in ends for j in ends]
                    (inner,) = set(neighbours) - set(vent)
                    vectors[nodes[end]] += _to_unit_height(
                        points[nodes[end]] - points[nodes[inner]], points[nodes[vent]]
                    )
        yield facets, _of(device, faces.gaps, facets, cells), outward


def strips_across_depth(mesh: Mesh, depth: float, count: int) -> tuple[fem.Constant, fem.Constant]:
    """Return each strip's share of half the depth, and its distance in metres from the one before, or from the end.

    They are those of Stieltjes's ladder for the flow √s tanh √s through the open end. So a few strips give the mean
    pressure as a Padé approximant does, to twice as many orders in the frequency s.
    """
    if count == 1:
        return constant(mesh, [1.0]), constant(mesh, [depth / 2])
    # Lambert's continued fraction, s / (1 + s / (3 + s / (5 + ⋯))), is turned over by each step here.
    lower, upper = np.array([Fraction(4 * count - 1)]), np.array([Fraction(1)])
    for odd in range(4 * count - 3, 0, -2):
        lower, upper = polynomial.polyadd(odd * lower, polynomial.polymulx(upper)), lower
    upper = polynomial.polymulx(upper)
    ladder = []
    for _ in range(2 * count):
        ladder.append(lower[-1] / upper[-1])
        shifted = np.r_[[Fraction(0)] * (len(lower) - len(upper)), upper]
        lower, upper = upper, (lower - ladder[-1] * shifted)[:-1]
    return constant(mesh, ladder[1::2]), constant(mesh, np.array(ladder[::2], dtype=float) * depth / 2)


def _to_unit_height(side: NDArray, vent: NDArray) -> NDArray:
    """Return the multiple of a facet's side whose component across a vent, given by its vertices, is 1."""
    tangent = vent[-1] - vent[0]
    across = side - tangent * (side @ tangent) / (tangent @ tangent or 1.0)
    return side / np.linalg.norm(across)


def _sets(device: "emrom.Device", facets: NDArray) -> Iterator[tuple[NDArray, NDArray, NDArray]]:
    """Yield sets of facets, with the solid's cell that each is on and its number in that. All ranks get as many."""
    of_cells = _links(device.mesh, device.tdim, device.tdim - 1)[device.solid_cells]
    is_chosen = np.isin(of_cells, facets)
    turns = np.cumsum(is_chosen, axis=1) * is_chosen
    for turn in range(1, device.mesh.comm.allreduce(turns.max(initial=0), MPI.MAX) + 1):
        rows, sides = np.nonzero(turns == turn)
        yield of_cells[rows, sides], device.solid_cells[rows], sides


def _of(device: "emrom.Device", values: NDArray, facets: NDArray, cells: NDArray) -> fem.Function:
    """Return the function that has in some facets' cells their values among those of all the films.

    It is 1 elsewhere, so that it can divide.
    """
    function, faces = fem.Function(fem.functionspace(device.mesh, ("DG", 0))), device.film_faces
    function.x.array[:] = 1.0
    function.x.array[function.function_space.dofmap.list[cells, 0]] = values[np.searchsorted(faces.facets, facets)]
    return function


def _links(mesh: Mesh, dim: int, lower_dim: int) -> NDArray:
    """Return a row for each entity of one dimension, with its entities of a lower one."""
    mesh.topology.create_connectivity(dim, lower_dim)
    links = mesh.topology.connectivity(dim, lower_dim)
    return links.array.reshape(links.num_nodes, -1 if links.num_nodes else 1)
