"""The layers that show parts of a mesh, and the picture that rank 0 gathers from the layers of all ranks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Integers, Reals
from .drawing import Layer, readable_stretch
from .nodes import Nodes
from .pictures import Picture

# The ratio of length to thickness beyond which a device is stretched.
_MOST_SLENDERNESS_2D = 3.5
_MOST_SLENDERNESS_3D = 10


def visible_patches(nodes: Nodes, cells: Integers, drawn_facets: Sequence[int] | Integers = ()) -> Integers:
    """Return what can be seen of some cells: in 2D themselves, in 3D their skin less the facets of other layers."""
    if nodes.tdim == 2:
        return nodes.cell_patches(cells)
    return nodes.facet_patches(np.setdiff1d(nodes.skin(cells), drawn_facets), cells)


def outline(nodes: Nodes, points: Reals, cells: Integers, colour: str) -> Layer:
    """Return the layer that outlines some cells, with the nodes at the given points."""
    return Layer(points, nodes.facet_patches(nodes.skin(cells), cells), colour=colour, wire=True)


def bounds_of(nodes: Nodes, rows: Reals) -> Reals:
    """Return the least and the greatest of each column, over all ranks."""
    bounds_here = (rows.min(axis=0, initial=np.inf), rows.max(axis=0, initial=-np.inf))
    least, greatest = zip(*nodes.mesh.comm.allgather(bounds_here), strict=True)
    return np.array([np.min(least, axis=0), np.max(greatest, axis=0)])


def gather_picture(nodes: Nodes, title: str, layers: Sequence[Layer], fit_limits: bool = False) -> Picture:
    """Return the picture of all ranks' layers, which only rank 0 receives.

    The colours run from 0 to 1, or with `fit_limits` from the least value to the greatest.
    """
    layers = [_without_unused_points(layer) for layer in layers]
    bounds = bounds_of(nodes, np.vstack([layer.points for layer in layers]))
    slenderness = _MOST_SLENDERNESS_2D if nodes.tdim == 2 else _MOST_SLENDERNESS_3D
    stretch = readable_stretch(bounds[1] - bounds[0], slenderness)

    layers_by_rank = nodes.mesh.comm.gather(layers) or []
    joined = [_join(pieces) for pieces in zip(*layers_by_rank, strict=True)]
    drawn = tuple(layer for layer in joined if len(layer.patches))
    picture = Picture(title, nodes.tdim, drawn, bounds, stretch)
    if not fit_limits:
        return picture

    values = [layer.values for layer in layers if layer.values is not None]
    least, greatest = bounds_of(nodes, np.concatenate([[], *values]))
    return replace(picture, limits=(least, greatest))


def _without_unused_points(layer: Layer) -> Layer:
    """Return the layer with only the points that its patches have."""
    used, patches = np.unique(layer.patches, return_inverse=True)
    values = None if layer.values is None else layer.values[used]
    return replace(layer, points=layer.points[used], patches=patches.reshape(layer.patches.shape), values=values)


def _join(pieces: Sequence[Layer]) -> Layer:
    """Return one layer from the pieces of it that the ranks have."""
    first_points = np.cumsum([0] + [len(piece.points) for piece in pieces[:-1]])
    values = [piece.values for piece in pieces if piece.values is not None]
    return replace(
        pieces[0],
        points=np.vstack([piece.points for piece in pieces]),
        patches=np.vstack([piece.patches + first for piece, first in zip(pieces, first_points, strict=True)]),
        values=np.concatenate(values) if values else None,
    )
