"""What the user sees on standard error: progress, warnings, and why a command failed."""

import errno
import os
import re
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ... import progress
from ...errors import InputError, NoSolutionError, ResultWarning

# Seconds between progress lines in a log file.
_LOG_INTERVAL = 10.0


class Terminal:
    """All ranks keep one, so that all know the warnings; only one of them is `audible`."""

    def __init__(self, audible: bool = True) -> None:
        self.audible = audible
        self.warnings: list[str] = []

    def say(self, text: str) -> None:
        if self.audible:
            print(printable(text), file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self.say(f"Warning: {text}")

    @contextmanager
    def hearing_warnings(self) -> Iterator[None]:
        with warnings.catch_warnings():
            show = warnings.showwarning

            def route(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
                if issubclass(category, ResultWarning):
                    self.warn(str(message))
                elif self.audible:
                    show(message, category, *place, **more)

            warnings.simplefilter("always", ResultWarning)
            warnings.showwarning = route  # type: ignore[assignment]
            yield

    @contextmanager
    def stage(self, title: str) -> Iterator[None]:
        """A progress bar on a terminal. In a log, and under a launcher, a line now and then."""
        start = time.perf_counter()
        display = self._bar if self.audible and sys.stderr.isatty() else self._log
        with display(title) as listener, progress.listening(listener):
            yield
        self.say(f"{title:<24}{time.perf_counter() - start:8.1f} s")

    @contextmanager
    def _bar(self, title: str) -> Iterator[progress.Listener]:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description:<23}", markup=False), BarColumn(), TaskProgressColumn()
        detail = TextColumn("{task.fields[detail]}", style="dim", markup=False)
        console = Console(stderr=True, soft_wrap=True)
        with Progress(*columns, TimeElapsedColumn(), detail, console=console, transient=True) as bars:
            console.show_cursor()  # Ctrl-C leaves no time to bring it back.
            bar = bars.add_task(title, total=None, detail="")

            def listener(task: str, done: int, total: int | None) -> None:
                # `update` takes None for "as before", and stops the clock when the bar is first full.
                bars.update(bar, completed=done, detail=printable(task))
                bars.tasks[0].total, bars.tasks[0].finished_time = total, None

            yield listener

    @contextmanager
    def _log(self, title: str) -> Iterator[progress.Listener]:
        last = time.monotonic()

        def listener(task: str, done: int, total: int | None) -> None:
            nonlocal last
            if time.monotonic() - last > _LOG_INTERVAL:
                last = time.monotonic()
                self.say(f"{title}: {task}, {done}" + (f" of {total}" if total else ""))

        yield listener


def printable(text: str) -> str:
    """With control characters spelt out, so that a name in a mesh cannot drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", text)


def lacks_room(error: BaseException | None) -> bool:
    """Whether a full disk, or a quota, is behind an error."""
    full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return full or (error is not None and lacks_room(error.__context__))


def exit_status(error: BaseException) -> int:
    if lacks_room(error):
        return 4
    return 2 if isinstance(error, InputError) else 3 if isinstance(error, NoSolutionError) else 4


def explain(error: BaseException) -> str:
    if os.environ.get("EMROM_TRACEBACK"):
        return "".join(traceback.format_exception(error))
    if lacks_room(error):
        return (
            "There is no room left on the disk, or in your quota. Earlier results are whole. Make room and run again."
        )
    if isinstance(error, InputError | NoSolutionError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Use a coarser mesh, a lower order, or more nodes; `emrom check` gives an estimate."
    where = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__} at line {where.lineno} of {where.filename}: {error}\n"
        "Set EMROM_TRACEBACK=1 to see how it got there."
    )
