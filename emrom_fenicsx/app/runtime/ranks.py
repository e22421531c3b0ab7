"""The processes of one job: work for the first alone, and how the job ends when any of them fails."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

# Seconds for which a rank that has failed waits to hear the same of the others.
GRACE = 2.0
_POLL = 0.002
_FAILED, _SPEAKING = 1, 2


class RollCall(NamedTuple):
    speaker: bool
    """Whether this is the one rank that reports the fault."""
    unanimous: bool
    """Whether all ranks failed. If not, the rest are waiting in some collective call that will never return."""


class Ranks:
    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self.is_first = comm.rank == 0
        self._faults = comm.Dup()

    def first(self, work: Callable[[], T]) -> T | None:
        """Do the work on rank 0. The others get None, and sleep meanwhile so as to leave it their cores."""
        result = work() if self.is_first else None
        _wait(self.comm.Ibarrier())
        return result

    @contextmanager
    def first_enters(self, context: AbstractContextManager[Any]) -> Iterator[None]:
        with ExitStack() as stack:
            self.first(lambda: stack.enter_context(context))
            yield

    @cached_property
    def roll_call(self) -> RollCall:
        """To be asked for only after a failure. It relies on no other rank asking too."""
        faults = self._faults
        failed = {faults.rank}
        self._tell(_FAILED)
        deadline = time.monotonic() + GRACE
        while len(failed) < faults.size and time.monotonic() < deadline:
            time.sleep(_POLL)
            failed |= {rank for rank in range(faults.size) if faults.Iprobe(rank, _FAILED)}
        unanimous = len(failed) == faults.size
        speaker = faults.rank == min(failed) and not faults.Iprobe(tag=_SPEAKING)
        if speaker and not unanimous:
            self._tell(_SPEAKING)
        return RollCall(speaker, unanimous)

    def leave(self, status: int) -> None:
        """After a failure: return once the speaker has spoken, or end the job if some ranks cannot follow."""
        if self.roll_call.speaker and not self.roll_call.unanimous:
            sys.stderr.flush()
            time.sleep(0.3)  # The launcher drops what it has not yet forwarded.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own.
            self.comm.Abort(status)
        _wait(self._faults.Ibarrier())
        for rank in self._others:
            self._faults.Recv(bytearray(), rank, _FAILED)

    @property
    def _others(self) -> list[int]:
        return [rank for rank in range(self.comm.size) if rank != self.comm.rank]

    def _tell(self, tag: int) -> None:
        for rank in self._others:
            self._faults.Isend(b"", rank, tag).Free()


def _wait(request: Any) -> None:
    while not request.Test():
        time.sleep(_POLL)
