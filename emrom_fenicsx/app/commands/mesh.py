"""`emrom mesh`: save the tagged mesh of a case, for Gmsh or for another case's `[mesh]`."""

from pathlib import Path
from typing import TYPE_CHECKING

import tomli_w

from ...errors import InputError
from ...meshing.formats import read_contents
from ...meshing.formats.contents import Contents
from ...meshing.formats.msh_writing import as_msh
from ...rom.io.atomic import write_atomically
from ..case import Case
from ..case.case import geometry_of, mesh_files, written_tables
from ..runtime.ranks import Ranks
from ..runtime.stack import require_solver
from ..runtime.terminal import Terminal, printable

if TYPE_CHECKING:
    from ...device.construction import Construction

_SUFFIX = ".msh"
_KEYS_OF_ISLANDS = ("point", "label", "mask", "layer", "rigid")


def save_mesh(case: Case, out: Path, ranks: Ranks, terminal: Terminal) -> None:
    """Write a case's mesh in the unit of its file. For a layout, also print the case as it would read on that mesh."""
    files = mesh_files(case)
    if out.suffix.lower() != _SUFFIX:
        raise InputError(f"{out} is to be a mesh of Gmsh, so its name must end in {_SUFFIX}.")
    if out.exists() and any(out.samefile(each) for each in files.values()):
        raise InputError(f"{out} is the case's own mesh, so nothing was written. Choose another name.")
    construction = None
    if case.layout:
        require_solver()
        construction = geometry_of(case, ranks.comm).construction
    meshed = construction and construction.meshed

    def write() -> None:
        parameters = case.mesh.parameters if case.mesh else None
        contents = meshed.contents if meshed else read_contents(files["file"], parameters, files.get("facet_file"))
        write_atomically(out, as_msh(contents))
        terminal.say(f"Wrote {out}")
        if construction:
            terminal.say("On that mesh, the case reads:\n")
            print(printable(_case_on_mesh(case, construction, contents, out)), flush=True)

    ranks.on_first(write)


def _case_on_mesh(case: Case, construction: "Construction", contents: Contents, out: Path) -> str:
    """Return the text of a layout's case with `[mesh]` in its place, and with the groups of that mesh."""
    assert case.layout is not None and construction.structure is not None
    structure, tables = construction.structure, written_tables(case)
    unit, tdim = structure.wafer.unit, contents.elements[0].label.dim
    names = ({str(block.label) for block in contents.elements if block.label.dim == dim} for dim in (tdim, tdim - 1))
    physics = construction.physics_on(*names)

    mesh: dict[str, object] = {"file": out.name, "unit": f"{unit * 1e6:.12g} um"}
    if tdim == 2:
        mesh |= {"depth": f"{structure.moving[0].thickness * unit * 1e6:.12g} um", "plane_stress": True}
    mesh |= {key: value for key, value in tables["layout"].items() if key in ("degree", "tolerance")}
    conductors = {}
    for name, each in physics.conductors.items():
        place = {"region": each.region} if each.moves else {"boundary": each.boundary}
        given = tables.get("conductor", {}).get(name, {})
        conductors[name] = place | {key: value for key, value in given.items() if key not in _KEYS_OF_ISLANDS}
    changed = {
        "formulation": case.formulation,
        "mesh": mesh,
        "solid": {name: tables["solid"][name] for name in physics.solids},
        "dielectric": {name: tables["dielectric"][name] for name in physics.dielectrics},
        "air": physics.air and {"region": physics.air.region} | tables.get("air", {}),
        "support": dict(physics.supports),
        "conductor": conductors,
        "probe": {
            name: tables["probe"][name] | {"point": structure.wafer.in_unit(probe.point).tolist()}
            for name, probe in physics.probes.items()
        },
    }
    others = {key: table for key, table in tables.items() if key not in ("layout", "layer", *changed)}
    return tomli_w.dumps({key: table for key, table in changed.items() if table} | others)
