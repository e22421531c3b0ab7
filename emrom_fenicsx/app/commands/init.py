"""`emrom init`: write a starter case, from a template or drafted from a mesh or a layout."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from ...errors import InputError
from ...meshing.formats import read_contents
from ...meshing.text import did_you_mean
from ..runtime.terminal import printable
from .draft import TEMPLATE_FOLDER, draft_case, toml_value

_TEMPLATES = ("beam", "cmut", "comb", "fork", "gyroscope", "layout", "mirror", "pmut")
_DEFAULT_TEMPLATE = "beam"


def write_starter(
    name: str,
    folder: Path,
    template: str | None = None,
    mesh: Path | None = None,
    layout: Path | None = None,
    cell: str | None = None,
) -> list[Path]:
    """Write NAME.toml, with a template's geometry or a picture of a layout, and return the paths.

    The template is by default the one called NAME, or else the beam.
    """
    if not name.strip(".") or not name.isprintable() or re.search(r"[/\\]", name):
        raise InputError(f"{name!r} cannot be the name of a case. Give a plain name, such as beam.")
    if sum(each is not None for each in (template, mesh, layout)) > 1:
        raise InputError("Give either a template, a mesh or a layout to draft the case from, not both.")
    if cell is not None and layout is None:
        raise InputError("--cell names a cell of a layout. Give that with --layout.")

    files: Mapping[str, str | bytes]
    if mesh is not None:
        files = {f"{name}.toml": draft_case(read_contents(mesh), _path_from(folder, mesh))}
    elif layout is not None:
        from .layout_draft import LayoutDraft  # Its libraries are slow to load.

        draft = LayoutDraft(layout, cell)
        print(printable(draft.listing()), flush=True)
        files = {f"{name}.toml": draft.case(_path_from(folder, layout)), f"{name}.png": draft.picture()}
    else:
        default = name if name in _TEMPLATES else _DEFAULT_TEMPLATE
        files = _copy_template(template or default, name)
    return _write_new_files(folder, files)


def _path_from(folder: Path, file: Path) -> str:
    return os.path.relpath(file.absolute(), folder.resolve())


def _copy_template(template: str, name: str) -> dict[str, str | bytes]:
    """Return a template's case and geometry, by the names that their files get."""
    if template not in _TEMPLATES:
        raise InputError(
            f'There is no template "{template}".{did_you_mean(template, _TEMPLATES)}\n'
            f"The templates are: {', '.join(_TEMPLATES)}."
        )
    geometry: str | bytes
    if (script := TEMPLATE_FOLDER / f"{template}.geo").exists():
        suffix, geometry = script.suffix, script.read_text(encoding="utf-8")
    else:
        from ..templates.layout import gds_file

        suffix, geometry = ".gds", gds_file()
    case = (TEMPLATE_FOLDER / f"{template}.toml").read_text(encoding="utf-8")
    case = case.replace(f'"{template}{suffix}"', toml_value(f"{name}{suffix}"))
    return {f"{name}.toml": case, f"{name}{suffix}": geometry}


def _write_new_files(folder: Path, contents: Mapping[str, str | bytes]) -> list[Path]:
    """Write texts or bytes under their names and return the paths. If one of the files exists, write nothing."""
    files = {folder / name: content for name, content in contents.items()}
    for path in files:
        if os.path.lexists(path):
            raise InputError(f"{path} exists already, so nothing was written. Choose another name, or move that file.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            with path.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"{error.filename or folder} cannot be written: {error.strerror}.") from None
    return list(files)
