"""`emrom verify`: points of a run's curve, solved again with the full model."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...rom import load
from ..case import load_case
from ..case.units import FREQUENCY
from ..results import report
from ..results.folder import Folder
from ..results.results import FORMAT, plain, write_json
from ..runtime.ranks import Ranks
from ..runtime.stack import require_solver
from ..runtime.terminal import Terminal
from .curves import run_window
from .run import CASE, FIELDS, MODEL

_OUTPUTS = ["verify.json", "verify.png"]


def verify(out: Path, asked: Sequence[str], tolerance: float | None, ranks: Ranks, terminal: Terminal) -> bool:
    """Whether every point is within the tolerance."""
    frequencies = [FREQUENCY.parse(text) for text in asked]
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise InputError("--tolerance must be a positive number, such as 0.005 for half a percent.")
    if not (out / CASE).is_file() or not (out / MODEL).is_file():
        raise InputError(f"{out} is not the output folder of a run with [rom]: it lacks {CASE} or {MODEL}.")

    folder = Folder(out)
    with ranks.first_enters(folder.claimed(_OUTPUTS)):
        case, model = load_case(out / CASE), load(out / MODEL)
        if case.fingerprint() != model.provenance.get("fingerprint") or not case.rom:
            raise InputError(f"The case or its mesh has changed since the run in {out}. Run it again, then verify.")
        window = [*run_window(model), *(factor * each for each in frequencies for factor in (0.99, 1.01))]
        if not window:
            raise InputError(f"The run in {out} has no [response]. Say where to check: --frequency 72kHz")
        response, points = _solve(case, model, out / FIELDS, window, frequencies, ranks, terminal)

        tolerance = tolerance or case.rom.tolerance
        agrees = all(point.error <= tolerance for point in points)
        rows = [asdict(point) | {"error": point.error} for point in points]
        content = {"format": FORMAT, "tolerance": tolerance, "agrees": agrees, "points": rows}

        def publish() -> None:
            write_json(folder.staged / "verify.json", content | {"warnings": terminal.warnings})
            (folder.staged / "verify.png").write_bytes(report.png(_marked(response, points, tolerance)))
            folder.publish(_OUTPUTS, beside=True)

        ranks.first(publish)
    terminal.say(_table(plain(rows), tolerance, next(iter(model.probes.values())).unit))
    return agrees


def _solve(
    case: Any, model: Any, fields: Path, window: list[float], frequencies: list[float], ranks: Ranks, terminal: Terminal
) -> tuple[Any, list[Any]]:
    require_solver()
    from ... import analysis, fe

    with terminal.stage("Equilibrium"):
        model = analysis.load_fields(model, fe.equilibrium(case.problem(case.device(ranks.comm))), fields)
    with terminal.stage("Response"):
        response = model.frequency_response(min(window), max(window))
    with terminal.stage("Full model"):
        return response, analysis.verify(response, frequencies)


def _marked(response: Any, points: Sequence[Any], tolerance: float) -> Any:
    solved = [point for point in points if not math.isnan(point.full)]
    groups = {
        ("full model", "k+"): [(each.full_frequency, each.full) for each in solved if each.error <= tolerance],
        ("full model, off", "r+"): [(each.full_frequency, each.full) for each in solved if each.error > tolerance],
        ("not in the full model", "rx"): [(each.frequency, each.reduced) for each in points if math.isnan(each.full)],
    }
    axes = response.plot()
    for (label, style), group in groups.items():
        if group:
            axes.plot(*zip(*group, strict=True), style, markersize=11, markeredgewidth=1.3, label=label, zorder=4)
    axes.set_ylim(top=1.06 * axes.dataLim.y1)
    axes.legend(frameon=False)
    return axes.figure


def _table(rows: Sequence[dict[str, Any]], tolerance: float, unit: str) -> str:
    lines = [["", "", "", "", ""], ["frequency", "reduced", "full", "error", ""]]
    for row in rows:
        amplitudes = (report.quantity(row[model], unit) for model in ("reduced", "full"))
        verdict = (
            "" if row["error"] is not None and row["error"] <= tolerance else f"more than {report.percent(tolerance)}"
        )
        lines.append([report.quantity(row["frequency"], "Hz", 6), *amplitudes, report.percent(row["error"]), verdict])
    return "\n".join("{:>12}{:>13}{:>13}{:>11}  {}".format(*line).rstrip() for line in lines)
