"""Clamps and planes of symmetry, and whether they hold the solid. Every function is collective."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError, warn
from ..meshing.frame import format_point
from ..meshing.labels import Tag
from ..meshing.normals import facet_normals
from ..meshing.tags import TaggedMesh
from ..meshing.topology import anywhere, connected_pieces, facets_of_cells, incident, owned, union
from .body import Body
from .checks import whereabouts
from .parts import Support
from .voigt import mirrored, mirrored_coupling

# Facets whose normals differ by less than this angle, in radians, are parallel. It allows for rounded coordinates.
_PARALLEL = 1e-3
# True planes of symmetry meet at far sharper edges than this. The facets of a curved wall do not.
_LEAST_EDGE = np.radians(40)
# A material that differs from its mirror image by less than this share counts as symmetric.
_ASYMMETRY = 0.01


class SymmetryPlane(NamedTuple):
    """The facets of the planes of symmetry that face one way.

    Attributes
    ----------
    normal : numpy.ndarray
        Their unit normal, in the axes of the mesh.
    facets : numpy.ndarray
        This rank's indices of them.
    """

    normal: Reals
    facets: Integers


def clamped_facets(body: Body, supports: Mapping[Tag, Support]) -> Integers:
    """Return the facets of the solid that are on a clamped boundary."""
    solid_facets = body.facets()
    boundaries = [boundary for boundary, kind in supports.items() if kind == "clamped"]
    return union(body.part_of_boundary(boundary, "[support]", solid_facets, "the solid") for boundary in boundaries)


def symmetry_planes(tags: TaggedMesh, supports: Mapping[Tag, Support]) -> list[SymmetryPlane]:
    """Return the planes of symmetry, and refuse a boundary that is not made of planes."""
    mesh = tags.mesh
    planes: list[SymmetryPlane] = []
    for boundary, kind in supports.items():
        if kind != "symmetry":
            continue
        facets = tags.entities(mesh.topology.dim - 1, boundary, "[support]")
        normals, bulges = facet_normals(mesh, facets)
        left = np.ones(len(facets), dtype=bool)
        is_curved = anywhere(mesh, (bulges > _PARALLEL).any())
        while anywhere(mesh, left.any()) and not is_curved:
            seed = next(each[0] for each in mesh.comm.allgather(normals[left][:1]) if len(each))
            cosines = normals @ seed / np.linalg.norm(normals, axis=1) / np.linalg.norm(seed)
            is_parallel = left & (np.abs(cosines) > np.cos(_PARALLEL))
            is_curved = anywhere(mesh, (left & ~is_parallel & (cosines > np.cos(_LEAST_EDGE))).any())
            aligned = normals * np.sign(cosines)[:, None]
            is_counted = is_parallel & np.isin(facets, owned(mesh, mesh.topology.dim - 1, facets))
            planes.append(
                SymmetryPlane(_direction(mesh.comm.allreduce(aligned[is_counted].sum(axis=0))), facets[is_parallel])
            )
            left &= ~is_parallel
        if is_curved:
            raise InputError(
                f'[support] makes "{boundary}" a plane of symmetry, but it is curved. '
                "Give it only the flat cuts through the device, or mesh all of it."
            )
    return _merged(planes)


def _direction(vector: Reals) -> Reals:
    """Return the unit vector along a normal, or the axis of the mesh that it is parallel to."""
    unit = vector / np.linalg.norm(vector)
    axis = np.abs(unit).argmax()
    return np.eye(len(unit))[axis] if abs(unit[axis]) > np.cos(_PARALLEL) else unit


def _merged(planes: list[SymmetryPlane]) -> list[SymmetryPlane]:
    """Return the planes with one entry for all that are parallel, so that they hold one and the same direction."""
    merged: list[SymmetryPlane] = []
    for plane in planes:
        for number, (normal, facets) in enumerate(merged):
            if abs(normal @ plane.normal) > np.cos(_PARALLEL):
                merged[number] = SymmetryPlane(normal, np.union1d(facets, plane.facets))
                break
        else:
            merged.append(plane)
    return merged


def by_axis(planes: Sequence[SymmetryPlane]) -> dict[int, Integers]:
    """Return the facets of the planes by the axis that is normal to them, and refuse oblique ones."""
    if any(np.count_nonzero(plane.normal) > 1 for plane in planes):
        raise InputError(
            "This formulation takes only planes of symmetry that are normal to x, y or z, and one in [support] is "
            "oblique. Have it use `Device.symmetry_planes`, turn the device, or mesh all of it."
        )
    return dict(sorted((int(plane.normal.argmax()), plane.facets) for plane in planes))


def warn_unless_symmetric(planes: Sequence[SymmetryPlane], region: Tag, stiffness: Reals, prestress: Reals) -> None:
    """Warn if a solid's crystal or its prestress is not its own mirror image in a plane of symmetry."""
    for normal, _ in planes:
        mirror = np.eye(len(normal)) - 2 * np.outer(normal, normal)
        _warn_unless_equal("stiffness", region, normal, stiffness, mirrored(stiffness, normal))
        _warn_unless_equal("prestress", region, normal, prestress, mirror @ prestress @ mirror)


def warn_unless_poled_alike(
    body: Body, planes: Sequence[SymmetryPlane], region: Tag, coupling: Reals, electrodes: Integers
) -> None:
    """Warn if a piezoelectric is not its own mirror image in a plane of symmetry that cuts it, where that is bare.

    An electrode on the plane lets the potential change its sign there, and the poling with it.
    """
    bare = np.setdiff1d(facets_of_cells(body.mesh, body.region_cells(region)), electrodes)
    for normal, facets in planes:
        if anywhere(body.mesh, np.isin(facets, bare).any()):
            _warn_unless_equal("poling", region, normal, coupling, mirrored_coupling(coupling, normal))


def _warn_unless_equal(what: str, region: Tag, normal: Reals, own: Reals, image: Reals) -> None:
    if np.abs(own - image).max() > _ASYMMETRY * np.abs(own).max():
        warn(
            f"The {what} of [solid.{region}] is not symmetric about the plane of symmetry with the normal "
            f"{format_point(normal.round(3) + 0.0)}, so the whole device does not move as this part does. "
            "Cut it along planes that the material is symmetric about, or mesh all of it."
        )


def check_held(body: Body, clamped: Integers, planes: Sequence[SymmetryPlane]) -> None:
    """Raise an `InputError` unless each piece of the solid is clamped, or stopped by planes in every direction."""
    mesh = body.mesh
    for piece in connected_pieces(mesh, body.cells):
        facets = incident(mesh, body.tdim, body.tdim - 1)[piece]
        is_clamped = anywhere(mesh, np.isin(clamped, facets).any())
        stops = [plane.normal for plane in planes if anywhere(mesh, np.isin(plane.facets, facets).any())]
        is_stopped = len(stops) >= body.tdim and np.linalg.matrix_rank(stops, tol=_PARALLEL) == body.tdim
        if not is_clamped and not is_stopped:
            raise InputError(
                f"No support holds the solid {body.name_regions_of(piece)} {whereabouts(body.tags, piece)}. "
                "Clamp one of its boundaries in [support], or make it share a boundary with a solid that is held."
            )
