"""The equation of an unknown whose nodes take a function's values at other places."""

import numpy as np
from dolfinx import fem, geometry
from mpi4py import MPI
from petsc4py import PETSc

from ...arrays import Integers, Reals
from ...errors import InputError
from ...linalg.matrices import Blocks, from_rows
from ..statement.declarations import Link
from ..statement.points import places_in_cells
from ..statement.spaces import owned_size
from .layout import Layout

# A point may lie outside its cell by this share of it, as one on a curved surface that was taken as flat does.
_OUTSIDE = 0.25
# The boxes around the cells are widened by this share of the mesh.
_PADDING = 1e-3


def link_blocks(layout: Layout, position: int, link: Link) -> Blocks:
    """Return the blocks of the equation w − L u = 0 of the unknown at some position."""
    embedding, space = layout.embeddings[position], layout.space(position)
    source, size = link.source.function_space, space.dofmap.bs
    if source.dofmap.bs != size or np.shape(link.points) != (
        len(layout.unknowns[position].function.x.array) // size,
        source.mesh.geometry.dim,
    ):
        raise InputError("A Link needs a point for each node of its unknown, and a source with as many components.")
    nodes = np.unique(embedding.covered // size)
    rows = np.concatenate(layout.comm.allgather(nodes + space.dofmap.index_map.local_range[0]))
    points = np.concatenate(layout.comm.allgather(np.asarray(link.points, dtype=float)[nodes]))
    found, cells, reference = _located(source, link.cells, points, _PADDING * layout.extent)

    element = source.element.basix_element
    matrix = PETSc.Mat().createAIJ(
        ((owned_size(space), None), (owned_size(source), None)), nnz=(element.dim, element.dim), comm=layout.comm
    )
    for row, cell, weights in zip(
        rows[found], cells, element.tabulate(0, reference)[0, :, :, 0] if len(found) else (), strict=True
    ):
        columns = source.dofmap.index_map.local_to_global(source.dofmap.list[cell])
        for component in range(size):
            matrix.setValues(row * size + component, (columns * size + component).astype(PETSc.IntType), -weights)
    matrix.assemble()

    count = layout.local_counts[position]
    first = layout.comm.exscan(count) or 0
    blocks = {(position, k): embedding.block(matrix, layout.embeddings[k]) for k in layout.unknowns_of(link.source)}
    blocks[position, position] = from_rows(
        np.arange(count + 1), first + np.arange(count), np.ones(count), count, layout.comm
    )
    return {place: block for place, block in blocks.items() if block.norm(PETSc.NormType.FROBENIUS)}


def _located(
    space: fem.FunctionSpace, cells: Integers, points: Reals, padding: float
) -> tuple[Integers, Integers, Reals]:
    """Return the numbers of the points that are deepest in one of this rank's cells, those cells, and the places."""
    mesh, comm = space.mesh, space.mesh.comm
    tdim = mesh.topology.dim
    cells = np.asarray(cells, dtype=np.int32)
    tree = geometry.bb_tree(
        mesh, tdim, padding=padding, entities=cells[cells < mesh.topology.index_map(tdim).size_local]
    )
    collisions = geometry.compute_collisions_points(tree, np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))
    numbers, candidates = np.repeat(np.arange(len(points)), np.diff(collisions.offsets)), collisions.array
    reference, depths = places_in_cells(mesh, candidates, points[numbers])

    order = np.lexsort([-depths, numbers])
    best = order[np.unique(numbers[order], return_index=True)[1]]
    deepest = np.full(len(points), -np.inf)
    deepest[numbers[best]] = depths[best]
    comm.Allreduce(MPI.IN_PLACE, deepest, MPI.MAX)
    if (deepest < -_OUTSIDE).any():
        raise InputError(f"The point {points[deepest.argmin()].tolist()} of a Link is in none of its cells.")
    best = best[depths[best] == deepest[numbers[best]]]
    owners = np.full(len(points), comm.size)
    owners[numbers[best]] = comm.rank
    comm.Allreduce(MPI.IN_PLACE, owners, MPI.MIN)
    best = best[owners[numbers[best]] == comm.rank]
    return numbers[best], candidates[best], reference[best]
