"""The processes of one job: work for the first alone, and how the job ends when any of them fails."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")

# How long a rank that has failed waits to hear the same of the others.
_GRACE_SECONDS = 2.0
# How long a rank that waits sleeps between two looks.
_POLL_SECONDS = 0.002
# How long the launcher gets to forward the last message. An abort drops what it has not yet forwarded.
_FORWARDING_SECONDS = 0.3

# The tags of the empty messages "I have failed" and "I am reporting the failure".
_FAILED_TAG = 1
_REPORTING_TAG = 2

_STDERR_DESCRIPTOR = 2


class RollCall(NamedTuple):
    """What a rank that has failed learns from the others."""

    is_reporter: bool
    """Whether this is the one rank that reports the failure."""
    all_failed: bool
    """Whether all ranks failed. If not, the rest are waiting in some collective call that will never return."""


class Ranks:
    """The ranks of a communicator, as a command uses them."""

    def __init__(self, comm: "MPI.Intracomm") -> None:
        self.comm = comm
        self.is_first = comm.rank == 0
        # News of a failure has a communicator of its own, since the other may be stuck in a collective call.
        self._failure_comm = comm.Dup()

    def on_first(self, work: Callable[[], T]) -> T | None:
        """Do the work on rank 0. The others get None, and sleep meanwhile so as to leave it their cores."""
        result = work() if self.is_first else None
        wait_for_all(self.comm)
        return result

    @contextmanager
    def entered_on_first(self, context: AbstractContextManager[object]) -> Iterator[None]:
        """Enter a context on rank 0 alone. The others wait until it has done so."""
        with ExitStack() as stack:
            self.on_first(lambda: stack.enter_context(context))
            yield

    @cached_property
    def roll_call(self) -> RollCall:
        """Whether all ranks have failed, and whether this one is to report it.

        Ask for it only after a failure. It relies on no other rank asking too.
        """
        comm = self._failure_comm
        self._tell_others(_FAILED_TAG)
        failed = self._failed_ranks()
        all_failed = len(failed) == comm.size
        # A rank that failed long before this one may be reporting already.
        is_reporter = comm.rank == min(failed) and not comm.Iprobe(tag=_REPORTING_TAG)
        if is_reporter and not all_failed:
            self._tell_others(_REPORTING_TAG)
        return RollCall(is_reporter, all_failed)

    def leave(self, status: int) -> None:
        """Wait until a failure has been reported, or abort the job with this status if some ranks cannot follow."""
        if self.roll_call.is_reporter and not self.roll_call.all_failed:
            self._abort(status)
        _sleep_until_done(self._failure_comm.Ibarrier())
        for rank in self._other_ranks:
            self._failure_comm.Recv(bytearray(), rank, _FAILED_TAG)

    def free(self) -> None:
        """Give back the communicator that this has made for itself. It is collective."""
        self._failure_comm.Free()

    @property
    def _other_ranks(self) -> list[int]:
        return [rank for rank in range(self.comm.size) if rank != self.comm.rank]

    def _tell_others(self, tag: int) -> None:
        """Send an empty message to each other rank, without waiting for it to arrive."""
        for rank in self._other_ranks:
            self._failure_comm.Isend(b"", rank, tag).Free()

    def _failed_ranks(self) -> set[int]:
        """Return this rank and those that say, within the grace period, that they have failed too."""
        comm = self._failure_comm
        failed = {comm.rank}
        deadline = time.monotonic() + _GRACE_SECONDS
        while len(failed) < comm.size and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            failed |= {rank for rank in range(comm.size) if comm.Iprobe(rank, _FAILED_TAG)}
        return failed

    def _abort(self, status: int) -> None:
        """End all ranks of the job, with no other message than what has been printed."""
        sys.stderr.flush()
        time.sleep(_FORWARDING_SECONDS)
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDERR_DESCRIPTOR)  # MPI would add a message of its own.
        self.comm.Abort(status)


def wait_for_all(comm: "MPI.Intracomm") -> None:
    """Sleep until all ranks have come here."""
    _sleep_until_done(comm.Ibarrier())


def _sleep_until_done(request: "MPI.Request") -> None:
    """Wait for a request without keeping a core busy, as MPI's own wait does."""
    while not request.Test():
        time.sleep(_POLL_SECONDS)
