"""The files of a whole sweep: its table, its summary, its plots and its report."""

import base64
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...runtime.stack import versions
from ..encoding import FORMAT, JsonObject, png_bytes, write_json
from ..folder import SUMMARY_FILE
from ..notation import DIGITS, quantity
from ..report import write_page
from ..run_results import REPORT_FILE
from .plots import figure_against, main_results, varied
from .row import Row
from .table import CASE_PREFIX, Column, write_table

TABLE_FILE = "sweep.csv"
SWEEP_FILES = (SUMMARY_FILE, TABLE_FILE, REPORT_FILE, "sweep_[0-9].png", "sweep_[0-9][0-9].png")
"""Glob patterns for every file that a sweep can write beside its rows."""

_MOST_PLOTS = 20
_MOST_ROWS_SHOWN = 200


def write_sweep(
    folder: Path, title: str, rows: Sequence[Row], columns: Sequence[Column], seed: int | None, warnings: list[str]
) -> list[str]:
    """Write the files into a folder, and return their names. `seed` is that of the samples, if there are any."""
    write_table(folder / TABLE_FILE, columns)
    results = main_results(columns)
    summary: JsonObject = {
        "format": FORMAT,
        "sweep": {
            "rows": len(rows),
            "failed": [row.number for row in rows if row.error],
            "seed": seed,
            "statistics": {each.key: _statistics(each) for each in results},
        },
        "warnings": warnings,
        "versions": versions(),
    }
    write_json(folder / SUMMARY_FILE, summary)

    keys = varied(columns)[:_MOST_PLOTS] if results else []
    images = {f"sweep_{number}.png": png_bytes(figure_against(key, columns)) for number, key in enumerate(keys, 1)}
    for name, image in images.items():
        (folder / name).write_bytes(image)

    shown = [each for each in columns if each.key in ("row", "name") or each.key.startswith(CASE_PREFIX)] + results
    write_page(
        folder / REPORT_FILE,
        "sweep/report.html",
        title=title,
        summary=summary,
        plots=[
            (key.key.removeprefix(CASE_PREFIX), base64.b64encode(image).decode())
            for key, image in zip(keys, images.values(), strict=True)
        ],
        statistics=[(each.key, _statistics_texts(each)) for each in results],
        headings=[each.key.removeprefix(CASE_PREFIX) for each in shown],
        table=[[_cell_text(each, position) for each in shown] for position in range(len(rows))[:_MOST_ROWS_SHOWN]],
        errors=_rows_by_text([(row.error, row.number) for row in rows if row.error]),
        row_warnings=_rows_by_text([(text, row.number) for row in rows for text in row.warnings]),
    )
    return [TABLE_FILE, *images, REPORT_FILE, SUMMARY_FILE]


def _statistics(column: Column) -> dict[str, float]:
    """Return the statistics of a result over the rows that have it."""
    values = column.values[np.isfinite(column.values)]
    deviation = values.std(ddof=1) if len(values) > 1 else np.nan
    return {
        "count": len(values),
        "least": values.min(),
        "mean": values.mean(),
        "most": values.max(),
        "deviation": deviation,
    }


def _statistics_texts(column: Column) -> list[str]:
    count, *values = _statistics(column).values()
    return [str(count), *(quantity(each if np.isfinite(each) else None, column.unit) for each in values)]


def _cell_text(column: Column, position: int) -> str:
    value = column.values[position]
    if column.is_text or column.key == "row":
        return str(value)
    return quantity(value, column.unit, DIGITS + 1) if np.isfinite(value) else ""


def _rows_by_text(pairs: Sequence[tuple[str, int]]) -> list[tuple[str, list[int]]]:
    """Return each text once, with the numbers of the rows that have it."""
    numbers = defaultdict(list)
    for text, number in pairs:
        numbers[text].append(number)
    return list(numbers.items())[:_MOST_ROWS_SHOWN]
