"""`emrom run`: every analysis that the case has a table for, as stages whose results outlive a later failure."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ..results.folder import Folder
from ..results.results import Results, plain
from ..runtime.ranks import Ranks
from ..runtime.stack import require_solver, versions
from ..runtime.terminal import Terminal, explain, lacks_room

if TYPE_CHECKING:
    from ..case import Case

CASE, MODEL, FIELDS = "case.toml", "model.rom.npz", "model.fields.npy"
_TABLES = [f"{name}.{kind}" for name in ("response", "pull_in", "tuning") for kind in ("csv", "png")]
_PICTURES = [f"{name}.png" for name in ("device", "displacement", "potential", "field", "stress", "mode_[1-6]")]
_MODELS = [MODEL, FIELDS, "tuning.rom.npz", "circuit.rom.npz"]
_OUTPUTS = ["summary.json", "report.html", CASE, "fields.pvtu", "fields/[0-9]*.vtu", *_TABLES, *_PICTURES, *_MODELS]
_MODES_DRAWN = 6


@dataclass(frozen=True)
class Options:
    refine_check: bool = False
    resume: bool = False
    memory_check: bool = True


def run(case: "Case", out: Path, options: Options, ranks: Ranks, terminal: Terminal, start: float) -> None:
    count = _mode_count(case)
    require_solver()
    from ..results import report

    results = Results(Folder(out), ranks, terminal, start)
    with ranks.first_enters(results.folder.claimed(_OUTPUTS)):
        try:
            _analyse(case, count, options, results)
            with results.stage("report", "Pictures and report"):
                results.files += ranks.comm.bcast(ranks.first(lambda: report.write(case, results)))
        except Exception as error:
            if "static" in results.summary and not lacks_room(error) and ranks.roll_call.speaker:
                _save_finished_stages(case, results, explain(error))
            raise
        ranks.first(results.publish)
        ranks.first(lambda: shutil.rmtree(results.folder.checkpoint, ignore_errors=True))
    terminal.say(report.digest(results.summarised()) + f"\nThe results are in {out}; open {out / 'report.html'}.")


def _mode_count(case: "Case") -> int:
    highest = max(case.rom.masters) if case.rom else 0
    if case.modes and highest > case.modes.count:
        raise InputError(
            f"{case.path}: rom.masters names mode {highest}, but modes.count is {case.modes.count}. "
            "Raise the count, or leave [modes] out."
        )
    return case.modes.count if case.modes else highest


def _save_finished_stages(case: "Case", results: Results, error: str) -> None:
    """On one rank, without the others. Nothing that goes wrong here may hide the first error."""
    from ..results import report

    with suppress(Exception):
        results.files += report.write(case, results, error)
    with suppress(Exception):
        results.publish(error)
        results.terminal.say(f"The stages that finished are saved in {results.folder.path}.")


def _analyse(case: "Case", count: int, options: Options, results: Results) -> None:
    from ... import analysis, fe, view
    from ..results import summaries
    from ..runtime.memory import require_memory
    from .survey import device_picture, estimate, in_file_axes

    summary = results.summary
    with results.stage("setup", "Mesh and forms"):
        device = case.device(results.ranks.comm)
        problem = case.problem(device)
        summary |= {"formulation": str(case.formulation), "dofs": problem.dofs, "ranks": problem.comm.size}
        summary |= {"fingerprint": case.fingerprint(), "versions": versions()}
        results.write(CASE, lambda path: path.write_text(case.as_toml(), encoding="utf-8"))
        if options.memory_check:
            require_memory(estimate(case, problem).memory, problem.comm)

    with results.stage("static", "Equilibrium"):
        bias = fe.equilibrium(problem)
        summary["static"] = summaries.static(bias)

    modes = None
    if count:
        with results.stage("modes", "Modes"):
            modes = fe.eigenmodes(bias, count)
            summary["modes"] = summaries.modes(modes)

    with results.stage("fields", "Fields"):
        files = view.write_paraview(results.folder.staged / "fields.pvtu", bias, modes)
        results.files += [file.relative_to(results.folder.staged).as_posix() for file in files]
        results.pictures["device"] = device_picture(device, problem)
        results.pictures |= {name: in_file_axes(picture, device) for name, picture in _pictures(bias, modes)}

    if case.rom:
        _reduction(case, bias, options.resume, results)

    if case.pull_in:
        with results.stage("pull_in", "Pull-in"):
            path = analysis.pull_in(problem, case.pull_in.conductor)
            summary["pull_in"] = summaries.pull_in(path, case.pull_in.conductor)
            results.write("pull_in.csv", path.to_csv)
            results.plots["pull_in"] = path.plot

    if case.tuning:
        with results.stage("tuning", "Tuning"):
            _tuning(case, case.tuning, bias, options.resume, results)

    if options.refine_check:
        with results.stage("refine_check", "Finer discretisation"):
            masters = case.rom.masters if case.rom else ()
            summary["refine_check"] = analysis.refine_check(bias, case.problem(device.refined()), masters, count)


def _pictures(bias: Any, modes: Any) -> Iterator[tuple[str, Any]]:
    from ... import view

    fields = bias.problem.fields
    yield from ((name, view.field(bias, name)) for name in fields if f"{name}.png" in _PICTURES)
    if modes and "displacement" in fields:
        for number in range(1, min(len(modes.frequency), _MODES_DRAWN) + 1):
            yield f"mode_{number}", view.mode(modes, number)


def _reduction(case: "Case", bias: Any, resume: bool, results: Results) -> None:
    from ... import analysis
    from ..results import summaries

    with results.stage("rom", "Reduction"):
        model = analysis.reduce(bias, **_reduction_options(case, results, resume))
        results.seconds |= model.provenance["seconds"]
        results.write(MODEL, _with_source(model, case, results).save)
        analysis.save_fields(model, results.folder.staged / FIELDS)
        results.files.append(FIELDS)
        results.summary |= summaries.model(model)

    if case.response:
        with results.stage("response", "Response"):
            response = model.frequency_response(*case.response.frequencies)
            results.summary["response"] = summaries.response(response)
            results.write("response.csv", response.to_csv)
            results.plots["response"] = lambda: response.plot().figure
            if response.peak:
                analysis.check_orbit(response.peak)


def _tuning(case: "Case", table: Any, bias: Any, resume: bool, results: Results) -> None:
    from ... import analysis
    from ..results import summaries

    options = _reduction_options(case, results, resume)
    model, circuit = analysis.tuning_models(bias, table.conductor, table.voltages, table.order, **options)
    results.write("tuning.rom.npz", _with_source(model, case, results).save)
    results.write("circuit.rom.npz", _with_source(circuit, case, results).save)
    tuning = model.tuning(table.voltages)
    results.summary["tuning"] = summaries.tuning(tuning)
    results.write("tuning.csv", tuning.to_csv)
    results.plots["tuning"] = tuning.plot


def _reduction_options(case: "Case", results: Results, resume: bool) -> dict[str, Any]:
    from ...analysis import Checkpoint

    keys = ("masters", "order", "forcing_order", "drive_ratio", "style", "tolerance")
    return {
        **({key: getattr(case.rom, key) for key in keys} if case.rom else {}),
        "window": case.response.frequencies if case.response else None,
        "checkpoint": Checkpoint(results.folder.checkpoint, results.summary["fingerprint"], resume),
    }


def _with_source(model: Any, case: "Case", results: Results) -> Any:
    source = {
        "source": case.path.name,
        "case": case.as_toml(),
        "window": case.response.frequencies if case.response else None,
        **{key: results.summary[key] for key in ("formulation", "dofs", "fingerprint", "versions")},
    }
    return replace(model, provenance={**model.provenance, **plain(source)})
