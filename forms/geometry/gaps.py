"""Tell a gap that closes from air cells that collapse while it is still open."""

from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

import emrom_fenicsx as emrom

from .walls import Sides, cells_at_facets, outline

# Cells collapse a little before their walls touch. A gap with less than this share left has closed.
_CLOSED_GAP = 0.1
# A message mentions a gap with less than this share left.
_NARROW_GAP = 0.5
# By the number of a side's vertices, the segments or triangles that fill it.
_SIMPLICES: dict[int, list[tuple[int, ...]]] = {2: [(0, 1)], 3: [(0, 1, 2)], 4: [(0, 1, 2), (1, 2, 3)]}


def diagnose_collapse(
    device: "emrom.Device", displacement: fem.Function, cell: int | None
) -> tuple[Literal["contact", "mesh"], str]:
    """Return why an air cell collapses under the displacement that is loaded, and the words for it.

    The gap at a node is the sum of its distances from two walls. `cell` is None on all ranks but one.
    """
    comm, space = device.mesh.comm, displacement.function_space
    at_rest = space.tabulate_dof_coordinates()[:, : device.tdim]
    deformed = at_rest + displacement.x.array.reshape(-1, device.tdim)
    own = None if cell is None else (at_rest[space.dofmap.list[cell]], deformed[space.dofmap.list[cell]])
    nodes_at_rest, nodes_now = next(each for each in comm.allgather(own) if each is not None)

    before: dict[str, NDArray] = {}
    now: dict[str, NDArray] = {}
    walls = _walls(device)
    for name, wall in walls.items():
        sides = Sides(space, wall.facets, device.air_cells)
        simplices = np.concatenate([sides.vertices[:, each] for each in _SIMPLICES[sides.vertex_count]])
        distances = [_distances(nodes_at_rest, at_rest[simplices]), _distances(nodes_now, deformed[simplices])]
        before[name], now[name] = np.array(comm.allgather(distances)).min(axis=0)

    gaps: list[tuple[float, str, str]] = [(1.0, "", "")]
    moving_first = sorted(walls, key=lambda name: not walls[name].moves)
    for first, second in combinations(moving_first, 2):
        widths = before[first] + before[second]
        is_gap = (widths > 0) & walls[first].moves
        shares = (now[first] + now[second])[is_gap] / widths[is_gap]
        gaps.append((shares.min(initial=1.0), first, second))
    share, first, second = min(gaps)
    if share < _CLOSED_GAP:
        return "contact", f'"{first}" touches "{second}"'

    # The place has no more digits than the cell's size warrants.
    resolution = 10 ** np.floor(np.log10(np.ptp(nodes_at_rest, axis=0).min()))
    place = np.round(nodes_at_rest.mean(axis=0) / resolution) * resolution + 0.0
    clause = f"the air's mesh gives out near {device.tags.frame.place(place)}"
    if share < _NARROW_GAP:
        clause += f', where {share:.0%} of the gap between "{first}" and "{second}" is left,'
    return "mesh", clause


class _Wall(NamedTuple):
    facets: NDArray
    moves: bool


def _walls(device: "emrom.Device") -> dict[str, _Wall]:
    """Return the surface in the air of each conductor and insulator that has one."""
    comm, in_air = device.mesh.comm, np.flatnonzero(cells_at_facets(device, device.air_cells))
    surfaces = {name: device.conductor_facets(name) for name in device.conductors}
    covered = np.concatenate(list(surfaces.values()))
    for region in device.insulators:
        bare = np.setdiff1d(outline(device, device.cells(region)), covered)
        surfaces[str(region)] = np.union1d(surfaces.get(str(region), bare), bare)
    walls = {name: np.intersect1d(facets, in_air) for name, facets in surfaces.items()}
    return {
        name: _Wall(facets, bool(comm.allreduce(np.isin(facets, device.interface).sum())))
        for name, facets in walls.items()
        if comm.allreduce(len(facets))
    }


def _distances(points: NDArray, simplices: NDArray) -> NDArray:
    """Return each point's distance from the nearest of some vertices, segments or triangles, given by their corners."""
    edges = simplices[:, 1:] - simplices[:, :1]
    offsets = points[:, None] - simplices[:, 0]
    if not edges.size:
        return np.linalg.norm(offsets, axis=-1).min(axis=1, initial=np.inf)
    # The nearest point is the foot of the perpendicular if that lies inside, and otherwise on the rim.
    weights = np.einsum("psx,sxe->pse", offsets, np.linalg.pinv(edges))
    is_inside = (weights >= 0).all(axis=-1) & (weights.sum(axis=-1) <= 1)
    heights = np.linalg.norm(offsets - np.einsum("pse,sex->psx", weights, edges), axis=-1)
    rims = np.concatenate([np.delete(simplices, k, axis=1) for k in range(simplices.shape[1])])
    return np.minimum(np.where(is_inside, heights, np.inf).min(axis=1), _distances(points, rims))
