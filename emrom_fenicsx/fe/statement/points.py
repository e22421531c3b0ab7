"""Find the cell, and the rank, that holds a point."""

from typing import Any, NamedTuple

import basix
import numpy as np

from ...arrays import Array, Integers, Reals
from .compat import coordinate_element, geometry_nodes

# In reference coordinates. It lets in a point of a curved boundary that the cells only approximate.
TOLERANCE = 1e-3


class Location(NamedTuple):
    rank: int
    cell: int
    reference: Reals


def locate(mesh: Any, cells: Integers, point: Array) -> Location | None:
    """The one owned cell among `cells` that the point is deepest in, or None. Every rank gets the same answer.

    Everything is relative to the cell's size: DOLFINx's collision tests have absolute tolerances, which
    are too wide for micrometres in SI.
    """
    tdim, gdim = mesh.topology.dim, mesh.geometry.dim
    point = np.asarray(point, dtype=float)[:gdim]
    cells = cells[cells < mesh.topology.index_map(tdim).size_local]
    nodes = mesh.geometry.x[geometry_nodes(mesh)[cells], :gdim]
    low, high = nodes.min(axis=1), nodes.max(axis=1)
    margin = 0.25 * (high - low).max(axis=1, keepdims=True)
    near = ((low - margin <= point) & (point <= high + margin)).all(axis=1)

    best: tuple[float, Location | None] = (TOLERANCE, None)
    if near.any():
        element = coordinate_element(mesh)
        reference = _pull_back(element, nodes[near] - point)
        outside = np.nan_to_num(_distance_outside(element.cell_type, reference), nan=np.inf)
        if outside.min() < TOLERANCE:
            k = outside.argmin()
            best = (outside[k], Location(mesh.comm.rank, int(cells[near][k]), reference[k]))
    return min(mesh.comm.allgather(best), key=lambda found: found[0])[1]


def _pull_back(element: Any, nodes: Reals) -> Reals:
    """The reference point that each cell maps to the origin, or NaN where Newton's method finds none."""
    reference = np.tile(basix.geometry(element.cell_type).mean(axis=0), (len(nodes), 1))
    for _ in range(20):
        position, *derivatives = np.einsum("dcn,cnx->dcx", element.tabulate(1, reference)[..., 0], nodes)
        step = np.einsum("crx,cx->cr", np.linalg.pinv(np.stack(derivatives, axis=-1)), position)
        reference = np.clip(reference - step, -1.0, 2.0)
    return np.where(np.abs(step).max(axis=1, keepdims=True) < 1e-8, reference, np.nan)


def _distance_outside(cell_type: Any, reference: Reals) -> Reals:
    simplex = len(basix.geometry(cell_type)) == reference.shape[1] + 1
    far = reference.sum(axis=1) if simplex else reference.max(axis=1)
    return np.maximum(far - 1, -reference.min(axis=1))
