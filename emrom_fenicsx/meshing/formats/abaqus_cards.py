"""The syntax of an Abaqus input file: the files that it includes, and its cards of a keyword line and data lines.

Abaqus ignores blanks and the case of letters in a keyword line, which may go on after a comma at its end. Keywords and
parameters may be cut short.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..text import decode, read_bytes
from .contents import FILE_LIMIT

GENERATING = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPERFECTION", "IMPORT")
"""The keywords that make or move nodes and elements."""
JOINING = (
    *("TIE", "EQUATION", "MPC", "RIGID BODY", "COUPLING", "KINEMATIC COUPLING", "DISTRIBUTING COUPLING", "FASTENER"),
    *("EMBEDDED ELEMENT", "SHELL TO SOLID COUPLING", "CONTACT PAIR", "CYCLIC SYMMETRY MODEL", "NONSTRUCTURAL MASS"),
    *("SHELL SECTION", "MEMBRANE SECTION", "BEAM SECTION", "BEAM GENERAL SECTION", "ORIENTATION"),
)
"""The keywords that join parts, or add to their stiffness or mass, or turn their material."""
_KEYWORDS = (
    *("NODE", "NSET", "ELEMENT", "ELSET", "SURFACE", "INCLUDE"),
    *("PART", "END PART", "INSTANCE", "END INSTANCE", "ASSEMBLY", "END ASSEMBLY", *GENERATING, *JOINING),
)
_PARAMETERS = (
    *(
        "NAME",
        "TYPE",
        "NSET",
        "ELSET",
        "GENERATE",
        "INSTANCE",
        "INTERNAL",
        "INPUT",
        "PART",
        "SYSTEM",
        "COMBINE",
        "CROP",
    ),
    "UNSORTED",
)
# Fewer letters than this could be the start of too many keywords.
_SHORTEST_KEYWORD = 3
# A word between commas, which may be in quotes.
_WORD = re.compile(r'((?:"[^"]*+"|[^,])*+),')


class Card(NamedTuple):
    """A keyword with its parameters and its data lines, each a list of words. `place` names its file and line."""

    keyword: str
    parameters: dict[str, str]
    lines: list[list[str]]
    place: str

    def required(self, name: str) -> str:
        """Return the value of a parameter that the keyword must have."""
        if not self.parameters.get(name):
            raise InputError(f"It needs the parameter {name}.")
        return self.parameters[name]


def read_cards(path: Path, files: list[Path] | None = None) -> list[Card]:
    """Return the cards of an input file and of the files that it includes, in order. All those are added to `files`."""
    cards: list[Card] = []
    _add_cards(path, cards, [] if files is None else files, within=())
    return cards


def abaqus_files(path: Path) -> list[Path]:
    """Return the input file, and the files that it includes."""
    files: list[Path] = []
    read_cards(path, files)
    return files


def spelled_out(word: str, known: Iterable[str]) -> str:
    """Return the first known word that a word is, or else the first that it starts, or else the word in upper case."""
    letters = "".join(word.upper().split())
    alike = [each for each in known if letters and each.replace(" ", "").startswith(letters)]
    return next((each for each in alike if each.replace(" ", "") == letters), alike[0] if alike else letters)


def _add_cards(path: Path, cards: list[Card], files: list[Path], within: tuple[Path, ...]) -> None:
    """Add the cards of a file. Data lines at its start go to the last card before it."""
    if path.resolve() in within:
        raise InputError(f"It includes {path.name} twice, within itself.")
    text = decode(read_bytes(path, FILE_LIMIT))
    files.append(path.resolve())
    for number, line in _whole_lines(text):
        if not line.startswith("*"):
            if cards:
                cards[-1].lines.append(_words(line))
            continue
        card = _keyword_line(line, f"line {number}" + (f" of {path.name}" if within else ""))
        if card.keyword != "INCLUDE":
            cards.append(card)
        if card.keyword in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in card.parameters:
            included = path.parent / card.parameters["INPUT"].replace("\\", "/")
            _add_cards(included, cards, files, (*within, path.resolve()))


def _whole_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is no comment and not blank, with its number. A keyword line comes whole."""
    start, pending = 0, ""
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if not line or line.startswith("**"):
            continue
        if pending and _goes_on_with_parameters(line):
            line = pending + line
        else:
            if pending:
                yield start, pending
            start = number
        pending = line if line.startswith("*") and line.endswith(",") else ""
        if not pending:
            yield start, line
    if pending:
        yield start, pending


def _goes_on_with_parameters(line: str) -> bool:
    """Return whether a line continues a keyword line. Some programs end that with a comma although data follow."""
    return not line.startswith("*") and ("=" in line or spelled_out(line.partition(",")[0], _PARAMETERS) in _PARAMETERS)


def _keyword_line(line: str, place: str) -> Card:
    word, *others = _words(line[1:])
    keyword = spelled_out(word, _KEYWORDS if len(word) >= _SHORTEST_KEYWORD else ())
    pairs = (each.partition("=") for each in others)
    return Card(keyword, {spelled_out(name, _PARAMETERS): value.strip(' \t"') for name, _, value in pairs}, [], place)


def _words(line: str) -> list[str]:
    """Return the words between the commas of a line, without quotes. A comma at its end adds an empty one."""
    if '"' not in line:
        return [word.strip() for word in line.split(",")]
    return [word.replace('"', "").strip() for word in _WORD.findall(line + ",")]
