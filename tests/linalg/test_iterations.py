"""The iterations on distributed vectors, against NumPy's dense solutions. Each rank has a system of its own."""

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from emrom_fenicsx.linalg.anderson import Anderson
from emrom_fenicsx.linalg.gmres import gmres

pytestmark = pytest.mark.parallel
COMM = MPI.COMM_WORLD


def test_gmres_gives_each_solution_with_what_is_linear_in_it():
    random = np.random.default_rng(COMM.rank)
    # The first system converges at once, and drops out before the second.
    matrices = np.array([2 * np.eye(6), np.eye(6) + 0.1j * random.standard_normal((6, 6))])
    loads, further = random.standard_normal((2, 6)) + 0j, random.standard_normal((6, 4))

    def operator(vectors, which):
        return np.hstack([np.einsum("kij,kj->ki", matrices[which], vectors), vectors @ further])

    exact = np.linalg.solve(matrices, loads[..., None])[..., 0]
    found = gmres(operator, loads, np.ones(6), np.full(2, 1e-12), COMM, carried=4)
    assert found == approx(np.hstack([exact, exact @ further]), abs=1e-10)


def test_anderson_ends_a_linear_iteration_with_two_slow_rates_in_three_steps():
    rates = np.array([0.9, -1.5, 0.9, -1.5])
    root = np.random.default_rng(COMM.rank).standard_normal(4)
    x, mixing = np.zeros(4), Anderson(COMM)
    for _ in range(3):
        x = mixing.next_point(x, (1 - rates) * (root - x), np.ones(4))
    assert x == approx(root, abs=1e-10)


def test_anderson_stays_at_a_root():
    x, mixing = np.ones(3), Anderson(COMM)
    for _ in range(3):
        x = mixing.next_point(x, np.zeros(3), np.ones(3))
    assert x == approx(np.ones(3))
