"""The estimate of the mesh's error as a stage of a run: what it covers, whether it fits, and its warning."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from ...advice import assignment
from ...arrays import Integers
from ...errors import InputError, NoSolutionError, warn
from ...fe import Equilibrium, Problem, linearisation_of
from ...fe.solve.path import Path
from ...linalg.garbage import give_back_memory
from ...memory import GIGABYTE, free_memory
from ..cost import enrichment_bytes
from .error import Deviation, Deviations, Estimator

_DOUBTFUL_ERROR = 0.02
_DOUBTFUL_LOSS = 0.03
_LAYERS = {
    "heat": ("the thermal boundary layer", "the solid towards its surfaces and its clamps"),
    "gas": ("the pressure in the gas films", "the films' faces towards their open edges"),
}
_ADVISED_TOLERANCE = 0.005
# So many of the worst values are named in the warning.
_MOST_NAMED = 4


class PathEnd(NamedTuple):
    """A static path, and the position among the inputs of the one that it moves."""

    path: Path
    position: int


def deviations_of(bias: Equilibrium, finer: Problem, numbers: Integers, end: PathEnd | None) -> Deviations:
    """Return the deviations of the static outputs, of some modes, and of the end of a path if there is one.

    It raises a `MemoryError` rather than take more than is free.
    """
    linearisation_of(bias).release_other_extension()
    estimator = Estimator(bias.problem, finer)
    needed = enrichment_bytes(*estimator.solved_unknowns, bias.problem.mesh.topology.dim)
    give_back_memory(bias.problem.comm)
    if needed > free_memory(bias.problem.comm):
        raise MemoryError(f"It needs about {needed / GIGABYTE:.3g} GB more. Use more nodes.")
    found = estimator.at_bias(bias, numbers)
    if end is None:
        return found
    linearisation_of(bias).release_if_large()
    give_back_memory(bias.problem.comm)
    return replace(found, pull_in=estimator.at_end(*end))


def judge_mesh(
    bias: Equilibrium, finer: Callable[[], Problem], numbers: Integers, end: PathEnd | None
) -> Deviations | None:
    """Return the deviations, or None with a warning where they cannot be estimated. The run's results stand then."""
    try:
        return deviations_of(bias, _stated(finer), numbers, end)
    except (InputError, MemoryError, NoSolutionError) as cause:
        warn(f"The mesh's error could not be estimated, so compare with a finer mesh. {cause}")
        return None


def _stated(finer: Callable[[], Problem]) -> Problem:
    """Return the finer problem. A user's formulation may fail in any way at a degree that it was not written for."""
    try:
        return finer()
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"The formulation fails at one degree more, with {error!r}.") from error


def warn_of_mesh(found: Deviations, watched: Collection[int], is_adapted: bool) -> None:
    """Warn if the error of a static value, or of the frequency of a watched mode, is too large."""
    named = {f"the frequency of mode {number}": each for number, each in found.modes.items() if number in watched}
    named |= {f'the static value of "{name}"': each for name, each in found.probes.items()}
    if found.pull_in:
        named["the pull-in voltage"] = found.pull_in
    # The comparison is negated so that an error of NaN counts too.
    doubtful = sorted(
        ((words, each) for words, each in named.items() if not each.size <= _DOUBTFUL_ERROR),
        key=lambda pair: -pair[1].size,
    )
    if not doubtful:
        return
    listed = [f"{_percent(each)} in {words}" for words, each in doubtful[:_MOST_NAMED]]
    if len(doubtful) > _MOST_NAMED:
        listed.append(f"over {_DOUBTFUL_ERROR:.0%} in {len(doubtful) - _MOST_NAMED} more")
    if doubtful[0][1].is_mostly_field:
        cause = "the field: refine the air at the conductors' corners and in the gaps"
    else:
        cause = "the solid: refine it where it bends or twists, and at its inner corners"
    remedy = "" if is_adapted else f", or set {assignment('mesh.tolerance', _ADVISED_TOLERANCE)}"
    warn(f"The mesh is too coarse. Its estimated error is {', '.join(listed)}. Most of it is from {cause}{remedy}.")


def warn_of_losses(found: Deviations, watched: Collection[int]) -> None:
    """Warn, for each cause, if its field is so coarse that the quality factor of a watched mode is in doubt."""
    errors = {number: each for number, each in found.losses.items() if number in watched}
    for cause in dict.fromkeys(cause for each in errors.values() for cause in each):
        error, number = max((each.get(cause, 0.0), number) for number, each in errors.items())
        if error > _DOUBTFUL_LOSS:
            layer, place = _LAYERS.get(cause, (f'the field of "{cause}"', "where that field is steep"))
            size = f"about {error:.0%}" if error < 1 else "over 100%"
            warn(f"The cells are too coarse for {layer}, so the Q of mode {number} is off by {size}. Refine {place}.")


def _percent(deviation: Deviation) -> str:
    return f"{deviation.size:.1%}" if deviation.size < 1 else "over 100%"
