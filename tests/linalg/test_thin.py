import numpy as np
from mpi4py import MPI
from pytest import approx
from scipy.sparse import diags_array

from emrom_fenicsx.linalg.factors import Settings, factorise
from emrom_fenicsx.linalg.matrices import from_rows
from emrom_fenicsx.linalg.thin import Thin

ROWS = 200
WAVE = np.sin(np.pi * np.arange(1, ROWS + 1) / (ROWS + 1))


def eigenvalue(number):
    return 4 * np.sin(np.pi * number / (2 * ROWS + 2)) ** 2


def chain_of_springs(shift, unit):
    rows = (unit * diags_array([-1.0, 2 - shift, -1.0], offsets=[-1, 0, 1], shape=(ROWS, ROWS))).tocsr()
    return factorise(from_rows(rows.indptr, rows.indices, rows.data, ROWS, MPI.COMM_SELF), Settings())


def test_matrix_with_little_fill_gets_plain_factors_in_any_unit():
    for unit in (1e-20, 1.0, 1e20):
        solver = chain_of_springs(0.0, unit)
        assert isinstance(solver, Thin)
        assert solver.solve((1 + 2j) * unit * WAVE[None])[0] == approx((1 + 2j) * WAVE / eigenvalue(1), rel=1e-9)


def test_indefinite_matrix_of_the_same_pattern_gets_factors_that_pivot():
    shift = (eigenvalue(3) + eigenvalue(4)) / 2
    solver = chain_of_springs(shift, 1.0)
    assert solver.negative_eigenvalues == 3
    assert solver.solve(WAVE[None])[0] == approx(WAVE / (eigenvalue(1) - shift), rel=1e-9)
