"""`emrom response`: a new curve from a saved model."""

from pathlib import Path

from ...errors import InputError
from ...rom import ReducedModel, load
from ...rom.results.response import overview_figure
from ..case.units import FREQUENCY, VOLTAGE
from ..results import summaries
from ..results.encoding import FORMAT, json_object, png_bytes, write_json
from ..results.folder import SUMMARY_FILE, Folder
from ..results.rows import headlines
from ..runtime.terminal import Terminal

_TABLE_FILE = "response.csv"
_PLOT_FILE = "response.png"
_FILES = (_TABLE_FILE, _PLOT_FILE, SUMMARY_FILE)


def write_response(
    path: Path, out: Path, frequencies: tuple[str, str] | None, drive: float, bias: str | None, terminal: Terminal
) -> None:
    """Compute a response of the model in `path`, and publish it in `out`. Frequencies and bias are texts with units."""
    model = load(path)
    window = sorted(map(FREQUENCY.parse, frequencies)) if frequencies else window_of_run(model)
    if not window:
        raise InputError(f"The run that made {path} had no [response]. Give a window: --frequencies 71kHz 75kHz")
    lowest, highest = window
    voltage = None if bias is None else VOLTAGE.parse(bias)

    folder = Folder(out, "response")
    with folder.claimed(_FILES):
        with terminal.stage("Response"):
            response = _at_bias(model, voltage, path).frequency_response(lowest, highest, drive)
        summary = {
            "format": FORMAT,
            "model": str(path),
            "drive": drive,
            "bias": voltage,
            "units": {name: probe.unit for name, probe in model.probes.items()},
            "response": summaries.of_response(response),
            "warnings": terminal.warnings,
        }
        response.to_csv(folder.staged / _TABLE_FILE)
        (folder.staged / _PLOT_FILE).write_bytes(png_bytes(overview_figure(response)))
        write_json(folder.staged / SUMMARY_FILE, summary)
        folder.publish(_FILES)
    terminal.say(f"{headlines(json_object(summary))}\nThe curve is in {out}.")


def window_of_run(model: ReducedModel) -> list[float]:
    """Return the two ends in Hz of the drive's window in the run that made a model, or an empty list."""
    window = model.provenance.get("window")
    # Provenance takes any JSON, so the entry may be something else.
    if isinstance(window, list) and len(window) == 2 and all(isinstance(end, int | float) for end in window):
        return list(window)
    return []


def _at_bias(model: ReducedModel, voltage: float | None, path: Path) -> ReducedModel:
    """Return a tuning model at a DC voltage, or with no voltage any model as it is."""
    if voltage is None:
        return model
    if len(model.parameters) != 1:
        raise InputError(f"{path} holds one bias only. For --bias, use the tuning.rom.npz of a run with [tuning].")
    return model.at({model.parameters[0].name: voltage})
