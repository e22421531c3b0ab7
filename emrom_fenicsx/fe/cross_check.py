"""Compare two ways of computing one force, by the work that each does on a motion."""

import numpy as np

from ..arrays import Reals
from .algebra import total
from .state import State

TOLERANCE = 0.05
# Where the works on the nodes cancel to less than this share, symmetry makes the sum zero, and it means nothing.
_CANCELLED = 0.02


def disagreements(state: State, motion: Reals, reference: State | None = None) -> dict[int, str]:
    """By the number of each failed check, its message, for the forces at a state less those at a reference."""
    problem, assembler = state.problem, state.problem._assembler

    def forces(at: State) -> Reals:
        at.load()
        return np.array([[assemble() for assemble in pair] for pair in assembler.cross_checks])

    found = {}
    if problem.cross_checks:
        works = (forces(state) - (forces(reference) if reference else 0)) * motion
        sums, sizes = (total(problem.comm, each.sum(axis=2)) for each in (works, np.abs(works)))
        for number, (used, other) in enumerate(sums):
            if abs(used - other) > TOLERANCE * max(abs(other), _CANCELLED * sizes[number, 0]):
                difference = abs(used - other) / max(abs(used), abs(other))
                found[number] = problem.cross_checks[number].message.format(difference=difference)
    return found
