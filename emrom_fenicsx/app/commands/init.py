"""`emrom init`: write a starter case, from a template or drafted from the tags of a mesh."""

import os
import re
from pathlib import Path

from ...errors import InputError
from ...meshing.formats import read_contents
from ...meshing.text import did_you_mean
from .draft import TEMPLATE_FOLDER, draft_case, toml_value

_TEMPLATES = ("beam", "cmut", "comb", "fork", "gyroscope", "mirror", "pmut")
_DEFAULT_TEMPLATE = "beam"


def write_starter(name: str, folder: Path, template: str | None = None, mesh: Path | None = None) -> list[Path]:
    """Write NAME.toml, and NAME.geo unless a mesh is given, and return their paths.

    The template is by default the one called NAME, or else the beam.
    """
    if not name.strip(".") or not name.isprintable() or re.search(r"[/\\]", name):
        raise InputError(f"{name!r} cannot be the name of a case. Give a plain name, such as beam.")
    if mesh is not None and template is not None:
        raise InputError("Give either a template or a mesh to draft the case from, not both.")

    if mesh is not None:
        contents = read_contents(mesh)
        path_from_case = os.path.relpath(mesh.absolute(), folder.resolve())
        texts = {f"{name}.toml": draft_case(contents, path_from_case)}
    else:
        default = name if name in _TEMPLATES else _DEFAULT_TEMPLATE
        texts = _copy_template(template or default, name)
    return _write_new_files(folder, texts)


def _copy_template(template: str, name: str) -> dict[str, str]:
    """Return the texts of a template's case and geometry, by the names that their files get."""
    if template not in _TEMPLATES:
        raise InputError(
            f'There is no template "{template}".{did_you_mean(template, _TEMPLATES)}\n'
            f"The templates are: {', '.join(_TEMPLATES)}."
        )
    case = (TEMPLATE_FOLDER / f"{template}.toml").read_text(encoding="utf-8")
    geometry = (TEMPLATE_FOLDER / f"{template}.geo").read_text(encoding="utf-8")
    case = case.replace(f'"{template}.geo"', toml_value(f"{name}.geo"))
    return {f"{name}.toml": case, f"{name}.geo": geometry}


def _write_new_files(folder: Path, texts: dict[str, str]) -> list[Path]:
    """Write texts under their names and return the paths. If one of the files exists, write nothing."""
    files = {folder / name: text for name, text in texts.items()}
    for path in files:
        if os.path.lexists(path):
            raise InputError(f"{path} exists already, so nothing was written. Choose another name, or move that file.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"{error.filename or folder} cannot be written: {error.strerror}.") from None
    return list(files)
