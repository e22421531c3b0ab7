"""The TOML of a case, and the lines that override it."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...meshing.text import decode, read_bytes

FILE_LIMIT = 1_000_000

_HINTS = {
    r"=\s*[+-]?\d+,\d": "Use a decimal point, not a comma.",
    r"[\u00a0\u200b\u202f\ufeff]": "It has an invisible character, such as a no-break space. Type it again.",
    r"[“”„‘’]": "Use straight quotes.",
    r'"[^"]*\\': "Write a path with / or between single quotes.",
    r"=\s*([+-]?[\d.]+([eE][+-]?\d+)?\s*[^\W\d_eE]|(?!true|false)[^\W\d])": "Put names and quantities in quotes.",
}


def read_tables(path: Path, overrides: Iterable[str]) -> dict[str, Any]:
    tables = _parse(decode(read_bytes(path, FILE_LIMIT)), path.name)
    for line in overrides:
        tables = merged(tables, _parse(line, "--set"))
    return tables


def merged(base: Mapping[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, and anything else is replaced."""
    result = dict(base)
    for key, value in override.items():
        is_table = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if is_table else value
    return result


def _parse(text: str, origin: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        hint = next((f"\n{hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line[:200])), "")
        shown = "".join(character if character.isprintable() else " " for character in line[:200])
        raise InputError(f"{origin}: This is not valid TOML: {error}.\n    {shown}{hint}") from None
