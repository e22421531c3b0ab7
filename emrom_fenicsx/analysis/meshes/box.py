"""How much the open boundary of the air changes the electrostatic forces.

The forces are compared on linear elements and on the device at rest, which is enough for their ratio.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Reals
from ...device import Device
from ...device.device import meshes_surroundings
from ...device.piezoelectrics import VACUUM_PERMITTIVITY
from ...device.walls import open_walls
from ...errors import warn
from ...fe import Equilibrium, Problem, State, linearisation_of, numbered_modes
from ...fe.discrete.problem import left_as_found
from ...fe.linearised.elimination import stiffening_groups
from ...fe.statement.statement import drive_phasors, rest_levels
from ...linalg.batches import global_sum
from ...meshing.topology import anywhere
from .beyond import Beyond, LinearAir

_DOUBTFUL_CHANGE = 0.02
# A strip of air is meant to leave out the fringes. Where they add more than this, its gap is not narrow.
_DOUBTFUL_FRINGES = 0.15
# Where the work of opposite forces cancels, it counts as at least this share of what they do together.
_LEAST_NET_WORK = 0.2


class Force(NamedTuple):
    """The force that is bilinear in two sets of the conductors' voltages, and the motion on which it matters."""

    words: str
    first: Array
    second: Array
    motion: State
    piezoelectric_work: float = 0.0
    """What the piezoelectrics do on that motion besides, in J."""


class Changes(NamedTuple):
    """The relative change of a force by the air beyond the walls, and by the fringes that a strip of air leaves out."""

    words: str
    of_box: float
    of_fringes: float


def warn_of_box(device: Device, bias: Equilibrium, masters: Sequence[int], at_pull_in: State | None) -> None:
    """Warn if the air's open boundary changes the static force, that at pull-in, or the drive of a master."""
    with left_as_found(bias.problem):
        changes = box_changes(device, forces_of(device, bias, masters, at_pull_in))
    if not changes:
        return
    by_box = max(changes, key=lambda each: each.of_box)
    by_fringes = max(changes, key=lambda each: each.of_fringes)
    if by_box.of_box > _DOUBTFUL_CHANGE:
        warn(
            f"The air's box is too tight: its open boundary changes {by_box.words} by about {by_box.of_box:.1%}. "
            'Move its walls further from the conductors. If the device mirrors in a wall, make that "symmetry".'
        )
    elif by_fringes.of_fringes > _DOUBTFUL_FRINGES:
        warn(
            "The air is drawn only in a gap that is not narrow, and the fringes that this leaves out change "
            f"{by_fringes.words} by about {by_fringes.of_fringes:.0%}. Draw the air around the conductors too."
        )


def forces_of(device: Device, bias: Equilibrium, masters: Sequence[int], at_pull_in: State | None) -> list[Force]:
    """Return the forces that decide a run's results. There are none unless the air carries a field."""
    problem = bias.problem
    if not _has_field(device, problem):
        return []
    phasors, rest = drive_phasors(problem), rest_levels(problem)
    dc = _voltages(device, bias)
    ac = _change(bias, phasors, lambda state: _voltages(device, state), is_held=bool(device.floating))
    forces = [Force("the static force", dc, dc, bias, _piezoelectric_work(bias, bias.levels - rest, bias))]
    if at_pull_in is not None:
        last = _voltages(device, at_pull_in)
        work = _piezoelectric_work(bias, at_pull_in.levels - rest, at_pull_in)
        forces.append(Force("the force at pull-in", last, last, at_pull_in, work))
    for master in masters:
        shape = numbered_modes(bias, [master]).shape(master)
        # The force that is bilinear in the bias and the drive comes twice.
        work = _piezoelectric_work(bias, phasors, shape) / 2
        forces.append(Force(f"the drive of mode {master}", dc if np.ptp(dc) else ac, ac, shape, work))
    return [each for each in forces if (each.first != each.first[0]).any() and (each.second != each.second[0]).any()]


def _voltages(device: Device, state: State) -> Reals:
    """Return the voltage of each conductor. One that floats is then taken to keep it, whatever the box."""
    levels = dict(zip(state.problem.inputs, state.levels, strict=True))
    levels |= {name: state.probes.get(output, 0.0) for name, output in device.floating.items()}
    return np.array([levels[name] for name in device.conductors])


def _piezoelectric_work(bias: Equilibrium, levels: Array, motion: State) -> float:
    """Return the size of the work that a change of the inputs does on a motion through elastic terms."""
    linearisation = linearisation_of(bias)
    if not stiffening_groups(linearisation.tangent):
        return 0.0
    elastic_forces = linearisation.discretisation.elastic_forces
    forces = _change(bias, levels, lambda state: elastic_forces(state.values, state.levels), is_held=True)
    return float(abs(global_sum(bias.problem.comm, forces @ motion.values)))


def _change(bias: Equilibrium, levels: Array, read: Callable[[State], Reals], is_held: bool) -> Array:
    """Return how something changes with a complex change of the inputs. The fields follow it only if `is_held`."""
    readings = []
    for part in (0.0, levels.real, levels.imag):
        changed = bias.levels + part
        values = linearisation_of(bias).held_still(changed) if is_held and np.any(part) else bias.values
        readings.append(read(State(bias.problem, values, changed)))
    before, real, imaginary = readings
    return real - before + 1j * (imaginary - before)


def box_changes(device: Device, forces: Sequence[Force]) -> list[Changes]:
    """Return the changes of each force, or none if the air has no open boundary."""
    walls = open_walls(device) if forces else None
    if walls is None or not anywhere(device.mesh, len(walls.facets)):
        return []
    air, comm = LinearAir(device, walls), device.mesh.comm
    motions = np.array([air.on_solid(each.motion) for each in forces])
    voltages = [(each.first, each.second) for each in forces]
    by_node = motions * air.forces(voltages, "nothing")
    works = global_sum(comm, by_node.sum(axis=1))
    scales = np.maximum(np.abs(works), _LEAST_NET_WORK * global_sum(comm, np.abs(by_node).sum(axis=1)))
    scales += np.array([each.piezoelectric_work for each in forces]) / (VACUUM_PERMITTIVITY * device.depth / 2)

    def changes_by(beyond: Beyond) -> Reals:
        changed = global_sum(comm, (motions * air.forces(voltages, beyond)).sum(axis=1))
        return np.abs(changed - works) / np.where(scales > 0, scales, np.inf)

    rows = zip(forces, changes_by("layers").tolist(), changes_by("skin").tolist(), strict=True)
    return [Changes(force.words, of_box, of_fringes) for force, of_box, of_fringes in rows]


def _has_field(device: Device, problem: Problem) -> bool:
    """Return whether a problem has the device's voltages as inputs, its displacement first, and fields in its air."""
    shape = problem.unknowns[0].function.ufl_shape
    if device.air is None or shape != (device.tdim,) or not set(device.conductors) <= set(problem.inputs):
        return False
    return len(device.conductors) > 1 and meshes_surroundings(device, problem)
