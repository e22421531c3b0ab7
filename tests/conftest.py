from pathlib import Path

import pytest

import emrom_fenicsx  # noqa: F401  It limits BLAS to one thread, which has to happen before NumPy is loaded.

SLOW = tuple(
    each for each in Path(__file__).with_name("slow.txt").read_text().splitlines() if each.startswith("tests/")
)
_seen = set()


def pytest_itemcollected(item):
    """Mark the tests that `slow.txt` lists. On several ranks, all cases of a test but its first count as slow too."""
    from mpi4py import MPI

    function = item.nodeid.partition("[")[0]
    if item.nodeid.startswith(SLOW) or (MPI.COMM_WORLD.size > 1 and function in _seen):
        item.add_marker(pytest.mark.slow)
    else:
        _seen.add(function)


@pytest.fixture
def shared_path(tmp_path):
    """A temporary folder that all ranks agree on."""
    from mpi4py import MPI

    return Path(MPI.COMM_WORLD.bcast(str(tmp_path)))
