"""Turn the result of each stage of a study into files, pictures and parts of the summary."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

from ... import analysis, view
from ...analysis.meshes.error import Deviations
from ...analysis.pull_in import PullIn
from ...analysis.study import Observer, Stage
from ...device import Device
from ...errors import InputError, NoSolutionError, unwarned
from ...fe import Equilibrium, Modes, numbered_modes
from ...rom import ReducedModel
from ...rom.core.probes import drawn_probe
from ...rom.io.table import write_csv
from ...rom.results.backbone import quality_figure
from ...rom.results.linear import LinearResponse
from ...rom.results.response import Response, overview_figure
from ...rom.results.tuning import Tuning
from ..case import Case
from ..case.tables import geometry_table
from . import summaries
from .encoding import json_object
from .pictures import field_pictures, mode_pictures, pull_in_pictures, regions_picture
from .rows import leading_modes
from .run_results import CIRCUIT_MODEL_FILE, MODEL_FIELDS_FILE, MODEL_FILE, PARAVIEW_FILE, TUNING_MODEL_FILE, RunResults

_TITLES: dict[Stage, str] = {
    "static": "Equilibrium",
    "modes": "Modes",
    "fields": "Fields",
    "rom": "Reduction",
    "response": "Response",
    "pull_in": "Pull-in",
    "mesh_error": "Mesh's error",
    "tuning": "Tuning",
    "refine_check": "Finer discretisation",
}
# The entries of the summary that a saved model repeats in its provenance.
_PROVENANCE_KEYS = ("formulation", "dofs", "fingerprint", "versions")
# The masters are drawn besides.
_MODES_DRAWN = 6


class Recorder(Observer):
    """Adds what a study finds to the results of a run.

    `check_masters` is called with the masters before each reduction, and may refuse them.
    """

    def __init__(
        self, case: Case, device: Device, results: RunResults, check_masters: Callable[[Sequence[int]], None]
    ) -> None:
        self._case = case
        self._device = device
        self._results = results
        self._check_masters = check_masters
        self._near = case.modes.near if case.modes else None
        self._listed: Modes | None = None
        self._masters: Sequence[int] = ()
        self._written_numbers: list[int] = []
        self._drawn_numbers: list[int] = []

    def stage(self, name: Stage) -> AbstractContextManager[None]:
        """Return a context that shows the stage's progress, and records its time under its name."""
        return self._results.stage(name, _TITLES[name])

    def on_equilibrium(self, bias: Equilibrium) -> None:
        """Summarise the equilibrium."""
        self._results.summary["static"] = summaries.of_equilibrium(bias)

    def on_modes(self, modes: Modes) -> None:
        """Summarise the modes."""
        self._listed = modes
        self._results.summary["modes"] = summaries.of_modes(modes, self._near)

    def on_fields(self, bias: Equilibrium, modes: Modes | None) -> None:
        """Write the files for ParaView, and gather the pictures for the report."""
        results = self._results
        if "device" not in results.pictures:
            results.pictures["device"] = regions_picture(self._device, bias.problem)
            pictures, results.zero_fields = field_pictures(self._device, bias)
            results.pictures |= pictures
        self._show_modes(bias, modes)
        if results.ranks.is_first:
            results.painter.start(busy_cores=results.ranks.comm.size)
        results.painter.add(results.pictures.values())

    def on_masters(self, masters: Sequence[int]) -> None:
        """Refuse masters that are too costly, and add the others to the modes that are shown."""
        self._add_masters(masters)
        self._check_masters(masters)

    def on_model(self, model: ReducedModel) -> None:
        """Save and summarise the reduced model, and save its full fields."""
        results = self._results
        # A quality factor is the first master's, so the modes' damping is known only now.
        self._add_masters(model.masters)
        # The reduction's own timings tell the model ("rom") from the terms of its error estimate ("error").
        results.seconds |= model.provenance["seconds"]
        self._save_model(MODEL_FILE, model)
        self._save_fields(model)
        results.summary |= summaries.of_model(model)

    def on_response(self, response: Response[ReducedModel]) -> None:
        """Summarise, tabulate and plot the frequency response."""
        self._results.summary["response"] = summaries.of_response(response)
        self._results.write("response.csv", response.to_csv)
        self._results.plots["response"] = partial(overview_figure, response)
        self._results.painter.add([self._results.plots["response"]])
        if response.peak and (self._device.heat or self._device.gas):
            self._add_backbone(response.model, response.peak.amplitude)

    def on_linear_response(self, response: LinearResponse) -> None:
        """Summarise, tabulate and plot the linear response."""
        self._results.summary["linear_response"] = summaries.of_linear_response(response)
        self._results.write("response.csv", response.to_csv)
        self._results.plots["response"] = response.plot

    def on_gyroscope(self, found: analysis.Gyroscope) -> None:
        """Summarise the angular gain and the scale factor."""
        self._results.summary["gyroscope"] = summaries.of_gyroscope(found)

    def on_pull_in(self, path: PullIn) -> None:
        """Summarise, tabulate and plot the static path."""
        self._results.summary["pull_in"] = summaries.of_pull_in(path)
        self._results.write("pull_in.csv", path.to_csv)
        self._results.plots["pull_in"] = path.plot
        self._draw_end(path)

    def on_mesh_error(self, deviations: Deviations) -> None:
        """Summarise the errors of the discretisation."""
        self._results.summary["mesh_error"] = summaries.of_mesh_error(deviations)

    def on_tuning_models(self, tuning_model: ReducedModel, circuit_model: ReducedModel) -> None:
        """Save both models."""
        self._save_model(TUNING_MODEL_FILE, tuning_model)
        self._save_model(CIRCUIT_MODEL_FILE, circuit_model)

    def on_tuning(self, tuning: Tuning) -> None:
        """Summarise, tabulate and plot the tuning curves."""
        self._results.summary["tuning"] = summaries.of_tuning(tuning)
        self._results.write("tuning.csv", tuning.to_csv)
        self._results.plots["tuning"] = tuning.plot

    def on_refinement(self, changes: Mapping[str, object]) -> None:
        """Put the changes into the summary as they are."""
        self._results.summary["refine_check"] = changes

    def _add_backbone(self, model: ReducedModel, amplitudes: Mapping[str, float]) -> None:
        """Tabulate and plot Q against the amplitude, up to that of the peak, if the first master has a backbone."""
        try:
            with unwarned():
                backbone = model.backbone(amplitudes[drawn_probe(model, None)])
        except (InputError, NoSolutionError):
            return
        columns = backbone.table() | {"quality factor": backbone.quality}
        self._results.write("backbone.csv", partial(write_csv, columns=columns))
        self._results.plots["backbone"] = partial(quality_figure, backbone)

    def _add_masters(self, masters: Sequence[int]) -> None:
        """Summarise and show the listed modes together with the masters, in place of any earlier masters."""
        self._masters = masters
        if self._listed is not None:
            modes = numbered_modes(self._listed.bias, [*self._listed.number, *masters])
            self._results.summary["modes"] = summaries.of_modes(modes, self._near)
            self._show_modes(modes.bias, modes)

    def _show_modes(self, bias: Equilibrium, modes: Modes | None) -> None:
        """Write the files for ParaView, and draw the leading modes, as far as that has not been done for these."""
        results = self._results
        numbers = [] if modes is None else modes.number.tolist()
        if numbers != self._written_numbers or PARAVIEW_FILE not in results.files:
            staged = results.folder.staged
            files = view.write_paraview(staged / PARAVIEW_FILE, bias, modes)
            names = [file.relative_to(staged).as_posix() for file in files]
            results.files += [name for name in names if name not in results.files]
            self._written_numbers = numbers
        if modes is not None:
            drawn = leading_modes(json_object(summaries.of_modes(modes, self._near)), self._masters, _MODES_DRAWN)
            if drawn != self._drawn_numbers:
                for number in self._drawn_numbers:
                    results.pictures.pop(f"mode_{number}", None)
                results.pictures |= mode_pictures(self._device, modes, drawn)
                self._drawn_numbers = drawn

    def _draw_end(self, path: PullIn) -> None:
        self._results.pictures |= pull_in_pictures(self._device, path)
        self._results.painter.add(self._results.pictures.values())

    def _save_fields(self, model: ReducedModel) -> None:
        analysis.save_fields(model, self._results.folder.staged / MODEL_FIELDS_FILE)  # All ranks write to this file.
        self._results.files.append(MODEL_FIELDS_FILE)

    def _save_model(self, name: str, model: ReducedModel) -> None:
        """Save a model with the case and the run that it came from in its provenance."""
        case = self._case
        origin: dict[str, object] = {
            "source": case.path.name,
            "case": case.as_toml(),
            "window": case.response.frequencies if case.response else None,
        }
        if case.layout or geometry_table(case).tolerance:
            origin["degree"] = self._device.degree
        origin |= {key: self._results.summary[key] for key in _PROVENANCE_KEYS}
        provenance = {**model.provenance, **json_object(origin)}
        self._results.write(name, replace(model, provenance=provenance).save)
