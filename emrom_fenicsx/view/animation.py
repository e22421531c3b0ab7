"""One period of a steady state as a GIF."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..arrays import Reals
from .drawing import round_down
from .nodes import Nodes
from .pictures import Picture
from .subjects import cut_for, field_on_nodes

if TYPE_CHECKING:
    from ..fe import State

# A motion is magnified until it is about this share of the picture's width.
_VISIBLE_MOTION = 0.02


class PeriodicState(Protocol):
    """What an animation needs of an orbit."""

    @property
    def period_multiple(self) -> int:
        """The number of periods of the drive after which the motion repeats."""

    def fields(self, phase: float, /) -> State:
        """Return the state of the full model at a phase Ωt of the drive, in radians."""


def animate(
    orbit: PeriodicState,
    path: str | PathLike[str],
    name: str = "displacement",
    magnification: float | None = None,
    frames: int = 24,
) -> None:
    """Write one period of a steady state as a GIF, with one field on the moving mesh.

    All frames share their view and their colour bar. Under MPI every rank makes the call, and rank 0 writes the file.

    Parameters
    ----------
    orbit
        An `Orbit` of a model that has its fields, such as the `peak` of a frequency response.
    path
        The file to write.
    name
        The field that gives the colours, as in `field`.
    magnification
        The factor on the displacement. By default, a motion too small to see is magnified by a round factor.
    frames
        The number of frames in the period.

    Raises
    ------
    InputError
        If the problem has no field of that name, or the orbit's model has no fields.

    Warns
    -----
    ResultWarning
        If a 3D picture cannot be rendered. No file is written then.
    """
    from .figures import figures, write_gif  # Importing Matplotlib only here saves start-up time.

    phases = np.linspace(0, 2 * np.pi * orbit.period_multiple, frames, endpoint=False)
    problem = orbit.fields(0.0).problem
    nodes = Nodes(problem.mesh).for_states(problem, map(orbit.fields, phases))
    if magnification is None:
        magnification = _visible_magnification(nodes, orbit, phases, name)
    cut = cut_for(nodes, orbit.fields(0.0), name)
    pictures = [field_on_nodes(nodes, orbit.fields(phase), name, magnification, cut) for phase in phases]
    titled = [
        replace(picture, title=f"{picture.title} at Ωt = {np.degrees(phase):.0f}°")
        for picture, phase in zip(_in_one_view(pictures), phases, strict=True)
    ]
    write_gif(figures(titled), path)


def _visible_magnification(nodes: Nodes, orbit: PeriodicState, phases: Reals, name: str) -> float:
    """Return the round factor, at least 1, that makes the largest displacement of an orbit visible."""
    undeformed = field_on_nodes(nodes, orbit.fields(0.0), name, magnification=0.0)
    largest = 0.0
    for phase in phases:
        state = orbit.fields(phase)
        state.load()
        largest = max(largest, nodes.longest(nodes.displacement(state.problem) * undeformed.stretch))
    if not largest:
        return 1.0
    width = float(np.ptp(undeformed.bounds, axis=0).max())
    return round_down(max(_VISIBLE_MOTION * width / largest, 1))


def _in_one_view(pictures: list[Picture]) -> list[Picture]:
    """Return the pictures with bounds and colour limits that cover them all, and with the stretch of the first."""
    corners = np.vstack([picture.bounds for picture in pictures])
    bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
    values = np.ravel([picture.limits for picture in pictures])
    limits = (values.min(), values.max())
    return [replace(picture, bounds=bounds, limits=limits, stretch=pictures[0].stretch) for picture in pictures]
