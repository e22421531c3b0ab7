"""Reading a mesh on one rank and dividing it among all."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import basix.ufl
import numpy as np
import ufl
from mpi4py import MPI

from ..arrays import Integers
from ..errors import InputError
from ..ranks import on_first_rank
from . import kept
from .boxes import Box
from .cleaning import SerialMesh, clean
from .formats import read_contents
from .formats.contents import DIMENSION, FILE_LIMIT
from .labels import Label
from .shapes import degree_of
from .tags import TaggedMesh
from .text import about, check_file
from .topology import incident

# isort: split
from dolfinx.mesh import GhostMode, Mesh, create_cell_partitioner, create_mesh

# No facet has more cells than this, since the mesh does not branch.
_MAX_CELLS_PER_FACET = 2


def read_mesh(
    path: str | os.PathLike[str],
    unit: float = 1.0,
    parameters: Mapping[str, float] | None = None,
    comm: MPI.Intracomm | None = None,
    *,
    regions: Collection[str | int] | None = None,
    facet_file: str | os.PathLike[str] | None = None,
) -> TaggedMesh:
    """Read a mesh with its regions and boundaries from a file, for a `Device`.

    The file is read whole on the first rank and then divided, so every rank must make the call. The cells are
    triangles, quadrilaterals, tetrahedra or hexahedra. A mesh that mixes types, or has prisms or pyramids, is split
    into triangles or tetrahedra. A 2D mesh may lie in any plane normal to x, y or z.

    Parameters
    ----------
    path
        A file of Gmsh (`.msh`, or the script `.geo`), XDMF (`.xdmf`), Abaqus (`.inp`), Salome (`.med`, `.unv`), Nastran
        (`.bdf`, `.nas`) or COMSOL (`.mphtxt`).
        A script is a program, which is run to mesh it: read one from someone else first. It may
        also be the `mesh.npz` that a run has kept, to which only `comm` applies.
    unit
        The length of one unit of the file's coordinates, in metres. It is 1e-6 for a drawing in micrometres.
    parameters
        Values for the constants that a `.geo` declares with `DefineConstant`, by name.
    comm
        The ranks that share the mesh. By default, `MPI.COMM_WORLD`.
    regions
        The names or numbers of the regions to keep. The cells of all others are left out, whatever their type. By
        default, or if the file has none of these, all regions are kept.
    facet_file
        A second file with the same nodes, where the boundaries are saved apart from the cells.

    Returns
    -------
    TaggedMesh
        The DOLFINx mesh in metres, as its attribute `mesh`, with its groups of cells and facets.

    Raises
    ------
    InputError
        On every rank, if the file is missing, empty, damaged or larger than 4 GB; if its cells
        are of unsupported types, flat, folded or overlapping; or if there are fewer cells than ranks.
    """
    path = Path(path)
    if comm is None:
        comm = MPI.COMM_WORLD
    if isinstance(unit, str) or not 0 < unit < math.inf:
        raise InputError(f"The unit is {unit!r}. Give it in metres, such as 1e-6.")
    facet_path = Path(facet_file) if facet_file else None
    whole = on_first_rank(comm, lambda: read_whole(path, unit, parameters, regions, facet_path))
    return divided(whole, comm, path.name)


def read_whole(
    path: Path,
    unit: float,
    parameters: Mapping[str, float] | None,
    regions: Collection[str | int] | None,
    facet_file: Path | None,
    boxes: Sequence[Box] = (),
) -> SerialMesh:
    """Return the whole mesh of a file. A mesh that a run has kept is complete, so the other arguments do not apply."""
    if path.suffix.lower() == kept.SUFFIX:
        check_file(path, FILE_LIMIT)
        with about(path.name):
            return kept.read_kept(path)
    contents = read_contents(path, parameters, facet_file)
    with about(path.name):
        return clean(contents, unit, regions, boxes)


def divided(whole: SerialMesh | None, comm: MPI.Intracomm, source: str) -> TaggedMesh:
    """Return a mesh that only the first rank has, divided among all. `source` is what messages call it."""
    empty, cell_count = comm.bcast(None if whole is None else (whole.emptied(), len(whole.cells)))
    if cell_count < comm.size:
        raise InputError(f"{source}: It has only {cell_count} cells for {comm.size} ranks. Use fewer ranks.")
    mesh = _distribute(comm, empty if whole is None else whole)
    return TaggedMesh(mesh, _scatter_groups(mesh, whole), empty.frame, source, empty.pieces, empty.remarks)


def _distribute(comm: MPI.Intracomm, serial: SerialMesh) -> Mesh:
    """Return the DOLFINx mesh, with ghost cells across facets. `serial` is empty on all ranks but the first."""
    tdim = DIMENSION[serial.shape]
    degree = degree_of(serial.shape, serial.cells)
    # Up to degree 2 all variants agree, and the default one shares compiled forms with other meshes.
    variant = basix.LagrangeVariant.equispaced if degree > 2 else basix.LagrangeVariant.unset
    domain = ufl.Mesh(basix.ufl.element("P", serial.shape, degree, variant, shape=(tdim,)))
    partitioner = create_cell_partitioner(GhostMode.shared_facet, _MAX_CELLS_PER_FACET)
    mesh = create_mesh(comm, serial.cells, domain, serial.points, partitioner)
    mesh.topology.create_connectivity(tdim - 1, tdim)
    return mesh


def _scatter_groups(mesh: Mesh, whole: SerialMesh | None) -> dict[Label, Integers]:
    """Return this rank's cells or facets of each group. Only the first rank has the whole mesh.

    DOLFINx renumbers cells but keeps the order of the facets within each, so a facet is found through its cell.
    """
    tdim = mesh.topology.dim
    cells_of_ranks = mesh.comm.gather(np.array(mesh.topology.original_cell_index))
    positions_of_ranks = None if whole is None else [_member_positions(whole, cells) for cells in cells_of_ranks]
    facets = incident(mesh, tdim, tdim - 1).ravel()

    groups = {}
    for label, positions in mesh.comm.scatter(positions_of_ranks).items():
        entities = positions if label.dim == tdim else np.unique(facets[positions])
        groups[label] = entities.astype(np.int32)
    return groups


def _member_positions(whole: SerialMesh, cells: Integers) -> dict[Label, Integers]:
    """Return where each group's members are among one rank's cells, or in the flat table of those cells' facets."""
    tdim = DIMENSION[whole.shape]
    facets = whole.facets[cells]
    return {
        label: np.flatnonzero(np.isin(cells if label.dim == tdim else facets, members))
        for label, members in whole.members.items()
    }
