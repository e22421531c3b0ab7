"""The names by which a message calls the settings that it advises changing.

On the command line they are the keys of the case file. Everywhere else they are the arguments of Python's functions.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_speaks_of_case: ContextVar[bool] = ContextVar("speaks_of_case", default=False)
_has_layout: ContextVar[bool] = ContextVar("has_layout", default=False)

# Any other key is an argument of the same name, as `rom.order` is `order`.
_IN_PYTHON = {
    "damping.quality": "the `quality` of a `Damping`",
    "response.frequencies": "the window from `start` to `stop`",
    "tuning.order": "the `order` of the `Parameter`",
}


@contextmanager
def naming_case_keys() -> Iterator[None]:
    """Make the messages of a block name the keys of the case file."""
    with _switched_on(_speaks_of_case):
        yield


@contextmanager
def naming_layout_keys() -> Iterator[None]:
    """Make the messages of a block name the keys of `[layout]` in place of those of `[mesh]`."""
    with _switched_on(_has_layout):
        yield


@contextmanager
def _switched_on(switch: ContextVar[bool]) -> Iterator[None]:
    token = switch.set(True)
    try:
        yield
    finally:
        switch.reset(token)


def setting(key: str) -> str:
    """Return what the user calls the setting that has this key in a case file, such as "rom.order"."""
    if _speaks_of_case.get():
        return f"layout.{_argument(key)}" if _has_layout.get() and key.startswith("mesh.") else key
    return _IN_PYTHON.get(key) or f"`{_argument(key)}`"


def assignment(key: str, value: object) -> str:
    """Return a setting with a number, a text or a list as its value, as the user would type it."""
    written = json.dumps(value)
    return f"{setting(key)} = {written}" if _speaks_of_case.get() else f"`{_argument(key)}={written}`"


def _argument(key: str) -> str:
    return key.rpartition(".")[2]
