"""A table of values in a CSV file, as spreadsheets in any country save it."""

import csv
import io
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...meshing.text import about, decode, read_bytes

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet takes text that starts with one of these for a formula, unless an apostrophe comes first."""

_FILE_LIMIT = 10_000_000
# The files of Excel and LibreOffice are ZIP archives, and the older ones of Excel are compound documents.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATOR_LINE = re.compile(r'"?sep=(?P<separator>.)"?\n')
_HEADING = re.compile(r"(?P<key>.*?)\s*(?:\((?P<round>.*)\)|\[(?P<square>.*)\])?", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# A cell that starts with a number which has a comma or a point.
_MARKED_NUMBER = re.compile(r"[+-]?(?P<whole>[0-9]+)(?P<mark>[.,])(?P<fraction>[0-9]+)(?![0-9.,])")
_DIGITS_IN_GROUP = 3


class Sheet(NamedTuple):
    """The rows of a table, each with the values of its filled cells by their key, and the name of each row."""

    rows: list[dict[str, object]]
    names: list[str]


def read_sheet(path: Path) -> Sheet:
    """Read a table whose headings are keys of a case, each with an optional unit in brackets, or else `name`."""
    data = read_bytes(path, _FILE_LIMIT)
    with about(path.name):
        if data.startswith(_WORKBOOK_SIGNATURES):
            raise InputError("This is a spreadsheet's own format. Save the sheet as CSV.")
        lines, separator = _filled_lines(decode(data))
        if len(lines) < 2:
            raise InputError("It needs a row of keys, such as conductor.beam.dc, and rows of values below that.")
        keys, units = _keys_and_units(lines.pop(min(lines)))
        cells = {number: _by_key(keys, line, number) for number, line in lines.items()}
        names = [_without_apostrophe(row.pop("name", "")) for row in cells.values()]
        mark = _decimal_mark([cell for row in cells.values() for cell in row.values()], separator)
        rows = []
        for number, row in cells.items():
            with about(f"Row {number}"):
                rows.append({key: _value(cell, units[key], mark) for key, cell in row.items()})
    return Sheet(rows, names)


def cell_value(text: str) -> object:
    """Return the number, truth value, list or table that a text spells, or else the text itself."""
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text.startswith(("[", "{", '"')):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {text}")["value"]
    return text


def _filled_lines(text: str) -> tuple[dict[int, list[str]], str]:
    """Return the cells of each row that has any, by the row's number, and what separates them."""
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared["separator"], text[declared.end() :]
    else:
        headings = text.lstrip("\n").partition("\n")[0]
        # A file of one column has no separator, and its commas may be decimal ones.
        separator = next((each for each in "\t;," if each in headings), "\t")
    try:
        lines = [[cell.strip() for cell in line] for line in csv.reader(io.StringIO(text), delimiter=separator)]
    except csv.Error as error:
        raise InputError(f"This is not a CSV file: {error}.") from None
    return {number: line for number, line in enumerate(lines, 1) if any(line)}, separator


def _keys_and_units(headings: list[str]) -> tuple[list[str], dict[str, str]]:
    """Return the key of each column, which is empty where it has no heading, and the unit of each key."""
    keys, units = [], {}
    for heading in headings:
        parts = _HEADING.fullmatch(heading)
        assert parts is not None
        key = "name" if parts["key"].lower() == "name" else parts["key"].removeprefix("case.")
        if key and key in units:
            raise InputError(f'Two columns are headed "{key}". Remove one.')
        keys.append(key)
        units[key] = (parts["round"] or parts["square"] or "").strip()
    return keys, units


def _by_key(keys: list[str], cells: list[str], number: int) -> dict[str, str]:
    """Return the filled cells of one row."""
    row = {}
    for key, cell in zip(keys + [""] * len(cells), cells, strict=False):
        if cell and not key:
            raise InputError(f'Row {number} has "{cell}" in a column without a heading. Give the column its key.')
        if cell:
            row[key] = cell
    return row


def _decimal_mark(cells: list[str], separator: str) -> str | None:
    """Return the comma or the point if the file shows which is its decimal mark, and otherwise None."""
    numbers = filter(None, map(_MARKED_NUMBER.match, cells))
    marks = {each["mark"] for each in numbers if not _may_be_thousands(each)}
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets put semicolons between the cells where the comma is the decimal mark.
    return "," if separator == ";" and not marks else None


def _may_be_thousands(number: re.Match[str]) -> bool:
    whole, fraction = number["whole"], number["fraction"]
    return len(fraction) == _DIGITS_IN_GROUP >= len(whole) and not whole.startswith("0")


def _value(cell: str, unit: str, decimal_mark: str | None) -> object:
    """Return a cell as the value of a key. A bare number takes its column's unit."""
    text = _without_apostrophe(cell).replace("−", "-")
    if number := _MARKED_NUMBER.match(text):
        if _may_be_thousands(number) and number["mark"] != (decimal_mark or "."):
            raise InputError(
                f'In "{cell}", the mark may be a decimal one or stand between thousands. Write nothing between '
                "thousands, or add a fourth decimal."
            )
        text = text[: number.start("mark")] + "." + text[number.end("mark") :]
    return f"{text} {unit}" if unit and _NUMBER.fullmatch(text) else cell_value(text)


def _without_apostrophe(cell: str) -> str:
    """Return a cell without the apostrophe that keeps it from being a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell
