"""How the damping of each mode is shared between its causes."""

import numpy as np
from petsc4py import PETSc

from ....arrays import Array, Reals
from ....linalg.batches import global_sum, multiply
from ....linalg.matrices import is_skew
from ...linearised.first_order import solid_part
from ...linearised.linearisation import Eigenpairs, Linearisation
from ...statement.damping import rayleigh_of


def losses_by_cause(linearisation: Linearisation, pairs: Eigenpairs, rayleigh: PETSc.Mat | None) -> dict[str, Reals]:
    """Return each mode's 1/Q by cause, in proportion to the work that each does in a cycle.

    Forces that do no work, as Coriolis's do not, are no cause.
    """
    elimination, fields = linearisation.elimination, linearisation.first_order
    discretisation = linearisation.discretisation
    sigma = np.where(pairs.is_exact, pairs.eigenvalues, 1j * np.abs(pairs.eigenvalues))
    motion = pairs.right[:, : elimination.size].astype(complex)

    def work(displacements: Array, forces: Array) -> Reals:
        return global_sum(linearisation.comm, np.vecdot(displacements, forces)).imag

    matrices = {cause: solid_part(elimination, blocks) for cause, blocks in discretisation.damping.items()}
    matrices = {rayleigh_of(discretisation.statement.damping)[0]: rayleigh} | matrices
    works = {
        cause: work(motion, sigma[:, None] * multiply(matrix, motion))
        for cause, matrix in matrices.items()
        if matrix is not None and not is_skew(matrix)
    }
    if fields:
        values = fields.follow(motion, sigma)
        for cause, is_own in fields.of_cause.items():
            works[cause] = works.get(cause, 0.0) + work(motion[:, fields.solid], fields.forces(values * is_own, sigma))
    total = np.sum(list(works.values()), axis=0)
    return {cause: 2 * pairs.ratios * each / np.where(total, total, np.inf) for cause, each in works.items()}
