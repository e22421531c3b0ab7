"""The open boundary of a device's air: the walls of its box, beyond which the field is left out."""

from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Mask, Reals
from ..meshing.distances import ways_to
from ..meshing.topology import facets_of_cells, incident, outline, owned, union, vertex_points
from .device import Device

# A wall spans a gap if the cosine between the ways to the two nearest conductors is below this.
_OPPOSITE = -0.9


class OpenWalls(NamedTuple):
    """The facets of the open boundary that this rank owns.

    Attributes
    ----------
    facets
        Their local indices.
    reach
        About how far the field would reach beyond each, in metres: its mean distance from the two nearest conductors.
    spans_gap
        Whether each lies right between those two, as the ends of a strip of air do.
    """

    facets: Integers
    reach: Reals
    spans_gap: Mask


def surroundings(device: Device) -> Integers:
    """Return the cells of the air and of the dielectrics."""
    return np.setdiff1d(device.field_cells(), device.solid_cells)


def open_walls(device: Device) -> OpenWalls:
    """Return the surface of the air and the dielectrics, but for solids, conductors and planes of symmetry.

    It is collective.
    """
    mesh, dim = device.mesh, device.tdim - 1
    conductors = [device.conductor_facets(name) for name in device.conductors]
    of_solid = facets_of_cells(mesh, device.solid_cells)
    closed = union([of_solid, *conductors, *(plane.facets for plane in device.symmetry_planes)])
    facets = owned(mesh, dim, np.setdiff1d(outline(mesh, surroundings(device)), closed))
    centres = vertex_points(mesh)[incident(mesh, dim, 0)[facets]].mean(axis=1)
    # These are indexed by conductor, facet and coordinate.
    ways = np.array([ways_to(mesh, centres, each) for each in conductors])
    distances = np.linalg.norm(ways, axis=2)
    nearest = np.argsort(distances, axis=0)[:2]
    first, second = np.take_along_axis(ways, nearest[..., None], axis=0)
    lengths = np.take_along_axis(distances, nearest, axis=0)
    return OpenWalls(facets, lengths.mean(axis=0), np.vecdot(first, second) < _OPPOSITE * lengths.prod(axis=0))
