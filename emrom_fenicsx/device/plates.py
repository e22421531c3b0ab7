"""The pairs of facing conductors that the parallel-plate formulations use in place of the air."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..errors import InputError, warn
from ..meshing.topology import anywhere
from .body import Body
from .checks import is_plausible_size
from .conductors import check_apart, extents_of
from .parts import Conductor

# A gap below this fraction of the solid's size, or above that size, is more likely a wrong unit than a device.
_SMALLEST_RELATIVE_GAP = 1e-5


class Plate(NamedTuple):
    """The facets of a moving conductor that face a fixed one across a gap.

    Attributes
    ----------
    fixed
        The name of the fixed conductor.
    moving
        The name of the moving conductor.
    facets
        The sorted local indices of the facets, ghosts included.
    gap
        The distance between the two at rest, in metres.
    """

    fixed: str
    moving: str
    facets: Integers
    gap: float


def find_plates(body: Body, conductors: Mapping[str, Conductor]) -> list[Plate]:
    """Return a plate for each pair of a fixed and a moving conductor that face each other. It is collective."""
    moving = {name: conductor for name, conductor in conductors.items() if conductor.moves}
    moving_extents = extents_of(body, moving)
    check_apart(body.tags, moving, moving_extents)
    plates = []
    for name, conductor in conductors.items():
        if not conductor.moves:
            plates += _plates_facing(body, name, conductor, moving_extents)
    if not plates:
        raise InputError("A parallel-plate formulation needs a fixed conductor with faces and gap.")
    _warn_of_absurd_gaps(plates, body.size())
    return plates


def _plates_facing(body: Body, name: str, fixed: Conductor, moving_extents: Mapping[str, Integers]) -> list[Plate]:
    """Divide the faces that a fixed conductor attracts among the moving conductors, and return their plates."""
    asker = f"[conductor.{name}]"
    if fixed.faces is None or fixed.gap is None:
        raise InputError(f"{asker} needs faces and gap for a parallel-plate formulation.")
    unassigned = body.boundary_on_surface(fixed.faces, asker)
    plates = []
    for moving_name, extent in moving_extents.items():
        facets = np.intersect1d(unassigned, extent)
        if anywhere(body.mesh, len(facets)):
            plates.append(Plate(name, moving_name, facets, fixed.gap))
            unassigned = np.setdiff1d(unassigned, facets)
    if anywhere(body.mesh, len(unassigned)):
        raise InputError(
            f"{asker} has faces on a solid that is in no conductor, so its voltage is unknown. "
            "Add a conductor with that solid as its region."
        )
    return plates


def _warn_of_absurd_gaps(plates: list[Plate], size: float) -> None:
    """Warn of each gap that is out of proportion to a solid of this size, in metres."""
    if not is_plausible_size(size):
        return  # The size has had a warning of its own.
    for plate in plates:
        if not _SMALLEST_RELATIVE_GAP * size < plate.gap < size:
            warn(
                f'The gap of "{plate.fixed}" is {plate.gap:.3g} m, which is absurd for a solid {size:.3g} m across. '
                "Check the gap, and the unit of the mesh."
            )
