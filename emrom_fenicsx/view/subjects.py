"""What there is to draw: regions, fields, modes and orbits."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from os import PathLike
from typing import Any

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from ..prefixes import prefixed
from .nodes import Nodes, in_space
from .pictures import Layer, Picture, readable_stretch, round_down

_TITLES = {
    "displacement": "Displacement",
    "potential": "Potential",
    "field": "Electric field",
    "stress": "Von Mises stress",
}
_SOLID_COLOURS = ["#9aa3b2", "#c9b48c", "#93b5a0", "#b79fb8"]
_AIR_COLOUR = "#e3f0fa"
_BOUNDARY_COLOURS = ["#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#6a3d9a", "#8c510a"]


def regions(
    mesh: Any,
    cells: Mapping[str, Integers],
    boundaries: Mapping[str, Integers] | None = None,
    air: Collection[str] = (),
) -> Picture:
    """Named sets of cells and of facets, ghosts included. The regions that `air` names are pale and hide nothing."""
    nodes, colours = Nodes(mesh), cycle(_SOLID_COLOURS)
    marks = list(zip((boundaries or {}).items(), cycle(_BOUNDARY_COLOURS)))
    drawn = np.concatenate([np.empty(0, np.int32), *(boundaries or {}).values()])
    bodies, outlines = [], []
    for name in sorted(cells, key=lambda name: name in air):
        own, hollow = cells[name], name in air
        colour = _AIR_COLOUR if hollow else next(colours)
        bodies.append(Layer(nodes.points, _surface(nodes, own, drawn), None, colour, name, hollow))
        for (label, facets), colour in marks:
            outlines.append(Layer(nodes.points, nodes.facet_patches(facets, own), None, colour, label, hollow))
        drawn = np.union1d(drawn, nodes.skin(own))
    if nodes.tdim == 3:  # A support often faces away, but its rim shows.
        outlines = [replace(layer, wire=True) for layer in outlines if not layer.hollow] + outlines
    return _picture(nodes, "Regions and boundaries", bodies + outlines, show_mesh=True)


def field(state: Any, name: str = "displacement", magnification: float = 1.0) -> Picture:
    """One of the problem's fields on the deformed mesh. Of a vector, its length."""
    return _field(Nodes(state.problem.mesh), state, name, magnification)


def mode(modes: Any, number: int = 1) -> Picture:
    """The shape of a mode, counted from 1, at an amplitude that shows it well."""
    state = modes.shape(number)
    nodes, solid = Nodes(state.problem.mesh), _solid(state.problem)
    state.load()
    shape = in_space(nodes.values(state.problem, "displacement"))
    inside = np.unique(nodes.of_cells[solid])
    extent = np.diff(_bounds(nodes, nodes.points[inside]), axis=0)[0]
    stretch = readable_stretch(extent, 30)
    shape /= _largest(nodes, shape[inside]) or 1.0
    amplitude = 0.08 * extent.max() / (_largest(nodes, shape[inside] * stretch) or 1.0)
    points = nodes.points + amplitude * shape
    layers = [_outline(nodes, nodes.points, solid, "#a0a0a0")]
    layers += [Layer(points, _surface(nodes, solid), np.linalg.norm(shape, axis=1))]
    layers += [_outline(nodes, points, solid, "black")] if nodes.tdim == 2 else []
    size, prefix = prefixed(frequency := modes.frequency[number - 1])
    title = f"Mode {number}, {frequency / size:.6g} {prefix}Hz"
    return replace(_picture(nodes, title, layers, show_axes=False), stretch=stretch)


def animate(
    orbit: Any,
    path: str | PathLike[str],
    name: str = "displacement",
    magnification: float | None = None,
    frames: int = 24,
) -> None:
    """Write one period of a steady state as a GIF. By default, a motion too small to see is magnified."""
    from .figures import figures, write_gif

    phases = np.linspace(0, 2 * np.pi * orbit.period_multiple, frames, endpoint=False)
    nodes = Nodes(orbit.fields(0.0).problem.mesh)

    def draw(factor: float) -> list[Picture]:
        return [_field(nodes, orbit.fields(phase), name, factor) for phase in phases]

    if magnification is None:
        magnification = _visible(nodes, orbit, phases, name)
    pictures = draw(magnification)
    corners, limits = np.vstack([p.bounds for p in pictures]), np.ravel([p.limits for p in pictures])
    common: dict[str, Any] = {
        "bounds": np.array([corners.min(axis=0), corners.max(axis=0)]),
        "limits": (limits.min(), limits.max()),
        "stretch": pictures[0].stretch,
    }
    titles = (f"{pictures[0].title} at Ωt = {np.degrees(phase):.0f}°" for phase in phases)
    write_gif(figures([replace(p, title=title, **common) for p, title in zip(pictures, titles, strict=True)]), path)


