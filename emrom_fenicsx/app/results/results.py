"""The results of a command as they accumulate, stage by stage, until they are published."""

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..runtime.ranks import Ranks
from ..runtime.terminal import Terminal
from .folder import SUMMARY, Folder

FORMAT = 1


class Results:
    """Every rank holds the summary and the names of the finished files, so any one of them can publish."""

    def __init__(self, folder: Folder, ranks: Ranks, terminal: Terminal, start: float) -> None:
        self.folder, self.ranks, self.terminal, self.start = folder, ranks, terminal, start
        self.summary: dict[str, Any] = {}
        self.seconds: dict[str, float] = {}
        self.files: list[str] = []
        self.pictures: dict[str, Any] = {}
        """`view.Picture`s of the device, by the stem of their file."""
        self.plots: dict[str, Callable[[], Any]] = {}
        """Functions that give a Matplotlib figure, likewise."""

    @contextmanager
    def stage(self, key: str, title: str) -> Iterator[None]:
        start = time.perf_counter()
        with self.terminal.stage(title):
            yield
            for texts in self.ranks.comm.allgather(self.terminal.warnings):
                for text in texts:
                    self.terminal.warn(text)
        self.seconds.setdefault(key, time.perf_counter() - start)

    def write(self, name: str, writer: Callable[[Path], object]) -> None:
        """Have the first rank write a file."""
        self.ranks.first(lambda: writer(self.folder.staged / name))
        self.files.append(name)

    def summarised(self, error: str | None = None) -> dict[str, Any]:
        seconds = self.seconds | {"total": time.perf_counter() - self.start}
        ending = {"warnings": self.terminal.warnings, "error": error, "seconds": seconds}
        return plain({"format": FORMAT, **self.summary, **ending})

    def publish(self, error: str | None = None) -> None:
        write_json(self.folder.staged / SUMMARY, self.summarised(error))
        self.folder.publish([*self.files, SUMMARY])


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(plain(content), indent=2) + "\n")


def plain(value: Any) -> Any:
    """As strict JSON has it: lists for arrays, and null for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
