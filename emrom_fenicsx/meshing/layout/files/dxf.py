"""DXF, through ezdxf. Each block is a cell, and the drawing itself is the only top cell."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf import recover, units
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.const import DXFError

from ....arrays import Reals
from ....errors import InputError
from .hierarchy import Cell, Hierarchy, Kind, Lattice, Reference

DRAWING = "Model"
"""The name of the top cell, as CAD programs show it."""

# A file's last word is "EOF", within so many bytes of its end.
_TAIL = 256
# An arc becomes a polygon that misses it by a nanometre, but by no less and no more than these shares of its radius.
_ARC_ERROR, _LEAST_ARC_ERROR, _MOST_ARC_ERROR = 1e-9, 1e-5, 3e-4
# Within a block, what is on this layer takes the layer of the block's reference.
_INHERITING_LAYER = "0"

# Damage shows as whatever error it happens to cause.
_DAMAGE = (DXFError, ValueError, LookupError, ArithmeticError, TypeError, AttributeError, StopIteration, OSError)

# ezdxf's entities have their attributes by their type, which its type hints do not follow.
Entity = Any


def read_dxf(path: Path, unit: float | None) -> Hierarchy:
    """Return the cells of a DXF file. `unit` takes the place of the file's own, which failing that is µm."""
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    data = path.read_bytes()
    try:
        if b"EOF" not in data[-_TAIL:].upper():
            raise ValueError("It lacks its last line")
        document = _document(path)
        factor = units.METER_FACTOR[document.units] if 0 < document.units < len(units.METER_FACTOR) else None
        reader = _Reader(document, unit or (float(f"{1 / factor:.12g}") if factor else 1e-6))
        blocks = [each.name for each in document.blocks if not each.name.startswith("*") and each.name != DRAWING]
        cells = reader.cells_of(blocks)
    except _DAMAGE as error:
        raise InputError(f"It is damaged or truncated ({str(error).rstrip('.')}). Save or copy it again.") from None
    return Hierarchy(cells, [DRAWING, *sorted(blocks)], [DRAWING], reader.unit, 0.0)


def _document(path: Path) -> Entity:
    """Return the document of a file. Some programs write files that only ezdxf's slower reader takes."""
    try:
        return readfile(path)
    except _DAMAGE:
        return recover.readfile(path)[0]


class _Reader:
    """Turns the entities of a document into cells. A block is a cell once for each layer that it is put on."""

    def __init__(self, document: Entity, unit: float) -> None:
        self.unit = unit
        self._document = document
        self._spellings: dict[str, str] = {}
        self._waiting: list[tuple[str, str]] = []

    def cells_of(self, blocks: list[str]) -> dict[str, Cell]:
        """Return the cells of the drawing, of some blocks, and of all that those refer to."""
        cells = {DRAWING: self._cell(self._document.modelspace(), _INHERITING_LAYER)}
        self._waiting += [(name, _INHERITING_LAYER) for name in blocks]
        while self._waiting:
            block, layer = self._waiting.pop()
            name = _cell_name(block, layer)
            if name not in cells and block in self._document.blocks:
                cells[name] = self._cell(self._document.blocks[block], layer)
        return cells

    def _cell(self, entities: Entity, inherited_layer: str) -> Cell:
        cell = Cell()
        for entity in entities:
            if not entity.dxf.is_supported("layer"):
                continue
            # The case of the letters in a layer's name does not matter.
            layer = self._spellings.setdefault(entity.dxf.layer.upper(), entity.dxf.layer)
            layer = inherited_layer if layer == _INHERITING_LAYER else layer
            if entity.dxftype() == "INSERT":
                cell.references.append(_reference(entity, layer))
                self._waiting.append((entity.dxf.name, layer))
                cell.labels += map(_label, entity.attribs)
            elif entity.dxftype() in ("TEXT", "MTEXT"):
                cell.labels.append(_label(entity))
            else:
                for kind, points in self._shapes(entity):
                    cell.shapes[layer, kind].append(points)
        return replace(cell, shapes=dict(cell.shapes))

    def _shapes(self, entity: Entity) -> Iterator[tuple[Kind, Reals]]:
        """Yield the shapes of an entity. Those that bound no area, such as points and dimensions, have none."""
        kind = entity.dxftype()
        if kind in ("SOLID", "TRACE", "3DFACE"):
            yield "filled", _in_plane(entity.wcs_vertices())
        elif kind in ("HATCH", "MPOLYGON"):
            yield from (("outline", self._spline_points(each)) for each in paths.from_hatch(entity) if len(each))
        elif kind in ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"):
            yield ("outline" if kind == "CIRCLE" else "line"), self._curve_points(entity)
        elif kind == "LWPOLYLINE" or (kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline)):
            yield from self._polyline(entity)

    def _polyline(self, entity: Entity) -> Iterator[tuple[Kind, Reals]]:
        """Yield a polyline as an outline or a line, or as filled polygons if it has a width."""
        if len(entity) < 2:
            return
        if entity.has_arc:
            points = _chained([self._curve_points(each) for each in entity.virtual_entities()])
        else:
            points = _in_plane(paths.make_path(entity).control_vertices())
        width = _width(entity)
        if width and len(points) > 1:
            line = shapely.LinearRing(points) if entity.is_closed and len(points) > 2 else shapely.LineString(points)
            band = line.buffer(width / 2, cap_style="flat", join_style="mitre")
            # A closed band has a hole, which its triangles do not.
            for part in shapely.get_parts(shapely.constrained_delaunay_triangles(band) if line.is_closed else band):
                yield "filled", shapely.get_coordinates(part.exterior)
        elif len(points) > 1:
            yield ("outline" if entity.is_closed else "line"), points

    def _curve_points(self, entity: Entity) -> Reals:
        if entity.dxftype() == "LINE":
            return _in_plane([entity.dxf.start, entity.dxf.end])
        if entity.dxftype() == "SPLINE":
            return self._spline_points(paths.make_path(entity))
        radius = entity.dxf.major_axis.magnitude if entity.dxftype() == "ELLIPSE" else abs(entity.dxf.radius)
        return _in_plane(entity.flattening(self._arc_error(radius)) if radius else [entity.dxf.center])

    def _spline_points(self, spline: paths.Path) -> Reals:
        size = float(np.ptp(_in_plane(spline.control_vertices()), axis=0).max())
        return _in_plane(spline.flattening(self._arc_error(size / 2)) if size else [spline.start])

    def _arc_error(self, radius: float) -> float:
        return min(max(_ARC_ERROR / self.unit, _LEAST_ARC_ERROR * radius), _MOST_ARC_ERROR * radius)


