"""What there is to draw: regions, fields and modes."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from ..prefixes import FREQUENCY_DIGITS, digits_apart, prefixed
from .colours import AIR, BOUNDARIES, SOLIDS, distinct_colours
from .cutting import revealing_cut, section
from .drawing import Cut, Layer, readable_stretch
from .layers import bounds_of, gather_picture, outline, visible_patches
from .nodes import Nodes, field_cells, in_space, solid_cells
from .pictures import Picture

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

    from ..fe import Modes, State

_TITLES = {
    "displacement": "Displacement",
    "potential": "Potential",
    "field": "Electric field",
    "stress": "Von Mises stress",
}
_AT_REST_COLOUR = "#a0a0a0"

# A mode's shape shows well on a slender body, so it is stretched only beyond this ratio of length to thickness.
_MOST_SLENDERNESS_OF_MODE = 30

# The largest displacement in the picture of a mode, as a share of the solid's length.
_MODE_AMPLITUDE = 0.08
# A short wave is drawn with at most this strain, so that it does not fold over itself.
_MODE_STRAIN = 0.6


def regions(
    mesh: Mesh,
    cells: Mapping[str, Integers],
    boundaries: Mapping[str, Integers] | None = None,
    air: Collection[str] = (),
) -> Picture:
    """Draw named sets of cells and of facets, with the mesh and a legend.

    Parameters
    ----------
    mesh
        The mesh, in metres.
    cells
        By name, this rank's cells of each region, ghosts included, as `Device.cells` gives them.
    boundaries
        By name, this rank's facets of each boundary, ghosts included, as `Device.facets` gives them.
    air
        The names of the regions that are air. They are pale, and hide nothing.

    Returns
    -------
    Picture
        Under MPI every rank makes the call, and rank 0 gets the picture.
    """
    if not cells:
        raise InputError("There is no region to draw. Give `cells` at least one name with its cells.")
    nodes = Nodes(mesh)
    boundaries = boundaries or {}
    colours = distinct_colours(SOLIDS, [name for name in cells if name not in air])
    colours |= distinct_colours(AIR, [name for name in cells if name in air])
    boundary_colours = distinct_colours(BOUNDARIES, list(boundaries))

    # A facet is drawn once: as a boundary if it is one, and otherwise with a solid before the air.
    drawn_facets = np.concatenate([np.empty(0, np.int32), *boundaries.values()])
    region_layers = []
    boundary_layers = []
    for name in sorted(cells, key=lambda name: name in air):
        is_air = name in air
        patches = visible_patches(nodes, cells[name], drawn_facets)
        region_layers.append(Layer(nodes.points, patches, colour=colours[name], label=name, hollow=is_air))
        for label, facets in boundaries.items():
            patches = nodes.facet_patches(facets, cells[name])
            layer = Layer(nodes.points, patches, colour=boundary_colours[label], label=label, hollow=is_air)
            boundary_layers.append(layer)
        drawn_facets = np.union1d(drawn_facets, nodes.skin(cells[name]))

    if nodes.tdim == 3:  # A support often faces away, but its rim shows.
        rims = [replace(layer, wire=True) for layer in boundary_layers if not layer.hollow]
        boundary_layers = rims + boundary_layers
    picture = gather_picture(nodes, "Regions and boundaries", region_layers + boundary_layers)
    return replace(picture, show_mesh=True)


def field(state: State, name: str = "displacement", magnification: float = 1.0, *, cut: bool = True) -> Picture:
    """Draw one of a problem's fields on the deformed mesh. A vector is shown by its length.

    Values are averaged at the nodes of quadratic cells, so a stress is smoothed where two materials meet. Where the
    air slides along the solid, each is drawn with its own displacement.

    Parameters
    ----------
    state
        An equilibrium, the end of a pull-in path (its `state`), or an instant of an orbit (`orbit.fields(phase)`).
    name
        One of the problem's `fields`. All formulations have `"displacement"` (m), which is continued into the air,
        and `"stress"` (von Mises, Pa). `mgf` and `energy` also have `"potential"` (V) and `"field"` (V/m).
    magnification
        The factor on the displacement that deforms the mesh. The colours keep the true values.
    cut
        Whether a 3D device is cut open for a field that only its air has, in the plane that shows most of the
        electric field.

    Returns
    -------
    Picture
        Under MPI every rank makes the call, and rank 0 gets the picture.

    Raises
    ------
    InputError
        If the problem has no field of that name.
    """
    nodes = Nodes(state.problem.mesh).for_states(state.problem, [state])
    return field_on_nodes(nodes, state, name, magnification, cut_for(nodes, state, name) if cut else None)


def mode(modes: Modes, number: int = 1) -> Picture:
    """Draw the shape of a mode over the outline at rest, at an amplitude that shows it well.

    Parameters
    ----------
    modes
        The result of `eigenmodes`.
    number
        The mode's number, which is one of those in `modes.number`.

    Returns
    -------
    Picture
        Its title gives the mode's frequency. Under MPI every rank makes the call, and rank 0 gets the picture.

    Raises
    ------
    InputError
        If there is no mode of that number, or the problem declares no fields.
    """
    state = modes.shape(number)
    nodes = Nodes(state.problem.mesh).for_states(state.problem, [state])
    solid = solid_cells(state.problem)
    solid_nodes = np.unique(nodes.of_cells[solid])
    state.load()
    shape = in_space(nodes.values(state.problem, "displacement"))
    shape /= nodes.longest(shape[solid_nodes]) or 1.0

    lowest, highest = bounds_of(nodes, nodes.points[solid_nodes])
    extent = highest - lowest
    stretch = readable_stretch(extent, _MOST_SLENDERNESS_OF_MODE)
    longest_as_drawn = nodes.longest(shape[solid_nodes] * stretch) or 1.0
    amplitude = _MODE_AMPLITUDE * extent.max() / longest_as_drawn
    amplitude /= max(amplitude * _largest_strain(nodes, solid, shape) / _MODE_STRAIN, 1.0)
    points = nodes.points + amplitude * shape

    layers = [
        outline(nodes, nodes.points, solid, _AT_REST_COLOUR),
        Layer(points, visible_patches(nodes, solid), np.linalg.norm(shape, axis=1)),
    ]
    if nodes.tdim == 2:
        layers.append(outline(nodes, points, solid, "black"))

    frequency = modes.frequency[mode_numbers(modes).index(number)]
    digits = digits_apart(modes.frequency, FREQUENCY_DIGITS)
    unit_size, prefix = prefixed(frequency)
    picture = gather_picture(nodes, f"Mode {number}, {frequency / unit_size:.{digits}g} {prefix}Hz", layers)
    return replace(picture, stretch=stretch, show_axes=False)


def _largest_strain(nodes: Nodes, cells: Integers, displacement: Reals) -> float:
    """Return the largest relative change of length between a cell's first node and any of its others."""
    first, others = np.hsplit(nodes.of_cells[cells], [1])
    lines, changes = nodes.points[others] - nodes.points[first], displacement[others] - displacement[first]
    return nodes.longest((np.vecdot(lines, changes) / np.vecdot(lines, lines)).reshape(-1, 1))


