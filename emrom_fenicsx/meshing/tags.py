"""A distributed mesh with its named groups of cells and facets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ..arrays import Integers
from ..errors import InputError, warn
from ..pickling import NeverPickled
from .frame import Frame
from .labels import Label, Remark, Tag, Tags, as_list, matching, remarks_on
from .text import did_you_mean
from .topology import anywhere, shared, union

# isort: split
from dolfinx.io.gmsh import MeshData
from dolfinx.mesh import Mesh, MeshTags

# A mesh with its cell tags and its facet tags, as DOLFINx gives them.
DolfinxMesh: TypeAlias = MeshData | tuple[Mesh, MeshTags | None, MeshTags | None]

# What a drawing is made of, in each dimension.
_PIECE_NAMES = ("points", "curves", "surfaces", "volumes")


@dataclass(frozen=True, repr=False)
class TaggedMesh(NeverPickled):
    """A DOLFINx mesh with its regions, which are groups of cells, and its boundaries, which are groups of facets.

    Attributes
    ----------
    mesh
        The mesh, in metres.
    groups
        The local indices of each group's cells or facets, ghosts included. An entity may be in several groups.
    frame
        How the mesh lies in its file.
    source
        What messages call the mesh, which is usually the name of its file.
    pieces
        The number of curves, surfaces or volumes of the drawing in each group, where the file tells.
    remarks
        What the file has against some groups.
    """

    mesh: Mesh
    groups: Mapping[Label, Integers]
    frame: Frame
    source: str = "the mesh"
    pieces: Mapping[Label, int] = field(default_factory=dict)
    remarks: Mapping[Label, Remark] = field(default_factory=dict)

    def __repr__(self) -> str:
        tdim = self.mesh.topology.dim
        return f"<TaggedMesh of {self.source}: regions {self._listing(tdim)}; boundaries {self._listing(tdim - 1)}>"

    def labels(self, dim: int) -> list[Label]:
        """Return the labels of the groups of one dimension, in alphabetical order."""
        return sorted((label for label in self.groups if label.dim == dim), key=str)

    def entities(self, dim: int, tags: Tags, asker: str) -> Integers:
        """Return the cells or facets of the groups with these tags, as sorted local indices.

        `asker` is the subject of the error's message if there is no such group.
        """
        found = []
        for tag in as_list(tags):
            for kind, text in remarks_on(self.remarks, dim, tag):
                message = f'{asker} names "{tag}" of {self.source}. {text}'
                if kind == "fault":
                    raise InputError(message)
                if kind == "doubt":
                    warn(message)
            labels = matching(self.labels(dim), tag)
            if not labels:
                raise InputError(self._missing_group_message(dim, tag, asker))
            found += [self.groups[label] for label in labels]
        return union(found)

    def _missing_group_message(self, dim: int, tag: Tag, asker: str) -> str:
        """Return the message for a tag that no group of this dimension has."""
        is_region = dim == self.mesh.topology.dim
        if matching(self.groups, tag):
            mix_up = "a boundary, not a region" if is_region else "a region, not a boundary"
            fault = f"which in {self.source} is {mix_up}."
        else:
            suggestion = did_you_mean(str(tag), map(str, self.labels(dim)))
            fault = f"which {self.source} does not have.{suggestion}"
        kinds = "regions" if is_region else "boundaries"
        return f'{asker} names "{tag}", {fault}\nIts {kinds} are: {self._listing(dim)}.'

    def _listing(self, dim: int) -> str:
        """Return the groups of one dimension as text, such as "anchors (2 curves), top"."""
        entries = []
        for label in self.labels(dim):
            count = self.pieces.get(label, 1)
            entries.append(f"{label} ({count} {_PIECE_NAMES[dim]})" if count > 1 else str(label))
        return ", ".join(entries) or "none"


def from_dolfinx(data: DolfinxMesh) -> TaggedMesh:
    """Return the tagged mesh for DOLFINx's `MeshData`, or for (mesh, cell_tags, facet_tags). It is collective."""
    if not isinstance(data, tuple) or len(data) < 3:
        raise InputError("A Device needs tags: give read_mesh(...), Gmsh MeshData, or (mesh, cell_tags, facet_tags).")
    mesh, cell_tags, facet_tags = data[:3]
    tdim = mesh.topology.dim
    if tdim < 2 or mesh.geometry.dim != tdim:
        raise InputError(
            f"The mesh has {tdim}D cells in {mesh.geometry.dim}D space. A device is 2D with gdim=2, or 3D."
        )
    mesh.topology.create_connectivity(tdim - 1, tdim)
    if mesh.comm.size > 1 and not anywhere(mesh, mesh.topology.index_map(tdim).num_ghosts):
        raise InputError("The mesh has no ghost cells. Partition it with GhostMode.shared_facet, or use read_mesh.")

    # Only `MeshData` has names for its groups.
    physical_groups = getattr(data, "physical_groups", {})
    names = {(group.dim, group.tag): name for name, group in physical_groups.items()}
    groups = {}
    for tags in (cell_tags, facet_tags):
        if tags is None:
            continue
        numbers_of_ranks = mesh.comm.allgather(np.unique(tags.values))
        for number in union(numbers_of_ranks).tolist():
            label = Label(tags.dim, number, names.get((tags.dim, number)))
            groups[label] = shared(mesh, tags.dim, tags.find(number))
    return TaggedMesh(mesh, groups, Frame(axes=tuple(range(tdim))))
