"""One cell of a layout, flattened: the area that each of its layers covers, and the places of its texts."""

import math
import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely import Geometry

from ....arrays import Integers, Reals
from ....errors import InputError, warn
from ...formats.contents import FILE_LIMIT
from ...frame import format_point
from ...text import about, check_file
from .healing import merged_points, united
from .hierarchy import Box, Hierarchy, Shapes
from .masks import polygonal

# Coordinates are rounded to a nanometre, or to the file's grid if that is finer. All three are in metres.
_ROUNDING = 1e-9
# A grid that is coarser than this is a design rule, and one step of it may be a true gap.
_COARSEST_GRID = 1e-8
_LOOSE_END = 1e-8
# Rounding both sides of a seam opens it by up to √2 steps of the grid.
_SEAM_STEPS = 1.5


def read_hierarchy(source: object, unit: float | None) -> Hierarchy:
    """Return the cells of a file, or of a cell or library of gdstk. `unit` takes the place of their own."""
    from .gds import from_gdstk, gdstk, is_gds_or_oasis, read_gds  # The libraries are loaded only when needed.

    if isinstance(source, gdstk.Cell | gdstk.Library):
        hierarchy = from_gdstk(source)
        return replace(hierarchy, unit=unit or hierarchy.unit)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A layout is the path of a file, or a Cell or Library of gdstk, and not {source!r}.")
    path = Path(source)
    check_file(path, FILE_LIMIT)
    with about(path.name), path.open("rb") as file:
        if is_gds_or_oasis(file.read(64)):
            hierarchy = read_gds(path)
        elif path.suffix.lower() == ".dxf":
            from .dxf import read_dxf

            return read_dxf(path, unit)
        else:
            raise InputError("It is not GDSII, OASIS or DXF. Save it as one of those, and unpack it if it is packed.")
    if unit is not None and not math.isclose(unit, hierarchy.unit, rel_tol=1e-6):
        warn(
            f"{path.name} says that its unit is {hierarchy.unit:g} m, and the layout's unit makes it {unit:g} m. "
            f"That scales the device by {unit / hierarchy.unit:g}. Leave out the unit unless the file is wrong."
        )
    return replace(hierarchy, unit=unit or hierarchy.unit)


class Drawing:
    """Some layers and texts of a cell, in the layout's unit. What lies wholly outside a window is left out.

    Attributes
    ----------
    tolerance : float
        Outlines that are closer than this are meant to coincide.
    notes : list of str
        What has been made of the drawing that its author may not expect.
    """

    def __init__(
        self,
        hierarchy: Hierarchy,
        cell: str,
        layers: Collection[str],
        texts: Collection[str] = (),
        window: Box | None = None,
        nested_holes: bool = True,
    ) -> None:
        self._flat = hierarchy.flatten(cell, layers, texts, window)
        self._window = window
        self._nested_holes = nested_holes
        self._areas: dict[str, Geometry] = {}
        self._step = min(hierarchy.grid or math.inf, _ROUNDING / hierarchy.unit)
        self._loose_end = _LOOSE_END / hierarchy.unit
        grid = np.clip(hierarchy.grid, _ROUNDING / hierarchy.unit, _COARSEST_GRID / hierarchy.unit)
        self.tolerance = _SEAM_STEPS * float(grid)
        self.labels = self._flat.labels
        self.notes: list[str] = []

    def bounds(self) -> Reals | None:
        """Return the lowest and the highest corner of all shapes, as two rows, or None if there are none."""
        points = np.vstack([np.empty((0, 2)), *(each.points for each in self._flat.shapes.values())])
        return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else None

    def area(self, layer: str) -> Geometry:
        """Return what a layer covers."""
        if layer not in self._areas:
            shapes = {kind: each for (name, kind), each in self._flat.shapes.items() if name == layer}
            outlines = np.concatenate([self._polygons(shapes.get("outline")), self._closed(shapes.get("line"), layer)])
            if self._nested_holes and len(outlines):
                outlines = self._with_holes(outlines, layer)
            self._areas[layer] = united(np.concatenate([self._polygons(shapes.get("filled")), outlines]))
        return self._areas[layer]

    def _rounded(self, shapes: Shapes, least_count: int) -> tuple[Reals, Integers]:
        """Return the vertices, on the grid, of the shapes that have enough of them, and the shape of each."""
        is_kept = shapes.counts >= least_count
        points = shapes.points[np.repeat(is_kept, shapes.counts)]
        return np.round(points / self._step) * self._step, np.repeat(np.arange(is_kept.sum()), shapes.counts[is_kept])

    def _polygons(self, shapes: Shapes | None) -> np.ndarray:
        if shapes is None or not (shapes.counts >= 3).any():
            return np.empty(0, dtype=object)
        points, shape = self._rounded(shapes, 3)
        return self._in_window(shapely.polygons(shapely.linearrings(points, indices=shape)))

    def _in_window(self, geometries: np.ndarray) -> np.ndarray:
        if self._window is None:
            return geometries
        return geometries[shapely.intersects(shapely.envelope(geometries), shapely.box(*self._window))]

    def _closed(self, lines: Shapes | None, layer: str) -> np.ndarray:
        """Return the outlines that loose lines and arcs make, and warn of those that close none."""
        if lines is None or not (lines.counts >= 2).any():
            return np.empty(0, dtype=object)
        points, line = self._rounded(lines, 2)
        is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
        points[is_end] = merged_points(points[is_end], self._loose_end)
        network = shapely.union_all(shapely.linestrings(points, indices=line), grid_size=self._step)
        faces, cuts, dangles, _ = shapely.polygonize_full(shapely.get_parts(network))
        loose = self._in_window(shapely.get_parts([cuts, dangles]))
        loose = loose[shapely.length(loose) > self._loose_end]
        if len(loose):
            ends, counts = np.unique(shapely.get_coordinates(loose), axis=0, return_counts=True)
            warn(
                f'On the layer "{layer}", {len(loose)} lines close no outline, and are left out. One ends at '
                f"{format_point(ends[counts.argmin()])}. If they are part of the device, join their ends."
            )
        return self._in_window(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(faces))))

    def _with_holes(self, outlines: np.ndarray, layer: str) -> np.ndarray:
        """Return outlines as polygons, where one that lies wholly inside another is a hole, and so on inward."""
        outlines = np.array([each if each.is_valid else united(np.array([each])) for each in outlines])
        # An outline that touches its container, or repeats it with other vertices, is no hole.
        cores = shapely.buffer(outlines, -self.tolerance, join_style="mitre")
        outer, inner = shapely.STRtree(outlines).query(cores, predicate="contains")
        depth = np.zeros(len(outlines), dtype=int)
        while len(inner) and (depth[inner] <= depth[outer]).any():
            np.maximum.at(depth, inner, depth[outer] + 1)
        is_hole = (depth[outer] % 2 == 0) & (depth[inner] == depth[outer] + 1)
        polygons = outlines.copy()
        for number in np.unique(outer[is_hole]):
            polygons[number] = polygonal(outlines[number] - united(outlines[inner[is_hole & (outer == number)]]))
        if is_hole.any():
            place = format_point(shapely.get_coordinates(outlines[inner[is_hole][0]].point_on_surface())[0])
            count = len(np.unique(inner[is_hole]))
            self.notes.append(f'On "{layer}", {count:,} outlines inside others are taken for holes, as at {place}.')
        return polygons[depth % 2 == 0]
