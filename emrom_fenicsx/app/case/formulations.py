"""Find a formulation by its name in a case: an entry point, or the path of a Python file."""

import runpy
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...meshing.text import check_file, did_you_mean
from .source import FILE_LIMIT

GROUP = "emrom.formulations"


def is_file(name: str) -> bool:
    return name.lower().endswith(".py")


def check(name: str, folder: Path) -> None:
    """See that the formulation exists, without running any of it."""
    if is_file(name):
        check_file(folder / name, FILE_LIMIT)
    elif name not in (names := sorted(entry_points(group=GROUP).names)):
        raise InputError(
            f'There is no formulation "{name}".{did_you_mean(name, names)}\n'
            f"It must be the path of a .py file, or one of: {', '.join(names)}."
        )


def load(name: str, folder: Path) -> Callable[[Any], Any]:
    if not is_file(name):
        return entry_points(group=GROUP)[name].load()
    try:
        formulation = runpy.run_path(str(folder / name)).get("formulation")
    except (SyntaxError, ImportError) as error:
        raise InputError(f"{name} does not run: {error}.") from None
    if not callable(formulation):
        raise InputError(f"{name} must define formulation(device), which returns a Problem.")
    return formulation