def mode_numbers(modes: Modes) -> list[int]:
    """Return the number of each mode. Modes that a program has made itself, without numbers, are counted from 1."""
    return [int(each) for each in getattr(modes, "number", range(1, len(modes.frequency) + 1))]


def cut_for(nodes: Nodes, state: State, name: str) -> Cut | None:
    """Return where to cut a 3D device open, or None if the solid has the field too and so does not hide it."""
    problem = state.problem
    if name not in problem.fields:
        return None
    hiding_cells = np.setdiff1d(solid_cells(problem), field_cells(problem, name))
    if not nodes.mesh.comm.allreduce(len(hiding_cells)):
        return None
    state.load()
    return revealing_cut(nodes, problem)


def field_on_nodes(nodes: Nodes, state: State, name: str, magnification: float, cut: Cut | None = None) -> Picture:
    """Return the picture that `field` draws, on nodes and with a cut that the frames of an animation can share."""
    problem = state.problem
    if name not in problem.fields:
        raise InputError(f'This problem has no field "{name}". It has: {", ".join(problem.fields) or "none"}.')
    state.load()
    components = nodes.values(problem, name)
    values = components[:, 0] if components.shape[1] == 1 else np.linalg.norm(components, axis=1)
    displacement = in_space(components) if name == "displacement" else nodes.displacement(problem)
    points = nodes.points + magnification * displacement

    cells = field_cells(problem, name)
    solid = solid_cells(problem)
    air = np.setdiff1d(cells, solid)
    solid_with_field = np.intersect1d(solid, cells)
    solid_without_field = np.setdiff1d(solid, cells)
    # In 3D the surface between the solid and the air is drawn once, and with the solid's values if they are its own.
    walls_of_solid = nodes.skin(solid_with_field) if nodes.sets > 1 else np.empty(0, np.int32)
    walls_of_air = np.setdiff1d(nodes.skin(air), walls_of_solid)
    layers = [
        Layer(points, visible_patches(nodes, air, walls_of_solid), values, hollow=True),
        Layer(points, visible_patches(nodes, solid_with_field, walls_of_air), values),
        Layer(points, visible_patches(nodes, solid_without_field, walls_of_air)),
    ]
    if nodes.tdim == 2:
        layers.append(outline(nodes, points, solid, "black"))
    if cut:
        layers += [section(nodes, points, cells, cut, values), section(nodes, points, solid_without_field, cut)]

    picture = gather_picture(nodes, _TITLES.get(name, name), layers, fit_limits=True)
    bounds = picture.bounds.copy()
    if cut:
        bounds[1, cut.axis] = cut.position
    return replace(picture, unit=problem.fields[name].unit, magnification=magnification, bounds=bounds, cut=cut)
