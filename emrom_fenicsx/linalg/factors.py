"""Factorisations of one sparse matrix, or the iterative solver that the options ask for instead."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Protocol

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..arrays import Array, Reals
from ..errors import InputError, NoSolutionError
from . import spares
from .batches import as_dense, by_parts
from .matrices import diagonal, equilibrated, is_symmetric
from .multigrid import multigrid_options
from .substructures import Substructured
from .thin import Pattern, Thin

logger = logging.getLogger(__name__)

# Below this many rows, minimum fill is about as good as nested dissection, and orders much faster.
_MINIMUM_FILL_ROWS = 35_000
# The extra workspace that MUMPS is given in turn, in percent, when its own guess is too small.
_WORKSPACE_MARGINS = (100, 400, 1600)

# The options, statistics and error codes of MUMPS and PETSc have only numbers.
_MUMPS_ORDERING = "mat_mumps_icntl_7"
_MUMPS_MINIMUM_FILL = 2
_MUMPS_NO_SCALAPACK = "mat_mumps_icntl_13"
_MUMPS_WORKSPACE_MARGIN = "mat_mumps_icntl_14"
_MUMPS_STATUS = 1
_MUMPS_OPERATIONS = 1
_MUMPS_NEGATIVE_PIVOTS = 12
_MUMPS_WORKSPACE_ERRORS = (-8, -9, -11, -12, -14, -15, -17, -20)
_MUMPS_MEMORY_ERRORS = (-5, -7, -13, -19)
_PETSC_MEMORY_ERROR = 55

# Each solver reads PETSc's global options under a prefix of its own.
_solver_numbers = count()


class LinearSolver(Protocol):
    """Anything that solves with one matrix."""

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return A⁻¹b, or A⁻ᵀb, for each vector b."""


class Factorisation(LinearSolver, Protocol):
    """A solver that also tells something of its matrix."""

    @property
    def symmetric(self) -> bool:
        """Whether the matrix was factorised as a symmetric one."""

    @property
    def negative_eigenvalues(self) -> int | None:
        """The number of the matrix's negative eigenvalues where its factors tell it, and otherwise None."""


@dataclass(frozen=True)
class Settings:
    """A user's PETSc options for one kind of block, and whether to use multigrid where there are none."""

    options: Mapping[str, object] = field(default_factory=dict)
    multigrid: bool = False
    interpolation: PETSc.Mat | None = None
    """The interpolation from linear elements, which gives multigrid its first coarse level."""


