"""Find a formulation by its name in a case: an entry point, or the path of a Python file."""

import runpy
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError
from ...meshing.text import check_file, did_you_mean
from .source import SOURCE_LIMIT

if TYPE_CHECKING:
    from ...device import Device

_ENTRY_POINT_GROUP = "emrom.formulations"


def is_file(name: str) -> bool:
    """Return whether a formulation's name is the path of a Python file."""
    return name.lower().endswith(".py")


def check_exists(name: str, folder: Path) -> None:
    """Raise an `InputError` unless the formulation exists. None of it is run. A path is relative to `folder`."""
    if is_file(name):
        check_file(folder / name, SOURCE_LIMIT)
        return
    installed = sorted(entry_points(group=_ENTRY_POINT_GROUP).names)
    if name not in installed:
        raise InputError(
            f'There is no formulation "{name}".{did_you_mean(name, installed)}\n'
            f"It must be the path of a .py file, or one of: {', '.join(installed)}."
        )


def load(name: str, folder: Path) -> Callable[["Device"], object]:
    """Return the formulation's function. It may be the user's, so the caller checks that it gives a `Problem`."""
    if not is_file(name):
        return entry_points(group=_ENTRY_POINT_GROUP)[name].load()
    try:
        namespace = runpy.run_path(str(folder / name))
    except (SyntaxError, ImportError) as error:
        raise InputError(f"{name} does not run: {error}.") from None
    formulation = namespace.get("formulation")
    if not callable(formulation):
        raise InputError(f"{name} must define formulation(device), which returns a Problem.")
    return formulation
