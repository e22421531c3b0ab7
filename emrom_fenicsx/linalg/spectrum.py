"""The largest eigenvalues of an operator on batches: by SLEPc's Krylov–Schur method, or roughly by Arnoldi's."""

import logging
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from ..arrays import Array, Mask, Reals
from ..errors import NoSolutionError
from .batches import products

logger = logging.getLogger(__name__)

_MOST_RESTARTS = 300
# A new direction this much shorter than the product that it came from is rounding.
_EXHAUSTED = 1e-10
# Rounding can give a double eigenvalue an imaginary part of up to this share of it.
_ROUNDING = 1e-6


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
    than are wanted. Where that would be the whole space, a basis of the whole space is returned.
    """
    known = np.empty((0, len(start))) if known is None else known
    available = comm.allreduce(len(start)) - len(known)
    if count + extra_vectors >= available:
        return _complement(known, available, comm)

    context = _Operator(apply)
    operator = PETSc.Mat().createPython(((len(start), None),) * 2, context, comm)
    operator.setUp()
    solver = SLEPc.EPS().create(comm)
    solver.setOperators(operator)
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
    solver.setDimensions(count, count + extra_vectors)
    solver.setTolerances(tolerance, _MOST_RESTARTS)
    solver.setInitialSpace(PETSc.Vec().createWithArray(start.copy(), comm=comm))
    if len(known):
        solver.setDeflationSpace([PETSc.Vec().createWithArray(each.copy(), comm=comm) for each in known])
    try:
        solver.solve()
    except PETSc.Error:
        if context.error:
            raise context.error from None
        raise
    logger.info("Krylov–Schur for %d eigenvalues: %d iterations", count, solver.getIterationNumber())
    if solver.getConverged() < count:
        raise NoSolutionError(f"SLEPc found {solver.getConverged()} of {count} modes. Ask for fewer.")
    basis = np.array([each.array_r.copy() for each in solver.getInvariantSubspace()])
    # The operator holds its caller, which would otherwise live until the next collective clean-up.
    solver.destroy()
    operator.destroy()
    return basis


def _complement(known: Reals, count: int, comm: MPI.Intracomm) -> Reals:
    """Return the `count` orthonormal vectors that complete some others to a basis of a small space."""
    local_size = known.shape[1]
    units = np.eye(count + len(known), local_size, -(comm.scan(local_size) - local_size))
    outside = units - products(units, known, comm) @ known if len(known) else units
    _, combinations = np.linalg.eigh(products(outside, outside, comm))
    return combinations.T[len(known) :] @ outside


class RitzPairs(NamedTuple):
    """Arnoldi's estimates of the eigenvalues after some steps, and the norm of each one's residual."""

    values: Array
    residuals: Reals
    coefficients: Array
    basis: Reals

    def vectors(self, which: Mask) -> Reals:
        """Return the real parts of some of the estimated eigenvectors, as a batch."""
        return self.coefficients.T[which].real @ self.basis


def arnoldi(apply: Callable[[Reals], Reals], start: Reals, comm: MPI.Intracomm, most_steps: int) -> Iterator[RitzPairs]:
    """Yield the estimates after each step, until the Krylov space of `start` is exhausted."""
    basis = start[None] / np.sqrt(comm.allreduce(start @ start))
    hessenberg = np.zeros((most_steps + 1, most_steps))
    for step in range(1, most_steps + 1):
        new = apply(basis[-1:])
        # A second pass of Gram–Schmidt restores the orthogonality that rounding takes from the first.
        for _ in range(2):
            overlaps = products(new, basis, comm)
            new -= overlaps @ basis
            hessenberg[:step, step - 1] += overlaps[0]
        length = hessenberg[step, step - 1] = np.sqrt(products(new, new, comm)[0, 0])
        values, coefficients = np.linalg.eig(hessenberg[:step, :step])
        yield RitzPairs(values, length * np.abs(coefficients[-1]), coefficients, basis)
        if length <= _EXHAUSTED * np.abs(hessenberg[:, step - 1]).max():
            return
        basis = np.vstack([basis, new / length])


def has_complex_pairs(eigenvalues: Array) -> bool:
    """Return whether any eigenvalue is complex by more than rounding."""
    return bool((np.abs(eigenvalues.imag) > _ROUNDING * np.abs(eigenvalues)).any())


def real_eigenvectors(matrix: Reals) -> tuple[Array, Reals]:
    """Return the eigenvalues of a small dense matrix by falling size, and real rows that span the eigenvectors.

    Rounding can turn a double eigenvalue into a complex pair, whose real and imaginary parts serve as well.
    """
    values, vectors = np.linalg.eig(matrix)
    order = np.argsort(-np.abs(values), kind="stable")
    real_vectors = np.where(values.imag < 0, vectors.imag, vectors.real)
    return values[order], real_vectors.T[order]
