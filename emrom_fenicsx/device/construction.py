"""The steps from a layout to its device. The first rank etches and meshes it, and every method is collective."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from mpi4py import MPI

from ..advice import assignment
from ..errors import InputError, warn
from ..memory import available_memory
from ..meshing.boxes import Box
from ..meshing.cleaning import SerialMesh, clean
from ..meshing.layout import groups
from ..meshing.layout.files.hierarchy import Hierarchy
from ..meshing.layout.mesher.meshing import Meshed, mesh_of
from ..meshing.layout.stack import Choice, Recipe
from ..meshing.layout.structure import Structure
from ..meshing.tags import TaggedMesh
from ..meshing.text import about, did_you_mean, listing
from ..ranks import on_first_rank
from .device import Device
from .parts import Conductor, Probe, Support
from .physics import Physics
from .piezoelectrics import Piezoelectric

_DOUBTFUL_FRINGING = 0.1


class Construction:
    """A layout with its physics. `hierarchy` holds its cells on the first rank, and `stack` is its part of the recipe.

    Attributes
    ----------
    name : str
        What messages call the layout.
    structure : Structure or None
        Its islands, on the first rank.
    """

    def __init__(
        self, name: str, hierarchy: Hierarchy | None, stack: Recipe, physics: Physics, comm: MPI.Intracomm
    ) -> None:
        self.name = name
        self._physics, self.comm = physics, comm
        self._recipe = _recipe(stack, physics)

        def etch() -> Structure:
            assert hierarchy is not None
            with about(self.name):
                return Structure(hierarchy, self._recipe)

        self.structure = on_first_rank(comm, etch)
        self._ground, self._depth, self._probes = comm.bcast(self.structure and _placed(self.structure, physics.probes))

    @cached_property
    def meshed(self) -> Meshed | None:
        """The mesh in the layout's unit, on the first rank. It warns if a plan leaves out much."""
        memory = available_memory(self.comm)

        def mesh() -> Meshed:
            assert self.structure is not None
            with about(self.name):
                return mesh_of(self.structure, memory)

        meshed = on_first_rank(self.comm, mesh)
        fringing = self.comm.bcast(meshed and meshed.fringing)
        if fringing is not None and fringing > _DOUBTFUL_FRINGING:
            warn(
                f"A plan leaves out the field above and below its layer, which adds about {fringing:.0%} to the "
                f"electrostatic force here. For that, set {assignment('layout.model', '3d')}."
            )
        return meshed

    def whole(self, boxes: Sequence[Box] = ()) -> SerialMesh | None:
        """Return the mesh in metres on the first rank, with the boundaries that some boxes give."""
        meshed, structure = self.meshed, self.structure

        def cleaned() -> SerialMesh:
            assert meshed is not None and structure is not None
            with about(f"The mesh of {self.name}"):
                return clean(meshed.contents, structure.wafer.unit, None, boxes)

        return on_first_rank(self.comm, cleaned)

    def physics_on(self, regions: set[str], boundaries: set[str]) -> Physics:
        """Return the physics in terms of the groups that the layout's mesh has."""
        physics = self._physics
        given = {**physics.conductors, self._ground: Conductor(point=())}
        conductors = {}
        for name, each in given.items() if physics.conductors or physics.gas else ():
            group, voltage = groups.of_conductor(name), {key: getattr(each, key) for key in ("dc", "ac", "phase")}
            if group in regions | boundaries:
                place: dict[str, Any] = {"region" if group in regions else "boundary": group}
                conductors[name] = Conductor(**place, **voltage, charge=each.charge)
        own_supports: dict[str, Support] = {groups.ANCHORS: "clamped", groups.SYMMETRY: "symmetry"}
        return replace(
            physics,
            solids={name: each for name, each in physics.solids.items() if name in regions},
            dielectrics={name: each for name, each in physics.dielectrics.items() if name in regions},
            conductors=conductors,
            air=physics.air if groups.AIR in regions else None,
            supports={name: kind for name, kind in own_supports.items() if name in boundaries} | dict(physics.supports),
            probes=self._probes,
        )

    def device_on(self, mesh: TaggedMesh, degree: int) -> Device:
        """Return the device on the layout's mesh, or on one that has been refined from it."""
        tdim = mesh.mesh.topology.dim
        physics = self.physics_on(*({str(label) for label in mesh.labels(dim)} for dim in (tdim, tdim - 1)))
        plan = {"depth": self._depth, "plane_stress": True} if tdim == 2 else {}
        return Device(mesh, **vars(physics), **plan, degree=degree)


def _recipe(layout: Recipe, physics: Physics) -> Recipe:
    """Return what the mesher needs to know, after refusing materials that fit no layer."""
    for table, names in {"solid": physics.solids, "dielectric": physics.dielectrics}.items():
        for name in (each for each in names if each not in layout.layers):
            raise InputError(
                f"[{table}.{name}] names no layer.{did_you_mean(str(name), layout.layers)}\n"
                f"The layers are: {listing(layout.layers)}."
            )
    for name in set(physics.solids) & set(physics.dielectrics):
        raise InputError(f'"{name}" is both a solid and a dielectric. If it moves, give its solid a permittivity.')
    insulating_solids = {
        name
        for name, solid in physics.solids.items()
        if solid.permittivity is not None or isinstance(solid.material, Piezoelectric)
    }
    return replace(
        layout,
        elastic=frozenset(physics.solids),
        insulating=frozenset(insulating_solids | set(physics.dielectrics)),
        conductors={name: _choice(name, each) for name, each in physics.conductors.items()},
        has_air=physics.air is not None,
        has_gas=physics.gas is not None,
    )


def _choice(name: str, conductor: Conductor) -> Choice:
    if all(each is None for each in (conductor.point, conductor.label, conductor.mask)):
        raise InputError(f"[conductor.{name}] is in a layout, so it needs a point, a label or a mask.")
    given: Any = () if conductor.point is None else conductor.point
    points = tuple(tuple(map(float, each)) for each in ([given] if len(given) and np.ndim(given[0]) == 0 else given))
    if conductor.point is not None and not (points and all(len(each) in (2, 3) for each in points)):
        raise InputError(f"[conductor.{name}] needs a point of two or three coordinates, or a list of such points.")
    return Choice(points, conductor.label, conductor.mask, conductor.layer, conductor.rigid)


def _placed(structure: Structure, probes: Mapping[str, Probe]) -> tuple[str, float, dict[str, Probe]]:
    """Return the name of the unnamed conductor, a plan's depth, and the probes with the coordinates of the model."""
    wafer, placed = structure.wafer, {}
    for name, probe in probes.items():
        point = np.array(probe.point, dtype=float)
        spot = shapely.Point(point[:2] / wafer.unit)
        distances = [max(each.polygon.distance(spot), wafer.tolerance) for each in structure.moving]
        _, island = min(zip(distances, structure.moving, strict=True), key=lambda pair: (pair[0], -pair[1].thickness))
        bottom, top = island.layer.bottom * wafer.unit, island.layer.top * wafer.unit
        is_within = len(point) == 2 or abs(point[2] - (bottom + top) / 2) <= (top - bottom) / 2 * (1 + 1e-9)
        if len(point) == 2 or (structure.recipe.model == "plan" and is_within):
            point = np.append(point[:2], (bottom + top) / 2)
        placed[name] = Probe(point, probe.direction)
    return structure.ground, structure.moving[0].thickness * wafer.unit, placed
