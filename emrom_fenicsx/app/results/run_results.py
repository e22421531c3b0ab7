"""The results of `emrom run`: the names of its files, and what accumulates stage by stage until it is published."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..runtime.ranks import Ranks
from ..runtime.terminal import Terminal
from .encoding import FORMAT, JsonObject, json_object, write_json
from .folder import SUMMARY_FILE, Folder
from .painting import Painter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...view import Picture

REPORT_FILE = "report.html"
CASE_FILE = "case.toml"
MESH_FILE = "mesh.npz"
PARAVIEW_FILE = "fields.pvtu"
MODEL_FILE = "model.rom.npz"
MODEL_FIELDS_FILE = "model.fields.npy"
TUNING_MODEL_FILE = "tuning.rom.npz"
CIRCUIT_MODEL_FILE = "circuit.rom.npz"

DRAWN_FIELDS = ("displacement", "potential", "field", "stress")
DRAWN_AT_PULL_IN = ("displacement", "field")
_LONGEST_MODE_NUMBER = 7  # In digits.
_PICTURE_FILES = (
    "device.png",
    "layout.png",
    *(f"{name}.png" for name in DRAWN_FIELDS),
    *(f"pull_in_{name}.png" for name in DRAWN_AT_PULL_IN),
    *(f"mode_[1-9]{'[0-9]' * further_digits}.png" for further_digits in range(_LONGEST_MODE_NUMBER)),
)
_CURVE_FILES = tuple(
    f"{stem}.{kind}" for stem in ("response", "backbone", "pull_in", "tuning") for kind in ("csv", "png")
)

RUN_FILES = (
    SUMMARY_FILE,
    REPORT_FILE,
    CASE_FILE,
    MESH_FILE,
    PARAVIEW_FILE,
    "fields/[0-9]*.vtu",
    MODEL_FILE,
    MODEL_FIELDS_FILE,
    TUNING_MODEL_FILE,
    CIRCUIT_MODEL_FILE,
    *_PICTURE_FILES,
    *_CURVE_FILES,
)
"""Glob patterns for every file that a run can write."""


class RunResults:
    """What a run has found so far. `start` is when the command began, by `time.perf_counter`.

    Every rank holds the summary and the names of the finished files, so any one of them can publish.
    """

    def __init__(self, folder: Folder, ranks: Ranks, terminal: Terminal, start: float) -> None:
        self.folder = folder
        self.ranks = ranks
        self.terminal = terminal
        self._start = start
        self.summary: dict[str, object] = {}
        """The parts of summary.json that the stages have given."""
        self.seconds: dict[str, float] = {}
        """The wall time of each finished stage."""
        self.files: list[str] = []
        """The names of the staged files that are complete."""
        self.pictures: dict[str, Picture] = {}
        """Pictures of the device, by the stem of their file. They are drawn by the time of the report."""
        self.painter = Painter()
        self.zero_fields: list[str] = []
        """The names of the fields that are not drawn, because they are zero at the bias."""
        self.plots: dict[str, Callable[[], Figure]] = {}
        """Functions that draw a curve, by the stem of its file. They are called with the report."""

    @contextmanager
    def stage(self, key: str, title: str) -> Iterator[None]:
        """Show a stage under its title, and record its time under its key, unless the stage records one itself."""
        start = time.perf_counter()
        with self.terminal.stage(title):
            yield
            self._share_warnings()
        self.seconds.setdefault(key, time.perf_counter() - start)

    def write(self, name: str, writer: Callable[[Path], object]) -> None:
        """Have the first rank write a staged file, by calling `writer` with its path. It is collective."""
        self.ranks.on_first(lambda: writer(self.folder.staged / name))
        self.files.append(name)

    def whole_summary(self, error: str | None = None) -> JsonObject:
        """Return the content of summary.json as it stands. `error` is why the run stopped early."""
        seconds = self.seconds | {"total": time.perf_counter() - self._start}
        return json_object(
            {"format": FORMAT, **self.summary, "warnings": self.terminal.warnings, "error": error, "seconds": seconds}
        )

    def publish(self, error: str | None = None) -> None:
        """Write the summary, and put it and the finished files into the output folder. Call it on one rank only."""
        write_json(self.folder.staged / SUMMARY_FILE, self.whole_summary(error))
        self.folder.publish([*self.files, SUMMARY_FILE])

    def _share_warnings(self) -> None:
        """Give every rank the warnings of all the others."""
        for warnings_of_rank in self.ranks.comm.allgather(self.terminal.warnings):
            for text in warnings_of_rank:
                self.terminal.warn(text)
