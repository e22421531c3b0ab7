"""Small layouts for the tests, in micrometres, and ways to etch them without a device."""

import ezdxf
import gdstk

from emrom_fenicsx import Layer
from emrom_fenicsx.meshing.layout.files.drawing import read_hierarchy
from emrom_fenicsx.meshing.layout.stack import Choice, Recipe
from emrom_fenicsx.meshing.layout.structure import Structure

UM = 1e-6


def box(x0, y0, x1, y1, layer=1):
    return gdstk.rectangle((x0, y0), (x1, y1), layer=layer)


def cell(*elements, name="TOP"):
    return gdstk.Cell(name).add(*elements)


def gated_beam():
    """A cantilever of 100 × 2 on a pad with an anchor on layer 2, and a gate 2 from its outer half."""
    return cell(box(-30, -15, 0, 15), box(-27, -12, -3, 12, 2), box(0, -1, 100, 1), box(50, 3, 100, 20))


def save(top, path, **keys):
    """Save a cell with its parts in the format of the path's suffix, and return the path."""
    if path.suffix == ".dxf":
        document = ezdxf.new(units=13)
        for polygon in top.get_polygons():
            document.modelspace().add_lwpolyline(polygon.points, close=True, dxfattribs={"layer": str(polygon.layer)})
        document.saveas(path)
        return path
    library = gdstk.Library(**keys).add(top, *top.dependencies(True))
    (library.write_oas if path.suffix == ".oas" else library.write_gds)(path)
    return path


def at(*point, **keys):
    return Choice((tuple(each * UM for each in point),), **keys)


def etched(source, layers=None, **keys):
    """Return the structure of a layout. By default it has one elastic layer on mask 1, anchored under mask 2."""
    layers = layers or {"si": Layer(mask="1", thickness=10 * UM, anchor="2")}
    return Structure(read_hierarchy(source, None), Recipe(layers=layers, **{"elastic": frozenset({"si"})} | keys))
