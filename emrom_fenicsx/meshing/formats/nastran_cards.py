"""The syntax of Nastran's bulk data: cards in small, large or free fields, their continuations, and included files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..text import decode, read_bytes
from .contents import FILE_LIMIT

# A line has a name or a mark of continuation, and then 64 columns of data: eight small fields, or four large ones.
_SMALL, _LARGE, _DATA_COLUMNS = 8, 16, 64
_INCLUDE = re.compile(r"""^[ \t]*INCLUDE[ \t]+(?:'([^']*)'|"([^"]*)"|(\S+))""", re.IGNORECASE | re.MULTILINE)
_BEGIN = re.compile(r"^[ \t]*BEGIN[ \t]+(\w+).*", re.IGNORECASE | re.MULTILINE)
# An exponent may follow the digits with only its sign, as in 1.5-3.
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[-+])")


class Card(NamedTuple):
    """The name of a card in upper case, and its fields. One that is blank is an empty text."""

    name: str
    fields: list[str]

    def word(self, index: int) -> str:
        """Return a field, which is blank if the card ends before it."""
        return self.fields[index] if index < len(self.fields) else ""

    def integer(self, index: int, default: int | None = None) -> int:
        """Return a field that is a whole number."""
        word = self.word(index)
        if not word and default is not None:
            return default
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", word):
            raise InputError(self._fault(word))
        return int(word)

    def real(self, index: int) -> float:
        """Return a field that is a number, or zero if it is blank."""
        word = self.word(index)
        try:
            return float(_BARE_EXPONENT.sub("E", word.replace("D", "E")) or 0)
        except ValueError:
            raise InputError(self._fault(word)) from None

    def _fault(self, word: str) -> str:
        return (
            f'{self.name} {self.word(0)} has "{word}" where a number must be. It is damaged, or its fields are shifted.'
        )


def read_cards(path: Path, files: list[Path] | None = None) -> Iterator[Card]:
    """Yield the cards of the bulk data. The file and those that it includes are added to `files`."""
    text = _with_includes(path, [] if files is None else files, within=())
    sections = list(_BEGIN.finditer(text))
    if len(sections) > 1 or (sections and sections[0][1].upper() != "BULK"):
        raise InputError("It has several sections of bulk data, as for superelements. Export one mesh.")
    card = None
    for whole_line in text[sections[0].end() if sections else 0 :].upper().split("\n"):
        line = whole_line.partition("$")[0].rstrip()
        if not line:
            continue
        name, fields = _fields(line)
        if name.startswith("="):
            raise InputError("It replicates cards with =. Export it with every card written out.")
        if card and (not name or name[0] in "+*"):
            card.fields.extend(fields)
            continue
        if card:
            yield card
        if name.startswith("ENDDATA"):
            return
        card = Card(name.rstrip("* "), fields)
    if sections:
        raise InputError("It is truncated: BEGIN BULK has no ENDDATA. Save or copy it again.")
    if card:
        yield card


def nastran_files(path: Path) -> list[Path]:
    """Return the file, and the files that it includes."""
    files: list[Path] = []
    _with_includes(path, files, within=())
    return files


def _with_includes(path: Path, files: list[Path], within: tuple[Path, ...]) -> str:
    if path.resolve() in within:
        raise InputError(f"It includes {path.name} twice, within itself.")
    text = decode(read_bytes(path, FILE_LIMIT))
    files.append(path.resolve())

    def included(match: re.Match[str]) -> str:
        # A long name goes on in the next line.
        name = "".join(part.strip() for part in match[match.lastindex or 0].split("\n")).replace("\\", "/")
        return _with_includes(path.parent / name, files, (*within, path.resolve()))

    return _INCLUDE.sub(included, text)


def _fields(line: str) -> tuple[str, list[str]]:
    """Return the first field of a line, and its data fields, with blank ones up to their full number."""
    if "," in line:
        name, *fields = (word.strip() for word in line.split(","))
        count = _DATA_COLUMNS // (_LARGE if "*" in name else _SMALL)
        if len(fields) == count + 1 and (not fields[-1] or fields[-1][0] in "+*"):
            fields.pop()
        return name, fields + [""] * (-len(fields) % count)
    line = line.expandtabs(_SMALL)
    name = line[:_SMALL].strip()
    width = _LARGE if "*" in name else _SMALL
    return name, [line[start : start + width].strip() for start in range(_SMALL, _SMALL + _DATA_COLUMNS, width)]
