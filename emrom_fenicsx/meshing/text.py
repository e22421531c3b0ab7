"""Reading text as people save it, matching names as they type them, and wording messages about both."""

import codecs
import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError

# How alike two names must be, from 0 to 1, for one to be offered in place of the other. The files of a folder
# often share a stem or a suffix, so they must be more alike.
_NAME_LIKENESS = 0.6
_FILE_NAME_LIKENESS = 0.8
_MEGABYTE = 1e6
_MOST_LISTED = 30


def check_file(path: Path, limit: int) -> None:
    """Raise an `InputError` unless the path is an ordinary, readable file of 1 to `limit` bytes."""
    try:
        if not path.is_file():
            raise InputError(f"{path} {_why_not_a_file(path)}")
        size = path.stat().st_size
        if size > limit:
            raise InputError(
                f"{path} has {size / _MEGABYTE:,.1f} MB, which is past the limit of {limit / _MEGABYTE:,.0f} MB."
            )
        if not size:
            raise InputError(f"{path} is empty.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the bytes of a file that passes `check_file`."""
    check_file(path, limit)
    return path.read_bytes()


def decode(data: bytes) -> str:
    """Return the text of a file, with each line ended by a line feed alone.

    It may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Failing those, it is taken to be in the
    Western code page of Windows.
    """
    try:
        text = data.decode(_likely_encoding(data))
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def same_name(first: str, second: str) -> bool:
    """Return whether two names read alike. An accented letter is one character on some systems and two on others."""
    return unicodedata.normalize("NFC", first) == unicodedata.normalize("NFC", second)


def did_you_mean(name: str, choices: Iterable[str], likeness: float = _NAME_LIKENESS) -> str:
    """Return a sentence that offers the nearest choice, with a space before it, or "" if no choice is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=likeness)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


@contextmanager
def about(place: str) -> Iterator[None]:
    """Put `place`, such as the name of a file or a key, before the message of any `InputError` in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(names: Iterable[object]) -> str:
    """Return the names in double quotes, with commas between them."""
    return ", ".join(f'"{name}"' for name in names)


def listing(names: Iterable[object]) -> str:
    """Return the names with commas between them, or the first few of very many."""
    texts = list(map(str, names))
    rest = f", and {len(texts) - _MOST_LISTED:,} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + rest or "none"


def _why_not_a_file(path: Path) -> str:
    """Return the rest of a sentence whose subject is the path."""
    siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    if path.exists():
        return "is not a file."
    return f"does not exist.{did_you_mean(path.name, siblings, _FILE_NAME_LIKENESS)}"


def _likely_encoding(data: bytes) -> str:
    """Return the encoding that the first bytes of a text suggest."""
    # The little-endian mark of UTF-32 starts with that of UTF-16, so it is looked for first.
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # In UTF-16, one of the two bytes of an ASCII character is zero.
    if 0 in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8-sig"
