"""Finding cells that are flat, that fold over themselves, or that overlap their neighbours."""

import basix
import numpy as np

from ..arrays import Integers, Mask, Reals
from .shapes import degree_of, facet_vertices, lagrange

# The Jacobian of a cell that is not affine varies, so it is sampled at the points of a rule of this degree.
_SAMPLING_DEGREE = 4
# A cell scaled to unit size is flat where its Jacobian determinant is no larger than this round-off.
_FLAT_DETERMINANT = 1e-11


def orientations(shape: str, cells: Integers, points: Reals) -> Integers:
    """Return the sign of each cell's Jacobian determinant, or 0 for a cell that is flat or folds over itself."""
    is_affine = cells.shape[1] == points.shape[1] + 1
    samples, _ = basix.make_quadrature(basix.CellType[shape], 1 if is_affine else _SAMPLING_DEGREE)
    element = lagrange(shape, degree_of(shape, cells))
    gradients_at_samples = element.tabulate(1, samples)[1:, :, :, 0].swapaxes(0, 1)

    nodes = points[cells] - points[cells[:, :1]]
    size = np.abs(nodes).max(axis=(1, 2), keepdims=True)
    nodes /= size.clip(min=np.finfo(float).tiny)
    determinants = np.array([np.linalg.det(gradients @ nodes) for gradients in gradients_at_samples])

    is_positive = (determinants > _FLAT_DETERMINANT).all(axis=0)
    is_negative = (determinants < -_FLAT_DETERMINANT).all(axis=0)
    has_distinct_nodes = np.diff(np.sort(cells, axis=1), axis=1).all(axis=1)
    return has_distinct_nodes * (is_positive.astype(int) - is_negative)


def overlapping(shape: str, corners: Reals, orientation: Integers, facets: Integers) -> Mask:
    """Return, for each facet of each cell, whether another cell lies on the same side of it.

    `corners` holds the coordinates of the vertices of each facet of each cell, and `facets` the facet's number in
    the mesh. `orientation` is the result of `orientations`.
    """
    outward_sign = orientation[:, None] * _reference_normal_signs(shape)
    outward = _normals(corners) * outward_sign[..., None]

    # One of a facet's cells gives it a normal, by which its two sides are told apart and numbered.
    facet_normals = np.empty((facets.max() + 1, outward.shape[-1]))
    facet_normals[facets] = outward
    is_behind = np.sum(outward * facet_normals[facets], axis=-1) > 0
    sides = 2 * facets + is_behind
    cells_per_side = np.bincount(sides.ravel())
    return cells_per_side[sides] > 1


def _reference_normal_signs(shape: str) -> Reals:
    """Return 1 for each facet of the reference cell on which `_normals` points outward, and −1 for the others."""
    vertices = basix.geometry(basix.CellType[shape])
    corners = vertices[facet_vertices(shape)]
    from_centre = corners.mean(axis=1) - vertices.mean(axis=0)
    return np.sign(np.sum(_normals(corners) * from_centre, axis=-1))


def _normals(corners: Reals) -> Reals:
    """Return a normal of each facet, of any length. The order of the corners decides which way it points."""
    first_to_last = corners[..., -1, :] - corners[..., 0, :]
    if corners.shape[-1] == 2:
        return first_to_last[..., ::-1] * [1, -1]
    # These are two edges of a triangle, and the two diagonals of a quadrilateral.
    second_to_third = corners[..., 2, :] - corners[..., 1, :]
    return np.cross(first_to_last, second_to_third)
