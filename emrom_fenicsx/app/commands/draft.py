"""Draft a case from the tags of a mesh, for `emrom init --mesh`. Each group's role is guessed from its name."""

import json
import re
from pathlib import Path

import numpy as np

from ...arrays import Reals
from ...errors import InputError
from ...meshing.formats.contents import Contents

TEMPLATE_FOLDER = Path(__file__).parents[1] / "templates"

# What a group's name looks like for each role. The first that matches counts.
_ROLE_PATTERNS = {
    "air": r"(?<![a-z])(air|gap|vacuum|fluid)",
    "symmetry": r"sym|^mirror$",
    "electrode": r"electrode|ground|gnd|stator|drive|sense|gate|floor|substrate",
    "clamped": r"anchor|clamp|fix|root|support",
}

# A device is taken to be between 3 µm and 5 cm across. The size of the solid, as a bare number, then suggests the unit.
_LARGEST_IN_METRES = 0.05
_LARGEST_IN_MILLIMETRES = 3


def draft_case(contents: Contents, mesh_file: str) -> str:
    """Return the text of a case for a mesh. `mesh_file` is the mesh's path as the case is to give it."""
    tdim = max((block.label.dim for block in contents.elements), default=0)
    regions = _group_names(contents, tdim)
    boundaries = _group_names(contents, tdim - 1)
    boundaries += [name for name in contents.node_sets if name not in regions + boundaries]

    air = [name for name in regions if _role(name) == "air"]
    solids = [name for name in regions if _role(name) not in ("air", "electrode")]
    if tdim < 2 or not solids:
        raise InputError(f"{mesh_file} has no region that could be a solid. Put each region in a physical group.")
    electrodes = [name for name in boundaries if _role(name) == "electrode"]
    supports = {name: _role(name) for name in boundaries if _role(name) in ("clamped", "symmetry")}
    unused = [name for name in boundaries if name not in electrodes and name not in supports]
    moving_conductor = f"{solids[0]} (moving)" if solids[0] in electrodes else solids[0]

    blocks = [block for block in contents.elements if block.label.dim == tdim and str(block.label) in solids]
    cell_points = [contents.points[contents.rows(block.nodes)] for block in blocks]  # Each is (cells, nodes, 3).
    extent = np.ptp(np.vstack([points.reshape(-1, 3) for points in cell_points]), axis=0)

    return _fill_template(
        file=mesh_file,
        tdim=tdim,
        size=extent.max(),
        unit=_likely_unit(float(extent.max())),
        solids=solids,
        air=air,
        moving=moving_conductor,
        electrodes=electrodes,
        supports=supports,
        unused=unused,
        point=_central_point(cell_points),
        direction=_thinnest_axis(extent, tdim),
    )


def toml_value(value: object) -> str:
    """Return a text, a number or a list as TOML, which spells them as JSON does. A list of one tag becomes that tag."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    return json.dumps(value, ensure_ascii=False)


def _toml_key(name: str) -> str:
    """Return a name as a key of TOML, in quotes if it needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def _group_names(contents: Contents, dim: int) -> list[str]:
    """Return the names of the groups of one dimension, each once, in the order of the file."""
    return list(dict.fromkeys(str(block.label) for block in contents.elements if block.label.dim == dim))


def _role(name: str) -> str | None:
    """Return the role that a group's name suggests, if any."""
    for role, pattern in _ROLE_PATTERNS.items():
        if re.search(pattern, name, re.IGNORECASE):
            return role
    return None


def _likely_unit(size: float) -> str:
    """Return the unit in which a solid of this size is a plausible device."""
    if size < _LARGEST_IN_METRES:
        return "m"
    if size < _LARGEST_IN_MILLIMETRES:
        return "mm"
    return "um"


def _central_point(cell_points: list[Reals]) -> list[float]:
    """Return the centre of the cell nearest to the middle of all cells. The middle itself may lie outside the solid."""
    centres = np.vstack([points.mean(axis=1) for points in cell_points])
    distances = np.linalg.norm(centres - centres.mean(axis=0), axis=1)
    return [float(f"{coordinate:.9g}") for coordinate in centres[distances.argmin()]]


def _thinnest_axis(extent: Reals, tdim: int) -> str:
    """Return the axis across which the solid is thinnest, and so bends most easily."""
    thinnest_first = np.argsort(extent, kind="stable")
    flat_axes = 3 - tdim  # A 2D mesh has no extent along its normal, which does not count.
    return "xyz"[thinnest_first[flat_axes]]


def _fill_template(**values: object) -> str:
    """Return the draft's template, filled with the values."""
    import jinja2  # It is slow to import, and a starter from a template does not need it.

    # There is no escaping for HTML: the text is TOML, which the two filters escape.
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters |= {"toml": toml_value, "key": _toml_key}
    template = environment.from_string((TEMPLATE_FOLDER / "draft.toml.j2").read_text(encoding="utf-8"))
    return template.render(**values)
