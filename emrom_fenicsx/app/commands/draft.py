"""Draft a case from the tags of a mesh, for `emrom init --mesh`. Each group's role is guessed from its name."""

import json
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...arrays import Reals
from ...errors import InputError
from ...meshing.formats.contents import Contents, Elements
from ...meshing.groups import grouped_blocks, vertices_of
from ...meshing.labels import remarks_on
from ...meshing.text import about

TEMPLATE_FOLDER = Path(__file__).parents[1] / "templates"

# What a group's name looks like for each role. The first that matches counts.
_ROLE_PATTERNS = {
    "air": r"(?<![a-z])(air|gap|vacuum|fluid)",
    "symmetry": r"sym|^mirror$",
    "electrode": r"electrode|ground|gnd|stator|drive|sense|gate|floor|substrate",
    "clamped": r"anchor|clamp|fix|root|support|encastre|^spc ",
}

# A device is taken to be between 3 µm and 5 cm across. The size of the solid, as a bare number, then suggests the unit.
_LARGEST_IN_METRES = 0.05
_LARGEST_IN_MILLIMETRES = 3


def draft_case(contents: Contents, mesh_file: str) -> str:
    """Return the text of a case for a mesh. `mesh_file` is the mesh's path as the case is to give it."""
    with about(mesh_file):
        tdim, blocks = grouped_blocks(contents, regions=None)
    regions = _disjoint_regions(contents, blocks, tdim)
    air = [name for name in regions if _role(name) == "air"]
    solids = [name for name in regions if _role(name) not in ("air", "electrode")]
    if not solids:
        raise InputError(f"{mesh_file} has no region that could be a solid. Put each region in a group.")
    cell_points = [contents.points[vertices_of(block)] for name in solids for block in regions[name]]
    vertices = np.vstack([points.reshape(-1, 3) for points in cell_points])
    extent = np.ptp(vertices, axis=0)

    labels = [block.label for block in blocks if block.label.dim == tdim - 1] + list(contents.node_sets)
    boundaries = [name for name in dict.fromkeys(map(str, labels)) if not _is_faulty(contents, tdim - 1, name)]
    electrodes = [name for name in boundaries if _role(name) == "electrode"]
    supports = {name: _role(name) for name in boundaries if _role(name) in ("clamped", "symmetry")}
    unused = [name for name in boundaries if name not in electrodes and name not in supports]
    moving_conductor = f"{solids[0]} (moving)" if solids[0] in electrodes else solids[0]
    kinds = {remark.kind for name in solids for remark in remarks_on(contents.remarks, tdim, name)}

    return fill_template(
        "draft.toml.j2",
        plane_stress=tdim == 2 and "plane stress" in kinds,
        end_box=None if "clamped" in supports.values() else _box_at_end(vertices),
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


def _disjoint_regions(contents: Contents, blocks: list[Elements], tdim: int) -> dict[str, list[Elements]]:
    """Return regions that share no cell, with their blocks, in the order of the file.

    Where regions overlap, the air comes first, then one with a name, and then the larger.
    """
    regions: dict[str, list[Elements]] = defaultdict(list)
    for block in blocks:
        if block.label.dim == tdim and not _is_faulty(contents, tdim, str(block.label)):
            regions[str(block.label)].append(block)
    if not regions:
        faults = [remark.text for remark in contents.remarks.values() if remark.kind == "fault"]
        raise InputError(f"No region of the mesh can be used. {faults[0] if faults else ''}")
    cells = {name: {frozenset(row) for b in own for row in vertices_of(b).tolist()} for name, own in regions.items()}
    taken: set[frozenset[int]] = set()
    chosen = []
    for name in sorted(regions, key=lambda name: (_role(name) != "air", name.isdecimal(), -len(cells[name]))):
        if taken.isdisjoint(cells[name]):
            taken |= cells[name]
            chosen.append(name)
    return {name: own for name, own in regions.items() if name in chosen}


def _is_faulty(contents: Contents, dim: int, name: str) -> bool:
    return any(remark.kind == "fault" for remark in remarks_on(contents.remarks, dim, name))


def _box_at_end(vertices: Reals) -> list[float]:
    """Return a flat box around the lower end of the solid's longest side."""
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    longest = (high - low).argmax()
    high[longest] = low[longest]
    return [float(f"{coordinate:.9g}") for coordinate in (*low, *high)]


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


def fill_template(template_file: str, /, **values: object) -> str:
    """Return a draft's template, filled with the values."""
    import jinja2  # It is slow to import, and a starter from a template does not need it.

    # There is no escaping for HTML: the text is TOML, which the two filters escape.
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters |= {"toml": toml_value, "key": _toml_key}
    template = environment.from_string((TEMPLATE_FOLDER / template_file).read_text(encoding="utf-8"))
    return template.render(**values)
