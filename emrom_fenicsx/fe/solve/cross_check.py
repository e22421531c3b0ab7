"""Compare two ways of computing one force, by the work that each does on a motion."""

import numpy as np

from ...arrays import Reals
from ...linalg.algebra import total
from ..discrete.state import State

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
        # Each direction is summed apart, since errors of opposite sign could cancel.
        count = problem.unknowns[0].function.function_space.dofmap.bs
        direction = np.concatenate([assembler.layout.free[k] % count for k in assembler.layout.order])
        sums = total(problem.comm, works @ (direction[:, None] == np.arange(count)))
        sizes = total(problem.comm, np.abs(works[:, 0]).sum(axis=1))
        for number, ((used, other), size) in enumerate(zip(sums, sizes, strict=True)):
            difference, scale = (
                np.abs(used - other).sum(),
                max(np.abs(other).sum(), np.abs(used).sum(), _CANCELLED * size),
            )
            if difference > TOLERANCE * scale:
                found[number] = problem.cross_checks[number].message.format(difference=difference / scale)
    return found
