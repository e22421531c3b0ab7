"""A case and its mesh in plain words and counts, for `emrom check`."""

from ...device import Conductor, Device, Piezoelectric, Pressure, Traction, checks
from ...device.device import films
from ...device.parts import Tags
from ...meshing import topology
from ...meshing.formats.contents import Label
from ...meshing.tags import as_list, matching
from ..case import Case
from ..case.analysis_tables import AUTOMATIC_MASTERS

_ANALYSIS_TABLES = ("modes", "rom", "response", "pull_in", "tuning")
_MICROMETRES_IN_A_METRE = 1e6

# What a case uses groups of the mesh for: each role, with the tags that have it, if any.
_Roles = list[tuple[str, Tags | None]]


def describe(case: Case, device: Device | None = None) -> dict[str, object]:
    """Return nested tables of texts that describe a case, with every group of its mesh and that group's part in it.

    It is collective, and the result is the same on every rank.
    """
    device = device or case.device()
    frame = device.tags.frame
    on_solid = films(device)
    facts: dict[str, object] = {
        "formulation": case.formulation,
        "mesh": _describe_mesh(case, device),
        "regions": _describe_groups(device, device.tdim, "cells", _region_roles(device)),
        "boundaries": _describe_groups(device, device.tdim - 1, "facets", _boundary_roles(device)),
        "conductors": {name: _describe_conductor(each, name in on_solid) for name, each in device.conductors.items()},
        "probes": {name: f"at {frame.place(probe.point)}" for name, probe in device.probes.items()},
        "analyses": ["equilibrium", *(table for table in _ANALYSIS_TABLES if getattr(case, table))],
    }
    if case.rom:
        masters = case.rom.masters
        facts["masters"] = "chosen by the run" if masters is AUTOMATIC_MASTERS else ", ".join(map(str, masters))
    return facts


def _describe_mesh(case: Case, device: Device) -> dict[str, str]:
    """Return the mesh's file, its cells, and the size of the solid."""
    lowest, highest = checks.bounds(device, device.solid_cells)
    cell_count = device.mesh.topology.index_map(device.tdim).size_global
    facts = {
        "file": case.mesh_file.name,
        "cells": f"{cell_count:,} ({device.mesh.topology.cell_name()})",
        "size of the solid": " × ".join(map(_in_micrometres, highest - lowest)) + " µm",
    }
    if device.tdim == 2:
        facts["depth"] = f"{_in_micrometres(device.depth)} µm"
    return facts


def _in_micrometres(metres: float) -> str:
    return f"{metres * _MICROMETRES_IN_A_METRE:.6g}"


def _describe_groups(device: Device, dim: int, noun: str, roles: _Roles) -> dict[str, str]:
    """Return the size and the roles of each group of the mesh of one dimension. `noun` is what it is a group of."""
    labels = device.tags.labels(dim)
    roles_of_label: dict[Label, list[str]] = {label: [] for label in labels}
    for role, tags in roles:
        if tags is None:
            continue
        for tag in as_list(tags):
            for label in matching(labels, tag):
                roles_of_label[label].append(role)

    descriptions = {}
    for label, own_roles in roles_of_label.items():
        count = topology.count(device.mesh, dim, device.tags.groups[label])
        descriptions[str(label)] = f"{count:,} {noun}: {', '.join(own_roles)}" if own_roles else "not used"
    return descriptions


def _region_roles(device: Device) -> _Roles:
    """Return what the device uses groups of cells for."""
    roles: _Roles = [("solid", region) for region in device.solids]
    for region in device.insulators:
        is_piezoelectric = region in device.solids and isinstance(device.solids[region].material, Piezoelectric)
        roles.append(("piezoelectric" if is_piezoelectric else "insulator", region))
    if device.air:
        roles.append(("air", device.air.region))
        if not isinstance(device.air.layer, float):  # A float is a thickness.
            roles.append(("layer", device.air.layer))
    for name, conductor in device.conductors.items():
        roles.append((f'conductor "{name}"', conductor.region))
    return roles


def _boundary_roles(device: Device) -> _Roles:
    """Return what the device uses groups of facets for."""
    roles: _Roles = [(kind, boundary) for boundary, kind in device.supports.items()]
    for name, conductor in device.conductors.items():
        roles.append((f'conductor "{name}"', conductor.boundary))
        roles.append((f'faces "{name}"', conductor.faces))
    for name, load in device.loads.items():
        if isinstance(load, Pressure | Traction):
            roles.append((f'load "{name}"', load.boundary))
    for name, film in device.gas.films.items() if device.gas else ():
        roles.append((f'film "{name}"', film.faces))
    return roles


def _describe_conductor(conductor: Conductor, is_on_solid: bool) -> str:
    """Return whether a conductor moves, and its voltage or its charge."""
    kind = "moving" if conductor.moves else "on the solid" if is_on_solid else "fixed"
    if conductor.charge is not None:
        return f"{kind}, floating with {conductor.charge:g} C"
    voltage = f"{conductor.dc:g} V"
    if conductor.ac:
        phase = f" {conductor.phase:+.4g} rad" if conductor.phase else ""
        voltage += f" + {conductor.ac:g} V sin(Ωt{phase})"
    return f"{kind}, {voltage}"
