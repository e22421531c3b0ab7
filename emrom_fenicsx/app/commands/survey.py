"""What can be said of a case before anything is solved: its regions, and what it will cost. This is `emrom check`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ..results.folder import Folder
from ..runtime.memory import require_memory
from ..runtime.ranks import Ranks
from ..runtime.stack import require_solver
from ..runtime.terminal import Terminal, printable

if TYPE_CHECKING:
    from ...view import Picture
    from ..case import Case

_PICTURE = "check.png"


def survey(case: "Case", out: Path, ranks: Ranks, terminal: Terminal) -> None:
    require_solver()
    from .check import describe

    device = case.device(ranks.comm)
    problem = case.problem(device)
    facts, cost = describe(case, device), estimate(case, problem)
    facts |= {"unknowns": problem.dofs, "estimate": f"{cost.memory / 1e9:.2g} GB, {cost.seconds:.0f} s on one core"}
    picture = device_picture(device, problem)
    ranks.first(lambda: print(printable("\n".join(_outline(facts))), flush=True))
    ranks.first(lambda: _save(picture, Folder(out, "check"), terminal))
    try:
        require_memory(cost.memory, ranks.comm)
    except InputError as refusal:
        terminal.warn(str(refusal))


def estimate(case: "Case", problem: Any) -> Any:
    from ... import analysis

    keys = ("masters", "order", "forcing_order")
    return analysis.estimate(
        problem, **({key: getattr(case.rom, key) for key in keys} if case.rom else {"masters": ()})
    )


def device_picture(device: Any, problem: Any) -> "Picture":
    """The regions and boundaries that the formulation has a use for."""
    from ... import view

    meshed = device.air is not None and "potential" in problem.fields
    solids = {str(region): region for region in device.solids}
    marked = {f"{boundary} ({kind})": boundary for boundary, kind in device.supports.items()}
    for name, conductor in device.conductors.items():
        if name in problem.inputs and not conductor.moves:
            marked[name if meshed else f"facing {name}"] = conductor.boundary if meshed else conductor.faces
    marked |= {name: getattr(load, "boundary", None) for name, load in device.loads.items()}

    cells = {name: device.cells(region) for name, region in solids.items()}
    air = "air" if "air" not in cells else "air around"
    if meshed:
        cells[air] = device.air_cells
    boundaries: dict[str, Any] = {}
    for label, tags in marked.items():
        with suppress(InputError):  # A formulation of the user's may ignore a table whose tags are wrong.
            boundaries |= {} if tags is None else {label: device.facets(tags)}
    return in_file_axes(view.regions(device.mesh, cells, boundaries, [air]), device)


def in_file_axes(picture: "Picture", device: Any) -> "Picture":
    """A 2D mesh may lie in any coordinate plane of its file."""
    return replace(picture, axes="".join("xyz"[axis] for axis in device.tags.frame.axes))


def _save(picture: "Picture", folder: Folder, terminal: Terminal) -> None:
    if figure := picture.figure():
        with folder.claimed([_PICTURE]):
            figure.savefig(folder.staged / _PICTURE)
            folder.publish([_PICTURE])
        terminal.say(f"The regions are drawn in {folder.path / _PICTURE}.")


def _outline(facts: dict[str, Any], indent: str = "") -> Iterator[str]:
    width = max(map(len, map(str, facts)), default=0)
    for key, value in facts.items():
        if isinstance(value, dict):
            yield f"{indent}{key}"
            yield from _outline(value, indent + "  ")
        else:
            text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
            yield f"{indent}{key!s:<{width}}  {text}"
