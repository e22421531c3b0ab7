"""Where a case's mesh comes from, a file or a layout, and the device on it. This module loads DOLFINx."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from ...device import Air, Device, Probe
from ...device.physics import Physics
from ...fe import Damping
from ...meshing.cleaning import SerialMesh
from ...meshing.layout import groups
from ...meshing.reading import divided, read_whole
from ...meshing.tags import TaggedMesh
from ...meshing.text import about
from ...ranks import on_first_rank
from .groups import boxes_of, named_regions
from .tables import Tables, geometry_table

if TYPE_CHECKING:
    from ...device.construction import Construction


class Geometry:
    """The mesh file or the layout of a case, given its `files` by their keys. Making it and its methods are collective.

    Attributes
    ----------
    name : str
        The name of the file.
    degree : int
        The degree of the elements that the case asks for.
    construction : Construction or None
        The etched layout, if the case has one.
    """

    def __init__(self, case: Tables, case_name: str, files: Mapping[str, Path], comm: MPI.Intracomm) -> None:
        self._case, self._case_name, self._files, self.comm = case, case_name, files, comm
        self.name = files["file"].name
        self.degree = geometry_table(case).degree
        self.construction = self._etched() if case.layout else None

    def whole(self) -> SerialMesh | None:
        """Return the mesh on the first rank, and None on the others."""
        table, files = self._case.mesh, self._files
        regions, boxes = named_regions(self._case), boxes_of(self._case)
        if self.construction:
            return self.construction.whole(boxes)
        assert table is not None
        return on_first_rank(
            self.comm,
            lambda: read_whole(files["file"], table.unit, table.parameters, regions, files.get("facet_file"), boxes),
        )

    def device(self, whole: SerialMesh | None, degree: int | None = None) -> Device:
        """Return the device on a mesh that the first rank has whole."""
        return self.device_on(divided(whole, self.comm, self.name), degree or self.degree)

    def device_on(self, mesh: TaggedMesh, degree: int) -> Device:
        """Return the device on some mesh that has its groups, with elements of some degree."""
        table = self._case.mesh
        with about(self._case_name):
            if self.construction:
                return self.construction.device_on(mesh, degree)
            assert table is not None
            if "plane_stress" in table.model_fields_set:
                # The case has made its choice, whatever the elements of the file are meant for.
                remarks = {label: each for label, each in mesh.remarks.items() if each.kind in ("fault", "doubt")}
                mesh = replace(mesh, remarks=remarks)
            physics = _physics(self._case, table.unit)
            return Device(mesh, **vars(physics), depth=table.depth, plane_stress=table.plane_stress, degree=degree)

    def _etched(self) -> "Construction":
        from ...device.construction import Construction  # A case with a mesh needs none of the layout's libraries.
        from ...device.layout import recipe_of
        from ...meshing.layout.files.drawing import read_hierarchy

        table, file = self._case.layout, self._files["file"]
        assert table is not None
        hierarchy = on_first_rank(self.comm, lambda: read_hierarchy(file, table.unit))
        unit = self.comm.bcast(hierarchy and hierarchy.unit)
        physics = _physics(self._case, unit)
        physics = replace(physics, air=(physics.air or Air(groups.AIR)) if table.air else None)
        with about(self._case_name):
            stack = recipe_of(table.build(self._case.layer, file, unit))
            return Construction(self.name, hierarchy, stack, physics, self.comm)


def _physics(case: Tables, unit: float) -> Physics:
    """Return the parts of a case's device, given the metres in the unit of its coordinates."""
    return Physics(
        solids={region: table.build() for region, table in case.solid.items()},
        air=case.air.build() if case.air else None,
        dielectrics={region: table.build() for region, table in case.dielectric.items()},
        supports=case.support,
        conductors={name: table.build(unit) for name, table in case.conductor.items()},
        damping=Damping(**dict(case.damping)),
        probes={name: Probe(np.multiply(table.point, unit), table.direction) for name, table in case.probe.items()},
        heat=case.heat.build() if case.heat else None,
        gas=case.gas.build(case.film) if case.gas else None,
        loads={name: table.build(unit) for name, table in case.load.items()},
    )
