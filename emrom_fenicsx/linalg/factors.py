"""Factorisations of one sparse matrix, or the iterative solver that the options ask for instead."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any, Protocol

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..arrays import Array, Reals
from ..errors import InputError, NoSolutionError
from . import algebra
from .multigrid import multigrid_options
from .substructures import Substructured

# Below this many rows, minimum fill is about as good as nested dissection, and orders much faster.
_MINIMUM_FILL_ROWS = 12_000
# MUMPS's codes for a workspace that is too small.
_WORKSPACE_ERRORS = (-8, -9, -11, -12, -14, -15, -17, -20)
_serial_numbers = count()


class LinearSolver(Protocol):
    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """A⁻¹ b for each row b."""


@dataclass(frozen=True)
class Settings:
    """A user's PETSc options for one kind of block, and whether to use multigrid where there are none."""

    options: Mapping[str, Any] = field(default_factory=dict)
    multigrid: bool = False
    interpolation: Any = None
    """From linear elements, for multigrid."""


class Factor:
    """MUMPS's LDLᵀ or LU, or whatever the options ask for. Every set-up and solve is checked."""

    def __init__(self, matrix: Any, settings: Settings, equilibrate: bool = False) -> None:
        self.comm = matrix.comm.tompi4py()
        self.symmetric = algebra.is_symmetric(matrix)
        self.left: Any = 1.0
        self.right: Any = 1.0
        if equilibrate:
            matrix, self.left, self.right = equilibrated(matrix)
            self.symmetric = False
        elif (trace := self.comm.allreduce(algebra.diagonal(matrix).sum())) < 0 or settings != Settings():
            # PETSc's own factorisations have an absolute threshold for pivots, and CG wants a positive matrix.
            self.left = matrix.size[0] / trace if trace else 1.0
            matrix = matrix * self.left
        self.matrix, self.settings, self.iterations = matrix, settings, 0
        options = self._defaults(settings.multigrid) | dict(settings.options)
        for workspace in (None, 100, 400, 1600):
            more = {"mat_mumps_icntl_14": workspace} if workspace else {}
            self.ksp = _configured(matrix, options | more, settings.interpolation)
            if (code := self._failure()) not in _WORKSPACE_ERRORS:
                break
        if code == -13 or code in _WORKSPACE_ERRORS:
            raise MemoryError(f"MUMPS found no memory for a matrix of {matrix.size[0]} rows (its error {code}).")
        if code:
            raise NoSolutionError(
                "A matrix of the problem is singular. Check that the supports hold every part, "
                "and that every unknown has an equation."
            )

    @property
    def negative_eigenvalues(self) -> int:
        """How many the matrix has, where its factors tell; otherwise 0."""
        pc = self.ksp.getPC()
        if not self.symmetric or pc.getType() != "cholesky" or pc.getFactorSolverType() != "mumps":
            return 0
        negative = pc.getFactorMatrix().getMumpsInfog(12)
        return negative if self.left > 0 else self.matrix.size[0] - negative

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        transpose = transpose and not self.symmetric
        if transpose and self.ksp.getType() != "preonly":
            return self.left * self._transposed.solve(self.right * vectors)
        before, after = (self.right, self.left) if transpose else (self.left, self.right)

        def solve_real(real: Reals) -> Reals:
            result = np.zeros_like(real)
            b, x = (
                algebra.as_dense(each, self.matrix.getSizes()[0], self.matrix.comm) for each in (before * real, result)
            )
            (self.ksp.matSolveTranspose if transpose else self.ksp.matSolve)(b, x)
            b.destroy(), x.destroy()
            self.iterations = max(self.iterations, self.ksp.getIterationNumber())
            if (reason := self.ksp.getConvergedReason()) < 0:
                raise NoSolutionError(
                    f"A linear solver did not converge (PETSc's reason {reason}). "
                    'Check the petsc_options, or use the solver method "blocks".'
                )
            result *= after
            return result

        return algebra.by_parts(solve_real, vectors)

    @cached_property
    def _transposed(self) -> "Factor":
        """Few preconditioners can apply their transpose."""
        return Factor(self.matrix.transpose(PETSc.Mat()), self.settings)

    def _defaults(self, multigrid: bool) -> dict[str, Any]:
        if multigrid:
            return multigrid_options(self.symmetric, self.settings.interpolation is not None)
        options: dict[str, Any] = {"ksp_type": "preonly", "pc_type": "cholesky" if self.symmetric else "lu"}
        options["pc_factor_mat_solver_type"] = "mumps"
        if self.matrix.size[0] < _MINIMUM_FILL_ROWS:
            options["mat_mumps_icntl_7"] = 2
        if self.symmetric:
            # With ScaLAPACK on the last front, MUMPS cannot count negative pivots.
            options["mat_mumps_icntl_13"] = 1
        return options

    def _failure(self) -> int:
        pc = self.ksp.getPC()
        if not self.comm.allreduce(pc.getFailedReason() != 0, MPI.LOR):
            return 0
        is_mumps = pc.getType() in ("lu", "cholesky") and pc.getFactorSolverType() == "mumps"
        return (pc.getFactorMatrix().getMumpsInfog(1) if is_mumps else 0) or 1


def factorise(matrix: Any, settings: Settings, equilibrate: bool = False) -> Factor | Substructured:
    is_default = settings == Settings() and not equilibrate
    if matrix.comm.size > 1 and is_default and algebra.is_symmetric(matrix):
        return Substructured.of(matrix, lambda local: Factor(local, settings)) or Factor(matrix, settings)
    return Factor(matrix, settings, equilibrate)


def _configured(matrix: Any, options: Mapping[str, Any], interpolation: Any) -> Any:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(f"emrom_{next(_serial_numbers)}_")
    ksp.setOperators(matrix)
    if interpolation is not None and options["pc_type"] == "mg":
        ksp.getPC().setType("mg")
        ksp.getPC().setMGLevels(2)
        ksp.getPC().setMGInterpolation(1, interpolation)
    database = PETSc.Options(ksp.getOptionsPrefix())
    for name, value in options.items():
        database[name] = value
    try:
        ksp.setFromOptions()
        ksp.setUp()
    except PETSc.Error as error:
        if error.ierr == 55:
            raise MemoryError(f"PETSc found no memory for a matrix of {matrix.size[0]} rows.") from None
        reason = str(error).strip().splitlines()[-1].split("] ")[-1]
        raise InputError(f"PETSc cannot set up a solver with the options {dict(options)}: {reason}") from None
    finally:
        for name in options:
            del database[name]
    return ksp


def equilibrated(matrix: Any) -> tuple[Any, Reals, Reals]:
    """Ruiz's scaling of rows and columns. In SI the blocks of a coupled matrix differ by thirty orders."""
    scaled = matrix.copy()
    left, right = np.ones((2, matrix.getLocalSize()[0]))
    columns, rows = scaled.createVecs()
    for _ in range(8):
        transposed = scaled.transpose(PETSc.Mat())
        for vector, source, product in ((rows, scaled, left), (columns, transposed, right)):
            starts, _, values = source.getValuesCSR()
            largest = np.maximum.reduceat(np.r_[np.abs(values), 0.0], starts[:-1]) * (np.diff(starts) > 0)
            vector.array[:] = np.where(largest > 0, largest, 1.0) ** -0.5
            product *= vector.array_r
        transposed.destroy()
        scaled.diagonalScale(rows, columns)
    return scaled, left, right
