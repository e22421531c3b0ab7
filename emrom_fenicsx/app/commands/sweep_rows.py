"""Run the rows of a sweep on groups of ranks, each of which takes the next row that no other has taken.

A group takes a row by creating a file, which succeeds for one alone. So no rank has to stand by to hand out work.
"""

import gc
import os
import shutil
import time
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from mpi4py import MPI

from ...advice import naming_layout_keys
from ...errors import InputError
from ...ranks import on_first_rank
from ..case import load_case
from ..results.folder import Folder
from ..results.run_results import RUN_FILES, RunResults
from ..results.sweep.recorder import RowRecorder
from ..results.sweep.row import SHAPES_FILE, Row
from ..runtime.failures import exit_status, explain, is_disk_full
from ..runtime.ranks import Ranks
from ..runtime.terminal import Terminal
from .run import Options, analyse

# A row during which so many calls have died is suspected of being the cause.
_SUSPICIOUS_DEATHS = 2
# A group says how far the sweep is at most once in so many seconds, unless a row fails.
_PROGRESS_INTERVAL = 5.0
_MINUTE, _HOUR = 60, 3600


def is_suspect(row: Row, folder: Folder) -> bool:
    """Return whether earlier calls have died so often during a row that it may be what killed them."""
    with suppress(OSError):
        return _attempts_file(row, folder).stat().st_size >= _SUSPICIOUS_DEATHS
    return False


@dataclass(frozen=True)
class Group:
    """Some ranks that run one row at a time. There are `count` such groups at work."""

    comm: MPI.Intracomm
    count: int
    case_file: Path
    overrides: Sequence[str]
    options: Options
    folder: Folder

    def work_through(self, rows: Sequence[Row]) -> dict[str, str]:
        """Run rows until all are taken, and return why those of this group failed, by their fingerprints."""
        terminal = Terminal(silent=self.comm.rank != 0)
        waiting = iter(rows)
        errors = {}
        start, last_said, taken = time.monotonic(), -float("inf"), 0
        while row := self.comm.bcast(on_first_rank(self.comm, lambda: next(filter(self._take, waiting), None))):
            error = self._attempt(row)
            # A problem's parts refer to one another, so only a collection frees them.
            gc.collect()
            taken += 1
            if error:
                errors[row.fingerprint] = error
                terminal.say(f"Row {row.number} failed: {error}")
            left = len(rows) - (on_first_rank(self.comm, partial(self._count_as_done, row)) or 0)
            now = time.monotonic()
            if error or not left or now - last_said > _PROGRESS_INTERVAL:
                last_said = now
                seconds_left = (now - start) / taken * left / self.count
                outlook = f", and about {_duration(seconds_left)} left" if left else ""
                terminal.say(f"{len(rows) - left} of {len(rows)} cases done{outlook}")
        return errors

    def _take(self, row: Row) -> bool:
        try:
            (self.folder.staged / f"{row.fingerprint}.taken").touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def _count_as_done(self, row: Row) -> int:
        """Return how many rows all groups have ended, this one included."""
        (self.folder.staged / f"{row.fingerprint}.done").touch()
        return sum(name.endswith(".done") for name in os.listdir(self.folder.staged))

    def _attempt(self, row: Row) -> str | None:
        """Run a row, and return why it failed, if it did. A call that dies meanwhile leaves a mark."""
        attempts = _attempts_file(row, self.folder)
        on_first_rank(self.comm, lambda: _add_marks(attempts, 1))
        ranks = Ranks(self.comm)
        results = RunResults(Folder(self.folder.path / row.folder), ranks, Terminal(silent=True), time.perf_counter())
        reason = None
        with ExitStack() as stack:
            try:
                claim = results.folder.claimed([*RUN_FILES, SHAPES_FILE])
                on_first_rank(self.comm, lambda: stack.enter_context(claim))
                self._run(row, results)
            except Exception as error:
                if is_disk_full(error):
                    raise
                reason = explain(error)
                self._fail(row, results, reason, exit_status(error))
        ranks.free()
        on_first_rank(self.comm, attempts.unlink)
        return reason

    def _run(self, row: Row, results: RunResults) -> None:
        case = load_case(self.case_file, [*self.overrides, *row.variation.overrides()])
        with results.terminal.catching_warnings(), naming_layout_keys() if case.layout else nullcontext():
            analyse(case, self.options, results, RowRecorder)
        if results.summary["fingerprint"] != row.fingerprint:
            raise InputError("The case or its files have changed during the sweep. Run the sweep again.")
        on_first_rank(self.comm, results.publish)
        on_first_rank(self.comm, lambda: shutil.rmtree(results.folder.checkpoint, ignore_errors=True))

    def _fail(self, row: Row, results: RunResults, reason: str, status: int) -> None:
        """Keep the stages that finished. If other ranks of the group are still at work, the whole job must end."""
        roll_call = results.ranks.roll_call
        if roll_call.is_reporter and "static" in results.summary:
            with suppress(Exception):
                results.publish(reason)
        if roll_call.is_reporter and not roll_call.all_failed:
            _add_marks(_attempts_file(row, self.folder), _SUSPICIOUS_DEATHS)
            Terminal().say(
                f"Error: Row {row.number} failed on only some ranks of its group, which ends the job: {reason}\n"
                "Run the sweep again to go on with the other rows."
            )
        results.ranks.leave(status)


def _attempts_file(row: Row, folder: Folder) -> Path:
    """Return the file that has a byte for each attempt at a row that has not ended."""
    return folder.checkpoint / row.fingerprint


def _add_marks(file: Path, count: int) -> None:
    file.parent.mkdir(exist_ok=True)
    with file.open("a") as stream:
        stream.write("." * count)


def _duration(seconds: float) -> str:
    if seconds < 2 * _MINUTE:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / _MINUTE:.0f} min" if seconds < 2 * _HOUR else f"{seconds / _HOUR:.1f} h"
