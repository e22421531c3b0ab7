"""Compare two ways of computing one force, by the work that each does on a motion."""

import numpy as np

from ...arrays import Reals
from ...linalg.batches import global_sum
from ..discrete.problem import discretisation_of
from ..discrete.state import State

_TOLERANCE = 0.05
# Where the works on the nodes cancel to less than this share, symmetry makes the sum zero, and it means nothing.
_CANCELLED = 0.02


def disagreements(state: State, motion: Reals, reference: State | None = None) -> dict[int, str]:
    """Return the message of each check that fails, by its number, for the forces at a state less a reference's."""
    problem = state.problem
    if not problem.cross_checks:
        return {}
    forces = _forces(state)
    if reference:
        forces -= _forces(reference)
    works = forces * motion

    # Each direction is summed apart, since errors of opposite sign could cancel.
    layout = discretisation_of(problem).layout
    directions = layout.space(0).dofmap.bs
    direction = np.concatenate([layout.free[k] % directions for k in layout.order])
    sums = global_sum(problem.comm, works @ (direction[:, None] == np.arange(directions)))
    uncancelled = global_sum(problem.comm, np.abs(works[:, 0]).sum(axis=1))

    failed = {}
    for number, (used, other) in enumerate(sums):
        difference = np.abs(used - other).sum()
        scale = max(np.abs(other).sum(), np.abs(used).sum(), _CANCELLED * uncancelled[number])
        if difference > _TOLERANCE * scale:
            failed[number] = problem.cross_checks[number].message.format(difference=difference / scale)
    return failed


def _forces(state: State) -> Reals:
    """Return both forces of each check."""
    state.load()
    return np.array([[form.assemble() for form in pair] for pair in discretisation_of(state.problem).cross_checks])
