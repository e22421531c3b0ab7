"""The geometry of cells: their nodes in Basix's order, their lowest sufficient degree, and their soundness."""

from functools import cache
from typing import Any

import basix
import numpy as np

from ..arrays import Array, Integers, Mask, Reals
from ..fe.statement import compat  # noqa: F401  It starts MPI before DOLFINx is loaded.

# isort: split
from dolfinx.io.gmsh import cell_perm_array
from dolfinx.mesh import CellType

SHAPES = ("triangle", "quadrilateral", "tetrahedron", "hexahedron")

# Incomplete second order: the number of nodes given, and of the complete cell.
_COMPLETE = {("quadrilateral", 8): 9, ("hexahedron", 20): 27}


@cache
def lagrange(shape: str, degree: int) -> Any:
    return basix.create_element(basix.ElementFamily.P, basix.CellType[shape], degree, basix.LagrangeVariant.equispaced)


def degree_of(shape: str, cells: Integers) -> int:
    return next(degree for degree in (1, 2, 3) if lagrange(shape, degree).dim == cells.shape[1])


def vertex_count(shape: str) -> int:
    return len(basix.geometry(basix.CellType[shape]))


def facet_vertices(shape: str) -> Integers:
    return np.array(basix.topology(basix.CellType[shape])[-2])


def distinct_rows(rows: Array) -> tuple[Integers, Integers]:
    """The first row with each set of values, and for every row which of those it is."""
    rows = np.sort(rows, axis=1)
    order = np.lexsort(rows.T)
    is_first = np.r_[True, (np.diff(rows[order], axis=0) != 0).any(axis=1)]
    which = np.empty(len(rows), dtype=np.int64)
    which[order] = np.cumsum(is_first) - 1
    return order[is_first], which


def from_gmsh(shape: str, cells: Integers, points: Reals) -> tuple[Integers, Reals]:
    """Complete Lagrange cells in Basix's order. Straight ones keep only their vertices, which assembles faster."""
    given = cells.shape[1]
    cells = cells[:, np.array(cell_perm_array(CellType[shape], _COMPLETE.get((shape, given), given)))[:given]]
    if (shape, given) in _COMPLETE:
        cells, points = _completed(shape, cells, points)
    if (degree := degree_of(shape, cells)) == 1:
        return cells, points
    nodes, vertices = points[cells], vertex_count(shape)
    straight = lagrange(shape, 1).tabulate(0, lagrange(shape, degree).points)[0, :, :, 0] @ nodes[:, :vertices]
    is_straight = np.abs(nodes - straight).max(axis=(1, 2)) <= 1e-8 * np.ptp(nodes, axis=1).max(axis=1)
    return cells[:, :vertices] if is_straight.all() else cells, points


def senses(shape: str, cells: Integers, points: Reals) -> Integers:
    """Each cell's sense of rotation, 1 or −1. It is 0 for one that is flat, or folded over itself."""
    is_affine = cells.shape[1] == points.shape[1] + 1
    samples, _ = basix.make_quadrature(basix.CellType[shape], 1 if is_affine else 4)
    nodes = points[cells] - points[cells[:, :1]]
    nodes /= np.abs(nodes).max(axis=(1, 2), keepdims=True).clip(min=np.finfo(float).tiny)
    gradients = lagrange(shape, degree_of(shape, cells)).tabulate(1, samples)[1:, :, :, 0].swapaxes(0, 1)
    volumes = np.array([np.linalg.det(gradient @ nodes) for gradient in gradients])
    has_distinct_nodes = np.diff(np.sort(cells, axis=1), axis=1).all(axis=1)
    return has_distinct_nodes * ((volumes > 1e-11).all(axis=0).astype(int) - (volumes < -1e-11).all(axis=0))


def overlapping(shape: str, corners: Reals, sense: Integers, facets: Integers) -> Mask:
    """For each facet of each cell, given by its number and corners, whether another cell is on the same side of it."""
    reference = basix.geometry(basix.CellType[shape])
    local = reference[facet_vertices(shape)]
    points_out = np.sign(np.sum(_normals(local) * (local.mean(axis=1) - reference.mean(axis=0)), axis=-1))
    outward = _normals(corners) * (sense[:, None] * points_out)[..., None]
    one_normal = np.empty((facets.max() + 1, outward.shape[-1]))
    one_normal[facets] = outward
    sides = 2 * facets + (np.sum(outward * one_normal[facets], axis=-1) > 0)
    return np.bincount(sides.ravel())[sides] > 1


def _normals(corners: Reals) -> Reals:
    across = corners[..., -1, :] - corners[..., 0, :]
    if corners.shape[-1] == 2:
        return across[..., ::-1] * [1, -1]
    return np.cross(across, corners[..., 2, :] - corners[..., 1, :])


def _completed(shape: str, cells: Integers, points: Reals) -> tuple[Integers, Reals]:
    """Add the nodes of faces and interiors, where the serendipity map puts them."""
    cell_type, given = basix.CellType[shape], cells.shape[1]
    serendipity = basix.create_element(
        basix.ElementFamily.serendipity, cell_type, 2, basix.LagrangeVariant.legendre, basix.DPCVariant.legendre
    )
    values = serendipity.tabulate(0, lagrange(shape, 2).points)[0, :, :, 0]
    added = values[given:] @ np.linalg.inv(values[:given]) @ points[cells]
    for entities in basix.topology(cell_type)[2:]:
        first, which = distinct_rows(cells[:, entities].reshape(len(cells) * len(entities), -1))
        cells = np.hstack([cells, len(points) + which.reshape(len(cells), -1)])
        points = np.vstack([points, added[:, : len(entities)].reshape(-1, points.shape[1])[first]])
        added = added[:, len(entities) :]
    return cells, points
