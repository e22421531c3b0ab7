"""Pictures as PyVista scenes. Run as a program, it renders the pickled pictures on its input to its output."""

import os
import pickle
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyvista

from ..arrays import Array, Integers, Mask, Reals
from .nodes import rims, simplices
from .pictures import Layer, Picture

# From the side of the positive axes, so that the far walls of the air are the usual planes of symmetry.
_EYE = np.array([1.0, 1.5, 0.9])
# Pixels, for the arrows that show the axes.
_ARROWS = 130


def annotated_plotter(picture: Picture, **options: Any) -> Any:
    plotter = pyvista.Plotter(**options)
    _add(plotter, picture)
    _aim(plotter, picture)
    plotter.add_axes()
    plotter.add_text(f"{picture.title}\n{picture.distortion}", font_size=10)
    if picture.unit is not None and picture.layers:
        plotter.add_scalar_bar(picture.scale[1], mapper=plotter.actors["values"].mapper, fmt="%.3g")
    if named := {layer.label: layer.colour for layer in picture.layers if layer.label}:
        plotter.add_legend([list(entry) for entry in named.items()], face="rectangle", bcolor="#505050")
    return plotter


def _add(plotter: Any, picture: Picture) -> None:
    """In units of the picture's own size: OpenGL has single precision, and VTK has absolute tolerances."""
    size = (np.ptp(picture.bounds, axis=0) * picture.stretch).max()
    for layer in picture.layers:
        points = (layer.points - picture.bounds.mean(axis=0)) * picture.stretch / size
        if layer.is_line:
            _add_lines(
                plotter, points, simplices(layer.patches), color=layer.colour, line_width=3 if layer.label else 1
            )
        else:
            _add_surface(plotter, picture, layer, points)


def _add_surface(plotter: Any, picture: Picture, layer: Layer, points: Reals) -> None:
    hollow = layer.hollow and picture.tdim == 3
    surface = pyvista.PolyData.from_regular_faces(points, simplices(layer.patches)[:, :: -1 if hollow else 1])
    if layer.wire:
        _add_edges(plotter, surface.clean(tolerance=1e-7), layer.colour, rim=True, bold=bool(layer.label))
        return
    look: dict[str, Any] = {"color": layer.colour}
    if layer.values is not None:
        look = {"scalars": layer.values / picture.scale[0], "clim": picture.colour_range, "cmap": "viridis"}
        look["name"] = None if "values" in plotter.actors else "values"
    look |= {"ambient": 0.6, "diffuse": 0.5, "lighting": picture.tdim == 3, "show_scalar_bar": False}
    plotter.add_mesh(surface, culling="back" if hollow else None, **look)
    if picture.show_mesh:
        seen = layer.patches[~_face_the_eye(points, layer.patches)] if hollow else layer.patches
        _add_lines(plotter, points, rims(seen), color=tuple(0.6 * np.array(pyvista.Color(layer.colour).float_rgb)))
    elif picture.tdim == 3:
        _add_edges(plotter, surface, "#303030")


def _add_edges(plotter: Any, surface: Any, colour: str, rim: bool = False, bold: bool = False) -> None:
    edges = surface.extract_feature_edges(40, boundary_edges=rim, non_manifold_edges=False, manifold_edges=False)
    if edges.n_cells:
        drawn = edges.tube(radius=0.002, n_sides=6) if bold else edges  # Software renderers have only thin lines.
        plotter.add_mesh(drawn, color=colour, lighting=False)


def _add_lines(plotter: Any, points: Reals, segments: Integers, **look: Any) -> None:
    if len(segments):
        lines = pyvista.PolyData(points, lines=np.insert(segments, 0, 2, axis=1).ravel())
        plotter.add_mesh(lines, lighting=False, **look)


def _face_the_eye(points: Reals, patches: Integers) -> Mask:
    a, b, c = points[patches[:, [0, 2, 4]].T]
    return np.cross(b - a, c - a) @ _EYE > 0


def _aim(plotter: Any, picture: Picture) -> float:
    """Fit the bounds, so that the frames of an animation stand still. Returns their share of the height."""
    extent = np.ptp(picture.bounds, axis=0) * picture.stretch
    eye, up = (_EYE, np.array([0, 0, 1])) if picture.tdim == 3 else (np.array([0, 0, 1]), np.array([0, 1, 0]))
    right = np.cross(up, eye)
    across, upward = (
        abs(axis) @ extent / extent.max() / np.linalg.norm(axis) for axis in (right, np.cross(eye, right))
    )
    width, height = plotter.window_size
    tall = max(upward, across * height / width)
    plotter.camera_position = [tuple(3 * eye), (0, 0, 0), tuple(up)]
    plotter.camera.parallel_projection, plotter.camera.parallel_scale = True, 0.52 * tall
    plotter.reset_camera_clipping_range()
    return float(upward / tall)


def _images(pictures: Sequence[Picture], size: tuple[int, int]) -> Iterator[Array]:
    """One window serves them all, because each new one compiles its shaders again."""
    plotter = pyvista.Plotter(off_screen=True, window_size=size)
    plotter.enable_anti_aliasing("msaa", multi_samples=4)
    plotter.show(auto_close=False)
    for picture in pictures:
        plotter.suppress_rendering = True
        plotter.clear_actors()
        _add(plotter, picture)
        blank = int((1 - max(_aim(plotter, picture), 0.3)) / 2 * size[1])
        top = (size[1] - blank) / size[1]
        plotter.add_axes(viewport=(0, top - _ARROWS / size[1], _ARROWS / size[0], top))
        plotter.suppress_rendering = False
        plotter.render()
        yield plotter.screenshot()[blank : size[1] - blank]


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # What drivers print must not get among the images.
        pickle.dump([np.array(image) for image in _images(*pickle.load(sys.stdin.buffer))], output)
