"""`emrom run`: every analysis that the case has a table for, as stages whose results outlive a later failure.

Whatever needs DOLFINx or is slow to load is imported inside functions, after the case and the solver have been checked.
"""

import math
import shutil
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...advice import naming_layout_keys
from ...memory import require_memory
from ..case import Case
from ..case.case import geometry_of
from ..case.tables import geometry_table
from ..results.folder import Folder
from ..results.rows import headlines
from ..results.run_results import CASE_FILE, REPORT_FILE, RUN_FILES, RunResults
from ..runtime.failures import explain, is_disk_full
from ..runtime.ranks import Ranks
from ..runtime.stack import require_solver, versions
from ..runtime.terminal import Terminal

if TYPE_CHECKING:
    from ..results.recorder import Recorder


@dataclass(frozen=True)
class Options:
    """The flags of the command that decide what is computed."""

    refine_check: bool = False
    resume: bool = False
    memory_check: bool = True
    memory_share: float = math.inf
    """The bytes that this run may take, where others share the machine."""


def run_case(case: Case, out: Path, options: Options, ranks: Ranks, terminal: Terminal, start: float) -> None:
    """Run a case and publish its results in `out`. `start` is when the command began, by `time.perf_counter`."""
    require_solver()
    from ..results.report import write_report

    results = RunResults(Folder(out), ranks, terminal, start)
    with ranks.entered_on_first(results.folder.claimed(RUN_FILES)):
        try:
            with naming_layout_keys() if case.layout else nullcontext():
                analyse(case, options, results)
            with results.stage("report", "Pictures and report"):
                report_files = ranks.on_first(lambda: write_report(case, results))
                results.files += ranks.comm.bcast(report_files)
        except Exception as error:
            # Without an equilibrium, or without room for the new results, the earlier ones stay.
            is_worth_saving = "static" in results.summary and not is_disk_full(error)
            if is_worth_saving and ranks.roll_call.is_reporter:
                _save_finished_stages(case, results, explain(error))
            raise
        ranks.on_first(results.publish)
        ranks.on_first(lambda: shutil.rmtree(results.folder.checkpoint, ignore_errors=True))
    terminal.say(f"{headlines(results.whole_summary())}\nThe results are in {out}; open {out / REPORT_FILE}.")


def analyse(case: Case, options: Options, results: RunResults, recorder: "type[Recorder] | None" = None) -> None:
    """Set up the case's problem, and run its study. Each result goes into `results`, by default with all its files."""
    from ...analysis import Checkpoint
    from ...analysis.study import run_study
    from ..results.layouts import layout_figure, layout_summary
    from ..results.recorder import Recorder
    from .meshes import adapted_device, first_device
    from .settings import estimate_cost, study_settings, warn_of_missing_depth

    def check_memory(masters: Sequence[int]) -> None:
        if options.memory_check:
            memory, _ = estimate_cost(case, problem, masters)
            require_memory(memory, problem.comm, options.memory_share)

    fingerprint = case.fingerprint()
    checkpoint = Checkpoint(results.folder.checkpoint, fingerprint, options.resume)
    settings = study_settings(case, options.refine_check, checkpoint)
    adapted = None
    with results.stage("layout", "Layout") if case.layout else nullcontext():
        geometry = geometry_of(case, results.ranks.comm)
        if geometry.construction:
            results.summary["layout"] = layout_summary(geometry.construction)
            results.plots["layout"] = partial(layout_figure, geometry.construction)
    if geometry_table(case).tolerance:
        with results.stage("adaptation", "Refinement of the mesh"):
            adapted = adapted_device(case, geometry, settings, results, options.resume)
    with results.stage("setup", "Mesh and forms"):
        device = adapted or first_device(geometry, results)
        problem = case.problem(device)
        results.summary |= {
            "formulation": case.formulation,
            "dofs": problem.dofs,
            "ranks": problem.comm.size,
            "fingerprint": fingerprint,
            "versions": versions(),
        }
        warn_of_missing_depth(case, device, problem)
        results.write(CASE_FILE, lambda path: path.write_text(case.as_toml(), encoding="utf-8"))
        check_memory(case.rom.masters if case.rom else ())

    settings = replace(settings, device=device, finer_problem=lambda: case.problem(device.refined()))
    run_study(problem, settings, (recorder or Recorder)(case, device, results, check_memory))


def _save_finished_stages(case: Case, results: RunResults, error: str) -> None:
    """Publish what there is after a failure, on one rank and without the others.

    Nothing that goes wrong here may hide the first error.
    """
    from ..results.report import write_report

    with suppress(Exception):
        results.files += write_report(case, results, error)
    with suppress(Exception):
        results.publish(error)
        results.terminal.say(f"The stages that finished are saved in {results.folder.path}.")
