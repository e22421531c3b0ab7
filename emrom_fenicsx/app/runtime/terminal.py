"""What the user sees on standard error while a command runs: progress and warnings."""

import re
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from ... import progress
from ...errors import ResultWarning

# Seconds between two lines of progress where there is no bar, as in a log file.
_PROGRESS_INTERVAL = 10.0
# The columns for a stage's title, with the space after it.
_TITLE_WIDTH = 24
# All control characters but the tab and the line feed.
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Terminal:
    """Standard error, and the warnings that were given on it.

    All ranks keep one, so that all know the warnings. All but one of them are `silent`.
    """

    def __init__(self, silent: bool = False) -> None:
        self.silent = silent
        self.warnings: list[str] = []

    def say(self, text: str) -> None:
        """Print a line. While a progress bar is shown, Rich stands in for `sys.stderr` and puts it above the bar."""
        if not self.silent:
            print(printable(text), file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        """Record and print a warning, unless it has been given before."""
        if text not in self.warnings:
            self.warnings.append(text)
            self.say(f"Warning: {text}")

    @contextmanager
    def catching_warnings(self) -> Iterator[None]:
        """Send each `ResultWarning` to `warn`. Other warnings are shown as usual, unless this terminal is silent."""
        with warnings.catch_warnings():
            show_as_usual = warnings.showwarning

            def show(
                message: Warning | str,
                category: type[Warning],
                filename: str,
                lineno: int,
                file: TextIO | None = None,
                line: str | None = None,
            ) -> None:
                if issubclass(category, ResultWarning):
                    self.warn(str(message))
                elif not self.silent:
                    show_as_usual(message, category, filename, lineno, file, line)

            warnings.simplefilter("always", ResultWarning)
            warnings.showwarning = show
            yield

    @contextmanager
    def stage(self, title: str) -> Iterator[None]:
        """Show the progress of a stage, and then the time that it took.

        A terminal gets a bar. A log file, and the pipe to a launcher, get a line now and then.
        """
        start = time.perf_counter()
        has_bar = not self.silent and sys.stderr.isatty()
        display = _progress_bar(title) if has_bar else self._progress_lines(title)
        with display as listener, progress.listening(listener):
            yield
        self.say(f"{title:<{_TITLE_WIDTH}}{time.perf_counter() - start:8.1f} s")

    @contextmanager
    def _progress_lines(self, title: str) -> Iterator[progress.Listener]:
        """Give a listener that prints a line of progress now and then."""
        last_printed = time.monotonic()

        def listener(task: str, done: int, total: int | None) -> None:
            nonlocal last_printed
            if time.monotonic() - last_printed > _PROGRESS_INTERVAL:
                last_printed = time.monotonic()
                count = f"{done} of {total}" if total else f"{done}"
                self.say(f"{title}: {task}, {count}")

        yield listener


@contextmanager
def _progress_bar(title: str) -> Iterator[progress.Listener]:
    """Show a bar that vanishes at the end, and give a listener that moves it."""
    # Rich is slow to import, and only a terminal needs it.
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[detail]}", style="dim", markup=False),
    )
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True) as display:
        console.show_cursor()  # Ctrl-C leaves no time to bring it back.
        display.add_task(title.ljust(_TITLE_WIDTH - 1), total=None, detail="")
        (bar,) = display.tasks

        def listener(task: str, done: int, total: int | None) -> None:
            display.update(bar.id, completed=done, detail=printable(task))
            # `update` takes a total of None for "as before", and stops the clock when the bar is first full.
            bar.total = total
            bar.finished_time = None

        yield listener


def printable(text: str) -> str:
    """Return the text with its control characters spelt out, so that a name in a mesh cannot drive the terminal."""
    return _CONTROL_CHARACTER.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
