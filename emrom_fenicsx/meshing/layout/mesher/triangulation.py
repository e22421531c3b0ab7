"""A Delaunay triangulation that follows the walls, and whose triangles stretch along the strips between them.

Nothing asks for triangles with equal sides. A wall is split where it is longer than the wanted size, and opposite any
vertex that sees it under a wide angle. The vertices on the two sides of a finger or a gap thus come to face each other,
and its triangles have right angles however long they are. Only angles near 180° harm finite elements (Babuška and Aziz,
SIAM J. Numer. Anal., 1976).
"""

from typing import Protocol

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from ....arrays import Integers, Mask, Reals
from ....errors import InputError
from ...frame import format_point
from ..vectors import angle_between, cross, to_the_left
from .delaunay import circumcircles, spread_out, with_new_points
from .walls import OUTSIDE, Walls, edge_numbers

# A wall is split if a vertex sees it under more than this, and a triangle elsewhere if an angle is above the second.
_WIDEST_AT_WALL, _WIDEST = np.radians(125), np.radians(135)
# A triangle that lies along no wall is split if its circumradius is more than so many times its shortest edge.
_MOST_SLENDER = 3.0
# The circumradius of a triangle whose edges have the wanted size is about this share of it.
_RADIUS = 0.6
# A span of a curve turns by this angle at most.
_MOST_TURN = np.radians(60)
# These are shares of a triangle's height: how far its wall may bulge, and how far a drawn vertex may lie from that.
_MOST_BULGE, _MOST_MISFIT = 0.2, 0.03
# No split leaves a span shorter than this share of the one before.
_LEAST_SHARE = 0.01
# After so many rounds only what makes the mesh valid is mended, and after the second number it is given up.
_ROUNDS_FOR_SHAPE, _MOST_ROUNDS = 80, 400


class Size(Protocol):
    """The wanted length of edges."""

    def __call__(self, points: Reals, faces: Integers) -> Reals:
        """Return it at some points, each of which lies in a face or on its edge."""


class Triangulation:
    """The triangles of all faces. Those faces that are not `meshed` get no more of them than the others force on them.

    Attributes
    ----------
    points, triangles, face : numpy.ndarray
        The vertices, the triangles as anticlockwise rows of them, and the face of each triangle.
    wall, spans, nodes : numpy.ndarray
        For each segment of the walls, in their order: its wall, and the places and the vertices of its two ends.
    beside : numpy.ndarray
        For each segment, the triangles on its left and on its right.
    """

    def __init__(self, walls: Walls, meshed: Mask, most_points: float) -> None:
        self.walls = walls
        self._meshed = np.append(meshed, False)
        self._most_points = most_points
        low, high = walls.corners.min(axis=0), walls.corners.max(axis=0)
        # Four far points keep the walls off the convex hull, where points in a line give flat triangles.
        frame = (low + high) / 2 + (high - low).max() * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        self.triangles: Integers = np.empty((0, 3), dtype=np.int64)
        self.points = np.vstack([walls.corners, frame])
        self.wall, self.spans, self.nodes = np.arange(len(walls.ends)), walls.places.copy(), walls.ends.copy()
        # These tell which triangles and segments have been found to need no splitting for the present size.
        self._is_good, self._is_short = np.zeros(0, dtype=bool), np.zeros(len(self.wall), dtype=bool)
        halvings = np.ceil(np.log2(np.maximum(walls.turn / _MOST_TURN, 2))) * (walls.turn > 0)
        for done in range(int(halvings.max())):
            self._split_at_share(np.where(halvings[self.wall] > done, 0.5, np.nan))
        self.refine(None)

    @property
    def lengths(self) -> Reals:
        """The length of each segment along its wall."""
        return self.spans[:, 1] - self.spans[:, 0]

    @property
    def chords(self) -> Reals:
        """The vector from the start of each segment to its end."""
        return self.points[self.nodes[:, 1]] - self.points[self.nodes[:, 0]]

    @property
    def heights(self) -> Reals:
        """The height over each segment of the triangles on its left and on its right."""
        return 2 * self.areas[self.beside] / np.linalg.norm(self.chords, axis=1, keepdims=True)

    @property
    def areas(self) -> Reals:
        """The area of each triangle."""
        a, b, c = self.points[self.triangles.T]
        return cross(b - a, c - a) / 2

    @property
    def angles(self) -> Reals:
        """The angle of each triangle at each of its vertices."""
        corners = self.points[self.triangles]
        return angle_between(np.roll(corners, 1, axis=1) - corners, np.roll(corners, -1, axis=1) - corners)

    @property
    def _edges(self) -> Integers:
        """The edge opposite each vertex of each triangle in turn."""
        return self.triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2)

    def refine(self, size: Size | None) -> None:
        """Add points until the triangles follow the walls, are no larger than a size, and have no wide angles."""
        self._is_good[:] = self._is_short[:] = False
        for done in range(_MOST_ROUNDS):
            while size and self._split_long_segments(size):
                pass
            if self._mend_walls():
                continue
            self._find_faces()
            if done > _ROUNDS_FOR_SHAPE:
                return
            inner = self._circumcentres(size) if size else np.empty((0, 3))
            count = len(self.points)
            if self._split(self._misshapen_places()) and len(inner):
                inner = inner[KDTree(self.points[count:]).query(inner[:, :2])[0] > inner[:, 2]]
            self._add(inner[:, :2])
            if len(self.points) == count:
                return
        raise self._failure()

    def insert(self, points: Reals) -> None:
        """Add some points, whatever the shape of their triangles."""
        self._add(points)
        for _ in range(_MOST_ROUNDS):
            if not self._mend_walls():
                self._find_faces()
                return
        raise self._failure()

    def _failure(self) -> InputError:
        place = format_point(self.points[self.nodes[self.lengths.argmin(), 0]])
        return InputError(f"It cannot be meshed near {place}, where outlines nearly coincide. Simplify them there.")

    def _add(self, points: Reals) -> None:
        self.points = np.vstack([self.points, points])
        if len(self.points) > self._most_points:
            raise InputError(
                f"Its mesh needs over {len(self.points):,} vertices in the plane, which the memory cannot hold. "
                "Cut the device out with a window, or use its symmetry."
            )

    def _split(self, places: Reals) -> bool:
        """Split each segment at its place, unless that is NaN, and return whether any was split."""
        chosen = np.flatnonzero(~np.isnan(places))
        margin = _LEAST_SHARE * self.lengths[chosen]
        places = np.clip(places[chosen], self.spans[chosen, 0] + margin, self.spans[chosen, 1] - margin)
        new = len(self.points) + np.arange(len(chosen))
        self._add(self.walls.at(places))
        second_spans = np.column_stack([places, self.spans[chosen, 1]])
        second_nodes = np.column_stack([new, self.nodes[chosen, 1]])
        self.spans[chosen, 1], self.nodes[chosen, 1] = places, new
        self.spans = np.insert(self.spans, chosen + 1, second_spans, axis=0)
        self.nodes = np.insert(self.nodes, chosen + 1, second_nodes, axis=0)
        self._is_short[chosen] = False
        self._is_short = np.insert(self._is_short, chosen + 1, False)
        self.wall = np.insert(self.wall, chosen + 1, self.wall[chosen])
        return bool(len(chosen))

    def _split_at_share(self, shares: Reals) -> bool:
        places = self.spans[:, 0] + shares * self.lengths
        return self._split(self.walls.on_vertices(places, self.lengths / 8))

    def _split_long_segments(self, size: Size) -> bool:
        """Halve the segments that are too long, or cut off a quarter if the rest is then short enough.

        Walls that face each other are thus split at the same places, or one has some more.
        """
        faces, lengths = self.walls.beside[self.wall], self.lengths

        def wanted(share: float, among: Mask) -> Reals:
            points = self.walls.at(self.spans[among, 0] + share * lengths[among])
            return np.minimum(*(size(points, side) for side in faces[among].T))

        is_long = self._meshed[faces].any(axis=1) & ~self._is_short
        is_long[is_long] = lengths[is_long] > wanted(0.5, is_long)
        self._is_short = ~is_long
        shares = np.where(is_long, 0.5, np.nan)
        rests = [wanted(share, is_long) / (0.75 * lengths[is_long]) for share in (0.625, 0.375)]
        shares[is_long] = np.select([rests[0] > np.maximum(1, rests[1]), rests[1] > 1], [0.25, 0.75], 0.5)
        return self._split_at_share(shares)

    def _mend_walls(self) -> bool:
        """Triangulate the points, split the segments that are then missing or bulge too far, and tell if any were."""
        self.triangles, stays = with_new_points(self.points, self.triangles)
        self._is_good = np.pad(self._is_good[stays], (0, len(self.triangles) - int(stays.sum())))
        sides = edge_numbers(self._edges, np.stack([self.nodes, self.nodes[:, ::-1]], axis=1))
        self.beside, self._apexes = np.divmod(sides, 3)
        is_missing = (sides < 0).any(axis=1)
        if is_missing.any():
            places = np.full(len(sides), np.nan)
            middles = self.points[self.nodes[is_missing]].mean(axis=1)
            _, near = KDTree(self.points).query(middles, k=3)
            is_other = (near[:, :, None] != self.nodes[is_missing, None]).all(axis=2)
            places[is_missing] = self._opposite(near[np.arange(len(near)), is_other.argmax(axis=1)], is_missing)
            return self._split(places)
        bulges = self.walls.bulges(self.wall, self.spans)
        room = self.heights[np.arange(len(bulges)), (bulges < 0).astype(int)]
        return self._split_at_share(np.where(np.abs(bulges) > _MOST_BULGE * room, 0.5, np.nan))

    def _opposite(self, vertices: Integers, among: Mask) -> Reals:
        """Return the place on each of some segments that faces a vertex, or its middle if none does."""
        spans = self.spans[among]
        places = self.walls.nearest_place(self.points[vertices], spans)
        distances = np.linalg.norm(self.walls.at(places) - self.points[vertices], axis=1)
        to_end = np.abs(places[:, None] - spans).min(axis=1)
        places = self.walls.on_vertices(places, np.minimum(distances, to_end) / 4)
        return np.where(to_end > 0, places, spans.mean(axis=1))

    def _find_faces(self) -> None:
        """Give each triangle the face of those that it hangs together with, up to the walls."""
        neighbours = edge_numbers(self._edges, self._edges[:, ::-1]).reshape(-1, 3) // 3
        self._is_at_wall = np.zeros(neighbours.shape, dtype=bool)
        self._is_at_wall[self.beside, self._apexes] = True
        own, side = np.nonzero((neighbours >= 0) & ~self._is_at_wall)
        graph = coo_array((np.ones(len(own)), (own, neighbours[own, side])), shape=(len(neighbours),) * 2)
        count, piece = csgraph.connected_components(graph, directed=False)
        face_of_piece = np.full(count, OUTSIDE)
        face_of_piece[piece[self.beside]] = self.walls.beside[self.wall]
        self.face = face_of_piece[piece]
        if (self.face[self.beside] != self.walls.beside[self.wall]).any():
            raise self._failure()

    def _misshapen_places(self) -> Reals:
        """Return where to split the segments that are seen under a wide angle or miss their curve, and else NaN."""
        is_meshed = self._meshed[self.face[self.beside]]
        misfits, places = self.walls.misfits(self.spans, self.walls.bulges(self.wall, self.spans))
        places[misfits <= _MOST_MISFIT * np.where(is_meshed, self.heights, np.inf).min(axis=1)] = np.nan
        angles = self.angles[self.beside, self._apexes] * is_meshed
        is_wide = angles.max(axis=1) > _WIDEST_AT_WALL
        apexes = self.triangles[self.beside, self._apexes][np.arange(len(angles)), angles.argmax(axis=1)]
        places[is_wide] = self._opposite(apexes[is_wide], is_wide)
        return places

    def _circumcentres(self, size: Size) -> Reals:
        """Return new points within the faces, each followed by the distance that other new points should keep."""
        inside = np.flatnonzero(self._meshed[self.face] & ~self._is_good)
        centres, radii = circumcircles(self.points[self.triangles[inside]])
        angles, faces = self.angles[inside], self.face[inside]
        is_along_wall = (self._is_at_wall[inside] & (angles > angles.min(axis=1, keepdims=True))).any(axis=1)
        is_misshapen = (angles.max(axis=1) > _WIDEST) | (2 * np.sin(angles.min(axis=1)) < 1 / _MOST_SLENDER)
        is_wanted = (is_misshapen & ~is_along_wall) | (radii > _RADIUS * size(centres, faces))
        is_wanted[is_wanted] = shapely.contains_xy(self.walls.faces[faces[is_wanted]], centres[is_wanted])
        is_wanted[is_wanted] = self.walls.distance(centres[is_wanted]) > radii[is_wanted] / 3
        self._is_good[inside[~is_wanted]] = True
        return spread_out(np.column_stack([centres, 0.8 * radii])[is_wanted])

    def edge_offsets(self) -> tuple[Integers, Reals]:
        """Return the edges that are curved, and how far the middle of each lies from that of its chord.

        An edge that runs between curved walls bends with them, so that a narrow curved gap keeps its width.
        """
        bulges = self.walls.bulges(self.wall, self.spans)
        bent = np.flatnonzero(bulges)
        chords, offsets = self.chords[bent], bulges[bent, None] * to_the_left(self.chords[bent])
        apexes = self.triangles[self.beside[bent], self._apexes[bent]]
        # These are indexed by segment, by its side, and by its end.
        others = np.stack(np.broadcast_arrays(apexes[:, :, None], self.nodes[bent, None, :]), axis=-1)
        steps = self.points[others[..., 1]] - self.points[others[..., 0]]
        squares = np.vecdot(chords, chords)[:, None, None]
        shares = np.minimum(np.vecdot(steps, chords[:, None, None]) ** 2 / squares**2, 1) / 2
        others, shared = np.sort(others.reshape(-1, 2)), (shares[..., None] * offsets[:, None, None]).reshape(-1, 2)
        is_inner = edge_numbers(np.sort(self.nodes), others) < 0 if len(bent) else np.empty(0, dtype=bool)
        edges, number = np.unique(np.vstack([np.sort(self.nodes[bent]), others[is_inner]]), axis=0, return_inverse=True)
        total = np.zeros((len(edges), 2))
        np.add.at(total, number, np.vstack([offsets, shared[is_inner]]))
        return edges, total
