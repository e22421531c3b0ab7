"""Read a mesh on one rank and divide it among all."""

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import basix.ufl
import numpy as np
import ufl
from mpi4py import MPI

from ..arrays import Integers
from ..errors import InputError
from .cleaning import SerialMesh, clean
from .formats import read_contents
from .formats.contents import DIMENSION, Label
from .shapes import degree_of
from .tags import TaggedMesh
from .text import about
from .topology import incident

# isort: split
from dolfinx.mesh import GhostMode, create_cell_partitioner, create_mesh


def read_mesh(
    path: str | os.PathLike[str],
    unit: float = 1.0,
    parameters: Mapping[str, float] | None = None,
    comm: Any = None,
    *,
    regions: Collection[str | int] | None = None,
    facet_file: str | os.PathLike[str] | None = None,
) -> TaggedMesh:
    """Read a .msh, .geo, .xdmf or .inp file whose coordinates are multiples of `unit` metres.

    `parameters` sets constants of a .geo. With `regions`, the cells of all other regions are left out.
    `facet_file` has the boundaries, where they are saved apart from the cells.
    """
    path, comm = Path(path), MPI.COMM_WORLD if comm is None else comm
    if isinstance(unit, str) or not 0 < unit < math.inf:
        raise InputError(f"The unit is {unit!r}. Give it in metres, such as 1e-6.")
    whole, fault = None, None
    if comm.rank == 0:
        try:
            contents = read_contents(path, parameters, Path(facet_file) if facet_file else None)
            with about(path.name):
                whole = clean(contents, unit, regions)
                if len(whole.cells) < comm.size:
                    raise InputError(f"It has only {len(whole.cells)} cells for {comm.size} ranks. Use fewer ranks.")
        except Exception as error:  # Whatever it is, the other ranks must not be left waiting.
            fault = error
    if sent := comm.bcast(fault):
        raise fault or sent
    empty = comm.bcast(whole and whole.emptied())
    part = whole or empty

    degree, tdim = degree_of(part.shape, part.cells), DIMENSION[part.shape]
    # Up to degree 2 all variants agree, and the default one shares compiled forms with other meshes.
    variant = basix.LagrangeVariant.equispaced if degree > 2 else basix.LagrangeVariant.unset
    domain = ufl.Mesh(basix.ufl.element("P", part.shape, degree, variant, shape=(tdim,)))
    mesh = create_mesh(comm, part.cells, domain, part.points, create_cell_partitioner(GhostMode.shared_facet, 2))
    mesh.topology.create_connectivity(tdim - 1, tdim)
    return TaggedMesh(mesh, _scatter_groups(mesh, whole), part.frame, path.name, part.pieces)


def _scatter_groups(mesh: Any, serial: SerialMesh | None) -> dict[Label, Integers]:
    """DOLFINx renumbers cells but keeps the order of the facets within each, so a facet is found through its cell."""
    tdim, comm = mesh.topology.dim, mesh.comm
    cells_of_ranks = comm.gather(np.array(mesh.topology.original_cell_index))
    positions = serial and [
        {
            label: np.flatnonzero(np.isin(cells if label.dim == tdim else serial.facets[cells], members))
            for label, members in serial.members.items()
        }
        for cells in cells_of_ranks
    ]
    facets = incident(mesh, tdim, tdim - 1).ravel()
    return {
        label: (found if label.dim == tdim else np.unique(facets[found])).astype(np.int32)
        for label, found in comm.scatter(positions).items()
    }
