"""Pictures as PyVista scenes. Run as a program, it renders the pickled pictures on its input to its output."""

import os
import pickle
import sys
from typing import Any

import numpy as np
import pyvista

from ..arrays import Array, Integers, Reals
from .nodes import rims, simplices
from .pictures import Picture

# From the side of the positive axes, so that the far walls of the air are the usual planes of symmetry.
_EYE = np.array([0.9, 1.6, 0.9])


def annotated_plotter(picture: Picture, **options: Any) -> Any:
    plotter = _plotter(picture, **options)
    plotter.add_text(f"{picture.title}\n{picture.distortion}", font_size=10)
    if picture.quantity and picture.layers:
        plotter.add_scalar_bar(picture.scale[1], mapper=plotter.actors["values"].mapper, fmt="%.3g")
    if named := {layer.label: layer.colour for layer in picture.layers if layer.label}:
        plotter.add_legend([list(entry) for entry in named.items()], face="rectangle", bcolor="#505050")
    return plotter


def _plotter(picture: Picture, **options: Any) -> Any:
    """In units of the picture's own size: OpenGL has single precision, and VTK has absolute tolerances."""
    plotter = pyvista.Plotter(**options)
    extent = np.ptp(picture.bounds, axis=0) * picture.stretch
    look = {"ambient": 0.35, "diffuse": 0.7, "lighting": picture.tdim == 3}
    for layer in picture.layers:
        points = (layer.points - picture.bounds.mean(axis=0)) * picture.stretch / extent.max()
        if layer.is_line:
            plotter.add_mesh(_lines(points, simplices(layer.patches)), color=layer.colour, line_width=3)
            continue
        hollow = layer.hollow and picture.tdim == 3
        surface = pyvista.PolyData.from_regular_faces(points, simplices(layer.patches)[:, :: -1 if hollow else 1])
        paint: dict[str, Any] = {"color": layer.colour}
        if layer.values is not None:
            paint = {"scalars": layer.values / picture.scale[0], "clim": picture.colour_range, "cmap": "viridis"}
            paint["name"] = None if "values" in plotter.actors else "values"
        plotter.add_mesh(surface, culling="back" if hollow else None, show_scalar_bar=False, **paint, **look)
        if picture.show_mesh:
            patches = layer.patches[_face_the_eye(points, layer.patches) != hollow] if hollow else layer.patches
            plotter.add_mesh(_lines(points, rims(patches)), color="black", opacity=0.3, line_width=1)
        elif picture.tdim == 3:
            edges = surface.extract_feature_edges(40, boundary_edges=False, manifold_edges=False, clear_data=True)
            if edges.n_cells:
                plotter.add_mesh(edges, color="#202020", opacity=0.5, line_width=1.5)
    _aim(plotter, picture.tdim, extent / extent.max())
    return plotter


def _lines(points: Reals, segments: Integers) -> Any:
    return pyvista.PolyData(points, lines=np.insert(segments, 0, 2, axis=1).ravel())


def _face_the_eye(points: Reals, patches: Integers) -> Array:
    a, b, c = points[patches[:, [0, 2, 4]].T]
    return np.cross(b - a, c - a) @ _EYE > 0


def _aim(plotter: Any, tdim: int, extent: Reals) -> None:
    """Fit the bounds, and not what happens to be drawn, so that the frames of an animation stand still."""
    eye, up = (_EYE, np.array([0, 0, 1])) if tdim == 3 else (np.array([0, 0, 1]), np.array([0, 1, 0]))
    right = np.cross(up, eye)
    across, upward = (abs(axis) @ extent / np.linalg.norm(axis) for axis in (right, np.cross(eye, right)))
    width, height = plotter.window_size
    plotter.enable_parallel_projection()
    plotter.camera_position = [tuple(3 * eye), (0, 0, 0), tuple(up)]
    plotter.camera.parallel_scale = 0.53 * max(upward, across * height / width)
    plotter.add_axes(line_width=3, viewport=(0, 0, 0.16, 0.26))


def _image(picture: Picture) -> Array:
    plotter = _plotter(picture, off_screen=True, window_size=(1400, 840))
    plotter.disable_anti_aliasing()  # The image is reduced when it is framed, which costs less.
    return plotter.screenshot()


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # What drivers print must not get among the images.
        pickle.dump([_image(picture) for picture in pickle.load(sys.stdin.buffer)], output)
