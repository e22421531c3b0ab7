"""Curves as named columns, and as CSV files."""

import csv
import io
from collections.abc import Mapping
from os import PathLike

from ...arrays import Array
from .atomic import write_atomically


def heading(quantity: str, name: str, unit: str) -> str:
    """A user's name never comes first, where a spreadsheet would take its "=" for a formula."""
    return f"{quantity} {name}" + (f" ({unit})" if unit else "")


def write_csv(path: str | PathLike[str], columns: Mapping[str, Array]) -> None:
    """Write a row of headings and then the values, in UTF-8, with all text quoted and truth as 1 or 0."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    values = [(each.astype(int) if each.dtype == bool else each).tolist() for each in columns.values()]
    writer.writerows(zip(*values, strict=True))
    write_atomically(path, text.getvalue().encode())
