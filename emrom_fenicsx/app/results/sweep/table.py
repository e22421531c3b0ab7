"""The table of a sweep: a column for each key that varies, and one for each entry of the rows' summaries."""

import csv
import io
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from ....arrays import Array
from ...case.spreadsheet import FORMULA_STARTS
from ...case.units import in_si
from ..encoding import JsonObject
from .row import Row

CASE_PREFIX = "case."
"""This comes before the keys that vary, since a summary has some keys of the same names."""

# These entries of a summary are no results, or have a column of their own.
_LEFT_OUT = ("format", "fingerprint", "versions", "warnings", "error", "static.units", "rom.reasons", "layout.notes")
_LISTS_BY_MODE = re.compile(r"modes\..*|mesh_error\.frequency")
_PROBE = "probe"
# The unit of the first pattern that matches a key counts. Keys that match none are ratios or counts.
_UNITS = {
    "mesh_error.displacement": "m",
    "mesh_error.*": "",
    "refine_check.*": "",
    "seconds.*": "s",
    "*.displacement_noise": "m",
    "layout.unit": "m",
    "static.capacitance.*": "F",
    "static.charge.*": "C",
    "gyroscope.*.phase": "rad",
    "gyroscope.current.*": "A s/deg",
    "gyroscope.displacement": "m s/deg",
    "gyroscope.probes.*": "m s/deg",
    "*.current.*.phase": "rad",
    "*.current.*.amplitude": "A",
    "*.probes.*": _PROBE,
    "*peak.amplitude.*": _PROBE,
    "*.af_coefficient.*": "1/m²",
    "modes.eigenvalue.*": "1/s",
    "modes.near": "Hz",
    "*.Rm": "Ω",
    "*.Lm": "H",
    "*.C[m0r]": "F",
    "*.error_parts.*": "",
    "*.k_squared": "",
    "*.mode": "",
    "*.modes.*": "",
    "*frequenc*": "Hz",
    "response.folds.*": "Hz",
    "response.period_doublings.*": "Hz",
    "tuning.split.*": "Hz",
    "*voltage*": "V",
    "tuning.valid_range.*": "V",
    "pull_in.reached": "V",
}


@dataclass(frozen=True, eq=False)
class Column:
    """The values of one key in each row. Missing numbers are NaN, and missing texts are empty."""

    key: str
    unit: str
    values: Array

    @property
    def heading(self) -> str:
        """The key with its unit, such as "pull_in.voltage (V)"."""
        return f"{self.key} ({self.unit})" if self.unit else self.key

    @property
    def is_text(self) -> bool:
        """Whether the values are texts."""
        return self.values.dtype.kind == "U"


def columns_of(rows: Sequence[Row], labels: Sequence[dict[int, int]]) -> list[Column]:
    """Return the whole table. `labels` has for each row the label of each mode, by the mode's number."""
    names = [row.variation.name for row in rows]
    varied = dict.fromkeys(key for row in rows for key in row.variation.values)
    entries = [dict(_entries(row.summary, "", label_of)) for row, label_of in zip(rows, labels, strict=True)]
    probe_units = {name: unit for row in rows for name, unit in row.summary.get("static", {}).get("units", {}).items()}
    return [
        Column("row", "", np.array([row.number for row in rows])),
        *([Column("name", "", np.array(names))] if any(names) else []),
        *(_varied_column(key, [row.variation.values.get(key) for row in rows]) for key in varied),
        Column("error", "", np.array([row.error or "" for row in rows])),
        Column("warnings", "", np.array(["\n".join(row.warnings) for row in rows])),
        *(_result_column(key, [each.get(key) for each in entries], probe_units) for key in _merged_keys(entries)),
        Column("folder", "", np.array([row.folder if row.summary else "" for row in rows])),
    ]


def write_table(path: Path, columns: Sequence[Column]) -> None:
    """Write the table as CSV in UTF-8, with all text quoted, and with missing numbers as empty cells."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(each.heading for each in columns)
    writer.writerows(zip(*(map(_cell, each.values.tolist()) for each in columns), strict=True))
    path.write_bytes(text.getvalue().encode(errors="backslashreplace"))


def _cell(value: str | float) -> str | float:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    if np.isnan(value):
        return ""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else value


def _entries(value: object, key: str, label_of: dict[int, int]) -> Iterator[tuple[str, object]]:
    """Yield each number and text in a part of a summary with its dotted key. A list counts from 1, or by mode."""
    if key in _LEFT_OUT:
        return
    if isinstance(value, dict):
        parts: JsonObject = value
        if key == "tuning.frequencies":
            parts = {str(label_of.get(int(number), number)): each for number, each in value.items()}
    elif isinstance(value, list) and _LISTS_BY_MODE.fullmatch(key) and not key[-1].isdecimal():
        labels = [label_of[number] for number in sorted(label_of)]
        parts = {str(label): each for label, each in sorted(zip(labels, value, strict=False))}
    elif isinstance(value, list):
        parts = {str(position): each for position, each in enumerate(value, 1)}
    else:
        if value is not None:
            yield key, value
        return
    for name, part in parts.items():
        yield from _entries(part, f"{key}.{name}" if key else name, label_of)


def _merged_keys(entries: Sequence[dict[str, object]]) -> list[str]:
    """Return the keys of all rows. One that only a later row has comes right after the key before it there."""
    merged: list[str] = []
    for keys in dict.fromkeys(map(tuple, entries)):
        position = 0
        for key in keys:
            if key not in merged:
                merged.insert(position, key)
            position = merged.index(key) + 1
    return merged


def _varied_column(key: str, values: list[object]) -> Column:
    """Return the values of a key of the case: in SI if they are all quantities of one kind, and otherwise as text."""
    given = [each for each in values if each is not None]
    if converted := in_si(given):
        numbers = np.full(len(values), np.nan)
        numbers[[each is not None for each in values]] = converted[0]
        return Column(CASE_PREFIX + key, converted[1], numbers)
    return Column(CASE_PREFIX + key, "", np.array(list(map(_text, values))))


def _result_column(key: str, values: list[object], probe_units: dict[str, str]) -> Column:
    if any(isinstance(each, str) for each in values):
        return Column(key, "", np.array(list(map(_text, values))))
    return Column(key, _unit(key, probe_units), np.array([np.nan if each is None else each for each in values], float))


def _text(value: object) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _unit(key: str, probe_units: dict[str, str]) -> str:
    """Return the SI unit of an entry of a summary."""
    unit = next((unit for pattern, unit in _UNITS.items() if fnmatchcase(key, pattern)), "")
    if unit == _PROBE or ("m" in re.split(r"[ /²]", unit) and re.search(r"\.(probes|af_coefficient)\.", key)):
        rest = re.split(r"\.(?:probes|amplitude|af_coefficient)\.", key, maxsplit=1)[1]
        probe = max((name for name in probe_units if f"{rest}.".startswith(f"{name}.")), key=len, default="")
        own = probe_units.get(probe, "")
        return own if unit == _PROBE or not own else unit.replace("m", own)
    return unit
