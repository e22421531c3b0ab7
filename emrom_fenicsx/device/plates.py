"""The pairs of facing conductors that the parallel-plate formulations use in place of the air."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..advice import assignment
from ..arrays import Integers
from ..errors import InputError, warn
from ..meshing.topology import anywhere, connected_pieces, facets_of_cells
from .body import Body
from .checks import is_plausible_size
from .conductors import check_apart, extents_of, films_of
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
        The free distance between the two at rest, in metres.
    """

    fixed: str
    moving: str
    facets: Integers
    gap: float


def find_plates(body: Body, conductors: Mapping[str, Conductor], insulating_cells: Integers) -> list[Plate]:
    """Return a plate for each pair of a fixed and a moving conductor that face each other. It is collective."""
    films = films_of(body, {name: each for name, each in conductors.items() if each.faces is None})
    moving = {name: conductor for name, conductor in conductors.items() if conductor.moves or name in films}
    moving_extents = extents_of(body, moving)
    check_apart(body.tags, moving, moving_extents)
    plates = []
    for name, conductor in conductors.items():
        if name not in moving:
            plates += _plates_facing(body, name, conductor, moving_extents, insulating_cells)
    if not plates:
        raise InputError("A parallel-plate formulation needs a fixed conductor with faces and gap.")
    _warn_of_absurd_gaps(plates, body.size())
    return plates


def _plates_facing(
    body: Body, name: str, fixed: Conductor, moving_extents: Mapping[str, Integers], insulating_cells: Integers
) -> list[Plate]:
    """Divide the faces that a fixed conductor attracts among the moving conductors, and return their plates."""
    asker = f"[conductor.{name}]"
    if fixed.faces is None or fixed.gap is None:
        raise InputError(
            f"{asker} needs faces and gap for a parallel-plate formulation, or else a boundary on the solid."
        )
    unassigned = body.boundary_on_surface(fixed.faces, asker)
    faces = {}
    for moving_name, extent in moving_extents.items():
        faces[moving_name] = np.intersect1d(unassigned, extent)
        unassigned = np.setdiff1d(unassigned, extent)

    has_coated_faces = anywhere(body.mesh, len(unassigned)) and anywhere(body.mesh, len(insulating_cells))
    for piece in connected_pieces(body.mesh, insulating_cells) if has_coated_faces else ():
        facets = facets_of_cells(body.mesh, piece)
        if anywhere(body.mesh, np.isin(unassigned, facets).any()):
            behind = [each for each in faces if anywhere(body.mesh, np.isin(moving_extents[each], facets).any())]
            if len(behind) != 1 or fixed.coating is None:
                raise InputError(
                    f"{asker} has faces on the insulator {body.name_regions_of(piece)}. Parallel plates then need "
                    "exactly one conductor behind that, and its thickness and permittivity as the coating of "
                    f"{asker}. Otherwise mesh the air, and set {assignment('formulation', 'energy')}."
                )
            faces[behind[0]] = np.union1d(faces[behind[0]], np.intersect1d(unassigned, facets))
            unassigned = np.setdiff1d(unassigned, facets)
    if anywhere(body.mesh, len(unassigned)):
        raise InputError(
            f"{asker} has faces on a solid that is in no conductor, so its voltage is unknown. "
            "Add a conductor with that solid as its region."
        )
    return [Plate(name, each, facets, fixed.gap) for each, facets in faces.items() if anywhere(body.mesh, len(facets))]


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