def _cell_name(block: str, layer: str) -> str:
    return block if layer == _INHERITING_LAYER else f"{block} on {layer}"


def _reference(insert: Entity, layer: str) -> Reference:
    """Return the reference that an INSERT makes, with its rows and columns."""
    # ezdxf's matrices act on rows.
    transform = np.array(list(insert.matrix44().rows()))[[0, 1, 3], :2].T
    angle = math.radians(insert.dxf.rotation)
    axes = [(math.cos(angle), math.sin(angle), 0), (-math.sin(angle), math.cos(angle), 0)]
    spacings = np.array([[insert.dxf.column_spacing], [insert.dxf.row_spacing]])
    counts = (max(insert.dxf.column_count, 1), max(insert.dxf.row_count, 1))
    lattice = Lattice(counts, _in_plane(map(insert.ocs().to_wcs, axes)) * spacings)
    return Reference(_cell_name(insert.dxf.name, layer), transform, lattice)


def _label(text: Entity) -> tuple[str, Reals]:
    place = text.dxf.insert if text.dxftype() == "MTEXT" else text.ocs().to_wcs(text.get_placement()[1])
    return text.plain_text().strip(), _in_plane([place])[0]


def _width(polyline: Entity) -> float:
    """Return the width of a polyline, which is the largest of its segments'."""
    if not polyline.has_width:
        return 0.0
    if polyline.dxftype() == "LWPOLYLINE":
        return max(polyline.dxf.const_width, *(max(each) for each in polyline.get_points("se")))
    own = [max(each.dxf.start_width, each.dxf.end_width) for each in polyline.vertices]
    return max(polyline.dxf.default_start_width, polyline.dxf.default_end_width, *own)


def _chained(pieces: list[Reals]) -> Reals:
    """Return the points of a polyline's segments in turn. An arc always runs anticlockwise, so some are reversed."""

    def miss(end: Reals, piece: Reals) -> float:
        return float(np.linalg.norm(piece[[0, -1]] - end, axis=1).min())

    if len(pieces) > 1 and miss(pieces[0][0], pieces[1]) < miss(pieces[0][-1], pieces[1]):
        pieces[0] = pieces[0][::-1]
    chain = pieces[:1]
    for piece in pieces[1:]:
        is_forward = np.linalg.norm(piece[0] - chain[-1][-1]) <= np.linalg.norm(piece[-1] - chain[-1][-1])
        chain.append(piece if is_forward else piece[::-1])
    return np.concatenate([np.empty((0, 2)), *chain])


def _in_plane(vertices: Entity) -> Reals:
    return np.array([(each[0], each[1]) for each in vertices], dtype=float).reshape(-1, 2)