def _visible(nodes: Nodes, orbit: Any, phases: Reals, name: str) -> float:
    """The magnification that moves the picture by about a fiftieth of its width."""
    still, largest = _field(nodes, orbit.fields(0.0), name, 0.0), 0.0
    for phase in phases:
        (state := orbit.fields(phase)).load()
        largest = max(largest, _largest(nodes, _displacement(nodes, state.problem) * still.stretch))
    return round_down(max(0.02 * float(np.ptp(still.bounds, axis=0).max()) / largest, 1)) if largest else 1.0


def _field(nodes: Nodes, state: Any, name: str, magnification: float) -> Picture:
    problem = state.problem
    if name not in problem.fields:
        raise InputError(f'This problem has no field "{name}". It has: {", ".join(problem.fields) or "none"}.')
    state.load()
    values = nodes.values(problem, name)
    points = nodes.points + magnification * (
        in_space(values) if name == "displacement" else _displacement(nodes, problem)
    )
    values = values[:, 0] if values.shape[1] == 1 else np.linalg.norm(values, axis=1)
    cells, solid = problem.fields[name].cells, _solid(problem)
    air = np.setdiff1d(cells, solid)
    layers = [
        Layer(points, _surface(nodes, air), values, hollow=True),
        Layer(points, _surface(nodes, np.intersect1d(solid, cells), nodes.skin(air)), values),
        Layer(points, _surface(nodes, np.setdiff1d(solid, cells), nodes.skin(air))),
    ]
    if nodes.tdim == 2:
        layers.append(_outline(nodes, points, solid, "black"))
    title, unit = _TITLES.get(name, name), problem.fields[name].unit
    return _picture(nodes, title, layers, unit=unit, magnification=magnification)


def _solid(problem: Any) -> Integers:
    """The cells that have a stress, or else a displacement, or else any field."""
    fields = problem.fields
    if not fields:
        raise InputError("This problem declares nothing to draw. Give its Problem some `fields`.")
    return (fields.get("stress") or fields.get("displacement") or next(iter(fields.values()))).cells


def _displacement(nodes: Nodes, problem: Any) -> Reals:
    moves = "displacement" in problem.fields
    return in_space(nodes.values(problem, "displacement")) if moves else np.zeros_like(nodes.points)


def _surface(nodes: Nodes, cells: Integers, drawn: Sequence[int] | Integers = ()) -> Integers:
    """What can be seen of the cells: in 3D their skin, less the facets that another layer has."""
    if nodes.tdim == 2:
        return nodes.cell_patches(cells)
    return nodes.facet_patches(np.setdiff1d(nodes.skin(cells), drawn), cells)


def _outline(nodes: Nodes, points: Reals, cells: Integers, colour: str) -> Layer:
    return Layer(points, nodes.facet_patches(nodes.skin(cells), cells), colour=colour, wire=True)


def _largest(nodes: Nodes, vectors: Reals) -> float:
    return max(nodes.mesh.comm.allgather(np.linalg.norm(vectors, axis=1).max(initial=0.0)))


def _bounds(nodes: Nodes, rows: Reals) -> Reals:
    """The least and the greatest of each column, over all ranks."""
    low, high = zip(
        *nodes.mesh.comm.allgather((rows.min(0, initial=np.inf), rows.max(0, initial=-np.inf))), strict=True
    )
    return np.array([np.min(low, axis=0), np.max(high, axis=0)])


def _picture(nodes: Nodes, title: str, layers: Sequence[Layer], **details: Any) -> Picture:
    layers = [_compact(layer) for layer in layers]
    bounds = _bounds(nodes, np.vstack([layer.points for layer in layers]))
    values = np.concatenate([[], *(layer.values for layer in layers if layer.values is not None)])
    low, high = _bounds(nodes, values) if "unit" in details else (0.0, 1.0)
    whole = (_join(pieces) for pieces in zip(*nodes.mesh.comm.gather(layers) or [], strict=True))
    stretch = readable_stretch(bounds[1] - bounds[0], 3.5 if nodes.tdim == 2 else 10)
    drawn = tuple(layer for layer in whole if len(layer.patches))
    return Picture(title, nodes.tdim, drawn, bounds, stretch, limits=(low, high), **details)


def _compact(layer: Layer) -> Layer:
    used, patches = np.unique(layer.patches, return_inverse=True)
    values = None if layer.values is None else layer.values[used]
    return replace(layer, points=layer.points[used], patches=patches.reshape(layer.patches.shape), values=values)


def _join(pieces: Sequence[Layer]) -> Layer:
    offsets = np.cumsum([0] + [len(piece.points) for piece in pieces[:-1]])
    values = [piece.values for piece in pieces if piece.values is not None]
    return replace(
        pieces[0],
        points=np.vstack([piece.points for piece in pieces]),
        patches=np.vstack([piece.patches + offset for piece, offset in zip(pieces, offsets, strict=True)]),
        values=np.concatenate(values) if values else None,
    )
