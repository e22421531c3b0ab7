"""The pictures of a device that the commands draw: its regions, its fields and its modes."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import view
from ...analysis.pull_in import PullIn
from ...arrays import Integers
from ...device import Device, Pressure, Traction
from ...device.device import meshes_surroundings
from ...device.parts import Tags
from ...errors import InputError
from ...fe import Equilibrium, Modes, Problem
from .notation import LEAST_DISPLACEMENT, NOISE, quantity
from .run_results import DRAWN_AT_PULL_IN, DRAWN_FIELDS

# In Pa. In a solid that has not moved, a smaller stress is rounding.
_LEAST_STRESS = 1e-3


def regions_picture(device: Device, problem: Problem) -> view.Picture:
    """Return a picture of the regions and boundaries that the formulation has a use for."""
    is_air_meshed = meshes_surroundings(device, problem)

    regions = [*device.solids, *(device.dielectrics if is_air_meshed else ())]
    cells = {str(region): device.cells(region) for region in regions}
    air_label = "air around" if "air" in cells else "air"  # A solid may be called "air".
    if is_air_meshed and device.air:
        cells[air_label] = device.air_cells

    facets = {}
    for label, tags in _boundary_tags(device, problem, is_air_meshed).items():
        if tags is not None:
            with suppress(InputError):  # A formulation of the user's may ignore a table whose tags are wrong.
                facets[label] = device.facets(tags)
    if device.gas and not device.gas.films:
        facets = _found_films(device) | facets
    return _in_file_axes(view.regions(device.mesh, cells, facets, [air_label]), device)


def _found_films(device: Device) -> dict[str, Integers]:
    """Return the facets of the films that the geometry has, by a label that gives their walls and their gaps."""
    faces, labelled = device.film_faces, {}
    is_fixed = ~(faces.is_moving | faces.is_mirrored)
    for wall, is_own in {"a fixed wall": is_fixed, "the solid": faces.is_moving, "a mirror": faces.is_mirrored}.items():
        gaps = np.concatenate(device.mesh.comm.allgather(faces.gaps[is_own]))
        if len(gaps):
            ends = dict.fromkeys(f"{each * 1e6:.3g}" for each in (gaps.min(), gaps.max()))
            labelled[f"gas film to {wall}, {' to '.join(ends)} µm"] = faces.facets[is_own]
    return labelled


def field_pictures(device: Device, bias: Equilibrium) -> tuple[dict[str, view.Picture], list[str]]:
    """Return pictures of the fields at the bias by the stem of their file, and the names of those that are zero."""
    pictures = {name: view.field(bias, name) for name in DRAWN_FIELDS if name in bias.problem.fields}
    zero_fields = _zero_fields(pictures)
    drawn = {name: _in_file_axes(each, device) for name, each in pictures.items() if name not in zero_fields}
    return drawn, zero_fields


def mode_pictures(device: Device, modes: Modes, numbers: Iterable[int]) -> dict[str, view.Picture]:
    """Return pictures of the modes with some numbers, by the stem of their file."""
    if "displacement" not in modes.bias.problem.fields:
        return {}
    return {f"mode_{number}": _in_file_axes(view.mode(modes, number), device) for number in numbers}


def pull_in_pictures(device: Device, path: PullIn) -> dict[str, view.Picture]:
    """Return pictures of the shape and of the electric field at the end of a path, by the stem of their file."""
    problem = path.state.problem
    pictures = {name: view.field(path.state, name) for name in DRAWN_AT_PULL_IN if name in problem.fields}
    where = f"{quantity(path.reached, problem.inputs[path.conductor].unit)} on {path.conductor}"
    zero_fields = _zero_fields(pictures)
    return {
        f"pull_in_{name}": _in_file_axes(replace(picture, title=f"{picture.title} at {where}"), device)
        for name, picture in pictures.items()
        if name not in zero_fields
    }


def _zero_fields(pictures: dict[str, view.Picture]) -> list[str]:
    """Return the names of the fields whose pictures would show only rounding. A uniform potential counts as zero."""
    largest = {name: max(map(abs, picture.limits)) for name, picture in pictures.items()}
    zero_fields = {name for name, size in largest.items() if size == 0}
    if "displacement" in pictures:
        extent = np.ptp(pictures["displacement"].bounds, axis=0).max()
        if largest["displacement"] <= LEAST_DISPLACEMENT * extent:
            zero_fields.add("displacement")
            if largest.get("stress", np.inf) < _LEAST_STRESS:
                zero_fields.add("stress")
    if "potential" in pictures and np.ptp(pictures["potential"].limits) <= NOISE * largest["potential"]:
        zero_fields |= {"potential", "field"}
    return [name for name in pictures if name in zero_fields]


def _boundary_tags(device: Device, problem: Problem, is_air_meshed: bool) -> dict[str, Tags | None]:
    """Return the tags of the supports, the loads, the films of gas and the conductors, by their label in the legend."""
    tags: dict[str, Tags | None] = {f"{boundary} ({kind})": boundary for boundary, kind in device.supports.items()}
    for name, load in device.loads.items():
        tags[name] = load.boundary if isinstance(load, Pressure | Traction) else None
    for name, film in device.gas.films.items() if device.gas else ():
        tags[f"{name} (gas film)"] = film.faces
    # The conductors are drawn last, since a pressure often covers a film.
    for name, conductor in device.conductors.items():
        if conductor.moves or name not in problem.inputs:
            continue
        if is_air_meshed or conductor.faces is None:
            tags[name] = conductor.boundary
        else:
            tags[f"facing {name}"] = conductor.faces
    return tags


def _in_file_axes(picture: view.Picture, device: Device) -> view.Picture:
    """Return the picture with its axes named as in the mesh file. A 2D mesh may lie in any coordinate plane there."""
    return replace(picture, axes="".join("xyz"[axis] for axis in device.tags.frame.axes))
