"""Clamps and planes of symmetry, and whether they hold the solid. Every function is collective."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Integers
from ..errors import InputError
from ..meshing.labels import Tag
from ..meshing.tags import TaggedMesh
from ..meshing.topology import anywhere, connected_pieces, incident, union, vertex_points
from .body import Body
from .checks import whereabouts
from .parts import Support

# A facet is normal to an axis if its extent along that axis is at most this fraction of its largest extent.
_FLATNESS_TOLERANCE = 1e-5


def clamped_facets(body: Body, supports: Mapping[Tag, Support]) -> Integers:
    """Return the facets of the solid that are on a clamped boundary."""
    solid_facets = body.facets()
    boundaries = [boundary for boundary, kind in supports.items() if kind == "clamped"]
    return union(body.part_of_boundary(boundary, "[support]", solid_facets, "the solid") for boundary in boundaries)


def symmetry_planes(tags: TaggedMesh, supports: Mapping[Tag, Support]) -> dict[int, Integers]:
    """Return, for each axis that has any, the facets of the planes of symmetry that are normal to it."""
    mesh = tags.mesh
    tdim = mesh.topology.dim
    parts_by_axis: dict[int, list[Integers]] = {axis: [] for axis in range(tdim)}
    for boundary, kind in supports.items():
        if kind != "symmetry":
            continue
        facets = tags.entities(tdim - 1, boundary, "[support]")
        corners = vertex_points(mesh)[incident(mesh, tdim - 1, 0)[facets]]
        extent = np.ptp(corners, axis=1)
        is_oblique = extent.min(axis=1) > _FLATNESS_TOLERANCE * extent.max(axis=1)
        if anywhere(mesh, is_oblique.any()):
            raise InputError(
                f'[support] makes "{boundary}" a plane of symmetry, but it is oblique or curved. '
                "It must be normal to x, y or z: turn the device, or mesh all of it."
            )
        normal_axis = extent.argmin(axis=1)
        for axis, parts in parts_by_axis.items():
            parts.append(facets[normal_axis == axis])
    planes = {axis: union(parts) for axis, parts in parts_by_axis.items()}
    return {axis: facets for axis, facets in planes.items() if anywhere(mesh, len(facets))}


def check_held(body: Body, clamped: Integers, planes: Mapping[int, Integers]) -> None:
    """Raise an `InputError` unless each piece of the solid is clamped, or stopped by planes along every axis."""
    mesh = body.mesh
    for piece in connected_pieces(mesh, body.cells):
        facets = incident(mesh, body.tdim, body.tdim - 1)[piece]
        is_clamped = anywhere(mesh, np.isin(clamped, facets).any())
        stopped_axes = sum(anywhere(mesh, np.isin(plane, facets).any()) for plane in planes.values())
        if not is_clamped and stopped_axes < body.tdim:
            raise InputError(
                f"No support holds the solid {body.name_regions_of(piece)} {whereabouts(body.tags, piece)}. "
                "Clamp one of its boundaries in [support], or make it share a boundary with a solid that is held."
            )
