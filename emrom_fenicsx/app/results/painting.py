"""Pictures as PNG images, drawn by another process while the solver works, if a core is free for that.

Run as a program, this module draws the pickled pictures on its input to its output.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

from .encoding import png_bytes

if TYPE_CHECKING:
    from ...view import Picture


class Painter:
    """Draws some pictures ahead of the report. Whatever it fails to draw is left to the report, which says why."""

    def __init__(self) -> None:
        self._pictures: Sequence[Picture] = ()
        self._images: Future[list[bytes]] | None = None

    def start(self, pictures: Mapping[str, "Picture"], busy_cores: int) -> None:
        """Begin to draw, unless this process has no more cores than are busy. Call it on the first rank alone."""
        if hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) > busy_cores:
            self._pictures = list(pictures.values())
            pool = ThreadPoolExecutor(1)
            self._images = pool.submit(_drawn_elsewhere, pickle.dumps(self._pictures))
            pool.shutdown(wait=False)

    def finished(self, pictures: Mapping[str, "Picture"]) -> dict[str, bytes]:
        """Wait for the images, and return those that are of some pictures, by the pictures' names."""
        images = dict(zip(map(id, self._pictures), self._images.result(), strict=False)) if self._images else {}
        return {name: images[id(each)] for name, each in pictures.items() if id(each) in images}


def _drawn_elsewhere(pickled: bytes) -> list[bytes]:
    # The painter finds the same modules as this process. With -P, none in the working directory shadows them.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__], input=pickled, env=environment, capture_output=True, check=True
        )
        return pickle.loads(done.stdout)
    except (OSError, subprocess.CalledProcessError, pickle.UnpicklingError):
        return []


def _main() -> None:
    pictures = pickle.loads(sys.stdin.buffer.read())
    from ...view.figures import figures

    pickle.dump([png_bytes(each) for each in figures(pictures)], sys.stdout.buffer)


if __name__ == "__main__":
    _main()
