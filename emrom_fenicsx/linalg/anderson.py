"""Anderson's acceleration of an iteration that converges linearly, on distributed vectors."""

import numpy as np
from mpi4py import MPI

from ..arrays import Reals
from .batches import products

# Changes of the step that are nearer than this to being dependent say nothing new.
_LEAST_INDEPENDENCE = 1e-10


class Anderson:
    """Turns the steps of one iteration into better ones, as if they were linear in the point that they start from."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm = comm
        self._steps: list[Reals] = []
        self._ends: list[Reals] = []

    def next_point(self, x: Reals, step: Reals, weights: Reals) -> Reals:
        """Return the mixture of all the steps' ends for which the steps cancel best, in the norm √(Σ weights step²)."""
        end = x + step
        mixed = end
        if self._steps:
            changes = step - np.array(self._steps)
            overlaps = products(changes * weights, np.vstack([changes, step]), self._comm)
            lengths = np.sqrt(np.diagonal(overlaps))
            if np.isfinite(overlaps).all() and lengths.all():
                cosines = overlaps[:, :-1] / np.outer(lengths, lengths)
                shares = np.linalg.lstsq(cosines, overlaps[:, -1] / lengths, _LEAST_INDEPENDENCE)[0] / lengths
                mixed = end - shares @ (end - np.array(self._ends))
        self._steps.append(step)
        self._ends.append(end)
        return mixed
