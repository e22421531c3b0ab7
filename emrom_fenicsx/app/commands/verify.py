"""`emrom verify`: points of a run's curve, solved again with the full model."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, cast

from ...errors import InputError
from ...rom import ReducedModel, load
from ...rom.results.response import Response, judged_probe
from ..case import Case, load_case
from ..case.case import has_fingerprint
from ..case.units import FREQUENCY
from ..results import notation
from ..results.encoding import FORMAT, JsonObject, json_object, png_bytes, write_json
from ..results.folder import Folder
from ..results.run_results import CASE_FILE, MODEL_FIELDS_FILE, MODEL_FILE
from ..runtime.ranks import Ranks
from ..runtime.stack import require_solver
from ..runtime.terminal import Terminal
from .response import window_of_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...analysis.verification import Verified

_POINTS_FILE = "verify.json"
_PLOT_FILE = "verify.png"
_FILES = (_POINTS_FILE, _PLOT_FILE)

# The curve reaches at least 1 % to each side of a frequency that is asked for, so that the point lies inside it.
_WINDOW_FACTORS = (0.99, 1.01)
# The top of the plot over its highest point, which leaves room for that point's marker.
_HEADROOM = 1.06
_TABLE_LINE = "{:>12}{:>13}{:>13}{:>16}  {:<10}{}"


def verify_run(out: Path, asked: Sequence[str], tolerance: float | None, ranks: Ranks, terminal: Terminal) -> bool:
    """Check the run in `out` against the full model, and return whether they agree on amplitude and stability.

    `asked` holds drive frequencies as texts with units. With none, the peak and each branch are checked.
    """
    frequencies = [FREQUENCY.parse(text) for text in asked]
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise InputError("--tolerance must be a positive number, such as 0.005 for half a percent.")
    if not (out / CASE_FILE).is_file() or not (out / MODEL_FILE).is_file():
        raise InputError(f"{out} is not the output folder of a run with [rom]: it lacks {CASE_FILE} or {MODEL_FILE}.")

    folder = Folder(out)
    with ranks.entered_on_first(folder.claimed(_FILES)):
        case = load_case(out / CASE_FILE)
        model = load(out / MODEL_FILE)
        if not has_fingerprint(case, model.provenance.get("fingerprint")) or not case.rom:
            raise InputError(f"The case or its mesh has changed since the run in {out}. Run it again, then verify.")
        tolerance = tolerance or case.rom.tolerance
        response, points = _solve(case, model, out, frequencies, ranks, terminal)

        agrees = all(point.error <= tolerance and point.stability_agrees for point in points)
        rows = [json_object(asdict(point) | {"error": point.error}) for point in points]
        content = {
            "format": FORMAT,
            "tolerance": tolerance,
            "agrees": agrees,
            "points": rows,
            "warnings": terminal.warnings,
        }

        def publish() -> None:
            write_json(folder.staged / _POINTS_FILE, content)
            (folder.staged / _PLOT_FILE).write_bytes(png_bytes(_plot(response, points, tolerance)))
            folder.publish(_FILES, beside=True)

        ranks.on_first(publish)
    terminal.say(_table(rows, tolerance, model.probes[judged_probe(response)].unit))
    return agrees


def _solve(
    case: Case, model: ReducedModel, out: Path, frequencies: list[float], ranks: Ranks, terminal: Terminal
) -> tuple[Response[ReducedModel], list["Verified"]]:
    """Return the reduced model's curve, and the points of it that were solved with the full model."""
    covered = window_of_run(model) + [factor * frequency for frequency in frequencies for factor in _WINDOW_FACTORS]
    if not covered:
        raise InputError(f"The run in {out} has no [response]. Say where to check: --frequency 72kHz")

    require_solver()
    from ... import analysis, fe  # These need DOLFINx, whose absence the line above explains.
    from .meshes import keeps_mesh, kept_device

    with terminal.stage("Equilibrium"):
        if keeps_mesh(case):
            problem = case.problem(kept_device(case, out, model.provenance["degree"], ranks.comm))
        else:
            problem = case.problem(case.device(ranks.comm))
        bias = fe.equilibrium(problem)
        model = analysis.load_fields(model, bias, out / MODEL_FIELDS_FILE)
    with terminal.stage("Response"):
        response = model.frequency_response(min(covered), max(covered))
    with terminal.stage("Full model"):
        points = analysis.verify(response, frequencies)
    return response, points


def _plot(response: Response[ReducedModel], points: Sequence["Verified"], tolerance: float) -> "Figure":
    """Return the curve with the full model's points marked on it."""
    solved = [point for point in points if not math.isnan(point.full)]
    agreeing = [(point.full_frequency, point.full) for point in solved if point.error <= tolerance]
    off = [(point.full_frequency, point.full) for point in solved if point.error > tolerance]
    unsolved = [(point.frequency, point.reduced) for point in points if math.isnan(point.full)]

    axes = response.plot()
    for label, marker, places in (
        ("full model", "k+", agreeing),
        ("full model, off", "r+", off),
        ("full model not solved", "rx", unsolved),
    ):
        if places:
            frequencies, amplitudes = zip(*places, strict=True)
            axes.plot(frequencies, amplitudes, marker, markersize=11, markeredgewidth=1.3, label=label, zorder=4)
    axes.set_ylim(top=_HEADROOM * axes.dataLim.y1)
    axes.legend(frameon=False)
    return cast("Figure", axes.figure)


def _table(rows: Sequence[JsonObject], tolerance: float, unit: str) -> str:
    """Return the points of verify.json as a table for the terminal, after an empty line."""
    lines = ["", _TABLE_LINE.format("frequency", "reduced", "full", "error", "", "")]
    for row in rows:
        line = _TABLE_LINE.format(
            notation.frequency(row["frequency"]),
            notation.quantity(row["reduced"], unit),
            notation.quantity(row["full"], unit),
            notation.percent(row["error"]),
            "" if row["growth_rate"] is None else "stable" if row["stable"] else "unstable",
            _objection(row, tolerance),
        )
        lines.append(line)
    return "\n".join(line.rstrip() for line in lines)


def _objection(row: JsonObject, tolerance: float) -> str:
    """Return the words for what is wrong with a point, or "" if the two models agree on it."""
    if row["error"] is None or row["growth_rate"] is None:
        return "not solved"
    if row["error"] > tolerance:
        return f"more than {notation.percent(tolerance)}"
    return "" if row["stability_agrees"] else "unlike the reduced model"
