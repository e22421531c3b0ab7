"""SLEPc's Krylov–Schur method on an operator that is already shifted and inverted."""

import logging
from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from ..arrays import Array, Reals
from ..errors import NoSolutionError

logger = logging.getLogger(__name__)

_MOST_RESTARTS = 300


class _Operator:
    """A function on batches as the context of a PETSc matrix. It keeps the error that PETSc would hide."""

    def __init__(self, apply: Callable[[Reals], Reals]) -> None:
        self.apply = apply
        self.error: BaseException | None = None

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        try:
            y.array[:] = self.apply(x.array_r[None])[0]
        except BaseException as error:
            self.error = error
            raise


def dominant_subspace(
    apply: Callable[[Reals], Reals],
    start: Reals,
    count: int,
    comm: MPI.Intracomm,
    *,
    extra_vectors: int,
    tolerance: float,
    known: Reals | None = None,
) -> Reals:
    """Return an orthonormal basis, as a batch, for the eigenvectors of at least `count` largest eigenvalues.

    The invariant subspace `known` is left out. The Krylov space grows from `start`, and holds `extra_vectors` more
    than are wanted.
    """
    context = _Operator(apply)
    operator = PETSc.Mat().createPython(((len(start), None),) * 2, context, comm)
    operator.setUp()
    available = operator.size[0] - (0 if known is None else len(known))
    wanted = min(count, available)

    solver = SLEPc.EPS().create(comm)
    solver.setOperators(operator)
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
    solver.setDimensions(wanted, min(count + extra_vectors, available))
    solver.setTolerances(tolerance, _MOST_RESTARTS)
    solver.setInitialSpace(PETSc.Vec().createWithArray(start.copy(), comm=comm))
    if known is not None and len(known):
        solver.setDeflationSpace([PETSc.Vec().createWithArray(each.copy(), comm=comm) for each in known])
    try:
        solver.solve()
    except PETSc.Error:
        if context.error:
            raise context.error from None
        raise
    logger.info("Krylov–Schur for %d eigenvalues: %d iterations", wanted, solver.getIterationNumber())
    if solver.getConverged() < wanted:
        raise NoSolutionError(f"SLEPc found {solver.getConverged()} of {count} modes. Ask for fewer.")
    basis = np.array([each.array_r.copy() for each in solver.getInvariantSubspace()])
    # The operator holds its caller, which would otherwise live until the next collective clean-up.
    solver.destroy()
    operator.destroy()
    return basis


def real_eigenvectors(matrix: Reals) -> tuple[Array, Reals]:
    """Return the eigenvalues of a small dense matrix by falling size, and real rows that span the eigenvectors.

    Rounding can turn a double eigenvalue into a complex pair, whose real and imaginary parts serve as well.
    """
    values, vectors = np.linalg.eig(matrix)
    order = np.argsort(-np.abs(values), kind="stable")
    real_vectors = np.where(values.imag < 0, vectors.imag, vectors.real)
    return values[order], real_vectors.T[order]
