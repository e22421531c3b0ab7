"""A mesh with the physics of its regions and boundaries: all that a formulation is given."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple, get_args

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError, warn
from ..fe.statement.damping import Damping
from ..fe.statement.points import locate
from ..meshing.distances import cells_near
from ..meshing.tags import TaggedMesh, from_dolfinx
from ..meshing.text import about
from ..meshing.topology import anywhere, closure, incident, outline, vertex_points
from . import checks
from .materials import AXES, in_plane, turned
from .parts import Acceleration, Air, Conductor, Load, Pressure, Probe, Solid, Support, Tags


class Plate(NamedTuple):
    """Facets of a moving conductor that face a fixed one across a gap."""

    fixed: str
    moving: str
    facets: Integers
    gap: float


class Device:
    """A device in SI. `mesh` is from `read_mesh`, or DOLFINx's Gmsh `MeshData`, or (mesh, cell_tags, facet_tags).

    Tags are looked up and checked when first asked for, so what a formulation does not need is ignored.
    Sets of cells and facets are sorted local indices, ghosts included, and asking for one is collective.
    A 2D device is `depth` deep, by default one metre. `degree` is that of the finite elements.
    """

    def __init__(
        self,
        mesh: Any,
        solids: Mapping[Any, Solid],
        *,
        air: Air | None = None,
        supports: Mapping[Any, Support] | None = None,
        conductors: Mapping[str, Conductor] | None = None,
        damping: Damping | None = None,
        probes: Mapping[str, Probe] | None = None,
        loads: Mapping[str, Load] | None = None,
        depth: float | None = None,
        plane_stress: bool = False,
        degree: int = 2,
    ) -> None:
        self.tags = mesh if isinstance(mesh, TaggedMesh) else from_dolfinx(mesh)
        self.mesh = self.tags.mesh
        self.tdim: int = self.mesh.topology.dim
        self.solids = dict(solids)
        self.air = air
        self.supports = dict(supports or {})
        self.conductors = dict(conductors or {})
        self.damping = damping or Damping()
        self.depth = 1.0 if depth is None or self.tdim == 3 else depth
        self.plane_stress = plane_stress and self.tdim == 2
        self.degree = degree
        self._probes, self._loads = dict(probes or {}), dict(loads or {})

        if not self.solids:
            raise InputError("There is no solid. Give at least one region a material in [solid.<region>].")
        if not 0 < self.depth < math.inf or degree < 1:
            raise InputError("The depth and the degree must be positive.")
        if self.tdim == 3 and (depth is not None or plane_stress):
            warn(f"depth and plane_stress are ignored, because {self.tags.source} is 3D.")
        for boundary, kind in self.supports.items():
            if kind not in get_args(Support):
                raise InputError(f'[support] makes "{boundary}" {kind!r}. A support is "clamped" or "symmetry".')
        for name in self._loads.keys() & self.conductors.keys():
            raise InputError(f'A load and a conductor are both named "{name}". Rename one.')

    def __repr__(self) -> str:
        return f"<Device, {self.tdim}D: solids {list(self.solids)}, conductors {list(self.conductors)}>"

    def refined(self) -> "Device":
        """The same device with elements of one degree more."""
        finer = copy.copy(self)
        finer.degree += 1
        return finer

    def cells(self, region: Tags, asker: str = "The formulation") -> Integers:
        return self.tags.entities(self.tdim, region, asker)

    def facets(self, boundary: Tags, asker: str = "The formulation") -> Integers:
        return self.tags.entities(self.tdim - 1, boundary, asker)

    @cached_property
    def solid_cells(self) -> Integers:
        cells = {region: self.cells(region, "[solid]") for region in self.solids}
        for first, second in combinations(cells, 2):
            checks.one_material(self, f"[solid.{first}]", cells[first], f"[solid.{second}]", cells[second])
        solid = _union(cells.values())
        checks.solid_is_sound(self, solid)
        return solid

    def stiffness(self, region: Any) -> Reals:
        """The Voigt matrix for xx, yy, xy or for xx, yy, zz, yz, xz, xy, which acts on engineering shear strains."""
        stiffness = turned(self.solids[region].material.stiffness(), self.tags.frame.rows)
        return stiffness if self.tdim == 3 else in_plane(stiffness, self.plane_stress)

    def prestress(self, region: Any) -> Reals:
        stress = np.zeros((3, 3))
        for component, value in self.solids[region].prestress.items():
            i, j = map(AXES.index, component)
            stress[i, j] = stress[j, i] = value
        stress = self.tags.frame.rows @ stress @ self.tags.frame.rows.T
        if stress[: self.tdim, self.tdim :].any():
            raise InputError(f"[solid.{region}] has a shear prestress out of the plane of the mesh, which is 2D.")
        return stress[: self.tdim, : self.tdim]

    @cached_property
    def clamped(self) -> Integers:
        """The clamped facets of the solid. Together with the planes of symmetry, they hold every piece of it."""
        of_solid = self._facets_of(self.solid_cells)
        clamped = _union(
            self._facets_on(of_solid, "the solid", boundary, "[support]")
            for boundary, kind in self.supports.items()
            if kind == "clamped"
        )
        checks.solid_is_held(self, clamped)
        return clamped

    @cached_property
    def symmetry(self) -> dict[int, Integers]:
        """For each axis, the facets of the planes of symmetry normal to it."""
        planes: dict[int, list[Integers]] = {axis: [] for axis in range(self.tdim)}
        for boundary in (boundary for boundary, kind in self.supports.items() if kind == "symmetry"):
            facets = self.facets(boundary, "[support]")
            extent = np.ptp(vertex_points(self.mesh)[incident(self.mesh, self.tdim - 1, 0)[facets]], axis=1)
            if anywhere(self.mesh, (extent.min(axis=1) > 1e-5 * extent.max(axis=1)).any()):
                raise InputError(
                    f'[support] makes "{boundary}" a plane of symmetry, but it is oblique or curved. '
                    "It must be normal to x, y or z: turn the device, or mesh all of it."
                )
            for axis, found in planes.items():
                found.append(facets[extent.argmin(axis=1) == axis])
        return {axis: _union(found) for axis, found in planes.items() if anywhere(self.mesh, sum(map(len, found)))}

    @cached_property
    def air_cells(self) -> Integers:
        if self.air is None:
            raise InputError('This formulation needs the meshed air. Add [air], or use "mppf" with faces and a gap.')
        air = self.cells(self.air.region, "[air]")
        if not isinstance(self.air.layer, float | None):
            air = np.union1d(air, self.cells(self.air.layer, "[air] layer"))
        for region in self.solids:
            checks.one_material(self, f"[solid.{region}]", self.cells(region, "[solid]"), "[air]", air)
        checks.air_is_sound(self, air, {name: self._extent(name) for name in self.conductors})
        return air

    @cached_property
    def layer_cells(self) -> Integers:
        """The air that deforms. It includes every cell that touches the solid."""
        air, layer = self.air_cells, self.air.layer if self.air else None
        if layer is None:
            return air
        on_solid = closure(self.mesh, self.tdim, self.solid_cells, 0)
        touching = air[np.isin(incident(self.mesh, self.tdim, 0)[air], on_solid).any(axis=1)]
        chosen = cells_near(self.mesh, air, self.interface, layer) if isinstance(layer, float) else self.cells(layer)
        return np.union1d(touching, chosen)

    @cached_property
    def interface(self) -> Integers:
        """The facets between solid and air."""
        return np.intersect1d(self._facets_of(self.solid_cells), self._facets_of(self.air_cells))

    def conductor_facets(self, name: str) -> Integers:
        """The facets where a conductor borders the air."""
        return np.intersect1d(self._facets_of(self.air_cells), self._extent(name))

    def _touching(self, names: Iterable[str]) -> list[tuple[str, str]]:
        """The pairs among these conductors that share nodes, and so must keep the same voltage."""
        return list(checks.contacts(self, {name: self._extent(name) for name in names}))

    def plates(self) -> list[Plate]:
        """What the parallel-plate formulations need in place of the air."""
        moving = {name: self._extent(name) for name, conductor in self.conductors.items() if conductor.moves}
        checks.conductors_are_apart(self, moving)
        plates = []
        for name, conductor in self.conductors.items():
            if conductor.moves:
                continue
            if conductor.faces is None or conductor.gap is None:
                raise InputError(f"[conductor.{name}] needs faces and gap for a parallel-plate formulation.")
            left = self._facets_on(self._surface, "the surface of the solid", conductor.faces, f"[conductor.{name}]")
            for other, extent in moving.items():
                if anywhere(self.mesh, len(facets := np.intersect1d(left, extent))):
                    plates.append(Plate(name, other, facets, conductor.gap))
                    left = np.setdiff1d(left, facets)
            if anywhere(self.mesh, len(left)):
                raise InputError(
                    f"[conductor.{name}] has faces on a solid that is in no conductor, so its voltage is unknown. "
                    "Add a conductor with that solid as its region."
                )
        if not plates:
            raise InputError("A parallel-plate formulation needs a fixed conductor with faces and gap.")
        checks.gaps_suit_the_size(self, plates)
        return plates

    @cached_property
    def probes(self) -> dict[str, Probe]:
        """The probes in the axes of the mesh, each with a unit direction."""
        frame, probes = self.tags.frame, {}
        low, high = checks.bounds(self, self.solid_cells)
        for name, probe in self._probes.items():
            with about(f"[probe.{name}] point"):
                point = frame.point(probe.point, 1e-6 * (high - low).max())
            if locate(self.mesh, self.solid_cells, point) is None:
                raise InputError(
                    f"[probe.{name}] is at {frame.place(point)}, which is outside the solid. "
                    f"In the unit of the mesh, the solid lies between {frame.place(low)} and {frame.place(high)}."
                )
            with about(f"[probe.{name}] direction"):
                probes[name] = Probe(point, frame.direction(probe.direction))
        return probes

    @cached_property
    def loads(self) -> dict[str, Load]:
        """The loads in the axes of the mesh, each with a unit direction."""
        loads = {}
        for name, load in self._loads.items():
            self.load_facets(name)
            if not isinstance(load, Pressure):
                with about(f"[load.{name}] direction"):
                    load = replace(load, direction=self.tags.frame.direction(load.direction))
            loads[name] = load
        return loads

    def load_facets(self, name: str) -> Integers:
        """The part of a load's boundary that is on the surface of the solid. An acceleration has none."""
        load = self._loads[name]
        if isinstance(load, Acceleration):
            return _union([])
        return self._facets_on(self._surface, "the surface of the solid", load.boundary, f"[load.{name}]")

    @cached_property
    def _surface(self) -> Integers:
        return outline(self.mesh, self.solid_cells)

    def _extent(self, name: str) -> Integers:
        """All facets of a conductor."""
        conductor, asker = self.conductors[name], f"[conductor.{name}]"
        if conductor.region is None:
            if conductor.boundary is None:
                raise InputError(f"{asker} needs a boundary where the air is meshed.")
            return self.facets(conductor.boundary, asker)
        cells = self.cells(conductor.region, asker)
        if anywhere(self.mesh, not np.isin(cells, self.solid_cells).all()):
            raise InputError(
                f"{asker} has a region, so it moves, but not all of that region is a solid. "
                "Give it a material in [solid.<region>], or give a fixed conductor by its boundary."
            )
        return self._facets_of(cells)

    def _facets_of(self, cells: Integers) -> Integers:
        return closure(self.mesh, self.tdim, cells, self.tdim - 1)

    def _facets_on(self, allowed: Integers, described: str, boundary: Tags, asker: str) -> Integers:
        facets = np.intersect1d(self.facets(boundary, asker), allowed)
        if not anywhere(self.mesh, len(facets)):
            raise InputError(f'{asker} names "{boundary}", but no part of that boundary is on {described}.')
        return facets


def _union(sets: Iterable[Integers]) -> Integers:
    return np.unique(np.concatenate([np.empty(0, dtype=np.int32), *sets]))
