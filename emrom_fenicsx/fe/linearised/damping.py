"""The damping matrix C on the primary unknowns."""

import numpy as np
from petsc4py import PETSc

from ...errors import InputError
from ...linalg.batches import multiply
from ...linalg.matrices import add
from ..statement.damping import Damping
from .elimination import Elimination


def damping_matrix(elimination: Elimination, omega: float) -> PETSc.Mat | None:
    """Return C, or None if there is no damping. A quality factor is that of a mode at `omega`, in rad/s."""
    discretisation = elimination.tangent.discretisation
    given = discretisation.statement.damping
    if isinstance(given, Damping):
        alpha = omega / given.quality if given.quality else given.alpha
        proportional = add(None, elimination.mass, alpha)
        return add(proportional, elastic_stiffness(elimination), given.beta) if given.beta else proportional

    blocks = discretisation.constant_blocks(given, "damping")
    matrix = discretisation.merge(blocks, elimination.unknowns, elimination.unknowns)
    massless = (elimination.weights == 0).astype(float)
    if elimination.comm.allreduce(np.count_nonzero(multiply(matrix, massless[None]))):
        raise InputError("The damping acts on unknowns that have no mass, which is not supported.")
    return matrix


def elastic_stiffness(elimination: Elimination) -> PETSc.Mat:
    """Return the K of Rayleigh's damping, which is zero on the unknowns without mass."""
    tangent = elimination.tangent
    if tangent.discretisation.statement.elastic is not None:
        primary = tangent.layout.primary
        blocks = tangent.sums(primary, primary, elastic=True)
        return tangent.discretisation.merge(blocks, elimination.unknowns, elimination.unknowns)
    has_mass = elimination.mass.createVecLeft()
    has_mass.array[:] = elimination.weights > 0
    matrix = elimination.stiffness.copy()
    matrix.diagonalScale(has_mass, has_mass)
    return matrix
