"""The rows of a sweep: which keys of a case take which values in each."""

import itertools
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...meshing.text import about
from .spreads import Spread
from .spreadsheet import cell_value, read_sheet

MOST_ROWS = 10_000
"""A sweep with more rows is refused."""

_ASSIGNMENT = re.compile(r"""(?P<key>(?:"[^"]*"|'[^']*'|[^="'])+)=(?P<values>.*)""", re.DOTALL)
_FLAT_LIST = re.compile(r"""\[(?P<entries>[^][{}"']*)\]""")
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_EXAMPLES = 'conductor.beam.dc=["1 V", "2 V"] or layer.silicon.etch_bias=normal(0.4 um, 50 nm)'


@dataclass(frozen=True)
class Variation:
    """One row: its `values` by their dotted keys, as a case file has them, and the name that the user gave it."""

    values: Mapping[str, object]
    name: str = ""

    def overrides(self) -> list[str]:
        """Return the values as TOML, for `load_case`."""
        import tomli_w

        texts = []
        for key, value in self.values.items():
            for part in reversed(_parts(key)):
                value = {part: value}
            assert isinstance(value, dict)
            texts.append(tomli_w.dumps(value))
        return texts


def parse_vary(options: Iterable[str]) -> dict[str, Any]:
    """Return the values of each key, given texts such as `rom.order=[5, 7]`. A spread stays text."""
    vary: dict[str, Any] = {}
    for option in options:
        match = _ASSIGNMENT.fullmatch(option)
        if match is None:
            raise InputError(f"--vary {option}: Give a key and its values, such as {_EXAMPLES}.")
        key, text = match["key"].strip(), match["values"].strip()
        if key in vary:
            raise InputError(f"--vary has {key} twice. Give all its values in one list.")
        flat = _FLAT_LIST.fullmatch(text)  # Its entries need no quotes.
        entries = [each.strip() for each in flat["entries"].split(",")] if flat else []
        vary[key] = [cell_value(each) for each in entries if each] if flat else cell_value(text)
    return vary


def variations(
    vary: Mapping[str, object], rows: str | os.PathLike[str] | None, samples: int | None, seed: int
) -> list[Variation]:
    """Return the product of a file's rows, of each key's list, and of the samples. The last varies fastest."""
    factors: list[list[Variation]] = []
    if rows is not None:
        sheet = read_sheet(Path(rows))
        with about(Path(rows).name):
            dotted = [{_dotted(key): value for key, value in row.items()} for row in sheet.rows]
        factors.append(list(map(Variation, dotted, sheet.names)))

    spreads = {}
    taken = {key for factor in factors for row in factor for key in row.values}
    for given_key, values in vary.items():
        key = _dotted(given_key)
        with about(key):
            if key in taken:
                raise InputError("It is varied twice. Give its values in one place.")
            taken.add(key)
            if isinstance(values, str) and (spread := Spread.parse(values)):
                spreads[key] = spread
            else:
                factors.append([Variation({key: each}) for each in _listed(values)])
    if spreads or samples is not None:
        factors.append(_samples(spreads, samples, seed))

    if not factors:
        raise InputError(f"Nothing varies. Give a file of rows, or a key's values, such as {_EXAMPLES}.")
    _check_count(math.prod(map(len, factors)))
    return [
        Variation({key: value for part in parts for key, value in part.values.items()}, parts[0].name)
        for parts in itertools.product(*factors)
    ]


def _samples(spreads: Mapping[str, Spread], count: int | None, seed: int) -> list[Variation]:
    if not spreads:
        raise InputError("Samples need a key with a spread, such as layer.silicon.etch_bias=normal(0.4 um, 50 nm).")
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"{next(iter(spreads))} has a spread. Give the number of samples, which is at least 1.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed is {seed}. It must be a whole number that is not negative.")
    _check_count(count)
    drawn = [spread.draw(count, seed, key) for key, spread in spreads.items()]
    return [Variation(dict(zip(spreads, values, strict=True))) for values in zip(*drawn, strict=True)]


def _check_count(count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(f"The sweep has {count:,} rows, which is past the limit of {MOST_ROWS:,}. Vary less at once.")


def _listed(values: object) -> list[object]:
    """Return the values of one key."""
    is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    listed = [_as_in_toml(each) for each in values] if is_list else []  # type: ignore[attr-defined]
    if not listed:
        raise InputError(f"{values} is neither a list of values nor a spread. Write it like {_EXAMPLES}.")
    return listed


def _as_in_toml(value: object) -> object:
    """Return a value from Python in the types that a case file has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, Mapping):
        return {str(key): _as_in_toml(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_in_toml(each) for each in value]
    if not isinstance(value, str | int | float):
        raise InputError(f'A case cannot hold {value!r}. Give a number, or a quantity as text, such as "2 um".')
    return value


def _dotted(key: str) -> str:
    """Return a key in one spelling, with quotes only around the parts that need them."""
    import tomli_w

    parts = _parts(key)
    return ".".join(each if _BARE_KEY.fullmatch(each) else tomli_w.dumps({each: 0})[: -len(" = 0\n")] for each in parts)


def _parts(key: str) -> list[str]:
    """Return the names between the dots of a key."""
    try:
        table: object = tomllib.loads(f"{key} = 0") if str(key).isprintable() else {}
    except ValueError:
        table = {}
    parts = []
    while isinstance(table, dict) and len(table) == 1:
        ((name, table),) = table.items()
        parts.append(name)
    if table != 0:
        raise InputError(
            f'"{key}" is not a key of a case, such as conductor.beam.dc. Put double quotes around a part of it that '
            "has spaces or accents."
        )
    return parts
