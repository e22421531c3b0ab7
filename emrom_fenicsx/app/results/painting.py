"""Pictures and curves as PNG images, drawn by another process while the solver works, if a core is free for that.

Run as a program, this module draws each pickled order on its input to its output. No order may need MPI.
"""

import importlib
import os
import pickle
import subprocess
import sys
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias

from .encoding import png_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...view import Picture

Subject: TypeAlias = "Picture | Callable[[], Figure]"
"""A picture, or a function that draws a curve."""


class Painter:
    """Draws ahead of the report. Whatever it fails to draw is left to the report, which says why."""

    def __init__(self) -> None:
        self._studio: _Studio | None = None
        self._orders: list[tuple[Sequence[Subject], Future[list[bytes]]]] = []

    def start(self, busy_cores: int) -> None:
        """Get ready to draw, unless this process has no more cores than are busy. Call it on the first rank alone."""
        if not self._studio and hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) > busy_cores:
            with suppress(OSError):
                self._studio = _Studio()

    def add(self, subjects: Iterable[Subject]) -> None:
        """Begin to draw those of some pictures that are new, or one curve. Without a start, it does nothing."""
        known = {id(each) for earlier, _ in self._orders for each in earlier}
        new = [each for each in subjects if id(each) not in known]
        if self._studio and new:
            self._orders.append((new, self._studio.order(new)))

    def stop(self, subjects: Mapping[str, Subject]) -> set[str]:
        """Give up the orders that have not begun, and return the names of those subjects that are in the others."""
        self._orders = [(drawn, images) for drawn, images in self._orders if not images.cancel()]
        begun = {id(each) for drawn, _ in self._orders for each in drawn}
        if self._studio:
            self._studio.close()
            self._studio = None
        return {name for name, each in subjects.items() if id(each) in begun}

    def finished(self, subjects: Mapping[str, Subject]) -> dict[str, bytes]:
        """Wait for the images, and return those that are of some subjects, by the subjects' names."""
        images: dict[int, bytes] = {}
        for drawn, ordered in self._orders:
            images |= dict(zip(map(id, drawn), ordered.result(), strict=False))
        return {name: images[id(each)] for name, each in subjects.items() if id(each) in images}


class _Studio:
    """The process that draws, and a thread that hands it one order after another."""

    def __init__(self) -> None:
        # The process finds the same modules as this one. With -P, none in the working directory shadows them.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._thread = ThreadPoolExecutor(1)
        self._end = weakref.finalize(self, _end, self._process)

    def order(self, subjects: Sequence[Subject]) -> Future[list[bytes]]:
        """Return the images to come. There are none if the process fails."""
        return self._thread.submit(self._drawn, pickle.dumps(subjects))

    def close(self) -> None:
        """End the process once it has drawn what is ordered."""
        self._thread.submit(self._end)
        self._thread.shutdown(wait=False)

    def _drawn(self, pickled: bytes) -> list[bytes]:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(pickled)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._process.kill()
            return []


def _end(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()


def _main() -> None:
    from ...view.figures import figures

    while True:
        try:
            subjects = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        drawn = [each() for each in subjects] if callable(subjects[0]) else figures(subjects)
        pickle.dump([png_bytes(each) for each in drawn], sys.stdout.buffer)
        sys.stdout.buffer.flush()
        # A frequency response comes shortly before the report, so what draws it is loaded while there is time.
        for module in ("...rom.results.response", "...rom.plot.overview"):
            importlib.import_module(module, __package__)


if __name__ == "__main__":
    _main()
