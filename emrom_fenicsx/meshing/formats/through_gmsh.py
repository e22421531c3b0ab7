"""What Gmsh makes of a script or of another program's mesh, with its warnings."""

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from ...errors import InputError, warn
from ..labels import Label, Remark
from .apart import run_apart
from .contents import Contents
from .msh import parse_msh

_MISSING_ENTITY = re.compile(r"unknown (point|curve|surface|volume) -?(\d+) in physical \w+ (\d+)", re.IGNORECASE)
_ENTITIES = ("point", "curve", "surface", "volume")
_MOST_WARNINGS = 5


def gmsh_contents(
    source: Path, folder: Path, name: str, reworded: Callable[[str], str], parameters: Mapping[str, float] | None = None
) -> Contents:
    """Return the mesh of a file, which with `parameters` is a script. `folder` takes the files in between.

    `name` is what the user calls the file, and `reworded` puts the user's own files into Gmsh's messages.
    """
    target = folder / "mesh.msh"
    values = [] if parameters is None else [json.dumps({key: float(value) for key, value in parameters.items()})]
    try:
        run_apart("gmsh_process.py", target, str(source), *values)
    except InputError as error:
        raise InputError(reworded(str(error))) from None
    data = target.read_bytes()
    contents = parse_msh(data)
    warnings = list(dict.fromkeys(map(reworded, json.loads(Path(f"{target}.json").read_text()))))
    for text in warnings[:_MOST_WARNINGS]:
        warn(f"Gmsh says of {name}: {text}")
    if len(warnings) > _MOST_WARNINGS:
        warn(f"Gmsh has {len(warnings) - _MOST_WARNINGS} more warnings about {name}. Open it in Gmsh to see them.")
    labels = {(label.dim, label.number): label for label in contents.pieces}
    for entity, number, group in _MISSING_ENTITY.findall("\n".join(warnings)):
        key = (_ENTITIES.index(entity.lower()), int(group))
        text = (
            f"That group lists {entity.lower()} {number}, which the drawing does not have. A boolean operation may "
            "have renumbered it: pick it with In BoundingBox."
        )
        contents.remarks.setdefault(labels.get(key, Label(*key)), Remark("fault", text))
    return contents
