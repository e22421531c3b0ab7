"""What a code cannot beat if it factorises the coupled matrix once for each monomial. It leaves out all assembly."""

from typing import Any

import numpy as np
from measuring import fastest

import emrom_fenicsx as emrom
from emrom_fenicsx import dpim


def baseline(bias: Any, order: int, forcing_order: int) -> float:
    """Seconds: the monomials to solve, conjugates counted once, times one sparse LU."""
    monomials = dpim.Monomials.of(dpim.Coordinates(1), [dpim.Truncation(order, forcing_order)])
    factorise = _superlu if bias.problem.mesh.topology.dim == 2 else _mumps
    return (len(monomials.independent) - len(["constant", "master"])) * factorise(bias)


def _coupled(bias: Any) -> tuple[Any, Any, float]:
    """K + σ²M at the second harmonic, and C. Rows and columns are equilibrated, as micrometre units would do."""
    from emrom_fenicsx.linalg.matrices import equilibrated

    forms, sigma = emrom.MultilinearForms(bias), 4 * np.pi * emrom.eigenmodes(bias, 1).frequency[0]
    matrix, left, right = equilibrated(forms.K - sigma**2 * forms.M)
    damping, (columns, rows) = forms.C.copy(), forms.C.createVecs()
    rows.array[:], columns.array[:] = left, right
    damping.diagonalScale(rows, columns)
    return matrix, damping, sigma


def _superlu(bias: Any) -> float:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import splu

    *parts, sigma = _coupled(bias)
    real, imaginary = (csr_array(each.getValuesCSR()[::-1], shape=each.size) for each in parts)
    matrix = (real + 1j * sigma * imaginary).tocsc()
    return fastest(lambda: splu(matrix), 5)


def _mumps(bias: Any) -> float:
    from petsc4py import PETSc

    matrix = _coupled(bias)[0]

    def factorise() -> None:
        solver = PETSc.PC().create(matrix.comm)
        solver.setOperators(matrix)
        solver.setType("lu")
        solver.setFactorSolverType("mumps")
        solver.setFactorSetUpSolverType()
        solver.getFactorMatrix().setMumpsIcntl(14, 100)
        solver.setUp()
        if solver.getFailedReason():
            raise RuntimeError("MUMPS could not factorise the coupled matrix.")
        solver.destroy()

    return fastest(factorise, 2)
