from pathlib import Path

import pytest

import emrom_fenicsx  # noqa: F401  It limits BLAS to one thread, which has to happen before NumPy is loaded.


@pytest.fixture
def shared_path(tmp_path):
    """A temporary folder that all ranks agree on."""
    from mpi4py import MPI

    return Path(MPI.COMM_WORLD.bcast(str(tmp_path)))
