"""Delaunay triangles of a growing set of points, and the choice of the points to add at once."""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from ....arrays import Integers, Mask, Reals
from ..vectors import cross

# Four points on a circle have two triangulations. This distortion decides between them, the same way everywhere.
_TIE_BREAKER = np.array([[1.0, 1e-5], [0.0, 1.0 + 3e-6]])


def circumcircles(corners: Reals) -> tuple[Reals, Reals]:
    """Return the centres and the radii of the circles through the corners of some triangles."""
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    turned = np.vecdot(second, second)[:, None] * first - np.vecdot(first, first)[:, None] * second
    offsets = turned[:, ::-1] * [-1, 1] / (2 * cross(first, second))[:, None]
    return corners[:, 0] + offsets, np.linalg.norm(offsets, axis=1)


def with_new_points(points: Reals, triangles: Integers) -> tuple[Integers, Mask]:
    """Return the triangles of all points, given those of the first so many, and which of the given ones stay.

    Those come first. The given triangles, if there are any, must cover the new points, and all are anticlockwise.
    """
    points = (points - points[0]) @ _TIE_BREAKER
    old_count = triangles.max(initial=-1) + 1
    if old_count == len(points):
        return triangles, np.ones(len(triangles), dtype=bool)
    if old_count:
        # Only the triangles whose circles hold a new point give way, and only to triangles that have one.
        centres, radii = circumcircles(points[triangles])
        stays = KDTree(points[old_count:]).query(centres)[0] >= radii
        involved = np.union1d(triangles[~stays], np.arange(old_count, len(points)))
        new = involved[Delaunay(points[involved]).simplices]
        new = new[new.max(axis=1) >= old_count]
        # Rounding may decide a near tie in two ways, and the patch then does not fit its hole.
        if np.array_equal(_rim(new), _rim(triangles[~stays])):
            return np.vstack([triangles[stays], new]), stays
    return Delaunay(points).simplices.astype(np.int64), np.zeros(len(triangles), dtype=bool)


def _rim(triangles: Integers) -> Integers:
    """Return a number for each directed edge of some triangles that no other of them has in reverse."""
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    return np.setdiff1d((starts << 32) + ends, (ends << 32) + starts)


def spread_out(candidates: Reals) -> Reals:
    """Return some of the candidates, each a point and a distance, of which none has another within that distance."""
    # Larger ones come first. Chance decides between near equals, so that a long row is thinned in a few rounds.
    rank = candidates[:, 2] * np.random.default_rng(0).uniform(1, 1.01, len(candidates))
    kept = [candidates[:0]]
    while len(candidates):
        is_best = np.ones(len(candidates), dtype=bool)
        # Among more close neighbours than are looked at, several may take themselves for the best.
        while (crowded := _outranked(candidates[is_best], rank[is_best])).any():
            is_best[np.flatnonzero(is_best)[crowded]] = False
        kept.append(candidates[is_best])
        is_left = KDTree(kept[-1][:, :2]).query(candidates[:, :2])[0] >= candidates[:, 2]
        candidates, rank = candidates[is_left], rank[is_left]
    return np.vstack(kept)


def _outranked(candidates: Reals, rank: Reals) -> Mask:
    """Return which candidates have one of a higher rank among their nearest few, and too close."""
    distances, near = KDTree(candidates[:, :2]).query(candidates[:, :2], k=[*range(1, 17)])
    return ((distances < candidates[:, 2:]) & (np.append(rank, 0.0)[near] > rank[:, None])).any(axis=1)
