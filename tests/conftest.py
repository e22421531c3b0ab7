from pathlib import Path

import pytest

import emrom_fenicsx  # noqa: F401  It limits BLAS to one thread, which has to happen before NumPy is loaded.


def _listed(name):
    return tuple(each for each in Path(__file__).with_name(name).read_text().splitlines() if each.startswith("tests/"))


SLOW, SLOW_ON_RANKS = _listed("slow.txt"), _listed("slow_on_ranks.txt")
_seen = set()


def pytest_itemcollected(item):
    """Mark the tests that `slow.txt` lists.

    On several ranks, so are those that `slow_on_ranks.txt` lists, and all cases of a test but its first.
    """
    from mpi4py import MPI

    function = item.nodeid.partition("[")[0]
    is_slow_on_ranks = function in _seen or function.startswith(SLOW_ON_RANKS)
    if item.nodeid.startswith(SLOW) or (MPI.COMM_WORLD.size > 1 and is_slow_on_ranks):
        item.add_marker(pytest.mark.slow)
    else:
        _seen.add(function)


@pytest.fixture
def shared_path(tmp_path):
    """A temporary folder that all ranks agree on."""
    from mpi4py import MPI

    return Path(MPI.COMM_WORLD.bcast(str(tmp_path)))
