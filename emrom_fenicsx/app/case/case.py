"""A case, and the device and problem that it describes."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import PrivateAttr, ValidationError

from ... import device as parts
from ...errors import InputError
from ...meshing.formats import FILE_LIMIT, source_files
from ...meshing.text import about, check_file
from . import formulations
from .messages import explain
from .source import merged, read_tables
from .tables import FORMAT, Tables

if TYPE_CHECKING:
    from ...device import Device
    from ...fe import Problem


class Case(Tables):
    """A checked case. Its attributes are named as the tables and keys of the file, and are in SI."""

    _path: Path = PrivateAttr()
    _source: dict[str, Any] = PrivateAttr()

    def __repr__(self) -> str:
        return f"<Case {self.path.name}: {self.formulation} on {self.mesh_file.name}>"

    __str__ = __repr__

    @property
    def path(self) -> Path:
        return self._path

    @property
    def mesh_file(self) -> Path:
        return self._files["file"]

    @property
    def _files(self) -> dict[str, Path]:
        names = {"file": self.mesh.file, "facet_file": self.mesh.facet_file}
        return {key: _resolve(name, self.path.parent) for key, name in names.items() if name is not None}

    def device(self, comm: Any = None) -> "Device":
        """Read the mesh, on all ranks of `comm`, and describe the device on it."""
        from ...fe.statement.damping import Damping
        from ...meshing.reading import read_mesh
        from ...meshing.tags import as_list

        air = [self.air.region, self.air.layer] if self.air else []
        named = [*self.solid, *air, *(conductor.region for conductor in self.conductor.values())]
        regions = [tag for tags in named if not isinstance(tags, float | None) for tag in as_list(tags)]
        mesh = read_mesh(
            self.mesh_file,
            self.mesh.unit,
            self.mesh.parameters,
            comm,
            regions=regions,
            facet_file=self._files.get("facet_file"),
        )
        with about(self.path.name):
            return parts.Device(
                mesh,
                {region: table.build() for region, table in self.solid.items()},
                air=self.air.build() if self.air else None,
                supports=self.support,
                conductors={name: table.build() for name, table in self.conductor.items()},
                damping=Damping(**dict(self.damping)),
                probes={
                    name: parts.Probe(np.multiply(table.point, self.mesh.unit), table.direction)
                    for name, table in self.probe.items()
                },
                loads={name: table.build() for name, table in self.load.items()},
                depth=self.mesh.depth,
                plane_stress=self.mesh.plane_stress,
                degree=self.mesh.degree,
            )

    def problem(self, device: "Device | None" = None) -> "Problem":
        """The case's formulation, applied to its device or to another."""
        from ...fe import Problem

        device = device or self.device()
        with about(self.path.name):
            problem = formulations.load(self.formulation, self.path.parent)(device)
            if not isinstance(problem, Problem):
                raise InputError(
                    f"The formulation {self.formulation} returned {type(problem).__name__}, not a Problem."
                )
            self._check_sweeps(device, problem)
        return problem.with_solver(self.solver.method, self.solver.petsc_options)

    def as_toml(self) -> str:
        """The case with its overrides, and with absolute paths, so that it runs from any folder."""
        import tomli_w

        formulation = self.formulation
        if formulations.is_file(formulation):
            formulation = str(self.path.parent / formulation)
        fixed = {
            "format": FORMAT,
            "formulation": formulation,
            "mesh": {key: str(file) for key, file in self._files.items()},
        }
        return tomli_w.dumps(merged({"format": FORMAT, **self._source}, fixed))

    def fingerprint(self) -> str:
        """A hash of all that decides the answer. Comments, the spelling of units and the folder do not."""
        values = self.model_dump(exclude={"mesh": set(self._files)}, warnings=False)
        own = [self.path.parent / self.formulation] if formulations.is_file(self.formulation) else []
        if own:
            del values["formulation"]
        digest = hashlib.sha256(json.dumps(values, default=str).encode())
        for path in (*(source for file in self._files.values() for source in source_files(file)), *own):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def _check_sweeps(self, device: "Device", problem: "Problem") -> None:
        meshed = [name for name, each in device.conductors.items() if each.moves or "potential" in problem.fields]
        for table, names in self.swept.items():
            for first, second in device._touching(meshed):
                if (first in names) != (second in names):
                    raise InputError(
                        f'[{table}] changes the voltage between "{first}" and "{second}", which touch. '
                        "Make them one conductor, with a list of their tags."
                    )


def load_case(path: str | os.PathLike[str], overrides: Iterable[str] = ()) -> Case:
    """Read and check a case file. Each override is a line of TOML, which is merged into it table by table."""
    path = Path(path).absolute()
    source = read_tables(path, [overrides] if isinstance(overrides, str) else overrides)
    with about(path.name):
        if source.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"It has format {source['format']}, and this version reads {FORMAT}. Upgrade emrom-fenicsx."
            )
        defaults: dict[str, Any] = {"formulation": "energy" if "air" in source else "mechanical"}
        if source.keys() & {"response", "tuning"}:
            defaults["rom"] = {}
        try:
            case = Case.model_validate(defaults | source)
        except ValidationError as error:
            raise InputError(f"\n{path.name}: ".join(explain(error))) from None
        case._path, case._source = path, source
        formulations.check(case.formulation, path.parent)
        for file in case._files.values():
            check_file(file, FILE_LIMIT)
    return case


def _resolve(name: str, folder: Path) -> Path:
    """A path of the case, which may have been written on Windows."""
    name = os.path.expanduser(name) if name.startswith("~/") else name
    return folder / (name if os.path.exists(folder / name) else name.replace("\\", "/"))
