"""Work that can fail on some ranks only, made to fail on all of them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")


def together(comm: "MPI.Intracomm", work: Callable[[], T]) -> T:
    """Do some work on every rank and return this rank's result. If it fails on one rank, raise that error on all.

    The work must make no collective call, since a rank that has failed would never join it.
    """
    try:
        result = work()
    except Exception as error:
        failures = comm.allgather(error)
        if not any(failures[: comm.rank]):
            raise
    else:
        failures = comm.allgather(None)
        if not any(failures):
            return result
    raise next(failure for failure in failures if failure)


def on_first_rank(comm: "MPI.Intracomm", work: Callable[[], T]) -> T | None:
    """Do some work on rank 0 alone, and return None on the others. If it fails, raise that error on all."""
    return together(comm, lambda: work() if comm.rank == 0 else None)
