"""The error that a discretisation leaves in frequencies, static outputs and the end of the static path."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from ...fe import Equilibrium, Modes, Problem, State, discretisation_of, linearisation_of
from ...fe.discrete.enrichment import Enrichment
from ...fe.discrete.problem import left_as_found
from ...fe.linearised.enriched import EnrichedState, Parts, enriched
from ...fe.linearised.linearisation import Linearisation
from ...fe.solve.corrector import PathPoint
from ...fe.solve.doubts import CRITICAL_SOFTENING
from ...fe.solve.eigenpairs import numbered_eigenpairs
from ...fe.solve.path import Path
from ...linalg.batches import global_sum

# One degree more removes nearly all of the error where the solution is smooth, and half of it at a sharp corner.
# A solid's error is some of each, and a field's is mostly from corners.
_WHOLE_OVER_SEEN_IN_SOLID, _WHOLE_OVER_SEEN_IN_FIELD = 1.35, 1.6
# The two errors are each known only roughly, so they may not cancel below this share.
_LEAST_UNCANCELLED = 0.2
# Where opposite forces cancel, the displacement counts as at least this share of what they would cause together.
_LEAST_NET_MOTION = 0.05
# A static displacement below this share of the mesh is rounding.
_LEAST_MOTION = 1e-14
# A mode whose stiffness would vanish keeps this share of it, which makes its error 900%.
_LEAST_SQUARE = 0.01
# The slope of a vanishing ω² is taken from a point of the path that is at most this share of the way.
_BEFORE_INSTABILITY = 0.97


class Deviation(NamedTuple):
    """The relative changes that finer elements make to a value, through the solid and through the field.

    `by_cell` has this rank's cells' parts in the size of the error. Over all ranks they add up to it.
    """

    solid: float
    field: float
    by_cell: Reals

    @property
    def size(self) -> float:
        """The estimated relative error."""
        solid, of_field = _WHOLE_OVER_SEEN_IN_SOLID * self.solid, _WHOLE_OVER_SEEN_IN_FIELD * self.field
        return max(abs(solid + of_field), _LEAST_UNCANCELLED * (abs(solid) + abs(of_field)))

    @property
    def is_mostly_field(self) -> bool:
        """Whether the field has the larger part."""
        return abs(self.field) > abs(self.solid)


@dataclass(frozen=True, eq=False)
class Deviations:
    """Those of some modes' frequencies by number, of the static outputs by name, and of the pull-in voltage.

    Those of displacements are relative to `displacement`.
    """

    modes: dict[int, Deviation] = field(default_factory=dict)
    probes: dict[str, Deviation] = field(default_factory=dict)
    displacement: float = 0.0
    pull_in: Deviation | None = None
    losses: dict[int, dict[str, float]] = field(default_factory=dict)
    """For each mode, the estimated relative error of its whole 1/Q through each cause that has a field."""

    @property
    def every(self) -> list[Deviation]:
        """All of them."""
        return [*self.modes.values(), *self.probes.values(), *([self.pull_in] if self.pull_in else [])]


@dataclass(frozen=True, eq=False)
class MeshError:
    """The estimated relative errors of a discretisation, as `mesh_error` gives them.

    Attributes
    ----------
    frequency : numpy.ndarray
        That of each mode's frequency, in the order of the modes.
    probes : dict of float
        That of each static output. For a displacement it is relative to the largest static displacement.
    """

    frequency: Reals
    probes: dict[str, float]


def mesh_error(bias: Equilibrium, finer: Problem, modes: Modes | None = None) -> MeshError:
    """Estimate how far the mesh leaves the static outputs and some frequencies from their exact values.

    It takes the residuals on elements of a higher degree, and costs far less than solving on those.

    Parameters
    ----------
    bias
        The equilibrium.
    finer
        The same problem on the same mesh, with elements of one degree more. For a device, apply the formulation to
        `device.refined()`.
    modes
        Modes about that equilibrium.

    Returns
    -------
    MeshError
        The errors, which are as a rule within a factor of two of the true ones.

    Raises
    ------
    InputError
        If `finer` is another problem, or an unknown is not on Lagrange elements.
    """
    found = Estimator(bias.problem, finer).at_bias(bias, np.array([], dtype=int) if modes is None else modes.number)
    probes = {name: each.size for name, each in found.probes.items()}
    return MeshError(np.array([each.size for each in found.modes.values()]), probes)


class Estimator:
    """Estimates the errors of one problem, given the same with elements of a higher degree. It is collective."""

    def __init__(self, problem: Problem, finer: Problem) -> None:
        self._problem = problem
        self._comm = problem.comm
        # The fine matrices are assembled with the coarse data, so they must not stay with the caller's problem.
        self._fine = discretisation_of(replace(finer))
        self._enrichment = Enrichment(discretisation_of(problem), self._fine)

    @property
    def solved_unknowns(self) -> tuple[int, int]:
        """The numbers of the fine unknowns of the solid and of the fields, whose matrices are assembled."""
        layout = self._fine.layout
        of_fields = [k for number in self._enrichment.groups for k in layout.groups[number]]
        return int(layout.global_counts[layout.primary].sum()), int(layout.global_counts[of_fields].sum())

    def at_bias(self, bias: Equilibrium, numbers: Integers) -> Deviations:
        """Return the deviations of the static outputs, and of the modes with some numbers."""
        pairs = numbered_eigenpairs(bias, numbers.tolist()) if len(numbers) else None
        shares = _shares_of_losses(Modes(bias, pairs)) if pairs is not None else {}
        modes, losses = {}, {}
        vectors = [] if pairs is None else zip(pairs.right, pairs.left, strict=True)
        with left_as_found(self._problem), enriched(self._enrichment, linearisation_of(bias), vectors) as state:
            if pairs is not None:
                for number, right, found in zip(pairs.numbers.tolist(), pairs.right, state.modes, strict=True):
                    omega_squared, changes, work = found
                    in_frequency = Parts(*(_relative_root(each / omega_squared) for each in changes))
                    modes[number] = self._deviation(in_frequency, work, state.field_work)
                    changes_of_losses = state.of_losses(right, abs(pairs.eigenvalues[pairs.numbers == number][0]))
                    losses[number] = {
                        cause: _WHOLE_OVER_SEEN_IN_SOLID * abs(change * shares[cause][number])
                        for cause, change in changes_of_losses.items()
                    }
            largest = _static_scale(bias, state)
            return Deviations(modes, self._of_outputs(bias, state, largest), largest, losses=losses)

    def at_end(self, path: Path, position: int) -> Deviation | None:
        """Return the deviation of the level at which a path ends, of the input at some position.

        It is None if the path has no true end. A point before the end stands for it, since its tangent is regular.
        """
        if path.ending not in ("fold", "contact", "instability"):
            return None
        end = path.points[-1]
        nearest = _BEFORE_INSTABILITY * end.t if path.ending == "instability" else np.inf
        before = [each for each in path.points[:-1] if each.t <= nearest][-1]
        # The level counts from the path's start if that is further than zero.
        scale = max(abs(end.state.levels[position]), end.t)
        with left_as_found(self._problem):
            critical = [_critical_motion(_linearised(path.points[-2]))] if path.ending == "instability" else []
            with enriched(self._enrichment, _linearised(before), zip(critical, critical, strict=True)) as state:
                if not critical:
                    shifts, work = self._shifts_along(before, state), state.solid_work
                    # A relative error changes little over the last step.
                    shifts *= end.t / before.t
                else:
                    omega_squared, changes, work = state.modes[0]
                    # The stiffness that a voltage takes away goes with its square.
                    shifts = np.array(changes) / omega_squared * (end.t**2 - before.t**2) / (2 * end.t)
                return self._deviation(Parts(*shifts / scale), work, state.field_work)

    def _shifts_along(self, point: PathPoint, state: EnrichedState) -> Reals:
        """Return the changes of t that would take back each part of a state's error, as nearly as t can."""
        weights = state.weights
        rate = point.rate[: len(weights)] * weights
        vectors = np.array([*state.errors, point.rate])[:, : len(weights)]
        *of_errors, of_rate = global_sum(self._comm, vectors @ rate)
        return -np.array(of_errors) / of_rate

    def _of_outputs(self, bias: Equilibrium, state: EnrichedState, largest: float) -> dict[str, Deviation]:
        layout = discretisation_of(bias.problem).layout
        deviations = {}
        for name, reading in self._fine.readings.outputs.items():
            if reading.weights is None:
                moved = [State(bias.problem, bias.values + each, bias.levels).probes[name] for each in state.errors]
                changes, scale = np.array(moved) - bias.probes[name], abs(bias.probes[name])
            else:
                weights = discretisation_of(bias.problem).readings.outputs[name].weights
                lacking = reading.weights[: len(state.lacking)] @ state.lacking
                changes = global_sum(self._comm, np.array(state.errors) @ weights + [lacking, 0.0])
                scale = largest
                if layout.are_lengths[0] and reading.unit != "m":
                    # The fine functions hold the fields as they were solved anew.
                    changes[1] += reading.value() - bias.probes[name]
                    scale = _scale_of_field(bias, name)
            is_at_rest = not scale or largest < _LEAST_MOTION * layout.extent
            relative = np.zeros(2) if is_at_rest else changes / scale
            deviations[name] = self._deviation(Parts(*relative), state.solid_work, state.field_work)
        return deviations

    def _deviation(self, changes: Parts, solid_work: Reals, field_work: Reals) -> Deviation:
        """Return a deviation whose size is shared among the cells as the work of each part's error is."""
        totals = global_sum(self._comm, np.array([solid_work.sum(), field_work.sum()]))
        shares = np.abs(changes) * (totals > 0)
        shares *= Deviation(*changes, solid_work).size / (shares.sum() or 1.0)
        by_cell = shares / np.where(totals > 0, totals, 1.0) @ np.array([solid_work, field_work])
        return Deviation(float(changes.solid), float(changes.field), by_cell)