class Factor:
    """MUMPS's LDLᵀ or LU factorisation, or whatever the options ask for. Every set-up and solve is checked.

    `matrix` is the given one with its rows and columns scaled. `iterations` is the most that a solve has taken.
    """

    def __init__(self, matrix: PETSc.Mat, settings: Settings, equilibrate: bool = False) -> None:
        self.comm = matrix.comm.tompi4py()
        self.settings = settings
        self.symmetric = not equilibrate and is_symmetric(matrix)
        self.iterations = 0
        self._row_scales: Reals | float = 1.0
        self._column_scales: Reals | float = 1.0
        if equilibrate:
            matrix, self._row_scales, self._column_scales = equilibrated(matrix)
        else:
            trace = self.comm.allreduce(diagonal(matrix).sum())
            if trace < 0 or settings != Settings():
                # PETSc's own factorisations have an absolute threshold for pivots, and CG wants a positive matrix.
                self._row_scales = matrix.size[0] / trace if trace else 1.0
                matrix = matrix * self._row_scales
        self.matrix = matrix
        is_kept = spares.are_kept() and self.symmetric and settings == Settings()
        self.ksp = self._set_up_spare() if is_kept else self._set_up()
        kind = f"{self.ksp.getType()}, {self.ksp.getPC().getType()}"
        logger.info("Factorisation of %d rows (%s)", matrix.size[0], kind)

    @property
    def negative_eigenvalues(self) -> int | None:
        """The number of the matrix's negative eigenvalues where its factors tell it, and otherwise None."""
        pc = self.ksp.getPC()
        if not self.symmetric or pc.getType() != "cholesky" or pc.getFactorSolverType() != "mumps":
            return None
        negative = pc.getFactorMatrix().getMumpsInfog(_MUMPS_NEGATIVE_PIVOTS)
        was_negated = self._row_scales < 0
        return self.matrix.size[0] - negative if was_negated else negative

    def solve(self, vectors: Array, transpose: bool = False) -> Array:
        """Return A⁻¹b, or A⁻ᵀb, for each vector b."""
        transpose = transpose and not self.symmetric
        if transpose and self._is_iterative:
            return self._row_scales * self._transposed.solve(self._column_scales * vectors)
        return by_parts(lambda real: self._solve_real(real, transpose), vectors)

    def _solve_real(self, loads: Reals, transpose: bool) -> Reals:
        if self._is_iterative and len(loads) > 1:
            # PETSc keeps only the last column's reason for stopping.
            return np.vstack([self._solve_real(load[None], transpose) for load in loads])
        before, after = self._row_scales, self._column_scales
        if transpose:
            before, after = after, before
        size = self.matrix.getSizes()[0]
        result = np.zeros_like(loads)
        b = as_dense(before * loads, size, self.matrix.comm)
        x = as_dense(result, size, self.matrix.comm)
        solve = self.ksp.matSolveTranspose if transpose else self.ksp.matSolve
        solve(b, x)
        b.destroy()
        x.destroy()

        iterations = self.ksp.getIterationNumber()
        self.iterations = max(self.iterations, iterations)
        if self._is_iterative:
            logger.info("PETSc's %s on %d rows: %d iterations", self.ksp.getType(), size[1], iterations)
        reason = self.ksp.getConvergedReason()
        if reason < 0:
            raise NoSolutionError(
                f"A linear solver did not converge (PETSc's reason {reason}). "
                'Check the petsc_options, or use the solver method "blocks".'
            )
        result *= after
        return result

    @property
    def _is_iterative(self) -> bool:
        return self.ksp.getType() != "preonly"

    @cached_property
    def _transposed(self) -> "Factor":
        """A solver for the transposed matrix, since few preconditioners can apply their own transpose."""
        return Factor(self.matrix.transpose(PETSc.Mat()), self.settings)

    def _set_up_spare(self) -> PETSc.KSP:
        """Return a solver that has its own copy of the matrix, and that served an earlier one if it could."""
        ksp = spares.refactorised(self.matrix)
        if ksp is None or self._error_code(ksp):
            del ksp
            self.matrix = self.matrix.copy()
            ksp = self._set_up()
        self.matrix = ksp.getOperators()[0]
        spares.keep_after(self, ksp)
        return ksp

    def _set_up(self) -> PETSc.KSP:
        """Return the solver, after as many attempts as MUMPS needs to find its workspace large enough."""
        options = self._default_options() | dict(self.settings.options)
        attempts = [options, *(options | {_MUMPS_WORKSPACE_MARGIN: margin} for margin in _WORKSPACE_MARGINS)]
        for attempt in attempts:
            ksp = _configured(self.matrix, attempt, self.settings.interpolation)
            code = self._error_code(ksp)
            if code not in _MUMPS_WORKSPACE_ERRORS:
                break
        if code in _MUMPS_MEMORY_ERRORS + _MUMPS_WORKSPACE_ERRORS:
            raise MemoryError(f"MUMPS found no memory for a matrix of {self.matrix.size[0]} rows (its error {code}).")
        if code:
            raise NoSolutionError(
                "A matrix of the problem is singular. Check that the supports hold every part, "
                "and that every unknown has an equation."
            )
        return ksp

    def _default_options(self) -> dict[str, object]:
        if self.settings.multigrid:
            return multigrid_options(self.symmetric, has_linear_level=self.settings.interpolation is not None)
        options: dict[str, object] = {
            "ksp_type": "preonly",
            "pc_type": "cholesky" if self.symmetric else "lu",
            "pc_factor_mat_solver_type": "mumps",
        }
        if self.matrix.size[0] < _MINIMUM_FILL_ROWS:
            options[_MUMPS_ORDERING] = _MUMPS_MINIMUM_FILL
        if self.symmetric:
            # With ScaLAPACK on the last front, MUMPS cannot count negative pivots.
            options[_MUMPS_NO_SCALAPACK] = 1
        return options

    def _error_code(self, ksp: PETSc.KSP) -> int:
        """Return 0 if the set-up worked on every rank, and otherwise MUMPS's error code, or 1 if there is none."""
        pc = ksp.getPC()
        if not self.comm.allreduce(pc.getFailedReason() != 0, MPI.LOR):
            return 0
        is_mumps = pc.getType() in ("lu", "cholesky") and pc.getFactorSolverType() == "mumps"
        status = pc.getFactorMatrix().getMumpsInfog(_MUMPS_STATUS) if is_mumps else 0
        return status or 1


def factorise(matrix: PETSc.Mat, settings: Settings, equilibrate: bool = False) -> Factorisation:
    """Return the solver that suits a matrix and its partition best, or else the one that the settings ask for."""
    if settings != Settings() or equilibrate or not is_symmetric(matrix):
        return Factor(matrix, settings, equilibrate)
    if matrix.comm.size == 1:
        return _factorise_serial(matrix)
    return Substructured.of(matrix, _factorise_serial) or Factor(matrix, settings)


def _factorise_serial(matrix: PETSc.Mat) -> Factorisation:
    """Return the factors of a symmetric matrix that one rank has. Their kind does not depend on what came before."""
    pattern, factor = Pattern.of(matrix), None
    if not pattern.is_judged:
        factor = Factor(matrix, Settings())
        pattern.judge(matrix, factor.ksp.getPC().getFactorMatrix().getMumpsRinfog(_MUMPS_OPERATIONS))
    thin = None if pattern.ordering is None else Thin.of(matrix, pattern.ordering)
    return thin or factor or Factor(matrix, Settings())


def _configured(matrix: PETSc.Mat, options: Mapping[str, object], interpolation: PETSc.Mat | None) -> PETSc.KSP:
    """Return a solver that is set up with the options, and leave none of them in PETSc's global database."""
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(f"emrom_{next(_solver_numbers)}_")
    ksp.setOperators(matrix)
    if interpolation is not None and options["pc_type"] == "mg":
        pc = ksp.getPC()
        pc.setType("mg")
        pc.setMGLevels(2)
        pc.setMGInterpolation(1, interpolation)
    database = PETSc.Options(ksp.getOptionsPrefix())
    for name, value in options.items():
        database[name] = value
    try:
        ksp.setFromOptions()
        ksp.setUp()
    except PETSc.Error as error:
        if error.ierr == _PETSC_MEMORY_ERROR:
            raise MemoryError(f"PETSc found no memory for a matrix of {matrix.size[0]} rows.") from None
        last_line = str(error).strip().splitlines()[-1]
        reason = last_line.split("] ")[-1]
        raise InputError(f"PETSc cannot set up a solver with the options {dict(options)}: {reason}") from None
    finally:
        for name in options:
            del database[name]
    return ksp
