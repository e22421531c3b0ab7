"""Which parts of a solid carry it, and which move most, from its shape alone.

Let every part of the solid give off heat in proportion to its volume, and keep the anchors cold. The flow then follows
the ways that inertia takes to the anchors: it is strong in springs and at their roots, and weak in fingers. The
temperature is high where the solid is free to move.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.sparse.linalg import spsolve

from ....arrays import Mask, Reals
from .filling import Filling, Matter
from .triangulation import Triangulation


class LoadPaths(NamedTuple):
    """The result on a coarse triangulation.

    Attributes
    ----------
    load
        For each triangle, the flow over its typical value where most of it is spent.
    thickness
        For each triangle, that of the solid.
    reach
        For each triangle, the span of a beam that would grow as hot as the free part that it belongs to.
    mobility
        For each vertex, its temperature over the highest of that part, which is less in a part that stays cool.
    """

    load: Reals
    thickness: Reals
    reach: Reals
    mobility: Reals


def load_paths(plane: Triangulation, filling: Filling) -> LoadPaths:
    """Return the load paths of all that moves. Bodies that lie over each other without a bond are kept apart."""
    triangle, slab = np.nonzero(filling.matter[plane.face] == Matter.SOLID)
    body = filling.structure.body[filling.island[plane.face[triangle], slab]]
    keys, unknowns = np.unique(body[:, None] * len(plane.points) + plane.triangles[triangle], return_inverse=True)
    vertex = keys % len(plane.points)
    is_cold = np.zeros(len(keys), dtype=bool)
    is_cold[unknowns[_are_clamped(plane, filling)[triangle, slab]]] = True

    corners = plane.points[plane.triangles[triangle]]
    sides = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    gradients = sides[..., ::-1] * [-1, 1] / (2 * plane.areas[triangle, None, None])
    volumes = plane.areas[triangle] * filling.thicknesses[slab]
    rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None, :])
    entries = volumes[:, None, None] * gradients @ gradients.mT
    matrix = coo_array((entries.ravel(), (rows.ravel(), columns.ravel()))).tocsr()[~is_cold][:, ~is_cold]
    heat = np.bincount(unknowns.ravel(), np.repeat(volumes / 3, 3))[~is_cold]
    temperature, hottest = np.zeros((2, len(keys)))
    if len(heat):
        # A part that only a plane of symmetry holds is refused later, with a better message than a singular matrix's.
        matrix.setdiag(matrix.diagonal() * (1 + 1e-12))
        temperature[~is_cold] = np.maximum(spsolve(matrix.tocsc(), heat, permc_spec="MMD_AT_PLUS_A"), 0)
        count, part = csgraph.connected_components(matrix, directed=False)
        hottest[~is_cold] = _largest_by(part, temperature[~is_cold], count)[part]
    peak = max(hottest.max(), np.finfo(float).tiny)

    flow = np.linalg.norm(np.vecmat(temperature[unknowns], gradients), axis=1)
    typical = np.sqrt(np.sum(volumes * flow**4) / np.sum(volumes * flow**2)) if flow.any() else 1.0
    # A cooler part has its modes further up, and counts as halfway between its own size and the hottest part's.
    compromise = np.sqrt(hottest * peak)
    of_triangles = len(plane.triangles)
    return LoadPaths(
        _largest_by(triangle, flow / typical, of_triangles),
        np.bincount(triangle, filling.thicknesses[slab], minlength=of_triangles),
        _largest_by(triangle, np.sqrt(8 * compromise[unknowns].max(axis=1)), of_triangles),
        _largest_by(vertex, temperature / np.where(hottest > 0, compromise, 1), len(plane.points)),
    )


def _are_clamped(plane: Triangulation, filling: Filling) -> Mask:
    """Return, for each triangle in each slab, which of its vertices are on an anchor, a rigid part or the window."""
    is_rigid = np.isin(filling.matter, (Matter.RIGID, Matter.DIELECTRIC))
    holds = filling.is_held | is_rigid
    holds[:, 1:] |= is_rigid[:, :-1]
    holds[:, :-1] |= is_rigid[:, 1:]
    is_cold = np.zeros((len(plane.points), holds.shape[1]), dtype=bool)
    triangle, slab = np.nonzero((holds & (is_rigid | (filling.matter == Matter.SOLID)))[plane.face])
    is_cold[plane.triangles[triangle], slab[:, None]] = True
    wafer = filling.structure.wafer
    if wafer.window:
        is_cold[shapely.dwithin(wafer.window.exterior, shapely.points(plane.points), wafer.tolerance)] = True
    return is_cold[plane.triangles].transpose(0, 2, 1)


def _largest_by(groups: np.ndarray, values: Reals, count: int) -> Reals:
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest
