"""How large the cells may be: small at the corners that matter, along springs, and across the edges of gaps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ....arrays import Integers, Mask, Reals
from ..vectors import to_the_left
from .delaunay import spread_out
from .filling import NOTHING, Filling, Matter
from .gaps import Gaps
from .load_paths import load_paths
from .triangulation import Triangulation


class Fineness(NamedTuple):
    """The settings of the mesh's density for one kind of model.

    Attributes
    ----------
    growth
        The size of a cell over its distance from the nearest place that needs small ones.
    along_spring, across_body
        The number of cells along a straight wall of a spring, and across the span of a body that deforms.
    corner_share
        The size at an inner corner over the width there, times the share of the strain that all such corners have.
    least_at_corner
        The least size at such a corner, over the width.
    at_conductor
        The size at a conductor's corner over its gap.
    """

    growth: float
    along_spring: int
    across_body: int
    corner_share: float
    least_at_corner: float
    at_conductor: float


IN_PLAN = Fineness(1.2, 32, 16, 0.01, 1 / 40, 0.4)
IN_3D = Fineness(1.3, 20, 14, 0.02, 1 / 6, 0.8)
# A small layout is meshed more finely than the aims ask for, since that costs little. One with so many corners is not.
_MANY_CORNERS = 500
IN_LARGE_PLAN = Fineness(1.3, 32, 16, 0.02, 1 / 40, 0.7)
IN_LARGE_3D = Fineness(1.4, 20, 14, 0.06, 1 / 6, 2.0)

# A part counts as a spring from this load on.
_SPRING_LOAD = 0.4
# The solid has an inner corner where it fills more than this, and a conductor an outer one where it fills less.
_INNER_CORNER, _OUTER_CORNER = np.radians(205), np.radians(155)
# Cells beside a loaded curve are at most this share of its radius.
_OF_RADIUS = 0.4
# In 3D, cells that are wider than so many times a plate's thickness lock. They are made up to half as wide for that.
_PLATE_CELL = 6.0
# A face of the solid is this many cells across before its load paths are looked for.
_COARSE_CELLS = 6
# In 3D, the first cell from a spring's surface is this share of its width or thickness, whichever is less.
_SKIN = 0.33
# In 3D, the first cell from a face is this share of a spring's width high. At a corner it is so many times its width.
_AT_FACE, _AT_CORNER = 0.7, 3.0
# In 3D, the first cell above and below a conductor's edge is this share of its gap.
_AT_EDGE = 0.35
# Rows beside an edge lie at these multiples of its gap.
_ROWS_IN_AIR, _ROW_UNDER_CONDUCTOR = (0.8, 4.0), 1.0
# A row is needed only beside a segment that is longer than so many times its distance.
_ROW_SLENDERNESS = 1.0


class Graded:
    """A size that is given at some points, and grows away from them. The points may have two or three coordinates."""

    def __init__(self, sources: list[tuple[Reals, Reals]], growth: float) -> None:
        lifted = np.vstack([np.column_stack([points, sizes / growth]) for points, sizes in sources])
        self._tree = KDTree(lifted[np.isfinite(lifted[:, -1])])
        self._growth = growth

    def __call__(self, points: Reals) -> Reals:
        """Return the least of √(size² + (growth × distance)²) over all given points."""
        return self._growth * self._tree.query(np.pad(points, ((0, 0), (0, 1))))[0]


class _Springs(NamedTuple):
    """For each wall: the load on the solid beside it, that solid's width and thickness, and the side that it is on."""

    load: Reals
    width: Reals
    thickness: Reals
    side: Integers


class Sizes:
    """The sizes of a structure's mesh. Making them refines the plane as far as its load paths need.

    Those that the solid needs are multiplied by `scale`.
    """

    def __init__(self, plane: Triangulation, filling: Filling, scale: float) -> None:
        self._plane, self._filling, self._scale = plane, filling, scale
        is_large = len(plane.walls.corners) > _MANY_CORNERS
        in_plan, in_3d = (IN_LARGE_PLAN, IN_LARGE_3D) if is_large else (IN_PLAN, IN_3D)
        self._fineness = in_plan if filling.is_plan else in_3d
        self._is_free = (filling.matter == Matter.SOLID).any(axis=1) & ~filling.is_held.any(axis=1)
        extents = np.ptp(shapely.bounds(plane.walls.faces).reshape(-1, 2, 2), axis=1).max(axis=1)
        coarse = np.where(self._is_free, np.append(extents, np.inf) / _COARSE_CELLS, np.inf)
        plane.refine(lambda points, faces: coarse[faces])

        paths = self._paths = load_paths(plane, filling)
        on_solid = np.unique(plane.triangles[paths.thickness > 0])
        self._gaps = Gaps(filling.structure, plane.points[on_solid], paths.mobility[on_solid])
        self._springs = self._find_springs()
        reach = np.zeros(len(coarse))
        np.maximum.at(reach, plane.face, paths.reach)
        in_face = np.where(self._is_free & (reach > 0), reach / self._fineness.across_body, np.inf)
        if not filling.is_plan:
            unlocked = _PLATE_CELL * (filling.matter == Matter.SOLID) @ filling.thicknesses
            in_face = np.clip(unlocked, in_face / 2, in_face)
        self._in_face = scale * in_face
        self._inner_corners = self._at_inner_corners()
        sources = [self._along_springs(), self._inner_corners, self._at_conductors_corners()]
        self._graded = Graded(sources, self._fineness.growth)

    def in_plane(self, points: Reals, faces: Integers) -> Reals:
        """Return the wanted length of edges at some points of the plane, each in a face or on its edge."""
        return np.minimum(self._graded(points), self._in_face[faces])

    def _find_springs(self) -> _Springs:
        plane, paths = self._plane, self._paths
        count, loads = len(plane.walls.ends), paths.load[plane.beside]

        def mean(values: Reals) -> Reals:
            return np.bincount(plane.wall, values * plane.lengths, count) / plane.walls.lengths

        side = (mean(loads[:, 1] ** 2) > mean(loads[:, 0] ** 2)).astype(int)
        own = np.arange(len(loads)), side[plane.wall]
        # Where walls meet, triangles are higher or lower than the strip is wide, so the geometric mean is taken.
        width = np.exp(mean(np.log(plane.heights[own])))
        return _Springs(np.sqrt(mean(loads[own] ** 2)), width, mean(paths.thickness[plane.beside[own]]), side)

    def _along_springs(self) -> tuple[Reals, Reals]:
        """Return points along the walls of slender parts, with the size that their bending needs."""
        walls, springs = self._plane.walls, self._springs
        weight = np.clip(springs.load / _SPRING_LOAD, 1e-9, 1)
        counts = self._fineness.along_spring * weight ** (2 / 3) * (1 + walls.turn / np.pi)
        least = springs.width if self._filling.is_plan else np.minimum(springs.width, 2 * springs.thickness)
        # The stress beside a tight curve varies over its radius, however wide the solid is.
        least = np.minimum(least, _OF_RADIUS * walls.lengths / np.maximum(walls.turn, 1e-9))
        sizes = self._scale * np.maximum(walls.lengths / counts, least / np.sqrt(weight))
        counts = np.where((sizes < walls.lengths) & (springs.load > 0), np.ceil(2 * walls.lengths / sizes), 0)
        wall = np.repeat(np.arange(len(counts)), counts.astype(int))
        shares = (np.arange(len(wall)) - (np.cumsum(counts) - counts)[wall] + 0.5) / counts[wall]
        return walls.at(walls.places[wall, 0] + shares * walls.lengths[wall]), sizes[wall]

    def _filled_angles(self, is_filled: Mask) -> Reals:
        """Return the angle that some faces fill around each corner of the walls."""
        plane = self._plane
        angles = plane.angles * is_filled[plane.face, None]
        return np.bincount(plane.triangles.ravel(), angles.ravel())[: len(plane.walls.corners)]

    def _at_inner_corners(self) -> tuple[Reals, Reals]:
        """Return the corners at which the stress is singular, with sizes that give each about the same error."""
        plane, paths, filling = self._plane, self._paths, self._filling
        is_solid = filling.matter == Matter.SOLID
        is_singular = self._filled_angles(self._is_free) > _INNER_CORNER
        for slab in is_solid.T:
            is_singular |= (self._filled_angles(slab) > _INNER_CORNER) & (self._filled_angles(~slab) > 0)
        is_singular &= self._filled_angles(~self._is_free) > 0
        # Where a clamp meets a free edge, the stress is singular at any angle.
        is_held = filling.is_held.any(axis=1) | np.isin(filling.matter, (Matter.RIGID,)).all(axis=1)
        is_open = ~is_solid.any(axis=1) & ~is_held
        is_singular |= (self._filled_angles(is_held) > 0) & (self._filled_angles(is_open) > 0)
        if (window := filling.structure.wafer.window) is not None:
            corners = shapely.points(plane.walls.corners)
            is_singular |= shapely.dwithin(window.exterior, corners, filling.structure.wafer.tolerance)

        # Each corner takes its load and its width from the most loaded triangle around it.
        order = np.argsort(paths.load, kind="stable")
        most_loaded = np.zeros(len(plane.points), dtype=int)
        most_loaded[plane.triangles[order]] = order[:, None]
        corners = np.flatnonzero(is_singular & (paths.load[most_loaded[: len(is_singular)]] > 0))
        if not len(corners):
            return np.empty((0, 2)), np.empty(0)
        triangles = most_loaded[corners]
        vertices = plane.points[plane.triangles[triangles]]
        widths = (
            2 * plane.areas[triangles] / np.linalg.norm(vertices - np.roll(vertices, 1, axis=1), axis=2).max(axis=1)
        )
        strain = paths.load**2 * paths.thickness
        shares = strain[triangles] * widths**2 / np.sum(strain * plane.areas)
        typical = np.sum(shares**2) / shares.sum()
        ratios = self._fineness.corner_share / shares.sum() * typical / shares
        return plane.points[corners], self._scale * widths * np.maximum(ratios, self._fineness.least_at_corner)

    def _conducting_islands(self) -> list[Integers]:
        """Return, for each slab that has conductors beside a field, the conducting island on each face."""
        filling = self._filling
        islands = np.where(filling.conductor != NOTHING, filling.island, NOTHING)
        return [each for each in np.unique(islands, axis=1).T if (each != NOTHING).any() and filling.has_field.any()]

    def _at_conductors_corners(self) -> tuple[Reals, Reals]:
        """Return the outer corners of the conductors, where the field is singular, with their sizes."""
        plane, corners, islands = self._plane, [np.empty(0, dtype=int)], [np.empty(0, dtype=int)]
        has_field = self._filled_angles(self._filling.has_field.any(axis=1)) > 0
        for on_face in self._conducting_islands():
            angles = self._filled_angles(on_face != NOTHING)
            on_vertex = np.full(len(plane.points), NOTHING)
            np.maximum.at(on_vertex, plane.triangles, on_face[plane.face, None])
            corners.append(np.flatnonzero((angles > 0) & (angles < _OUTER_CORNER) & has_field))
            islands.append(on_vertex[corners[-1]])
        points = plane.points[np.concatenate(corners)]
        return points, self._fineness.at_conductor * self._gaps.at(points, np.concatenate(islands))[0]

    def _conductors_edges(self) -> tuple[Integers, Integers, Integers, Reals, Mask]:
        """Return the segments that bound a conductor, with the side, the island, the gap and if that is vertical."""
        plane = self._plane
        found = [np.empty((3, 0), dtype=int)]
        for on_face in self._conducting_islands():
            beside = on_face[plane.walls.beside[plane.wall]]
            is_inside = (plane.walls.beside[plane.wall] >= 0).all(axis=1, keepdims=True)
            segment, side = np.nonzero((beside != NOTHING) & (beside[:, ::-1] == NOTHING) & is_inside)
            found.append(np.array([segment, side, beside[segment, side]]))
        segment, side, island = np.hstack(found)
        return segment, side, island, *self._gaps.at(plane.walls.at(plane.spans[segment].mean(axis=1)), island)

    def rows(self) -> Reals:
        """Return points in rows along the walls, which give a model in 3D thin cells beside its edges."""
        plane, springs = self._plane, self._springs
        segment, side, _, gaps, is_vertical = self._conductors_edges()
        wanted = [(segment, 1 - side, multiple * gaps) for multiple in _ROWS_IN_AIR]
        wanted.append((segment[is_vertical], side[is_vertical], _ROW_UNDER_CONDUCTOR * gaps[is_vertical]))
        loaded = np.flatnonzero(springs.load[plane.wall] > _SPRING_LOAD)
        wall = plane.wall[loaded]
        skins = np.minimum(_SKIN * springs.width[wall], springs.thickness[wall])
        wanted.append((loaded, springs.side[wall], skins))
        is_inner = self._are_within_solid(wall)
        wanted.append((loaded[is_inner], 1 - springs.side[wall[is_inner]], skins[is_inner]))

        segment, side, depths = map(np.concatenate, zip(*wanted, strict=True))
        is_needed = plane.lengths[segment] > _ROW_SLENDERNESS * depths
        is_needed &= self._filling.is_meshed.any(axis=1)[plane.walls.beside[plane.wall[segment], side]]
        is_needed &= (plane.walls.beside[plane.wall[segment]] >= 0).all(axis=1)
        segment, side, depths = segment[is_needed], side[is_needed], np.repeat(depths[is_needed], 2)
        normals = np.repeat(to_the_left(plane.chords[segment]) * (1 - 2 * side[:, None]), 2, axis=0)
        points = plane.points[plane.nodes[segment].ravel()] + depths[:, None] * normals
        is_free = plane.walls.distance(points) > 0.7 * depths
        is_free &= KDTree(plane.points).query(points)[0] > 0.7 * depths
        return spread_out(np.column_stack([points, 0.6 * depths])[is_free])[:, :2]

    def _are_within_solid(self, walls: Integers) -> Mask:
        return (self._filling.matter == Matter.SOLID).any(axis=1)[self._plane.walls.beside[walls]].all(axis=1)

    def of_field(self) -> Graded:
        """Return the size that the field needs across the conductors' edges, at points with three coordinates."""
        segment, _, island, gaps, _ = self._conductors_edges()
        return Graded([self._along_edges(segment, island, _AT_EDGE * gaps)], self._fineness.growth)

    def of_solid(self) -> Callable[[Reals], Reals]:
        """Return the height of the solid's cells, as a function of one point over each vertex of the plane."""
        plane, springs, filling = self._plane, self._springs, self._filling
        loaded = np.flatnonzero(springs.load[plane.wall] > _SPRING_LOAD)
        wall = plane.wall[loaded]
        face = plane.walls.beside[wall, springs.side[wall]]
        entry, slab = np.nonzero(filling.matter[face] == Matter.SOLID)
        # Within the solid's outline, a wall is the edge of an anchor or a step, whose stress varies over the thickness.
        widths = np.where(
            self._are_within_solid(wall), np.minimum(springs.width, springs.thickness)[wall], springs.width[wall]
        )
        sizes = self._scale * _AT_FACE * widths[entry]
        sources = [self._along_edges(loaded[entry], filling.island[face[entry], slab], sizes)]
        corners, corner_sizes = self._inner_corners
        for height in np.unique([(each.layer.bottom, each.layer.top) for each in filling.structure.moving]):
            sources.append((np.column_stack([corners, np.full(len(corners), height)]), _AT_CORNER * corner_sizes))
        graded = Graded(sources, self._fineness.growth)
        most = np.full(len(plane.points), np.inf)
        np.minimum.at(most, plane.triangles, self._in_face[plane.face, None])
        return lambda points: np.minimum(graded(points), most)

    def _along_edges(self, segments: Integers, islands: Integers, sizes: Reals) -> tuple[Reals, Reals]:
        """Return points along some segments, on the lower and the upper face of an island each, with their sizes."""
        faces = np.array([(each.layer.bottom, each.layer.top) for each in self._filling.structure.islands])[islands]
        ends = self._plane.points[self._plane.nodes[segments]]
        along = [(1 - share) * ends[:, 0] + share * ends[:, 1] for share in np.linspace(0, 1, 5)]
        points = [np.column_stack([each, height]) for each in along for height in faces.T]
        return np.vstack(points), np.tile(sizes, len(points))
