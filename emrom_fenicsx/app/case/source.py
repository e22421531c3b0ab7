"""The TOML of a case, and the lines that override it."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...errors import InputError
from ...meshing.text import decode, read_bytes

SOURCE_LIMIT = 1_000_000
"""The most bytes that a case file or a formulation may have."""

# A faulty line is shown, and searched for a hint, up to this many characters.
_LONGEST_LINE = 200

# The usual slips in a line of TOML, each with its remedy. The first that matches is given.
_HINTS = {
    r"=\s*[+-]?\d+,\d": "Use a decimal point, not a comma.",
    r"[\u00a0\u200b\u202f\ufeff]": "It has an invisible character, such as a no-break space. Type it again.",
    r"[“”„‘’]": "Use straight quotes.",
    r'"[^"]*\\': "Write a path with / or between single quotes.",
    # A number followed by a unit, or a bare word other than true and false.
    r"=\s*([+-]?[\d.]+([eE][+-]?\d+)?\s*[^\W\d_eE]|(?!true|false)[^\W\d])": "Put names and quantities in quotes.",
}


def read_tables(path: Path, overrides: Iterable[str]) -> dict[str, object]:
    """Return the tables of a case file, unchecked, with each line of TOML in `overrides` merged into them in turn."""
    text = decode(read_bytes(path, SOURCE_LIMIT))
    tables = _parse(text, origin=path.name)
    for line in overrides:
        tables = merged(tables, _parse(line, origin="--set"))
    return tables


def merged(base: Mapping[str, object], override: Mapping[str, object]) -> dict[str, object]:
    """Return `base` with `override` merged into it. Tables merge key by key, and anything else is replaced."""
    result = dict(base)
    for key, new in override.items():
        old = base.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            result[key] = merged(old, new)
        else:
            result[key] = new
    return result


def _parse(text: str, origin: str) -> dict[str, object]:
    """Parse TOML, or raise an `InputError` that shows the faulty line and says where it came from."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = _faulty_line(text, error)[:_LONGEST_LINE]
        shown = "".join(character if character.isprintable() else " " for character in line)
        raise InputError(f"{origin}: This is not valid TOML: {error}.\n    {shown}{_hint(line)}") from None


def _faulty_line(text: str, error: Exception) -> str:
    """Return the line that the parser's error names, or else the last line."""
    match = re.search(r"at line (\d+)", str(error))
    if match:
        return text.split("\n")[int(match[1]) - 1]
    return text.rstrip().split("\n")[-1]


def _hint(line: str) -> str:
    """Return the remedy for a faulty line, after a line break, or nothing if it has none of the usual slips."""
    for pattern, hint in _HINTS.items():
        if re.search(pattern, line):
            return f"\n{hint}"
    return ""
