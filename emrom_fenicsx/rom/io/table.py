"""Curves as named columns, and as CSV files."""

import csv
import io
from collections.abc import Mapping
from os import PathLike

from ...arrays import Array
from .atomic import write_atomically


def heading(quantity: str, name: str, unit: str) -> str:
    """Return the heading of a column, such as "amplitude mid (m)".

    The user's name never comes first, because a spreadsheet would take a leading "=" for a formula.
    """
    return f"{quantity} {name} ({unit})" if unit else f"{quantity} {name}"


def write_csv(path: str | PathLike[str], columns: Mapping[str, Array]) -> None:
    """Write a row of headings and then the values, in UTF-8, with all text quoted and booleans as 1 or 0."""
    cells = []
    for column in columns.values():
        values = column.astype(int) if column.dtype == bool else column
        cells.append(values.tolist())

    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*cells, strict=True))
    write_atomically(path, text.getvalue().encode())
