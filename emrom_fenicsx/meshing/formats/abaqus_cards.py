"""The syntax of an Abaqus input file: the files that it includes, and its cards of a keyword line and data lines."""

import re
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..text import decode, read_bytes
from .contents import FILE_LIMIT

# A keyword line with the option INPUT, which names a file, and whatever stands before and after that option.
_LINE_WITH_INPUT = re.compile(
    r'^(?P<before>\*[^*\n][^\n]*?),\s*INPUT\s*=\s*"?(?P<file>[^",\n]+)"?(?P<after>.*)', re.IGNORECASE | re.MULTILINE
)
_COMMENT_LINE = re.compile(r"^\*\*.*\n?", re.MULTILINE)
_CARD_START = re.compile(r"^\*", re.MULTILINE)


class Card(NamedTuple):
    """A keyword with its options and its data lines, each a list of words. Keyword and options are in upper case."""

    keyword: str
    options: dict[str, str]
    lines: list[list[str]]


def read_cards(path: Path) -> list[Card]:
    """Return the cards of an input file and of the files that it includes, in order."""
    text = _COMMENT_LINE.sub("", _text_with_includes(path, seen=[]))
    _preamble, *cards = _CARD_START.split(text)
    return [_parse_card(card) for card in cards]


def abaqus_files(path: Path) -> list[Path]:
    """Return the input file, and the files that it includes."""
    files: list[Path] = []
    _text_with_includes(path, seen=files)
    return files


def _text_with_includes(path: Path, seen: list[Path]) -> str:
    """Return the text of a file with the files that it includes put in place. All are added to `seen`."""
    if path.resolve() in seen:
        raise InputError(f"It includes {path.name} twice.")
    seen.append(path.resolve())

    def expanded(line: re.Match[str]) -> str:
        keyword = line["before"].partition(",")[0].strip().upper()
        if keyword not in ("*INCLUDE", "*NODE", "*ELEMENT"):
            return line[0]
        included = _text_with_includes(path.parent / line["file"].strip(), seen)
        if keyword == "*INCLUDE":
            return included
        # The file holds the data lines of this keyword.
        return f"{line['before']}{line['after']}\n{included}"

    return _LINE_WITH_INPUT.sub(expanded, decode(read_bytes(path, FILE_LIMIT)))


def _parse_card(text: str) -> Card:
    """Return the card with this text, which starts after the asterisk of its keyword."""
    keyword_line, *data_lines = map(_words, text.split("\n"))
    options = {}
    for word in keyword_line:
        name, _, value = word.partition("=")
        options[name.strip().upper()] = value.strip(' "')
    return Card(keyword_line[0].upper(), options, [line for line in data_lines if any(line)])


def _words(line: str) -> list[str]:
    """Return the words between the commas of a line, without quotes. A comma at its end adds no word."""
    return [word.strip(' \t"') for word in line.rstrip(", \t").split(",")]
