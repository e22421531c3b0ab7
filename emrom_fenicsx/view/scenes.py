"""Pictures as PyVista scenes. Run as a program, it renders the pickled drawings on its input to its output.

A scene is in units of the picture's own size: OpenGL has single precision, and VTK has absolute tolerances.
"""

import os
import pickle
import sys
from collections.abc import Iterator, Sequence

import numpy as np
import pyvista

from ..arrays import Array, Integers, Reals
from .drawing import EYE, Cut, Drawing, Layer
from .nodes import normals, rims, simplices

# The camera stands at this multiple of the eye's direction, well outside a scene of size 1.
_CAMERA_DISTANCE = 3

# Half the height of the view, over the height that just fits the scene. It leaves a small border.
_HALF_VIEW = 0.52

# An image is cropped to its scene, but to no less than this share of the window's height.
_LEAST_HEIGHT = 0.3

# In pixels: the arrows that show the axes, and the lines of a named boundary and of an outline.
_ARROWS_SIZE = 130
_BOUNDARY_LINE = 3
_OUTLINE_LINE = 1

# In degrees. An edge is drawn where two faces meet at more than this angle.
_SHARP_ANGLE = 40

# In units of the scene: points this close, as on the border of two ranks, are one; and the radius of a bold edge.
_MERGING_DISTANCE = 1e-7
_BOLD_RADIUS = 0.002
# Surfaces end this far beyond a cut, so that rounding takes nothing from the faces in it.
_CUT_CLEARANCE = 1e-5

# The lines of the mesh have their surface's colour, at this brightness.
_MESH_BRIGHTNESS = 0.6
_EDGE_COLOUR = "#303030"
_LEGEND_BACKGROUND = "#505050"

# The name of the first actor that is coloured by values, which the colour bar describes.
_SHADED_ACTOR = "values"
# The name of the array that colours a surface.
_VALUES = "values"


def annotated_plotter(drawing: Drawing, **options: object) -> pyvista.Plotter:
    """Return a plotter, made with the given options, that shows a drawing with its title and colour bar or legend."""
    plotter = pyvista.Plotter(**options)
    _add_layers(plotter, drawing)
    _aim_camera(plotter, drawing)
    plotter.add_axes()
    plotter.add_text(f"{drawing.title}\n{drawing.distortion}", font_size=10)
    if drawing.unit is not None and drawing.layers:
        _, symbol = drawing.scale
        plotter.add_scalar_bar(symbol, mapper=plotter.actors[_SHADED_ACTOR].mapper, fmt="%.3g")
    colours = {layer.label: layer.colour for layer in drawing.layers if layer.label}
    if colours:
        entries = [[label, colour] for label, colour in colours.items()]
        plotter.add_legend(entries, face="rectangle", bcolor=_LEGEND_BACKGROUND)
    return plotter


def _add_layers(plotter: pyvista.Plotter, drawing: Drawing) -> None:
    """Add the layers of a drawing, stretched, centred and scaled to a size of 1."""
    for layer in drawing.layers:
        points = _in_scene(drawing, layer.points)
        if layer.is_line:
            width = _BOUNDARY_LINE if layer.label else _OUTLINE_LINE
            _add_lines(plotter, points, simplices(layer.patches), color=layer.colour, line_width=width)
        else:
            _add_surface(plotter, drawing, layer, points)


def _in_scene(drawing: Drawing, points: Reals) -> Reals:
    return (points - drawing.bounds.mean(axis=0)) * drawing.stretch / _stretched_extent(drawing).max()


def _stretched_extent(drawing: Drawing) -> Reals:
    return np.ptp(drawing.bounds, axis=0) * drawing.stretch


def _add_surface(plotter: pyvista.Plotter, drawing: Drawing, layer: Layer, points: Reals) -> None:
    """Add a layer of surface patches, with the lines of its mesh or its sharp edges."""
    # A hollow layer is turned inside out, so that culling the back faces removes its near walls.
    hollow = layer.hollow and drawing.tdim == 3
    triangles = simplices(layer.patches)
    surface = pyvista.PolyData.from_regular_faces(points, triangles[:, ::-1] if hollow else triangles)
    if layer.values is not None:
        value_unit, _ = drawing.scale
        surface.point_data[_VALUES] = layer.values / value_unit
    if drawing.cut:
        surface = _without_cut_part(surface, drawing, drawing.cut)
        if not surface.n_cells:
            return
    if layer.wire:
        merged = surface.clean(tolerance=_MERGING_DISTANCE)
        _add_sharp_edges(plotter, merged, layer.colour, with_rim=True, bold=bool(layer.label))
        return

    plotter.add_mesh(
        surface,
        culling="back" if hollow else None,
        lighting=drawing.tdim == 3,
        ambient=0.6,
        diffuse=0.5,
        show_scalar_bar=False,
        **_colouring(plotter, drawing, layer),
    )
    if drawing.show_mesh:
        patches = layer.patches
        if hollow:  # Lines are not culled, so those of the near walls are taken out here.
            faces_the_eye = normals(points, patches) @ EYE > 0
            patches = patches[~faces_the_eye]
        darker = _MESH_BRIGHTNESS * np.array(pyvista.Color(layer.colour).float_rgb)
        _add_lines(plotter, points, rims(patches), color=tuple(darker))
    elif drawing.tdim == 3 and not (drawing.cut and np.ptp(points[:, drawing.cut.axis]) < _CUT_CLEARANCE):
        # The face of a cut has no edges, although its triangles turn either way.
        _add_sharp_edges(plotter, surface, _EDGE_COLOUR)


