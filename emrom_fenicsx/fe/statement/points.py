"""Find the cell, and the rank, that holds a point."""

from typing import NamedTuple

import basix
import numpy as np
from basix.finite_element import FiniteElement
from dolfinx.mesh import Mesh

from ...arrays import Array, Integers, Reals
from .compat import coordinate_element, geometry_nodes

# A point may lie this far outside a reference cell. That lets in a curved boundary which the cells only approximate.
_TOLERANCE = 1e-3
# A curved cell may bulge beyond the box around its nodes by this share of the box's longest side.
_BULGE = 0.25
_NEWTON_STEPS = 20
_NEWTON_TOLERANCE = 1e-8
# Far outside the reference cell its mapping folds over, so Newton's method stays between these coordinates.
_REFERENCE_BOUNDS = (-1.0, 2.0)


class Location(NamedTuple):
    """The rank that owns a point's cell, its index there, and the point's reference coordinates."""

    rank: int
    cell: int
    reference: Reals


def locate(mesh: Mesh, cells: Integers, point: Array) -> Location | None:
    """Return the one owned cell among `cells` that the point is deepest in, or None. All ranks get the same answer.

    Everything is relative to the cell's size: DOLFINx's collision tests have absolute tolerances, which
    are too wide for micrometres in SI.
    """
    tdim, gdim = mesh.topology.dim, mesh.geometry.dim
    point = np.asarray(point, dtype=float)[:gdim]
    cells = cells[cells < mesh.topology.index_map(tdim).size_local]
    nodes = mesh.geometry.x[geometry_nodes(mesh)[cells], :gdim]
    low, high = nodes.min(axis=1), nodes.max(axis=1)
    margin = _BULGE * (high - low).max(axis=1, keepdims=True)
    near = ((low - margin <= point) & (point <= high + margin)).all(axis=1)

    distance, location = _TOLERANCE, None
    if near.any():
        element = coordinate_element(mesh)
        reference = _pull_back(element, nodes[near] - point)
        outside = np.nan_to_num(_distance_outside(element.cell_type, reference), nan=np.inf)
        deepest = outside.argmin()
        if outside[deepest] < _TOLERANCE:
            distance = outside[deepest]
            location = Location(mesh.comm.rank, int(cells[near][deepest]), reference[deepest])
    _, best = min(mesh.comm.allgather((distance, location)), key=lambda found: found[0])
    return best


def depths_in_cells(mesh: Mesh, cells: Integers, points: Reals) -> Reals:
    """Return how deep each point is in its own one of some cells, as a share of that. It is negative outside."""
    return places_in_cells(mesh, cells, points)[1]


def places_in_cells(mesh: Mesh, cells: Integers, points: Reals) -> tuple[Reals, Reals]:
    """Return the reference coordinates of each point in its own one of some cells, and its `depths_in_cells`."""
    if not len(cells):
        return np.empty((0, mesh.topology.dim)), np.empty(0)
    element = coordinate_element(mesh)
    nodes = mesh.geometry.x[geometry_nodes(mesh)[cells], : mesh.geometry.dim] - points[:, None]
    if nodes.shape[1] == nodes.shape[2] + 1:
        reference = -np.linalg.solve((nodes[:, 1:] - nodes[:, :1]).mT, nodes[:, 0, :, None])[..., 0]
    else:
        reference = _pull_back(element, nodes)
    return reference, -np.nan_to_num(_distance_outside(element.cell_type, reference), nan=np.inf)


def _pull_back(element: FiniteElement, nodes: Reals) -> Reals:
    """Return the reference point that each cell maps to the origin, or NaN where Newton's method finds none."""
    reference = np.tile(basix.geometry(element.cell_type).mean(axis=0), (len(nodes), 1))
    for _ in range(_NEWTON_STEPS):
        position, *derivatives = np.einsum("dcn,cnx->dcx", element.tabulate(1, reference)[..., 0], nodes)
        jacobians = np.stack(derivatives, axis=-1)
        step = np.einsum("crx,cx->cr", np.linalg.pinv(jacobians), position)
        reference = np.clip(reference - step, *_REFERENCE_BOUNDS)
    has_converged = np.abs(step).max(axis=1, keepdims=True) < _NEWTON_TOLERANCE
    return np.where(has_converged, reference, np.nan)


def _distance_outside(cell_type: basix.CellType, reference: Reals) -> Reals:
    """Return how far each point lies outside the reference cell, which is negative inside it."""
    is_simplex = len(basix.geometry(cell_type)) == reference.shape[1] + 1
    farthest = reference.sum(axis=1) if is_simplex else reference.max(axis=1)
    return np.maximum(farthest - 1, -reference.min(axis=1))
