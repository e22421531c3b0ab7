"""A case and its mesh in plain words and counts, for `emrom check`."""

from typing import TYPE_CHECKING, Any

from ...device import checks
from ...meshing import topology
from ...meshing.formats.contents import Label
from ...meshing.tags import as_list, matching

if TYPE_CHECKING:
    from ...device import Conductor, Device
    from ..case import Case

_ANALYSES = ("modes", "rom", "response", "pull_in", "tuning")


def describe(case: "Case", device: "Device | None" = None) -> dict[str, Any]:
    """Nested tables of texts, the same on every rank. Every group of the mesh is listed with its part in the case."""
    device = device or case.device()
    mesh, tdim, frame = device.mesh, device.tdim, device.tags.frame
    low, high = checks.bounds(device, device.solid_cells)
    uses = _uses(device)

    def groups(dim: int, noun: str) -> dict[str, str]:
        labels = device.tags.labels(dim)
        counts = {label: topology.count(mesh, dim, device.tags.groups[label]) for label in labels}
        roles: dict[Label, list[str]] = {label: [] for label in labels}
        for role, tags in uses[dim]:
            for label in (label for tag in as_list(tags) for label in matching(labels, tag)):
                roles[label].append(role)
        return {
            str(label): f"{counts[label]:,} {noun}: {', '.join(roles[label])}" if roles[label] else "not used"
            for label in labels
        }

    return {
        "formulation": case.formulation,
        "mesh": {
            "file": case.mesh_file.name,
            "cells": f"{mesh.topology.index_map(tdim).size_global:,} ({mesh.topology.cell_name()})",
            "size of the solid": " × ".join(f"{length * 1e6:.6g}" for length in high - low) + " µm",
        }
        | ({"depth": f"{device.depth * 1e6:.6g} µm"} if tdim == 2 else {}),
        "regions": groups(tdim, "cells"),
        "boundaries": groups(tdim - 1, "facets"),
        "conductors": {name: _voltage(conductor) for name, conductor in device.conductors.items()},
        "probes": {name: f"at {frame.place(probe.point)}" for name, probe in device.probes.items()},
        "analyses": ["equilibrium", *(table for table in _ANALYSES if getattr(case, table))],
    }


def _uses(device: "Device") -> dict[int, list[tuple[str, Any]]]:
    """For cells and for facets, each role with the tags that have it."""
    regions: list[tuple[str, Any]] = [("solid", region) for region in device.solids]
    boundaries: list[tuple[str, Any]] = [(kind, boundary) for boundary, kind in device.supports.items()]
    if device.air:
        regions += [("air", device.air.region), ("layer", device.air.layer)]
    for name, conductor in device.conductors.items():
        regions.append((f'conductor "{name}"', conductor.region))
        boundaries += [(f'conductor "{name}"', conductor.boundary), (f'faces "{name}"', conductor.faces)]
    boundaries += [(f'load "{name}"', getattr(load, "boundary", None)) for name, load in device.loads.items()]
    return {
        dim: [(role, tags) for role, tags in uses if not isinstance(tags, float | None)]
        for dim, uses in {device.tdim: regions, device.tdim - 1: boundaries}.items()
    }


def _voltage(conductor: "Conductor") -> str:
    phase = f" {conductor.phase:+.4g} rad" if conductor.phase else ""
    ac = f" + {conductor.ac:g} V sin(Ωt{phase})" if conductor.ac else ""
    return f"{'moving' if conductor.moves else 'fixed'}, {conductor.dc:g} V{ac}"
