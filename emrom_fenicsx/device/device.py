"""A mesh with the physics of its regions and boundaries: all that a formulation is given."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError, warn
from ..fe import Damping, Problem
from ..meshing.frame import AXES
from ..meshing.labels import Tag, Tags
from ..meshing.tags import DolfinxMesh, TaggedMesh, from_dolfinx
from ..meshing.text import about
from ..meshing.topology import anywhere, facets_of_cells, union
from ..pickling import NeverPickled
from .air import find_layer
from .body import Body
from .conductors import contacts, extents_of, films_of
from .directions import unit_vector
from .films import FilmFaces, found_films, listed_films
from .gas import Film, Gas
from .heat import Heat, Thermal, thermal_constants
from .media import Field, Media
from .parts import Acceleration, Air, Conductor, Dielectric, Load, Pressure, Probe, Solid, Support
from .piezoelectrics import Constants, Piezoelectric, constants_in_mesh
from .plates import Plate
from .rotation import Rotation, in_mesh_axes, warn_unless_symmetric_rotation
from .supports import (
    SymmetryPlane,
    by_axis,
    check_held,
    clamped_facets,
    symmetry_planes,
    warn_unless_poled_alike,
    warn_unless_symmetric,
)
from .voigt import in_plane, rotated


class Device(NeverPickled):
    """A mesh with its materials, supports, conductors, loads and probes, from which a formulation makes a `Problem`.

    Everything is in SI. Groups of the mesh are given by name or number. They are looked up and checked when first
    asked for, so what a formulation does not need is ignored, and any method or set may raise an `InputError`.
    Sets of cells and facets are sorted local indices, ghosts included, and every rank must ask for them together.

    Parameters
    ----------
    mesh
        The result of `read_mesh`, the `MeshData` of `dolfinx.io.gmsh`, or a tuple `(mesh, cell_tags, facet_tags)`.
        A mesh from DOLFINx must be in metres, with as many coordinates as its cells have dimensions. On several
        ranks it must be partitioned with `GhostMode.shared_facet`.
    solids
        The `Solid` of each solid region.
    air
        The cells that carry the field, for the formulations that mesh it.
    supports
        `"clamped"` or `"symmetry"` for each supported boundary. A plane of symmetry may face any way, and both
        solid and air slide on it.
    conductors
        The conductors, by name.
    damping
        The Rayleigh damping. By default there is none.
    probes
        The probes, by name. The first decides where a response peaks.
    loads
        Each `Pressure`, `Traction`, `Acceleration` or `Rotation`, by a name that no conductor has.
    depth
        In 2D, the size out of the plane in metres, by default 1. Charges and currents are proportional to it.
    plane_stress
        In 2D, whether the solid is in plane stress and not in plane strain.
    degree
        The degree of the finite elements, whatever the order of the mesh. Degree 1 is far too stiff in bending.
    dielectrics
        The `Dielectric` of each insulating region that does not move.
    heat
        The temperature, if there is to be thermoelastic damping.
    gas
        The gas and its films, if they are to damp the solid.

    Attributes
    ----------
    mesh : dolfinx.mesh.Mesh
        The mesh, in metres. In 2D it keeps the two axes of the file that lie in its plane.
    tags : TaggedMesh
        The mesh with its groups, and with how it lies in its file.
    tdim : int
        The dimension of the cells, 2 or 3.
    degree : int
        The degree of the finite elements.
    depth : float
        What an integral over the mesh is multiplied by: the depth in metres in 2D, and 1 in 3D.
    plane_stress : bool
        Whether the device is 2D and in plane stress.
    solids : dict
        The `Solid` of each solid region.
    air : Air or None
        The air, if there is any.
    dielectrics : dict
        The `Dielectric` of each insulating region that does not move.
    supports : dict
        The kind of each supported boundary.
    conductors : dict
        Each `Conductor`, by name.
    damping : Damping
        The damping, which is zero if none was given.
    heat : Heat or None
        The temperature, if there is thermoelastic damping.
    gas : Gas or None
        The gas, if there is any.

    Raises
    ------
    InputError
        If there is no solid, the depth or the degree is not positive, a support is of an unknown kind, a load has a
        conductor's name, or a mesh from DOLFINx is unsuitable.
    """

    def __init__(
        self,
        mesh: TaggedMesh | DolfinxMesh,
        # The keys are tags. A mapping's key type is invariant, so `Tag` would refuse a dict of names alone.
        solids: Mapping[Any, Solid],
        *,
        air: Air | None = None,
        supports: Mapping[Any, Support] | None = None,
        conductors: Mapping[str, Conductor] | None = None,
        damping: Damping | None = None,
        probes: Mapping[str, Probe] | None = None,
        loads: Mapping[str, Load] | None = None,
        depth: float | None = None,
        plane_stress: bool = False,
        degree: int = 2,
        dielectrics: Mapping[Any, Dielectric] | None = None,
        heat: Heat | None = None,
        gas: Gas | None = None,
    ) -> None:
        self.tags = mesh if isinstance(mesh, TaggedMesh) else from_dolfinx(mesh)
        self.mesh = self.tags.mesh
        self.tdim: int = self.mesh.topology.dim
        self.solids: dict[Tag, Solid] = dict(solids)
        self.air = air
        self.dielectrics: dict[Tag, Dielectric] = dict(dielectrics or {})
        self.supports: dict[Tag, Support] = dict(supports or {})
        self.conductors = dict(conductors or {})
        self.damping = damping or Damping()
        self.heat = heat
        self.gas = gas
        self._given_depth = depth if self.tdim == 2 else None
        self.depth = 1.0 if depth is None or self.tdim == 3 else depth
        self.plane_stress = plane_stress and self.tdim == 2
        self.degree = degree
        self._given_probes = dict(probes or {})
        self._given_loads = dict(loads or {})
        self._body = Body(self.tags, self.solids)

        if not self.solids:
            raise InputError("There is no solid. Give at least one region a material in [solid.<region>].")
        if not 0 < self.depth < math.inf or degree < 1:
            raise InputError("The depth and the degree must be positive.")
        if self.tdim == 3 and (depth is not None or plane_stress):
            warn(f"depth and plane_stress are ignored, because {self.tags.source} is 3D.")
        if self.tdim == 2:
            self._body.warn_of_plane_model(self.plane_stress)
        for boundary, kind in self.supports.items():
            if kind not in get_args(Support):
                raise InputError(f'[support] makes "{boundary}" {kind!r}. A support is "clamped" or "symmetry".')
        if sum(isinstance(each, Rotation) for each in self._given_loads.values()) > 1:
            raise InputError("There are two loads that are rotations. Give one, about the axis of their sum.")
        for name, each in self.conductors.items():
            if (each.region, each.boundary, each.faces) == (None, None, None):
                raise InputError(f"[conductor.{name}] picks islands, as in a layout. Give it a region or a boundary.")
        for name in self._given_loads:
            if name in self.conductors:
                raise InputError(f'A load and a conductor are both named "{name}". Rename one.')

    def __repr__(self) -> str:
        return f"<Device, {self.tdim}D: solids {list(self.solids)}, conductors {list(self.conductors)}>"

    def refined(self) -> "Device":
        """Return a copy of the device, on the same mesh, with finite elements of one degree more."""
        finer = copy.copy(self)
        finer.degree += 1
        return finer

    def cells(self, region: Tags, asker: str = "The formulation") -> Integers:
        """Return the cells of a region.

        Parameters
        ----------
        region
            Its name or number, or a list of them.
        asker
            The subject of the `InputError`'s message, if the mesh has no such region.
        """
        return self.tags.entities(self.tdim, region, asker)

    def facets(self, boundary: Tags, asker: str = "The formulation") -> Integers:
        """Return the facets of a boundary.

        Parameters
        ----------
        boundary
            Its name or number, or a list of them.
        asker
            The subject of the `InputError`'s message, if the mesh has no such boundary.
        """
        return self.tags.entities(self.tdim - 1, boundary, asker)

    @cached_property
    def solid_cells(self) -> Integers:
        """The cells of all solids. No cell may be in two of them."""
        return self._body.cells

    def stiffness(self, region: Tag) -> Reals:
        """Return a solid's Voigt stiffness in Pa and in the axes of the mesh, which acts on engineering shear strains.

        It is 3 × 3 for xx, yy, xy in 2D, and 6 × 6 for xx, yy, zz, yz, xz, xy in 3D.

        Parameters
        ----------
        region
            A key of `solids`.
        """
        return self._constants(region).stiffness

    @property
    def insulators(self) -> list[Tag]:
        """The insulating regions: the solids that have a permittivity or are piezoelectric, and `dielectrics`."""
        return list(self._media.insulators)

    def permittivity(self, region: Tag) -> Reals:
        """Return an insulator's relative permittivity at a fixed strain, as a square matrix in the axes of the mesh.

        Parameters
        ----------
        region
            One of `insulators`.
        """
        if region in self.dielectrics:
            return self.dielectrics[region].permittivity * np.eye(self.tdim)
        return self._constants(region).permittivity

    def coupling(self, region: Tag) -> Reals:
        """Return a solid's piezoelectric constants e in C/m² and in the axes of the mesh. Most solids have zeros.

        They have a row for each axis of the field, and a column for each strain that `stiffness` acts on.

        Parameters
        ----------
        region
            A key of `solids`. In 2D, its poling must lie in the plane.
        """
        return self._constants(region).coupling

    def _constants(self, region: Tag) -> Constants:
        solid = self.solids[region]
        if not isinstance(solid.material, Piezoelectric):
            stiffness = rotated(solid.material.stiffness(), self.tags.frame.rotation)
            if self.tdim == 2:
                stiffness = in_plane(stiffness, self.plane_stress)
            permittivity = (solid.permittivity or 0.0) * np.eye(self.tdim)
            return Constants(stiffness, np.zeros((self.tdim, len(stiffness))), permittivity)
        with about(f"[solid.{region}]"):
            return constants_in_mesh(solid.material, self.tags.frame, self.plane_stress)

    def thermal(self, region: Tag) -> Thermal:
        """Return a solid's thermal constants at the temperature of `heat`.

        They are a named tuple: the `stress` A : α in Pa/K as a `tdim` × `tdim` matrix, the heat `capacity` of a volume
        whose strains in the mesh are held, in J/(m³ K), and the `conductivity` in W/(m K).

        Parameters
        ----------
        region
            A key of `solids`.
        """
        with about(f"[solid.{region}]"):
            return thermal_constants(self.solids[region], self.heat or Heat(), self.tags.frame, self.plane_stress)

    @cached_property
    def film_faces(self) -> FilmFaces:
        """Where the gas is a film, as a named tuple: the solid's `facets`, their `gaps` in metres, and the `vents`.

        Those are the open edges in 3D, and the open vertices in 2D. Across a facet lies the solid if it `is_moving`,
        and its own mirror image if it `is_mirrored`. `opposite(facets, points, gaps)` gives the places on the solid
        that face points on moving facets.
        """
        if not self.gas:
            raise InputError("The device has no gas. Add [gas] with its pressure.")
        closed = union([self.clamped, *(plane.facets for plane in self.symmetry_planes)])
        if self.gas.films:
            return listed_films(self._body, self.gas.films, closed, self._given_depth)
        plates = [
            Film(each.faces, each.gap) for each in self.conductors.values() if each.faces is not None and each.gap
        ]
        return found_films(self._body, self._media.walls, self.symmetry_planes, plates, closed, self._given_depth)

    def prestress(self, region: Tag) -> Reals:
        """Return a solid's prestress in Pa and in the axes of the mesh, as a symmetric `tdim` × `tdim` matrix.

        Parameters
        ----------
        region
            A key of `solids`. In 2D, its prestress may have no shear out of the plane.
        """
        in_file_axes = np.zeros((3, 3))
        for component, value in self.solids[region].prestress.items():
            i, j = map(AXES.index, component)
            in_file_axes[i, j] = in_file_axes[j, i] = value
        rotation = self.tags.frame.rotation
        stress = rotation @ in_file_axes @ rotation.T
        if stress[: self.tdim, self.tdim :].any():
            raise InputError(f"[solid.{region}] has a shear prestress out of the plane of the mesh, which is 2D.")
        return stress[: self.tdim, : self.tdim]

    @cached_property
    def clamped(self) -> Integers:
        """The facets of the solid that a support or a dielectric holds.

        Together with the planes of symmetry, they must hold every piece of it.
        """
        facets = clamped_facets(self._body, self.supports)
        if self.dielectrics:
            bonded = np.intersect1d(self._body.facets(), facets_of_cells(self.mesh, self._media.rigid_cells))
            facets = np.union1d(facets, bonded)
        check_held(self._body, facets, self.symmetry_planes)
        return facets

    @cached_property
    def symmetry(self) -> dict[int, Integers]:
        """The facets of the planes of symmetry, by the axis of the mesh that is normal to them, counted from 0.

        It raises an `InputError` if a plane is oblique. `symmetry_planes` has those too.
        """
        return by_axis(self.symmetry_planes)

    @cached_property
    def symmetry_planes(self) -> list[SymmetryPlane]:
        """The planes of symmetry, as pairs of a unit `normal` and the `facets` that are normal to it."""
        planes = symmetry_planes(self.tags, self.supports)
        for region in self.solids:
            warn_unless_symmetric(planes, region, self.stiffness(region), self.prestress(region))
            if planes and self.coupling(region).any():
                electrodes = union(films_of(self._body, self.conductors).values())
                warn_unless_poled_alike(self._body, planes, region, self.coupling(region), electrodes)
        return planes

    @cached_property
    def air_cells(self) -> Integers:
        """The cells of the air, which must share nodes with the solid, and pass the checks of `field_cells`."""
        if self.air is None:
            raise InputError('This formulation needs the meshed air. Add [air], or use "mppf" with faces and a gap.')
        self.field_cells()
        return self._media.air_cells

    @cached_property
    def layer_cells(self) -> Integers:
        """The cells of the air that deform with the solid. They include every cell that touches it."""
        if self.air is None or self.air.layer is None:
            return self.air_cells
        return find_layer(self._body, self.air.layer, self.air_cells, self.interface)

    @cached_property
    def interface(self) -> Integers:
        """The facets between the solid and the air."""
        return np.intersect1d(self._body.facets(), facets_of_cells(self.mesh, self.air_cells))

    def field_cells(self, plates: bool = False) -> Integers:
        """Return the cells of the air and of all insulators. A conductor must fix the potential in every piece of them.

        Parameters
        ----------
        plates
            Whether parallel plates take the place of the air and the dielectrics. Then only the piezoelectrics are
            left, and the insulating solids that hang together with them.
        """
        return self._field(plates).cells

    def conductor_facets(self, name: str, plates: bool = False) -> Integers:
        """Return the facets where a conductor borders the air or an insulator.

        Parameters
        ----------
        name
            A key of `conductors`.
        plates
            As for `field_cells`.
        """
        return self._field(plates).surfaces[name].copy()

    @property
    def floating(self) -> dict[str, str]:
        """For each conductor that floats, by its name, the name of the output that gives its voltage."""
        return {name: f"voltage of {name}" for name, each in self.conductors.items() if each.charge is not None}

    def _field(self, plates: bool) -> Field:
        return self._media.field_beside_plates if plates else self._media.field

    @cached_property
    def _media(self) -> Media:
        return Media(self._body, self.solids, self.air, self.dielectrics, self.conductors)

    def plates(self) -> list[Plate]:
        """Return the facing conductors that a parallel-plate formulation uses in place of the air.

        Returns
        -------
        list of Plate
            A named tuple for each pair: the names `fixed` and `moving`, the moving one's `facets`, and the `gap` in
            metres. Every fixed conductor needs `faces` and a `gap`, and its faces must be on moving conductors, or
            on their coating.
        """
        return list(self._media.plates)

    @cached_property
    def probes(self) -> dict[str, Probe]:
        """The probes by name, in the axes of the mesh: each has a point of the solid in metres and a unit direction."""
        return self._body.place_probes(self._given_probes)

    @cached_property
    def loads(self) -> dict[str, Load]:
        """The loads by name. Each that has a direction has it as a unit vector in the axes of the mesh."""
        loads = {}
        for name, load in self._given_loads.items():
            self.load_facets(name)  # It refuses a wrong boundary.
            if isinstance(load, Rotation):
                with about(f"[load.{name}]"):
                    load = in_mesh_axes(load, self.tags.frame)
                warn_unless_symmetric_rotation(name, load, [plane.normal for plane in self.symmetry_planes])
            elif not isinstance(load, Pressure):
                with about(f"[load.{name}] direction"):
                    load = replace(load, direction=self.tags.frame.direction(unit_vector(load.direction)))
            loads[name] = load
        return loads

    def load_facets(self, name: str) -> Integers:
        """Return the facets of a load's boundary that are on the surface of the solid. A body force has none.

        Parameters
        ----------
        name
            A key of `loads`.
        """
        load = self._given_loads[name]
        if isinstance(load, Acceleration | Rotation):
            return np.empty(0, dtype=np.int32)
        return self._body.boundary_on_surface(load.boundary, f"[load.{name}]")


def meshes_surroundings(device: Device, problem: Problem) -> bool:
    """Return whether a problem of a device has a field outside the solid, in the air or in a dielectric."""
    shown = [each.cells for each in problem.fields.values() if each.cells is not None]
    has_surroundings = device.air is not None or bool(device.dielectrics)
    return has_surroundings and anywhere(
        device.mesh, any(len(np.setdiff1d(each, device.solid_cells)) for each in shown)
    )


def films(device: Device) -> list[str]:
    """Return the names of the conductors whose boundary is on or inside the solid. It is collective."""
    return list(films_of(device._body, device.conductors))  # noqa: SLF001


def touching_conductors(device: Device, names: Iterable[str]) -> list[tuple[str, str]]:
    """Return the pairs among these conductors that share nodes, and so must keep the same voltage. It is collective."""
    chosen = {name: device.conductors[name] for name in names}
    body = device._body  # noqa: SLF001  As a method, this function would be a public name of `Device`.
    return list(contacts(device.tags, extents_of(body, chosen)))
