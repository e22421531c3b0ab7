"""The pictures of a device that the commands draw: its regions, its fields and its modes."""

from contextlib import suppress
from dataclasses import replace

from ... import view
from ...device import Acceleration, Device
from ...device.parts import Tags
from ...errors import InputError
from ...fe import Equilibrium, Modes, Problem
from .run_results import MOST_MODES_DRAWN, PICTURE_FILES


def regions_picture(device: Device, problem: Problem) -> view.Picture:
    """Return a picture of the regions and boundaries that the formulation has a use for."""
    is_air_meshed = device.air is not None and "potential" in problem.fields

    cells = {str(region): device.cells(region) for region in device.solids}
    air_label = "air around" if "air" in cells else "air"  # A solid may be called "air".
    if is_air_meshed:
        cells[air_label] = device.air_cells

    facets = {}
    for label, tags in _boundary_tags(device, problem, is_air_meshed).items():
        if tags is not None:
            with suppress(InputError):  # A formulation of the user's may ignore a table whose tags are wrong.
                facets[label] = device.facets(tags)
    return _in_file_axes(view.regions(device.mesh, cells, facets, [air_label]), device)


def field_pictures(device: Device, bias: Equilibrium, modes: Modes | None) -> dict[str, view.Picture]:
    """Return pictures of the fields at the bias and of the lowest modes, by the stem of their file."""
    fields = bias.problem.fields
    pictures = {name: view.field(bias, name) for name in fields if f"{name}.png" in PICTURE_FILES}
    if modes and "displacement" in fields:
        count = min(len(modes.frequency), MOST_MODES_DRAWN)
        for number in range(1, count + 1):
            pictures[f"mode_{number}"] = view.mode(modes, number)
    return {name: _in_file_axes(picture, device) for name, picture in pictures.items()}


def _boundary_tags(device: Device, problem: Problem, is_air_meshed: bool) -> dict[str, Tags | None]:
    """Return the tags of the supports, the fixed conductors and the loads, by their label in the legend."""
    tags: dict[str, Tags | None] = {f"{boundary} ({kind})": boundary for boundary, kind in device.supports.items()}
    for name, conductor in device.conductors.items():
        if conductor.moves or name not in problem.inputs:
            continue
        if is_air_meshed:
            tags[name] = conductor.boundary
        else:
            tags[f"facing {name}"] = conductor.faces
    for name, load in device.loads.items():
        tags[name] = None if isinstance(load, Acceleration) else load.boundary
    return tags


def _in_file_axes(picture: view.Picture, device: Device) -> view.Picture:
    """Return the picture with its axes named as in the mesh file. A 2D mesh may lie in any coordinate plane there."""
    return replace(picture, axes="".join("xyz"[axis] for axis in device.tags.frame.axes))
