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
from .topology import incident

# isort: split
from dolfinx.mesh import GhostMode, create_cell_partitioner, create_mesh


def read_mesh(
    path: str | os.PathLike[str],
    unit: float = 1.0,
    parameters: Mapping[str, float] | None = None,
    comm: Any = None,
    regions: Collection[str | int] | None = None,
) -> TaggedMesh:
    """Read a .msh, .geo, .xdmf or .inp file whose coordinates are multiples of `unit` metres.

    `parameters` sets constants of a .geo. With `regions`, the cells of all other regions are left out.
    """
    path, comm = Path(path), MPI.COMM_WORLD if comm is None else comm
    if isinstance(unit, str) or not 0 < unit < math.inf:
        raise InputError(f"The unit is {unit!r}. Give it in metres, such as 1e-6.")
    serial, header = None, None
    if comm.rank == 0:
        try:
            contents = read_contents(path, parameters or {})
            try:
                serial = clean(contents, unit, regions)
                if len(serial.cells) < comm.size:
                    raise InputError(f"It has {len(serial.cells)} cells for {comm.size} ranks. Use fewer ranks.")
            except InputError as error:
                raise InputError(f"{path.name}: {error}") from None
            header = (serial.shape, serial.cells[:0], serial.points[:0], serial.frame, contents.pieces)
        except Exception as error:  # Whatever it is, the other ranks must not be left waiting.
            header = error  # type: ignore[assignment]
    header = comm.bcast(header)
    if isinstance(header, Exception):
        raise header
    shape, cells, points, frame, pieces = header

    degree, tdim = degree_of(shape, cells), DIMENSION[shape]
    element = basix.ufl.element(
        "P",
        shape,
        degree,
        basix.LagrangeVariant.equispaced if degree > 2 else basix.LagrangeVariant.unset,
        shape=(tdim,),
    )
    if serial:
        cells, points = serial.cells, serial.points
    mesh = create_mesh(comm, cells, ufl.Mesh(element), points, create_cell_partitioner(GhostMode.shared_facet, 2))
    mesh.topology.create_connectivity(tdim - 1, tdim)
    return TaggedMesh(mesh, _scatter_groups(mesh, serial), frame, path.name, pieces)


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
