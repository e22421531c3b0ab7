"""Refine a mesh where its estimated error comes from, until that error is below a tolerance."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from mpi4py import MPI

from .. import progress
from ..advice import setting
from ..arrays import Integers, Mask, Reals
from ..errors import unwarned, warn
from ..fe import Equilibrium, Problem, eigenmodes, equilibrium
from ..fe.statement.statement import input_position
from ..meshing.cleaning import SerialMesh
from ..meshing.reading import divided
from ..meshing.subdivision import SIMPLICES, subdivided
from ..meshing.tags import TaggedMesh
from ..ranks import on_first_rank
from .meshes.error import Deviation
from .meshes.verdict import PathEnd, deviations_of
from .pull_in import pull_in_with_path
from .reducing.masters import linear_masters
from .study import Settings

logger = logging.getLogger(__name__)

Stop = Literal["met", "memory", "stalled"]

# The cells that are split hold the first share of the error, or the second if it is over so many tolerances.
_MARKED_SHARE, _MARKED_SHARE_FROM_AFAR, _FAR = 0.6, 0.8, 4.0
# Bricks get a higher degree before they are split, up to this by their dimension.
_HIGHEST_DEGREE = {2: 4, 3: 3}
# Refinement has stalled when so many rounds have not lowered the error to this share.
_PATIENCE, _LEAST_GAIN = 4, 0.8


@dataclass(frozen=True, eq=False)
class Discretised:
    """A mesh, which only the first rank has whole, and the degree of the elements on it."""

    whole: SerialMesh | None
    degree: int


@dataclass(frozen=True)
class Outcome:
    """What refinement to a `tolerance` has `reached`, and why it has stopped. The rest describes its last mesh."""

    tolerance: float
    reached: float
    stop: Stop
    rounds: int
    cells: int
    degree: int


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The refinement of one case's mesh.

    Attributes
    ----------
    problem_on
        States the problem on a mesh, with elements of some degree.
    settings
        The analyses that will run, whose frequencies and static values count.
    fits
        Tells whether the memory would hold those analyses with so many times a problem's unknowns.
    source
        What messages call the mesh.
    """

    problem_on: Callable[[TaggedMesh, int], Problem]
    settings: Settings
    fits: Callable[[Problem, float], bool]
    tolerance: float
    comm: MPI.Intracomm
    source: str

    def run(self, start: Discretised) -> tuple[Discretised, Outcome]:
        """Return the last mesh whose error could be estimated, and what that is. It is collective."""
        errors: list[float] = []
        current = judged = start
        stop: Stop | None = None
        while stop is None:
            progress.report("Rounds of refinement", len(errors))
            try:
                # The run itself repeats whatever is wrong with the last mesh.
                with unwarned():
                    error, following = self._round(current)
            except MemoryError:
                if not errors:
                    raise
                stop = "memory"
                break
            judged = current
            errors.append(error)
            stop = self._why_stop(errors, following)
            current = following or current
        cells = self.comm.bcast(judged.whole and len(judged.whole.cells))
        return judged, Outcome(self.tolerance, errors[-1], stop, len(errors) - 1, cells, judged.degree)

    def _why_stop(self, errors: list[float], following: Discretised | None) -> Stop | None:
        if errors[-1] <= self.tolerance:
            return "met"
        if following is None:
            return "memory"
        earlier, recent = errors[:-_PATIENCE], errors[-_PATIENCE:]
        return "stalled" if earlier and not min(recent) < _LEAST_GAIN * earlier[-1] else None

    def _round(self, current: Discretised) -> tuple[float, Discretised | None]:
        """Return the largest error on a mesh, and the next mesh unless it is not needed or does not fit."""
        mesh = divided(current.whole, self.comm, self.source)
        problem = self.problem_on(mesh, current.degree)
        deviations = self._deviations(problem, self.problem_on(mesh, current.degree + 1))
        error = max((each.size for each in deviations), default=0.0)
        logger.info("Refinement: %d unknowns of degree %d leave an error of %.2e", problem.dofs, current.degree, error)
        if error <= self.tolerance:
            return error, None

        dimension = mesh.mesh.topology.dim
        is_simplex = mesh.mesh.basix_cell().name in SIMPLICES
        # Linear elements lock in bending, on any mesh that one can afford.
        if current.degree < (2 if is_simplex else _HIGHEST_DEGREE[dimension]):
            following, growth = replace(current, degree=current.degree + 1), (1 + 1 / current.degree) ** dimension
        else:
            by_cell = sum(each.by_cell for each in deviations if each.size > self.tolerance)
            share = _MARKED_SHARE_FROM_AFAR if error > _FAR * self.tolerance else _MARKED_SHARE
            following, growth = self._split(current, mesh, np.asarray(by_cell), share)
        return error, following if self.fits(problem, growth) else None

    def _deviations(self, problem: Problem, finer: Problem) -> list[Deviation]:
        """Return the deviations of all that is asked for. The costly path to pull-in waits until the rest is met."""
        bias = equilibrium(problem)
        deviations = deviations_of(bias, finer, self._mode_numbers(bias), None).every
        conductor = self.settings.pull_in_conductor
        if conductor is not None and all(each.size <= self.tolerance for each in deviations):
            result, path = pull_in_with_path(problem, conductor)
            end = PathEnd(path, input_position(problem, result.conductor))
            of_end = deviations_of(bias, finer, np.array([], dtype=int), end).pull_in
            deviations += [of_end] if of_end else []
        return deviations

    def _mode_numbers(self, bias: Equilibrium) -> Integers:
        """Return the modes that are asked for, and the masters as far as they are known before a reduction."""
        settings, reduction = self.settings, self.settings.reduction
        numbers = []
        if settings.asks_for_modes:
            numbers += eigenmodes(bias, settings.mode_count, settings.near).number.tolist()
        if reduction and str(reduction.masters) == "auto":
            wanted = linear_masters(bias, settings.window, reduction.drive_ratio, settings.near)
            numbers += [each.mode for each in wanted]
        elif reduction:
            numbers += reduction.masters
        elif settings.tuning:
            numbers += [each.mode for each in linear_masters(bias, None, 1.0, settings.near)]
        return np.unique(numbers)

    def _split(self, current: Discretised, mesh: TaggedMesh, by_cell: Reals, share: float) -> tuple[Discretised, float]:
        """Return the mesh with the cells split that hold a share of the error, and by what factor it has grown."""
        originals = np.array(mesh.mesh.topology.original_cell_index)[: len(by_cell)]
        parts = self.comm.gather((originals, by_cell))

        def split_whole() -> tuple[SerialMesh, float]:
            assert current.whole is not None and parts is not None
            cells, errors = map(np.concatenate, zip(*parts, strict=True))
            whole = subdivided(current.whole, _holding(share, errors[np.argsort(cells)]))
            return whole, len(whole.cells) / len(cells)

        whole, growth = on_first_rank(self.comm, split_whole) or (None, None)
        return replace(current, whole=whole), self.comm.bcast(growth)


def _holding(share: float, errors: Reals) -> Mask:
    """Return the fewest cells that hold a share of the errors (Dörfler, SIAM J. Numer. Anal., 1996)."""
    falling = np.sort(errors)[::-1]
    least = falling[np.searchsorted(np.cumsum(falling), share * falling.sum()).clip(max=len(errors) - 1)]
    # Cells that symmetry makes equal are taken together, whatever the rounding.
    return errors >= least * (1 - 1e-3)


def warn_unless_met(outcome: Outcome) -> None:
    """Say what refinement has reached, if that is not its tolerance."""
    if outcome.stop == "met":
        return
    key = setting("mesh.tolerance")
    why = {
        "memory": f"A finer one would not fit into the memory. Use more nodes, or raise {key}.",
        "stalled": f"Further refinement no longer lowers it, as where rounding sets in. Raise {key}.",
    }
    warn(
        f"The mesh has reached an estimated error of {100 * outcome.reached:.2g}%, "
        f"and not the tolerance of {100 * outcome.tolerance:.2g}%. {why[outcome.stop]}"
    )
