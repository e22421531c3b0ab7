"""Text as people save it, and names as they type them."""

import codecs
import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


def check_file(path: Path, limit: int) -> None:
    """See that it is an ordinary file of at most `limit` bytes, readable and not empty."""
    try:
        if not path.is_file():
            siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            fault = "is not a file." if path.exists() else f"does not exist.{did_you_mean(path.name, siblings, 0.8)}"
            raise InputError(f"{path} {fault}")
        if (size := path.stat().st_size) > limit:
            raise InputError(f"{path} has {size / 1e6:,.1f} MB, which is past the limit of {limit / 1e6:,.0f} MB.")
        if not size:
            raise InputError(f"{path} is empty.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_bytes(path: Path, limit: int) -> bytes:
    check_file(path, limit)
    return path.read_bytes()


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark, and failing those the Western code page of Windows."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def same_name(first: str, second: str) -> bool:
    """An accented letter is one character on some systems and two on others."""
    return unicodedata.normalize("NFC", first) == unicodedata.normalize("NFC", second)


def did_you_mean(name: str, choices: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence that offers the nearest choice, with a space before it, or nothing if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=likeness)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


@contextmanager
def about(place: str) -> Iterator[None]:
    """Put the place before the message of any fault of the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(names: Iterable[object]) -> str:
    return ", ".join(f'"{name}"' for name in names)