def _without_cut_part(surface: pyvista.PolyData, drawing: Drawing, cut: Cut) -> pyvista.PolyData:
    """Return the part of a surface that a cut leaves. The faces that lie in the cut stay."""
    normal = np.eye(3)[cut.axis]
    origin = _in_scene(drawing, cut.position * normal) + _CUT_CLEARANCE * normal
    return surface.clip(normal, origin)


def _colouring(plotter: pyvista.Plotter, drawing: Drawing, layer: Layer) -> dict[str, object]:
    """Return the options of `add_mesh` that colour a layer, by its values if it has any."""
    if layer.values is None:
        return {"color": layer.colour}
    return {
        "scalars": _VALUES,
        "clim": drawing.colour_range,
        "cmap": "viridis",
        "name": None if _SHADED_ACTOR in plotter.actors else _SHADED_ACTOR,
    }


def _add_sharp_edges(
    plotter: pyvista.Plotter, surface: pyvista.PolyData, colour: str, with_rim: bool = False, bold: bool = False
) -> None:
    edges = surface.extract_feature_edges(
        _SHARP_ANGLE, boundary_edges=with_rim, non_manifold_edges=False, manifold_edges=False
    )
    if not edges.n_cells:
        return
    if bold:  # Software renderers have only thin lines.
        edges = edges.tube(radius=_BOLD_RADIUS, n_sides=6)
    plotter.add_mesh(edges, color=colour, lighting=False)


def _add_lines(plotter: pyvista.Plotter, points: Reals, segments: Integers, **options: object) -> None:
    if len(segments):
        # VTK lists each line as its number of points, and then those points.
        lines = np.insert(segments, 0, 2, axis=1).ravel()
        plotter.add_mesh(pyvista.PolyData(points, lines=lines), lighting=False, **options)


def _aim_camera(plotter: pyvista.Plotter, drawing: Drawing) -> float:
    """Fit the view to the drawing's bounds, and return the share of the window's height that they take.

    Fitting the bounds, and not the layers, makes the frames of an animation stand still.
    """
    if drawing.tdim == 3:
        eye, up = EYE, np.array([0, 0, 1])
    else:
        eye, up = np.array([0, 0, 1]), np.array([0, 1, 0])
    extent = _stretched_extent(drawing)

    def size_along(direction: Reals) -> float:
        return float(abs(direction) @ extent / extent.max() / np.linalg.norm(direction))

    rightward = np.cross(up, eye)
    scene_width = size_along(rightward)
    scene_height = size_along(np.cross(eye, rightward))
    window_width, window_height = plotter.window_size
    view_height = max(scene_height, scene_width * window_height / window_width)

    plotter.camera_position = [tuple(_CAMERA_DISTANCE * eye), (0, 0, 0), tuple(up)]
    plotter.camera.parallel_projection = True
    plotter.camera.parallel_scale = _HALF_VIEW * view_height
    plotter.reset_camera_clipping_range()
    return scene_height / view_height


def _render_off_screen(drawings: Sequence[Drawing], size: tuple[int, int]) -> Iterator[Array]:
    """Yield an image of each drawing. One window serves them all, because each new one compiles its shaders again."""
    width, height = size
    plotter = pyvista.Plotter(off_screen=True, window_size=size)
    plotter.enable_anti_aliasing("msaa", multi_samples=4)
    plotter.show(auto_close=False)
    for drawing in drawings:
        plotter.suppress_rendering = True
        plotter.clear_actors()
        _add_layers(plotter, drawing)
        used_height = max(_aim_camera(plotter, drawing), _LEAST_HEIGHT)
        blank_rows = int((1 - used_height) / 2 * height)
        # The arrows go in the top left corner of what is left after cropping.
        top = (height - blank_rows) / height
        plotter.add_axes(viewport=(0, top - _ARROWS_SIZE / height, _ARROWS_SIZE / width, top))
        plotter.suppress_rendering = False
        plotter.render()
        yield plotter.screenshot()[blank_rows : height - blank_rows]


def _main() -> None:
    """Serve one call of `rendering.render`."""
    # What drivers print must not get among the images, so the real output is set aside and theirs goes to stderr.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as output:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        drawings, size = pickle.load(sys.stdin.buffer)
        images = [np.array(image) for image in _render_off_screen(drawings, size)]
        pickle.dump(images, output)


if __name__ == "__main__":
    _main()
