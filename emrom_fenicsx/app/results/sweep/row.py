"""One row of a sweep, and the folder that keeps its results from one call to the next."""

import json
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from ....analysis.shapes import Sketch
from ...case.variations import Variation
from ...runtime.stack import DISTRIBUTION, own_version
from ..encoding import FORMAT, JsonObject
from ..folder import SUMMARY_FILE

ROWS_FOLDER = "rows"
SHAPES_FILE = "shapes.npz"
_SHAPES_FORMAT = 1
# A row's folder is named by this many digits of its case's fingerprint.
_NAME_DIGITS = 12


@dataclass(frozen=True)
class Row:
    """A variation of the case. Rows are numbered from 1."""

    number: int
    variation: Variation
    fingerprint: str = ""
    """That of its case, or nothing if the case is not valid."""
    summary: JsonObject = field(default_factory=dict)
    error: str | None = None

    @property
    def folder(self) -> str:
        """The path of its results within the sweep's folder. Equal cases have the same, and an invalid one none."""
        return f"{ROWS_FOLDER}/{self.fingerprint[:_NAME_DIGITS]}" if self.fingerprint else ""

    @property
    def warnings(self) -> list[str]:
        """The warnings of its run."""
        return self.summary.get("warnings", [])


def saved_summary(row: Row, out: Path) -> JsonObject:
    """Return the summary that this version has written for a row's case, or an empty one if there is none."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        summary = json.loads((out / row.folder / SUMMARY_FILE).read_text())
        written_for = (summary["format"], summary["fingerprint"], summary["versions"][DISTRIBUTION])
        if written_for == (FORMAT, row.fingerprint, own_version()):
            return summary
    return {}


def write_sketch(path: Path, sketch: Sketch) -> None:
    """Save the shapes of a row's modes."""
    np.savez(path, format=_SHAPES_FORMAT, **asdict(replace(sketch, shapes=sketch.shapes.astype(np.float32))))


def saved_sketch(row: Row, out: Path) -> Sketch | None:
    """Return the shapes of a row's modes, or None if they are missing or damaged."""
    with (
        suppress(OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile),
        np.load(out / row.folder / SHAPES_FILE) as archive,
    ):
        arrays: Mapping[str, np.ndarray] = archive
        if arrays["format"] == _SHAPES_FORMAT:
            return Sketch(**{each.name: arrays[each.name] for each in fields(Sketch)})
    return None
