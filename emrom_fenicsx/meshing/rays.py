"""The first of some facets that each of some rays meets."""

from typing import Any

import numpy as np

from ..arrays import Integers, Reals

# A ray starts this share of the facets' extent away from its origin, so that it misses the facet that it comes from.
_START = 1e-7
_TOLERANCE = 1e-12


class Targets:
    """Flat facets, given by their corners in DOLFINx's order: segments in 2D, and triangles or quadrilaterals in 3D."""

    def __init__(self, corners: Reals) -> None:
        # VTK is slow to import.
        from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
        from vtkmodules.vtkCommonCore import vtkPoints
        from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData, vtkStaticCellLocator

        self._origin = corners.min(axis=(0, 1))
        self._size = float(np.ptp(corners, axis=(0, 1)).max())
        corners = self._scaled(corners)
        if corners.shape[1] == 2:
            corners = np.concatenate([corners - np.eye(3)[2], corners + np.eye(3)[2]], axis=1)
        triangles = corners[:, [[0, 1, 2], [1, 3, 2]] if corners.shape[1] == 4 else [[0, 1, 2]]]
        self._triangles_per_facet = triangles.shape[1]

        points, cells, surface = vtkPoints(), vtkCellArray(), vtkPolyData()
        points.SetData(numpy_to_vtk(triangles.reshape(-1, 3), deep=True))
        cells.SetData(3, numpy_to_vtkIdTypeArray(np.arange(triangles.size // 3), deep=True))
        surface.SetPoints(points)
        surface.SetPolys(cells)
        self._locator = vtkStaticCellLocator()
        self._locator.SetDataSet(surface)
        self._locator.BuildLocator()

    def first_hits(self, origins: Reals, directions: Reals) -> tuple[Integers, Reals]:
        """Return the facet that each ray of unit direction meets first and its distance, or −1 and infinity."""
        from vtkmodules.vtkCommonCore import reference

        length = 2.0
        steps = np.pad(directions, ((0, 0), (0, 3 - directions.shape[1])))
        starts = self._scaled(origins) + _START * steps
        facets, distances = np.full(len(starts), -1), np.full(len(starts), np.inf)
        # VTK writes its answers into these, which its type hints take for plain numbers.
        answers: list[Any] = [reference(0.0), [0.0] * 3, [0.0] * 3, reference(0), reference(0)]
        share, *_, cell = answers
        for k, (start, end) in enumerate(zip(starts.tolist(), (starts + length * steps).tolist(), strict=True)):
            if self._locator.IntersectWithLine(start, end, _TOLERANCE, *answers):
                facets[k] = int(cell) // self._triangles_per_facet
                distances[k] = (_START + length * float(share)) * self._size
        return facets, distances

    def _scaled(self, points: Reals) -> Reals:
        """Return points in three coordinates of the order of 1, which VTK's tolerances suit."""
        padding = [(0, 0)] * (points.ndim - 1) + [(0, 3 - points.shape[-1])]
        return np.pad((points - self._origin) / self._size, padding)
