"""Starter cases: from a template, or drafted from the tags of a mesh. This is `emrom init`."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...meshing.formats import read_contents
from ...meshing.formats.contents import Contents
from ...meshing.text import did_you_mean

TEMPLATES = ("beam", "comb", "fork", "mirror")

_FOLDER = Path(__file__).parents[1] / "templates"
_ROLES = {
    "air": r"(?<![a-z])(air|gap|vacuum|fluid)",
    "symmetry": r"sym|^mirror$",
    "electrode": r"electrode|ground|gnd|stator|drive|sense|gate|floor|substrate",
    "clamped": r"anchor|clamp|fix|root|support",
}


def write_starter(name: str, folder: Path, template: str | None = None, mesh: Path | None = None) -> list[Path]:
    """Write NAME.toml, and NAME.geo unless a mesh is given. The template is by default NAME's, or else the beam."""
    if not name.strip(".") or not name.isprintable() or re.search(r"[/\\]", name):
        raise InputError(f"{name!r} cannot be the name of a case. Give a plain name, such as beam.")
    if mesh is not None and template is not None:
        raise InputError("Give either a template or a mesh to draft the case from, not both.")
    if mesh is not None:
        texts = {f"{name}.toml": _draft(read_contents(mesh), os.path.relpath(mesh.absolute(), folder.resolve()))}
    else:
        texts = _from_template(name, template or (name if name in TEMPLATES else "beam"))

    files = {folder / file: text for file, text in texts.items()}
    for path in filter(os.path.lexists, files):
        raise InputError(f"{path} exists already, so nothing was written. Choose another name, or move that file.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"{error.filename or folder} cannot be written: {error.strerror}.") from None
    return list(files)


def _from_template(name: str, template: str) -> dict[str, str]:
    if template not in TEMPLATES:
        raise InputError(
            f'There is no template "{template}".{did_you_mean(template, TEMPLATES)}\n'
            f"The templates are: {', '.join(TEMPLATES)}."
        )
    case, drawing = ((_FOLDER / template).with_suffix(end).read_text(encoding="utf-8") for end in (".toml", ".geo"))
    return {f"{name}.toml": case.replace(f'"{template}.geo"', _toml(f"{name}.geo")), f"{name}.geo": drawing}


def _draft(contents: Contents, file: str) -> str:
    import jinja2

    tdim = max((each.label.dim for each in contents.elements), default=0)
    regions, boundaries = (
        list(dict.fromkeys(str(each.label) for each in contents.elements if each.label.dim == dim))
        for dim in (tdim, tdim - 1)
    )
    boundaries += [name for name in contents.node_sets if name not in regions + boundaries]
    air = [name for name in regions if _role(name) == "air"]
    fixed = [name for name in regions if _role(name) == "electrode"]
    solids = [name for name in regions if name not in air + fixed]
    if tdim < 2 or not solids:
        raise InputError(f"{file} has no region that could be a solid. Put each region in a physical group.")
    electrodes = [name for name in boundaries if _role(name) == "electrode"]
    supports = {name: _role(name) for name in boundaries if _role(name) in ("clamped", "symmetry")}

    cells = [each.nodes for each in contents.elements if each.label.dim == tdim and str(each.label) in solids]
    nodes = [contents.points[contents.rows(block)] for block in cells]
    extent = np.ptp(np.vstack([block.reshape(-1, 3) for block in nodes]), axis=0)
    centres = np.vstack([block.mean(axis=1) for block in nodes])
    centre = centres[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()]

    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)  # TOML, which `_toml` escapes
    environment.filters |= {"toml": _toml, "key": _key}
    return environment.from_string((_FOLDER / "draft.toml.j2").read_text(encoding="utf-8")).render(
        file=file,
        tdim=tdim,
        size=extent.max(),
        unit="m" if extent.max() < 0.05 else "mm" if extent.max() < 3 else "um",
        solids=solids,
        air=air,
        moving=solids[0] if solids[0] not in electrodes else f"{solids[0]} (moving)",
        electrodes=electrodes,
        supports=supports,
        unused=[name for name in boundaries if name not in [*electrodes, *supports]],
        point=[float(f"{x:.9g}") for x in centre],
        # A structure bends most easily across its thinnest extent.
        direction="xyz"[np.argsort(extent, kind="stable")[3 - tdim]],
    )


def _role(name: str) -> str | None:
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, name, re.I)), None)


def _toml(value: Any) -> str:
    """JSON's texts, numbers and lists are TOML too. A list of one tag is written as that tag."""
    return json.dumps(value[0] if isinstance(value, list) and len(value) == 1 else value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)
