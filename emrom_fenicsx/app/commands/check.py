"""`emrom check`: what can be said of a case before anything is solved. That is its regions, and what it will cost."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError
from ...memory import GIGABYTE, require_memory
from ..case import Case
from ..case.analysis_tables import AUTOMATIC_MASTERS
from ..case.case import geometry_of
from ..case.tables import geometry_table
from ..results.folder import Folder
from ..results.layouts import layout_facts, layout_figure
from ..runtime.ranks import Ranks
from ..runtime.stack import require_solver
from ..runtime.terminal import Terminal, printable

if TYPE_CHECKING:
    from ...device.construction import Construction
    from ...view import Picture

_PICTURE_FILE = "check.png"
_LAYOUT_FILE = "check_layout.png"


def check_case(case: Case, out: Path, ranks: Ranks, terminal: Terminal, refine_check: bool = False) -> None:
    """Print a description of the case, draw its regions in `out`, and warn if it will not fit in memory."""
    require_solver()
    # These need DOLFINx, whose absence the line above explains.
    from ...analysis.forecast import forecast
    from ..results.pictures import regions_picture
    from .description import describe
    from .settings import study_settings, warn_of_missing_depth

    geometry = geometry_of(case, ranks.comm)
    device = geometry.device(geometry.whole())
    problem = case.problem(device)
    warn_of_missing_depth(case, device, problem)
    facts = (layout_facts(geometry.construction) if geometry.construction else {}) | describe(case, device)
    cost = forecast(problem, study_settings(case, refine_check, checkpoint=None))
    facts["unknowns"] = problem.dofs
    provisos = ["one master is enough"] if case.rom and case.rom.masters is AUTOMATIC_MASTERS else []
    provisos += ["the tolerance takes twice the unknowns"] if geometry_table(case).tolerance else []
    proviso = f", if {' and '.join(provisos)}" if provisos else ""
    facts["estimate"] = f"{cost.memory / GIGABYTE:.2g} GB, {cost.seconds:.0f} s on one core{proviso}"
    picture = regions_picture(device, problem)

    text = printable("\n".join(_outline(facts)))
    ranks.on_first(lambda: print(text, flush=True))
    ranks.on_first(lambda: _publish_pictures(picture, geometry.construction, Folder(out, "check"), terminal))
    try:
        require_memory(cost.memory, ranks.comm)
    except InputError as refusal:
        terminal.warn(str(refusal))


def _publish_pictures(picture: "Picture", layout: "Construction | None", folder: Folder, terminal: Terminal) -> None:
    """Put the pictures into the folder. That of the regions is left out if it is 3D and cannot be rendered."""
    drawn = {_PICTURE_FILE: picture.figure(), _LAYOUT_FILE: layout_figure(layout) if layout else None}
    figures = {name: figure for name, figure in drawn.items() if figure is not None}
    if not figures:
        return
    with folder.claimed(drawn):
        for name, figure in figures.items():
            figure.savefig(folder.staged / name)
        folder.publish(figures)
    for name in figures:
        subject = "The regions" if name == _PICTURE_FILE else "The islands, their anchors and the mesh"
        terminal.say(f"{subject} are drawn in {folder.path / name}.")


def _outline(facts: Mapping[str, object], indent: str = "") -> Iterator[str]:
    """Yield a line for each fact, with the values aligned and each nested table indented under its key."""
    width = max(map(len, facts), default=0)
    for key, value in facts.items():
        if isinstance(value, dict):
            yield f"{indent}{key}"
            yield from _outline(value, indent + "  ")
        else:
            text = ", ".join(value) if isinstance(value, list) else value
            yield f"{indent}{key:<{width}}  {text}"
