"""SLEPc's Krylov–Schur method on an operator that is already shifted and inverted."""

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from ..arrays import Array, Reals
from ..errors import NoSolutionError
from .algebra import total


class _Operator:
    def __init__(self, apply: Callable[[Reals], Reals]) -> None:
        self.apply = apply
        self.error: BaseException | None = None

    def mult(self, _: Any, x: Any, y: Any) -> None:
        try:
            y.array[:] = self.apply(x.array_r[None])[0]
        except BaseException as error:
            self.error = error
            raise


def dominant_subspace(
    apply: Callable[[Reals], Reals],
    start: Reals,
    count: int,
    comm: Any,
    *,
    room: int,
    tolerance: float,
    known: Reals | None = None,
) -> Reals:
    """An orthonormal basis, as rows, for at least `count` largest eigenvalues outside the invariant subspace `known`.

    The Krylov space holds `room` vectors more than are wanted.
    """
    context = _Operator(apply)
    operator = PETSc.Mat().createPython(((len(start), None),) * 2, context, comm)
    operator.setUp()
    solver = SLEPc.EPS().create(comm)
    solver.setOperators(operator)
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
    left = operator.size[0] - (0 if known is None else len(known))
    solver.setDimensions(min(count, left), min(count + room, left))
    solver.setTolerances(tolerance, 300)
    solver.setInitialSpace(PETSc.Vec().createWithArray(start.copy(), comm=comm))
    if known is not None and len(known):
        solver.setDeflationSpace([PETSc.Vec().createWithArray(each.copy(), comm=comm) for each in known])
    try:
        solver.solve()
    except PETSc.Error:
        if context.error:
            raise context.error from None
        raise
    if solver.getConverged() < min(count, left):
        raise NoSolutionError(f"SLEPc found {solver.getConverged()} of {count} modes. Ask for fewer.")
    basis = np.array([each.array_r.copy() for each in solver.getInvariantSubspace()])
    # The operator holds its caller, which would otherwise live until the next collective clean-up.
    solver.destroy(), operator.destroy()
    return basis


def real_eigenvectors(matrix: Reals) -> tuple[Array, Reals]:
    """The eigenvalues by falling size, and real rows that span the eigenvectors.

    Rounding can turn a double eigenvalue into a complex pair, whose real and imaginary parts serve as well.
    """
    values, vectors = np.linalg.eig(matrix)
    order = np.argsort(-np.abs(values), kind="stable")
    return values[order], np.where(values.imag < 0, vectors.imag, vectors.real).T[order]


def products(first: Array, second: Array, comm: Any) -> Array:
    """aᵀb for each row a of the first and b of the second, over all ranks."""
    return total(comm, first @ second.T)
