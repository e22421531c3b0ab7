import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx
from scipy.sparse import diags_array

from emrom_fenicsx import NoSolutionError
from emrom_fenicsx.linalg.factors import Factor, Settings
from emrom_fenicsx.linalg.matrices import from_rows
from emrom_fenicsx.linalg.spares import orderings_kept

pytestmark = pytest.mark.parallel

COMM = MPI.COMM_WORLD
ROWS = 200
OWN = np.array_split(np.arange(ROWS), COMM.size)[COMM.rank]
WAVE = np.sin(2 * np.pi * 5 * OWN / ROWS)


def ring_of_springs(grounding, reach=1, scale=1.0):
    """Each mass is tied to the ground, and to the two that lie `reach` places away."""
    offsets = [reach - ROWS, -reach, 0, reach, ROWS - reach]
    rows = diags_array([-1.0, -1.0, 2 + grounding, -1.0, -1.0], offsets=offsets, shape=(ROWS, ROWS)).tocsr()[OWN]
    return from_rows(rows.indptr, rows.indices, scale * rows.data, len(OWN), COMM)


def stiffness(waves, reach=1):
    return 4 * np.sin(np.pi * waves * reach / ROWS) ** 2


def answers_right(factor, grounding, reach=1):
    return factor.solve(WAVE[None])[0] == approx(WAVE / (stiffness(5, reach) + grounding), abs=1e-8)


def name_of(factor):
    return factor.ksp.getOptionsPrefix()


def test_solver_that_is_done_with_serves_the_next_matrix_and_leaves_the_first_alone():
    first, indefinite = ring_of_springs(1.0), -(stiffness(2) + stiffness(3)) / 2
    with orderings_kept():
        name = name_of(Factor(first, Settings()))
        factor = Factor(ring_of_springs(indefinite), Settings())
    assert name_of(factor) == name
    assert answers_right(factor, indefinite)
    assert factor.negative_eigenvalues == 5
    assert first.getDiagonal().array == approx(3.0)


def test_solver_that_any_rank_still_uses_is_not_taken():
    with orderings_kept():
        in_use = Factor(ring_of_springs(1.0), Settings())
        second = Factor(ring_of_springs(2.0), Settings())
        assert answers_right(in_use, 1.0)
        assert answers_right(second, 2.0)
        name = name_of(in_use)
        if COMM.rank:
            del in_use
        third = Factor(ring_of_springs(3.0), Settings())
    assert name_of(third) != name
    assert answers_right(third, 3.0)


def test_another_pattern_with_as_many_entries_gets_a_new_solver():
    with orderings_kept():
        Factor(ring_of_springs(1.0), Settings())
        assert answers_right(Factor(ring_of_springs(1.0, reach=3), Settings()), 1.0, reach=3)


def test_nothing_is_kept_beyond_a_block():
    with orderings_kept():
        name = name_of(Factor(ring_of_springs(1.0), Settings()))
    with orderings_kept():
        assert name_of(Factor(ring_of_springs(1.0), Settings())) != name


def test_singular_matrix_is_refused_by_a_spare_too():
    with orderings_kept():
        Factor(ring_of_springs(1.0), Settings())
        with pytest.raises(NoSolutionError, match="singular"):
            Factor(ring_of_springs(1.0, scale=0.0), Settings())
