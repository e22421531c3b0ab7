"""The stages of a run, from a `Problem` to the result of every analysis that was asked for.

Nothing here needs a terminal or a folder. Whoever wants to show progress, or to save results as they come,
passes an `Observer`.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np

from ..device import Device, Rotation
from ..dpim import Style
from ..errors import TooDampedError, warn
from ..fe import Equilibrium, Modes, Problem, eigenmodes, equilibrium
from ..fe.statement.statement import input_position
from ..rom import ReducedModel
from ..rom.results.linear import LinearResponse
from ..rom.results.response import Response
from ..rom.results.tuning import Tuning
from .coriolis import Gyroscope, couples_masters, gyroscope
from .gas_inertia import warn_of_gas_inertia
from .linear import linear_response, resolving_frequencies
from .meshes.box import warn_of_box
from .meshes.error import Deviations
from .meshes.refine_check import refine_check
from .meshes.verdict import PathEnd, judge_mesh, warn_of_losses, warn_of_mesh
from .pull_in import PullIn, pull_in_with_path
from .reducing.checkpoint import Checkpoint
from .reducing.masters import linear_masters
from .reducing.reduce import reduce
from .reducing.selection import announcing_to
from .tuning import tuning_models

Stage = Literal["static", "modes", "fields", "rom", "response", "pull_in", "mesh_error", "tuning", "refine_check"]
"""The names of the stages, in the order in which they run."""


@dataclass(frozen=True)
class ReductionSettings:
    """How to reduce the model. The fields are arguments of `reduce`, with its defaults."""

    masters: tuple[int, ...] | Literal["auto"] = (1,)
    order: int | Literal["auto"] = "auto"
    forcing_order: int | None = None
    drive_ratio: float = 1.0
    style: Style = "complex-normal-form"
    tolerance: float = 0.005
    rational: bool = True


@dataclass(frozen=True)
class TuningSettings:
    """The conductors that are swept together, the voltages in V to report at, and the order in the voltage."""

    conductors: tuple[str, ...]
    voltages: tuple[float, ...]
    order: int


@dataclass(frozen=True)
class Settings:
    """The analyses to run after the equilibrium. By default there are none."""

    mode_count: int = 0
    reduction: ReductionSettings | None = None
    window: tuple[float, float] | None = None
    """The lowest and the highest drive frequency of the response, in Hz. There is a response only after a reduction."""
    pull_in_conductor: str | None = None
    tuning: TuningSettings | None = None
    finer_problem: Callable[[], Problem] | None = None
    """Builds the problem with elements of one degree more. Without it the mesh's error is not estimated."""
    refine_check: bool = False
    """Whether that problem is solved too, to compare with."""
    device: Device | None = None
    """The device that the problem is stated on. Without it the box of its air is not checked."""
    asks_for_modes: bool = False
    """Whether the listed modes are wanted for their own sake, so that their errors matter as the masters' do."""
    is_adapted: bool = False
    """Whether the mesh has been refined to a tolerance, so that this is no remedy any more."""
    checkpoint: Checkpoint | None = None
    """Where long reductions save their progress."""
    near: float | None = None
    """The frequency in Hz around which modes are wanted, in place of the lowest."""


@dataclass(eq=False)
class Findings:
    """The result of each stage, or None where it was not asked for."""

    bias: Equilibrium
    modes: Modes | None = None
    model: ReducedModel | None = None
    response: Response[ReducedModel] | None = None
    linear_response: LinearResponse | None = None
    gyroscope: Gyroscope | None = None
    pull_in: PullIn | None = None
    mesh_error: Deviations | None = None
    tuning: Tuning | None = None
    refinement: Mapping[str, object] | None = None


class Observer:
    """Is handed each result as soon as it exists, inside its stage, so that it has them if a later stage fails.

    This one does nothing with them. Under MPI each rank has an observer, and all are called alike.
    """

    def stage(self, name: Stage) -> AbstractContextManager[None]:
        """Return the context that a stage runs in, for example to time it."""
        return nullcontext()

    def on_equilibrium(self, bias: Equilibrium) -> None:
        """Take the equilibrium at the DC voltages."""

    def on_modes(self, modes: Modes) -> None:
        """Take the modes at the bias."""

    def on_fields(self, bias: Equilibrium, modes: Modes | None) -> None:
        """Take the equilibrium and the modes together, to draw them before the long stages begin."""

    def on_masters(self, masters: tuple[int, ...]) -> None:
        """Take the masters before each reduction. If they are automatic, more may follow."""

    def on_model(self, model: ReducedModel) -> None:
        """Take the reduced model, with its full fields."""

    def on_response(self, response: Response[ReducedModel]) -> None:
        """Take the frequency response."""

    def on_linear_response(self, response: LinearResponse) -> None:
        """Take the linear response, which stands for the reduced model's where a mode is too damped to be a master."""

    def on_gyroscope(self, found: Gyroscope) -> None:
        """Take the angular gain and the scale factor of a device that turns."""

    def on_pull_in(self, path: PullIn) -> None:
        """Take the static path to pull-in."""

    def on_mesh_error(self, deviations: Deviations) -> None:
        """Take the estimated errors of the discretisation, for the listed modes and the masters."""

    def on_tuning_models(self, tuning_model: ReducedModel, circuit_model: ReducedModel) -> None:
        """Take the two models in which voltages are coordinates."""

    def on_tuning(self, tuning: Tuning) -> None:
        """Take the frequency and the A-f coefficient against the bias."""

    def on_refinement(self, changes: Mapping[str, object]) -> None:
        """Take the changes on the finer discretisation."""