def _shares_of_losses(modes: Modes) -> dict[str, dict[int, float]]:
    """Return each cause's share in the damping of each mode, by the mode's number."""
    quality = np.where(np.isfinite(modes.quality), modes.quality, 0.0)
    return {
        cause: dict(zip(modes.number.tolist(), each * quality, strict=True)) for cause, each in modes.losses.items()
    }


def _static_scale(bias: Equilibrium, state: EnrichedState) -> float:
    """Return the displacement that the errors of the static probes are relative to."""
    layout = discretisation_of(bias.problem).layout
    if not layout.are_lengths[0]:
        # The first unknown mixes the displacement with something else.
        outputs = discretisation_of(bias.problem).readings.outputs
        return max((abs(bias.probes[name]) for name in outputs if outputs[name].weights is not None), default=np.inf)
    error = state.errors.solid + state.errors.field
    together = np.zeros_like(error)
    motion = state.uncancelled(error / (layout.largest(error)[0] or 1.0))
    together[: len(motion)] = motion
    return float(max(layout.largest(bias.values)[0], _LEAST_NET_MOTION * layout.largest(together)[0]))


def _scale_of_field(bias: Equilibrium, name: str) -> float:
    """Return what the error of a point value is relative to, if it is no displacement, but for instance a voltage."""
    discretisation = discretisation_of(bias.problem)
    layout, reading = discretisation.layout, discretisation.readings.outputs[name]
    assert reading.weights is not None
    of_unknowns = layout.scales(bias.values)[layout.largest(reading.weights) > 0]
    inputs = zip(bias.problem.inputs.values(), bias.levels, strict=True)
    of_inputs = [abs(level - each.rest) for each, level in inputs if each.unit == reading.unit]
    return max(abs(bias.probes[name]), _LEAST_NET_MOTION * max([*of_unknowns, *of_inputs], default=0.0))


def _relative_root(change: float) -> float:
    """Return how far a value lies from the new one, relative to that, if its square changes by a relative amount."""
    return float(1 - 1 / np.sqrt(max(1 + change, _LEAST_SQUARE)))


def _linearised(point: PathPoint) -> Linearisation:
    state = point.state
    return Linearisation(discretisation_of(state.problem), state.values, state.levels)


def _critical_motion(linearisation: Linearisation) -> Reals:
    """Return the primary motion that is about to lose its stiffness. At the end itself the factors are singular."""
    softening = linearisation.softening
    if softening and softening.share > CRITICAL_SOFTENING:
        return softening.motion
    modes = linearisation.coarse_modes()
    return modes.ritz_pairs()[1][0] @ modes.right
