"""The solid of a device on its mesh."""

from collections.abc import Collection
from functools import cached_property
from itertools import combinations

import numpy as np

from ..advice import assignment
from ..arrays import Integers
from ..errors import InputError, warn
from ..fe.statement.points import locate
from ..meshing.contact import unmatched_contact
from ..meshing.distances import closest_approach, coincident_points
from ..meshing.labels import Tag, Tags, remarks_on
from ..meshing.tags import TaggedMesh
from ..meshing.text import about, quoted
from ..meshing.topology import anywhere, facets_of_cells, incident, outline, union
from . import checks
from .directions import unit_vector
from .parts import Probe

# A probe's point may miss the plane of a 2D mesh by this fraction of the solid's size.
_PROBE_PLANE_TOLERANCE = 1e-6


class Body:
    """All solid regions of a device together. Its sets are found and checked when first asked for, collectively."""

    def __init__(self, tags: TaggedMesh, regions: Collection[Tag]) -> None:
        self.tags = tags
        self.regions = regions
        self.mesh = tags.mesh
        self.tdim: int = tags.mesh.topology.dim

    @cached_property
    def cells(self) -> Integers:
        """The cells of all regions, of which no two may overlap."""
        by_region = {region: self.region_cells(region) for region in self.regions}
        for first, second in combinations(by_region, 2):
            checks.check_one_material(
                self.mesh, f"[solid.{first}]", by_region[first], f"[solid.{second}]", by_region[second]
            )
        cells = union(by_region.values())
        self._refuse_unmatched_nodes(cells)
        self._warn_if_absurd_or_cut(cells)
        return cells

    @cached_property
    def surface(self) -> Integers:
        """The facets that have the solid on one side only."""
        return outline(self.mesh, self.cells)

    def facets(self) -> Integers:
        """Return all facets of the solid, inner ones included."""
        return facets_of_cells(self.mesh, self.cells)

    def size(self) -> float:
        """Return the longest side of the box around the solid, in metres."""
        return checks.size_of(self.tags, self.cells)

    def region_cells(self, region: Tag) -> Integers:
        """Return the cells of one of the solid's regions."""
        return self.tags.entities(self.tdim, region, "[solid]")

    def name_regions_of(self, cells: Integers) -> str:
        """Return the quoted names of the regions that have any of the cells, for a message."""
        return quoted(
            region for region in self.regions if anywhere(self.mesh, np.isin(cells, self.region_cells(region)).any())
        )

    def name_regions_at(self, facets: Integers, cells: Integers) -> str:
        """Return the quoted names of the regions in which some cells have any of the facets, for a message."""
        of_cells = incident(self.mesh, self.tdim, self.tdim - 1)[cells]
        return self.name_regions_of(cells[np.isin(of_cells, facets).any(axis=1)])

    def check_joined(self, first: str, first_cells: Integers, second: str, second_cells: Integers) -> None:
        """Refuse two sets of cells, which the message calls `first` and `second`, that meet with separate nodes."""
        on_first, on_second = (checks.surface_vertices(self.mesh, each) for each in (first_cells, second_cells))
        distance, place = closest_approach(self.mesh, np.setdiff1d(on_first, on_second), on_second)
        if place is not None and distance < checks.SAME_PLACE * self.size():
            raise InputError(
                f"The {first} meets the {second} at {self.tags.frame.place(place)}, "
                f"but shares no nodes with it there. {checks.JOIN_ADVICE}"
            )

    def part_of_boundary(self, boundary: Tags, asker: str, allowed: Integers, allowed_name: str) -> Integers:
        """Return the facets of a boundary that are among the allowed ones, and refuse a boundary that has none."""
        facets = np.intersect1d(self.tags.entities(self.tdim - 1, boundary, asker), allowed)
        if not anywhere(self.mesh, len(facets)):
            raise InputError(f'{asker} names "{boundary}", but no part of that boundary is on {allowed_name}.')
        return facets

    def boundary_on_surface(self, boundary: Tags, asker: str) -> Integers:
        """Return the facets of a boundary that are on the surface of the solid, of which there must be some."""
        return self.part_of_boundary(boundary, asker, self.surface, "the surface of the solid")

    def place_probes(self, probes: dict[str, Probe]) -> dict[str, Probe]:
        """Return the probes in the axes of the mesh and with unit directions. Each must be in the solid."""
        frame = self.tags.frame
        low, high = checks.bounds(self.tags, self.cells)
        tolerance = _PROBE_PLANE_TOLERANCE * (high - low).max()
        placed = {}
        for name, probe in probes.items():
            with about(f"[probe.{name}] point"):
                point = frame.point(probe.point, tolerance)
            if locate(self.mesh, self.cells, point) is None:
                raise InputError(
                    f"[probe.{name}] is at {frame.place(point)}, which is outside the solid. "
                    f"In the unit of the mesh, the solid lies between {frame.place(low)} and {frame.place(high)}."
                )
            with about(f"[probe.{name}] direction"):
                direction = frame.direction(unit_vector(probe.direction))
            placed[name] = Probe(point, direction)
        return placed

    def warn_of_plane_model(self, plane_stress: bool) -> None:
        """Warn if the file's elements are meant for plane stress and the device is in plane strain, or the reverse."""
        own, other = ("plane stress", "plane strain") if plane_stress else ("plane strain", "plane stress")
        for region in self.regions:
            for remark in remarks_on(self.tags.remarks, self.tdim, region):
                if remark.kind == other:
                    warn(
                        f'"{region}" of {self.tags.source}: {remark.text}, and the device is solved in {own}. '
                        f"Set {assignment('mesh.plane_stress', not plane_stress)}."
                    )

    def _refuse_unmatched_nodes(self, cells: Integers) -> None:
        """Refuse parts that touch or overlap where their nodes are not at the same places."""
        point = unmatched_contact(self.mesh, cells, checks.SAME_PLACE * checks.size_of(self.tags, cells))
        if point is not None:
            raise InputError(
                f"Two parts of the solid touch at {self.tags.frame.place(point)}, but their nodes do not match there, "
                f"so nothing joins them. {checks.JOIN_ADVICE} If they are meant to be apart, leave a gap."
            )

    def _warn_if_absurd_or_cut(self, cells: Integers) -> None:
        """Warn of a size that suggests a wrong unit, and of parts that meet without sharing their nodes."""
        size = checks.size_of(self.tags, cells)
        if not checks.is_plausible_size(size):
            warn(f"The solid is {size:.3g} m across, which is absurd for a microsystem. {checks.UNIT_ADVICE}")
        cuts = coincident_points(self.mesh, checks.surface_vertices(self.mesh, cells), checks.SAME_PLACE * size)
        if len(cuts):
            place = self.tags.frame.place(cuts[0])
            warn(f"The solid is cut at {place}, where two parts have separate nodes. {checks.JOIN_ADVICE}")