def run_study(problem: Problem, settings: Settings, observer: Observer | None = None) -> Findings:
    """Find the equilibrium, run each analysis that the settings ask for, and return the results. It is collective."""
    observer = observer or Observer()

    with observer.stage("static"):
        bias = equilibrium(problem)
        observer.on_equilibrium(bias)
    findings = Findings(bias)

    if settings.mode_count:
        with observer.stage("modes"):
            findings.modes = eigenmodes(bias, settings.mode_count, settings.near)
            observer.on_modes(findings.modes)

    with observer.stage("fields"):
        observer.on_fields(bias, findings.modes)

    if settings.reduction:
        with observer.stage("rom"), announcing_to(observer.on_masters):
            options = asdict(settings.reduction)
            try:
                findings.model = reduce(
                    bias, window=settings.window, near=settings.near, checkpoint=settings.checkpoint, **options
                )
            except TooDampedError:
                if not settings.window:
                    raise
            else:
                observer.on_model(findings.model)

    if settings.reduction and settings.window:
        with observer.stage("response"):
            _respond(findings, settings.window, settings.device, observer)

    end = None
    if settings.pull_in_conductor is not None:
        with observer.stage("pull_in"):
            findings.pull_in, path = pull_in_with_path(problem, settings.pull_in_conductor, bias)
            end = PathEnd(path, input_position(problem, findings.pull_in.conductor))
            observer.on_pull_in(findings.pull_in)
    masters = findings.model.masters if findings.model else ()
    listed = findings.modes.number.tolist() if findings.modes else []
    if settings.finer_problem:
        with observer.stage("mesh_error"):
            findings.mesh_error = judge_mesh(bias, settings.finer_problem, np.unique([*listed, *masters]), end)
            if findings.mesh_error:
                watched = [*masters, *(listed if settings.asks_for_modes else [])]
                warn_of_mesh(findings.mesh_error, watched, settings.is_adapted)
                warn_of_losses(findings.mesh_error, watched)
                observer.on_mesh_error(findings.mesh_error)
            if settings.device:
                if findings.modes:
                    warn_of_gas_inertia(settings.device, findings.modes, masters or listed)
                warn_of_box(settings.device, bias, masters, findings.pull_in.state if findings.pull_in else None)
    if settings.tuning:
        with observer.stage("tuning"):
            findings.tuning = _tuning(findings, settings.tuning, settings, observer)

    if settings.finer_problem and settings.refine_check:
        with observer.stage("refine_check"):
            findings.refinement = refine_check(bias, settings.finer_problem(), masters, listed or [1], findings.pull_in)
            observer.on_refinement(findings.refinement)

    return findings


def _respond(findings: Findings, window: tuple[float, float], device: Device | None, observer: Observer) -> None:
    """Find the response of the reduced model with any scale factor, or without that model the linear response."""
    if findings.model is None:
        warn(
            "A mode is too heavily damped to be a master, so there is no reduced model, and the response is the full "
            "model's linear one. It holds only while the motion is small beside the gaps and the solid's thickness."
        )
        findings.linear_response = linear_response(findings.bias, resolving_frequencies(findings.bias, window))
        observer.on_linear_response(findings.linear_response)
        return
    findings.response = findings.model.frequency_response(*window)
    observer.on_response(findings.response)
    for load in device.loads.values() if device and findings.response.peak else ():
        if isinstance(load, Rotation) and load.dc and couples_masters(findings.model, load.dc):
            findings.gyroscope = gyroscope(findings.response, load.dc)
            observer.on_gyroscope(findings.gyroscope)


def _tuning(findings: Findings, sweep: TuningSettings, settings: Settings, observer: Observer) -> Tuning:
    """Build the tuning model and the circuit model, and return the tuning curves that the first one gives."""
    reduction = settings.reduction or ReductionSettings()
    bias = findings.bias
    if findings.model:
        masters = findings.model.masters
    else:
        masters = tuple(each.mode for each in linear_masters(bias, None, reduction.drive_ratio, settings.near))
    tuning_model, circuit_model = tuning_models(
        bias,
        sweep.conductors,
        sweep.voltages,
        sweep.order,
        masters=masters,
        order=reduction.order,
        forcing_order=reduction.forcing_order,
        drive_ratio=reduction.drive_ratio,
        tolerance=reduction.tolerance,
        checkpoint=settings.checkpoint,
    )
    observer.on_tuning_models(tuning_model, circuit_model)
    tuning = tuning_model.tuning(sweep.voltages)
    observer.on_tuning(tuning)
    return tuning
