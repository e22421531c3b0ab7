"""What carries a device's electric field, and whether that field is well defined. All of it is collective."""

from collections.abc import Mapping
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..advice import assignment
from ..arrays import Integers
from ..errors import InputError, warn
from ..meshing.labels import Tag
from ..meshing.text import quoted
from ..meshing.topology import anywhere, connected_pieces, facets_of_cells, incident, outline, union
from .air import air_name, find_air
from .body import Body
from .checks import JOIN_ADVICE, check_one_material, whereabouts
from .conductors import anchored, check_apart, extents_of, warn_of_absurd_field
from .parts import Air, Conductor, Dielectric, Solid
from .piezoelectrics import Piezoelectric
from .plates import Plate, find_plates

_INSULATOR_OR_CONDUCTOR = "Make it part of a [conductor.<name>], or give it a permittivity."


class Field(NamedTuple):
    """The cells that carry a field, and the facets at which each conductor borders them."""

    cells: Integers
    surfaces: dict[str, Integers]


class Media:
    """The air and the insulators of a device. Their sets are found and checked when first asked for."""

    def __init__(
        self,
        body: Body,
        solids: Mapping[Tag, Solid],
        air: Air | None,
        dielectrics: Mapping[Tag, Dielectric],
        conductors: Mapping[str, Conductor],
    ) -> None:
        self._body = body
        self._mesh = body.mesh
        self._air = air
        self._conductors = conductors
        self._dielectrics = list(dielectrics)
        self._piezoelectrics = [tag for tag, each in solids.items() if isinstance(each.material, Piezoelectric)]
        self._insulating_solids = [
            tag for tag, each in solids.items() if each.permittivity is not None or tag in self._piezoelectrics
        ]
        self.insulators = [*self._insulating_solids, *self._dielectrics]
        """The regions of all insulators, first those that move."""

    @cached_property
    def air_cells(self) -> Integers:
        """The cells of the air, of which there are none if the device has no air."""
        return find_air(self._body, self._air) if self._air else union([])

    @cached_property
    def rigid_cells(self) -> Integers:
        """The cells of the insulators that do not move."""
        body = self._body
        by_table = {f"[dielectric.{region}]": self._cells(region) for region in self._dielectrics}
        for table, cells in by_table.items():
            for region in body.regions:
                check_one_material(self._mesh, f"[solid.{region}]", body.region_cells(region), table, cells)
            body.check_joined(table, cells, f"solid {quoted(body.regions)}", body.cells)
        for first, second in combinations(by_table, 2):
            check_one_material(self._mesh, first, by_table[first], second, by_table[second])
            body.check_joined(first, by_table[first], second, by_table[second])
        return union(by_table.values())

    @cached_property
    def walls(self) -> Integers:
        """The facets of the conductors that are boundaries, and the surface of the insulators that do not move."""
        tags, dim = self._body.tags, self._body.tdim - 1
        boundaries = {name: each.boundary for name, each in self._conductors.items() if each.boundary is not None}
        of_conductors = (tags.entities(dim, each, f"[conductor.{name}]") for name, each in boundaries.items())
        return union([*of_conductors, outline(self._mesh, self.rigid_cells)])

    @cached_property
    def field(self) -> Field:
        """The field in the air and in all insulators."""
        if self._air is None and not self.insulators:
            raise InputError('This formulation needs the meshed air. Add [air], or use "mppf" with faces and a gap.')
        cells = union([self.air_cells, self.rigid_cells, self._insulating_solid_cells])
        if self._air:
            for region in self._dielectrics:
                table = f"[dielectric.{region}]"
                check_one_material(self._mesh, table, self._cells(region), "[air]", self.air_cells)
                self._body.check_joined(table, self._cells(region), air_name(self._air), self.air_cells)

        extents = extents_of(self._body, self._conductors)
        field = self._checked(cells, extents, links=[])
        for name, surface in field.surfaces.items():
            if not anywhere(self._mesh, len(surface)):
                raise InputError(
                    f"[conductor.{name}] shares no nodes with the {self._name_of(cells, 'or')}, so it has no field. "
                    f"{JOIN_ADVICE}"
                )
        check_apart(self._body.tags, self._conductors, extents)
        self._check_solids_beside(field)
        warn_of_absurd_field(self._body.tags, self._conductors, field.surfaces)
        return field

    @cached_property
    def plates(self) -> list[Plate]:
        """The facing conductors of a parallel-plate formulation."""
        plates = find_plates(self._body, self._conductors, self._insulating_solid_cells)
        if self._dielectrics and not any(each.coating for each in self._conductors.values()):
            warn(
                f"A parallel-plate formulation leaves out the field in [dielectric.{self._dielectrics[0]}]. If that "
                f"lies in a gap, give the fixed conductor a coating, or set {assignment('formulation', 'energy')}."
            )
        return plates

    @cached_property
    def field_beside_plates(self) -> Field:
        """The field in the piezoelectrics, and in the insulating solids that hang together with them."""
        cells = piezoelectric = union(map(self._cells, self._piezoelectrics))
        if self._piezoelectrics:
            pieces = connected_pieces(self._mesh, self._insulating_solid_cells)
            cells = union(each for each in pieces if anywhere(self._mesh, np.isin(each, piezoelectric).any()))
        meshed = {
            name: each
            for name, each in self._conductors.items()
            if self._piezoelectrics and (each.region, each.boundary) != (None, None)
        }
        extents = dict.fromkeys(self._conductors, union([])) | extents_of(self._body, meshed)
        field = self._checked(cells, extents, links=[{each.fixed, each.moving} for each in self.plates])
        if self._piezoelectrics:
            check_apart(self._body.tags, self._conductors, field.surfaces)
            self._check_solids_beside(field)
        return field

    @cached_property
    def _insulating_solid_cells(self) -> Integers:
        cells = union(map(self._cells, self._insulating_solids))
        for name, conductor in self._conductors.items() if self._insulating_solids else ():
            if conductor.region is not None:
                region = self._body.tags.entities(self._body.tdim, conductor.region, f"[conductor.{name}]")
                if anywhere(self._mesh, np.isin(region, cells).any()):
                    raise InputError(
                        f"The solid {self._body.name_regions_of(np.intersect1d(region, cells))} is an insulator, and "
                        f"also in the region of [conductor.{name}]. For an electrode on it, give a boundary."
                    )
        return cells

    def _cells(self, region: Tag) -> Integers:
        return self._body.tags.entities(
            self._body.tdim, region, "[dielectric]" if region in self._dielectrics else "[solid]"
        )

    def _checked(self, cells: Integers, extents: Mapping[str, Integers], links: list[set[str]]) -> Field:
        """Return the field in some cells, after refusing a piece of it whose potential nothing fixes.

        `links` are the sets of conductors that share a field elsewhere.
        """
        mesh, tdim = self._mesh, self._body.tdim
        facets = facets_of_cells(mesh, cells)
        surfaces = {name: np.intersect1d(extent, facets) for name, extent in extents.items()}
        pieces = connected_pieces(mesh, cells) if anywhere(mesh, len(cells)) else []
        bordering = []
        for piece in pieces:
            own_facets = incident(mesh, tdim, tdim - 1)[piece]
            bordering.append({name for name in surfaces if anywhere(mesh, np.isin(own_facets, surfaces[name]).any())})

        known = anchored(self._conductors, [*bordering, *links])
        for piece, names in zip(pieces, bordering, strict=True):
            if not names & known:
                raise InputError(self._explain_unknown_potential(piece, names))
        for names in links:
            if not names & known:
                raise InputError(
                    f"The plates {quoted(sorted(names))} both float, and face no conductor at a given voltage, so "
                    "their voltages are unknown. Give one of them a dc in place of its charge."
                )
        return Field(cells, surfaces)

    def _explain_unknown_potential(self, piece: Integers, floating: set[str]) -> str:
        subject = f"The {self._name_of(piece, 'and')} {whereabouts(self._body.tags, piece)}"
        if floating:
            return (
                f"{subject} has no conductor at a given voltage, so its potential is unknown: it borders only the "
                f"floating {quoted(sorted(floating))}. Give a conductor a dc in place of its charge."
            )
        if self._regions_in(piece, self._piezoelectrics):
            return f"{subject} has no electrodes. Add a [conductor.<name>] for each, with a boundary on or inside it."
        return f"{subject} has no conductor, so its potential is unknown. Add a [conductor.<name>] that borders it."

    def _check_solids_beside(self, field: Field) -> None:
        """Refuse a solid beside the air that is neither a conductor nor an insulator. Beside an insulator, warn."""
        body, mesh = self._body, self._mesh
        others = np.setdiff1d(body.cells, self._insulating_solid_cells)
        bare = np.setdiff1d(facets_of_cells(mesh, others), union(field.surfaces.values()))
        in_air = np.intersect1d(bare, facets_of_cells(mesh, np.setdiff1d(field.cells, self._insulator_cells)))
        if self._air and anywhere(mesh, len(in_air)):
            raise InputError(
                f"The solid {body.name_regions_at(in_air, others)} borders the {air_name(self._air)} but is not the "
                f"region of a conductor, nor an insulator. {_INSULATOR_OR_CONDUCTOR}"
            )
        at_insulator = np.intersect1d(bare, facets_of_cells(mesh, field.cells))
        if anywhere(mesh, len(at_insulator)):
            warn(
                f"The solid {body.name_regions_at(at_insulator, others)} borders an insulator, but is neither a "
                f"conductor nor an insulator, so no field enters it. {_INSULATOR_OR_CONDUCTOR}"
            )

    @property
    def _insulator_cells(self) -> Integers:
        return np.union1d(self._insulating_solid_cells, self.rigid_cells)

    def _regions_in(self, cells: Integers, regions: list[Tag]) -> list[Tag]:
        return [each for each in regions if anywhere(self._mesh, np.isin(self._cells(each), cells).any())]

    def _name_of(self, cells: Integers, conjunction: str) -> str:
        """Return what a message calls some cells of the field."""
        names = []
        if self._air and anywhere(self._mesh, len(np.setdiff1d(cells, self._insulator_cells))):
            names.append(air_name(self._air))
        plain = [each for each in self.insulators if each not in self._piezoelectrics]
        for kind, regions in (("piezoelectric", self._piezoelectrics), ("insulator", plain)):
            if found := self._regions_in(cells, regions):
                names.append(f"{kind} {quoted(found)}")
        return f" {conjunction} the ".join(names)
