"""The tables of a case as the plain arguments of the analyses, which know nothing of case files."""

from collections.abc import Sequence

from ...analysis import Checkpoint, estimate
from ...analysis.study import ReductionSettings, Settings, TuningSettings
from ...device import Device
from ...errors import warn
from ...fe import Problem
from ...limits import MOST_MODES
from ..case import Case
from ..case.tables import geometry_table


def study_settings(case: Case, refine_check: bool, checkpoint: Checkpoint | None) -> Settings:
    """Return the settings of the study that a case asks for, but for those that need its device."""
    window = None
    if case.response:
        lowest, highest = case.response.frequencies
        window = (lowest, highest)

    tuning = None
    if case.tuning:
        tuning = TuningSettings(case.tuning.conductor, case.tuning.voltages, case.tuning.order)

    return Settings(
        mode_count=_mode_count(case),
        reduction=ReductionSettings(**dict(case.rom)) if case.rom else None,
        window=window,
        near=case.modes.near if case.modes else None,
        pull_in_conductor=case.pull_in.conductor if case.pull_in else None,
        tuning=tuning,
        refine_check=refine_check,
        asks_for_modes=case.modes is not None,
        is_adapted=geometry_table(case).tolerance is not None,
        checkpoint=checkpoint,
    )


def estimate_cost(case: Case, problem: Problem, masters: Sequence[int]) -> tuple[float, float]:
    """Return the bytes on all ranks together, and the seconds on one core, of a run that takes some masters."""
    if case.rom:
        cost = estimate(problem, masters=masters, order=case.rom.order, forcing_order=case.rom.forcing_order)
    else:
        cost = estimate(problem, masters=())
    return cost.memory, cost.seconds


def warn_of_missing_depth(case: Case, device: Device, problem: Problem) -> None:
    """Warn if a 2D case has charges, and leaves it to the default depth how large they are."""
    has_charges = any(each.charge is not None for each in problem.inputs.values())
    if device.tdim == 2 and case.mesh and case.mesh.depth is None and has_charges:
        warn("The case is 2D and has no mesh.depth, so its charges and currents are those of a depth of 1 m. Set it.")


def _mode_count(case: Case) -> int:
    """Return how many modes to list besides the masters: those of `[modes]`, or else all below them."""
    if case.modes:
        return case.modes.count
    if not case.rom:
        return 0
    return max((master for master in case.rom.masters if master <= MOST_MODES), default=1)
