"""The mesh that a run makes, from a layout or by refining to a tolerance: how it is kept, and found again."""

import json
import os
import shutil
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import cast

from mpi4py import MPI

from ...analysis.adaptation import Adaptation, Discretised, Outcome, warn_unless_met
from ...analysis.cost import memory_when_grown
from ...analysis.study import Settings
from ...device import Device
from ...fe import Problem
from ...memory import available_memory
from ...meshing.cleaning import SerialMesh
from ...meshing.kept import read_kept, write_kept
from ...meshing.reading import read_mesh
from ...ranks import on_first_rank
from ..case import Case
from ..case.case import geometry_of
from ..case.geometry import Geometry
from ..case.tables import geometry_table
from ..results.run_results import MESH_FILE, RunResults
from .settings import estimate_cost

_OUTCOME_FILE = "mesh.json"
_OUTCOME_FORMAT = 1


def keeps_mesh(case: Case) -> bool:
    """Return whether a run of a case keeps its mesh, because another version might make another."""
    return bool(case.layout or geometry_table(case).tolerance)


def first_device(geometry: Geometry, results: RunResults) -> Device:
    """Return the device on the mesh as the case gives it. If that is made from a layout, it joins the results."""
    whole = geometry.whole()
    if geometry.construction:
        results.write(MESH_FILE, lambda path: write_kept(path, cast(SerialMesh, whole)))
    return geometry.device(whole)


def adapted_device(case: Case, geometry: Geometry, settings: Settings, results: RunResults, resume: bool) -> Device:
    """Return the case's device on a mesh that meets its tolerance if possible, and add that mesh to the results."""
    tolerance = geometry_table(case).tolerance
    assert tolerance is not None
    comm, folder, key = results.ranks.comm, results.folder.checkpoint, case.fingerprint()

    def fits(problem: Problem, growth: float) -> bool:
        memory, _ = estimate_cost(case, problem, case.rom.masters if case.rom else ())
        return memory_when_grown(problem, memory, growth) <= available_memory(comm)

    outcome = comm.bcast(on_first_rank(comm, lambda: _saved_outcome(folder, key))) if resume else None
    if outcome:
        last = Discretised(on_first_rank(comm, lambda: read_kept(folder / MESH_FILE)), outcome.degree)
    else:
        adaptation = Adaptation(
            problem_on=lambda mesh, degree: case.problem(geometry.device_on(mesh, degree)),
            settings=settings,
            fits=fits,
            tolerance=tolerance,
            comm=comm,
            source=geometry.name,
        )
        last, outcome = adaptation.run(Discretised(geometry.whole(), geometry.degree))
        on_first_rank(comm, lambda: _save(folder, key, last, outcome))
    warn_unless_met(outcome)
    results.summary["adaptation"] = asdict(outcome)
    results.write(MESH_FILE, lambda path: shutil.copyfile(folder / MESH_FILE, path))
    return geometry.device(last.whole, last.degree)


def kept_device(case: Case, out: Path, degree: int, comm: MPI.Intracomm) -> Device:
    """Return the case's device on the mesh that the run in `out` has kept."""
    return geometry_of(case, comm).device_on(read_mesh(out / MESH_FILE, comm=comm), degree)


def _save(folder: Path, key: str, last: Discretised, outcome: Outcome) -> None:
    """Put a mesh beside the checkpoints that are made on it. The record comes last, and says that it is complete."""
    assert last.whole is not None
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _OUTCOME_FILE).unlink(missing_ok=True)
    write_kept(folder / MESH_FILE, last.whole)
    pending = folder / f"next-{_OUTCOME_FILE}"
    pending.write_text(json.dumps({"format": _OUTCOME_FORMAT, "key": key, "outcome": asdict(outcome)}))
    os.replace(pending, folder / _OUTCOME_FILE)


def _saved_outcome(folder: Path, key: str) -> Outcome | None:
    """Return what an interrupted run of the same case has reached, or None if it has left no mesh."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        record = json.loads((folder / _OUTCOME_FILE).read_text())
        if (record["format"], record["key"]) == (_OUTCOME_FORMAT, key):
            return Outcome(**record["outcome"])
    return None
