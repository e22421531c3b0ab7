"""`emrom response`: a new curve from a saved model."""

from pathlib import Path

from ...errors import InputError
from ...rom import ReducedModel, load
from ..case.units import FREQUENCY, VOLTAGE
from ..results import report, summaries
from ..results.folder import SUMMARY, Folder
from ..results.results import FORMAT, plain, write_json
from ..runtime.terminal import Terminal

_OUTPUTS = ["response.csv", "response.png", SUMMARY]


def new_curve(
    path: Path, out: Path, frequencies: tuple[str, str] | None, drive: float, bias: str | None, terminal: Terminal
) -> None:
    model = load(path)
    window = sorted(map(FREQUENCY.parse, frequencies)) if frequencies else run_window(model)
    if not window:
        raise InputError(f"The run that made {path} had no [response]. Give a window: --frequencies 71kHz 75kHz")
    voltage = None if bias is None else VOLTAGE.parse(bias)
    folder = Folder(out, "response")
    with folder.claimed(_OUTPUTS):
        with terminal.stage("Response"):
            response = _biased(model, voltage, path).frequency_response(window[0], window[1], drive)
        units = {name: probe.unit for name, probe in model.probes.items()}
        summary = {"format": FORMAT, "model": str(path), "drive": drive, "bias": voltage, "units": units}
        summary |= {"response": summaries.response(response), "warnings": terminal.warnings}
        response.to_csv(folder.staged / "response.csv")
        (folder.staged / "response.png").write_bytes(report.png(response.plot().figure))
        write_json(folder.staged / SUMMARY, summary)
        folder.publish(_OUTPUTS)
    terminal.say(f"{report.digest(plain(summary))}\nThe curve is in {out}.")


def run_window(model: ReducedModel) -> list[float]:
    """The drive frequencies of the run that made a model, or nothing. Provenance is free-form, so look twice."""
    window = model.provenance.get("window")
    is_pair = isinstance(window, list) and len(window) == 2 and all(isinstance(each, int | float) for each in window)
    return list(window or ()) if is_pair else []


def _biased(model: ReducedModel, voltage: float | None, path: Path) -> ReducedModel:
    if voltage is None:
        return model
    if len(model.parameters) != 1:
        raise InputError(f"{path} holds one bias only. For --bias, use the tuning.rom.npz of a run with [tuning].")
    return model.at({model.parameters[0].name: voltage})
