"""Compare two ways of computing one force, by the work that each does on a motion."""

import numpy as np

from ..arrays import Reals
from ..errors import warn
from .algebra import total
from .state import State

TOLERANCE = 0.05


def cross_check(state: State, motion: Reals, reference: State | None = None) -> None:
    """Warn where the forces at a state, less those at a reference state, disagree along a motion."""
    assembler = state.problem._assembler

    def work(at: State) -> Reals:
        at.load()
        forces = np.array([[assemble() for assemble in pair] for pair in assembler.cross_checks])
        return total(assembler.comm, forces @ motion)

    if state.problem.cross_checks:
        works = work(state) - (work(reference) if reference else 0)
        for check, (used, other) in zip(state.problem.cross_checks, works, strict=True):
            if abs(used - other) > TOLERANCE * abs(other):
                warn(check.message.format(difference=abs(used - other) / max(abs(used), abs(other))))
