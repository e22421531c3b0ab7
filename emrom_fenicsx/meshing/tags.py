"""A distributed mesh with its named groups of cells and facets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Integers, Reals
from ..device.materials import AXES
from ..device.parts import Direction, Tags, unit_vector
from ..errors import InputError
from .formats.contents import Label
from .text import did_you_mean, same_name
from .topology import anywhere, shared


@dataclass(frozen=True)
class Frame:
    """How the mesh lies in its file: the file's axes that it keeps, its offset along the other, and the unit in m."""

    axes: tuple[int, ...]
    offset: float = 0.0
    unit: float = 1.0

    @property
    def rows(self) -> Reals:
        """The mesh's axes in those of the file. In 2D the normal follows them."""
        return np.eye(3)[[*self.axes, *(axis for axis in range(3) if axis not in self.axes)]]

    def point(self, given: Sequence[float] | Reals, tolerance: float) -> Reals:
        """A point in the axes of the mesh. In 2D it is given by its two coordinates in the plane, or by all three."""
        return self._components(np.array(given, dtype=float), self.offset, tolerance)

    def direction(self, given: Direction) -> Reals:
        return self._components(unit_vector(given), 0.0, 1e-9)

    def place(self, point: Iterable[float]) -> str:
        return f"({', '.join(f'{x / self.unit:.6g}' for x in point)})"

    def _components(self, vector: Reals, offset: float, tolerance: float) -> Reals:
        if vector.shape not in ((3,), (len(self.axes),)) or not np.isfinite(vector).all():
            raise InputError(f"It needs {len(self.axes)} finite coordinates, since the mesh is {len(self.axes)}D.")
        if len(vector) == len(self.axes):
            return vector
        *inside, outside = self.rows @ vector
        if abs(outside - offset) > tolerance:
            normal = AXES[self.rows[2].argmax()]
            raise InputError(f"It leaves the plane of the mesh, which is {normal} = {self.offset / self.unit:g}.")
        return np.array(inside)


@dataclass(frozen=True, repr=False)
class TaggedMesh:
    """A DOLFINx mesh in metres. `groups` holds local indices, ghosts included; an entity may be in several."""

    mesh: Any
    groups: Mapping[Label, Integers]
    frame: Frame
    source: str = "the mesh"
    pieces: Mapping[Label, int] = field(default_factory=dict)

    def __repr__(self) -> str:
        tdim = self.mesh.topology.dim
        return f"<TaggedMesh of {self.source}: regions {self._listed(tdim)}; boundaries {self._listed(tdim - 1)}>"

    def labels(self, dim: int) -> list[Label]:
        return sorted((label for label in self.groups if label.dim == dim), key=str)

    def entities(self, dim: int, tags: Tags, asker: str) -> Integers:
        """The cells or facets of the groups. `asker` is the subject of the message if there is no such group."""
        found: list[Integers] = [np.empty(0, dtype=np.int32)]
        for tag in as_list(tags):
            if not (labels := matching(self.labels(dim), tag)):
                raise InputError(self._not_found(dim, tag, asker))
            found += [self.groups[label] for label in labels]
        return np.unique(np.concatenate(found))

    def _not_found(self, dim: int, tag: str | int, asker: str) -> str:
        tdim = self.mesh.topology.dim
        kind, kinds, other = ("region", "regions", "boundary") if dim == tdim else ("boundary", "boundaries", "region")
        if matching(self.groups, tag):
            fault = f"which in {self.source} is a {other}, not a {kind}."
        else:
            fault = f"which {self.source} does not have.{did_you_mean(str(tag), map(str, self.labels(dim)))}"
        return f'{asker} names "{tag}", {fault}\nIts {kinds} are: {self._listed(dim)}.'

    def _listed(self, dim: int) -> str:
        noun = ("points", "curves", "surfaces", "volumes")[dim]
        counts = {label: self.pieces.get(label, 1) for label in self.labels(dim)}
        return ", ".join(f"{label} ({n} {noun})" if n > 1 else str(label) for label, n in counts.items()) or "none"


def as_list(tags: Tags) -> list[str | int]:
    return [tags] if isinstance(tags, str | int | np.integer) else list(tags)


def matching(labels: Iterable[Label], tag: str | int) -> list[Label]:
    """The groups with this name, or else with this number: the key of a TOML table is always text."""
    labels = list(labels)
    named = [label for label in labels if isinstance(tag, str) and label.name and same_name(label.name, tag)]
    return named or [label for label in labels if label.number is not None and str(label.number) == str(tag)]


def from_dolfinx(data: Any) -> TaggedMesh:
    """From DOLFINx's `MeshData`, or from (mesh, cell_tags, facet_tags)."""
    if not isinstance(data, tuple) or len(data) < 3:
        raise InputError("A Device needs tags: give read_mesh(...), Gmsh MeshData, or (mesh, cell_tags, facet_tags).")
    mesh, tdim = data[0], data[0].topology.dim
    if tdim < 2 or mesh.geometry.dim != tdim:
        raise InputError(
            f"The mesh has {tdim}D cells in {mesh.geometry.dim}D space. A device is 2D with gdim=2, or 3D."
        )
    mesh.topology.create_connectivity(tdim - 1, tdim)
    if mesh.comm.size > 1 and not anywhere(mesh, mesh.topology.index_map(tdim).num_ghosts):
        raise InputError("The mesh has no ghost cells. Partition it with GhostMode.shared_facet, or use read_mesh.")
    names = {(group.dim, group.tag): name for name, group in getattr(data, "physical_groups", {}).items()}
    groups = {}
    for tags in (tags for tags in data[1:3] if tags is not None):
        for number in np.unique(np.concatenate(mesh.comm.allgather(np.unique(tags.values)))).tolist():
            label = Label(tags.dim, number, names.get((tags.dim, number)))
            groups[label] = shared(mesh, tags.dim, tags.find(number))
    return TaggedMesh(mesh, groups, Frame(tuple(range(tdim))))
