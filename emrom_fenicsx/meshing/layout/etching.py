"""The layers as the process leaves them: where each is after its etch, and where it is held."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon

from ...arrays import Reals
from ...errors import InputError
from ..frame import format_point
from ..text import about
from .files.drawing import Drawing
from .files.healing import aligned, healed
from .files.hierarchy import Hierarchy
from .files.masks import Expression, area_of, is_unbounded, layers_in, parse_mask, polygonal
from .stack import Layer, Recipe

# The air reaches so many times the drawing's size beyond it. At 1, the field beyond changes a force by about 0.1%.
_AIR_MARGIN = 1.0
# A moving layer that covers everything reaches this share of the drawing's size beyond it.
_BLANKET_MARGIN = 0.1
# An etched corner stays sharp until its tip would be so many times the bias away.
_MITRE_LIMIT = 4.0
# The arcs that an undercut leaves have so many sides in a quarter turn.
_UNDERCUT_SIDES = 3
# Heights are rounded to this, in metres, so that a sum of thicknesses meets a bottom that is given.
_HEIGHT_STEP = 1e-13


@dataclass(frozen=True)
class Etched:
    """A layer, in the layout's unit. The etch has `removed` the parts that were narrower than twice its bias."""

    name: str
    bottom: float
    top: float
    area: MultiPolygon
    anchors: MultiPolygon
    removed: MultiPolygon
    is_blanket: bool


class Wafer:
    """The etched `layers` of a recipe, with what is needed to find places on them. Lengths are in the layout's `unit`.

    Attributes
    ----------
    box : shapely.Polygon
        The outer edge of the air, and of the layers that cover everything.
    window : shapely.Polygon or None
        What is cut out of the drawing.
    notes : list of str
        What has been healed, or taken in a way that the drawing's author may not expect.
    """

    def __init__(self, hierarchy: Hierarchy, recipe: Recipe) -> None:
        self.unit = unit = hierarchy.unit
        self.cell = hierarchy.chosen_cell(recipe.cell)
        self._recipe = recipe
        self._masks = _parsed_masks(recipe, hierarchy.layers)
        self.window = shapely.box(*self.in_unit(recipe.window)) if recipe.window else None
        # Edges up to so far outside the window still act on what is inside.
        reach = 4 * max(abs(each.etch_bias) + (each.undercut or 0.0) for each in recipe.layers.values()) / unit
        seen = self.window.buffer(reach, join_style="mitre").bounds if self.window else None
        drawn = {layer for mask in self._masks.values() for layer in layers_in(mask)}
        texts = {each.label for each in recipe.conductors.values() if each.label is not None}
        self._drawing = Drawing(hierarchy, self.cell, drawn, texts, seen, recipe.nested_holes)
        self.tolerance = self._drawing.tolerance
        self.labels = self._drawing.labels
        self.notes = self._drawing.notes

        self.box = self._outer_box(reach)
        self._everything = self.box.buffer(2 * reach + self.tolerance, join_style="mitre")
        self.layers: list[Etched] = []
        top = 0.0
        for name, layer in recipe.layers.items():
            bottom = top if layer.bottom is None else layer.bottom
            top = bottom + layer.thickness
            heights = (round(each / _HEIGHT_STEP) * _HEIGHT_STEP / unit for each in (bottom, top))
            with about(f"[layer.{name}]"):
                self.layers.append(self._etched(name, layer, *heights))
        self._align_layers()

    def in_unit(self, metres: object) -> Reals:
        """Return lengths in the layout's unit, without the round-off of the conversion."""
        return np.vectorize(lambda each: float(f"{each / self.unit:.12g}"))(metres)

    def mask(self, text: str | None) -> Geometry:
        """Return what one of the recipe's masks covers, as it is drawn."""
        return area_of(None if text is None else self._masks[text], self._drawing.area, self._everything)

    def _is_blanket(self, layer: Layer) -> bool:
        return layer.mask is None or is_unbounded(self._masks[layer.mask])

    def _outer_box(self, reach: float) -> shapely.Polygon:
        """Return the edge of the model. A moving layer that covers everything ends there, and so does the air."""
        layers = self._recipe.layers
        has_moving_blanket = any(self._is_blanket(layers[name]) for name in self._recipe.elastic)
        if self.window and has_moving_blanket:
            return self.window
        corners = np.reshape(self.window.bounds, (2, 2)) if self.window else self._drawing.bounds()
        if corners is None:
            raise InputError(f'The cell "{self.cell}" has nothing on the layers that the masks name. Check the masks.')
        size = float(np.ptp(corners, axis=0).max())
        margin = max(reach, size * (_BLANKET_MARGIN if has_moving_blanket else _AIR_MARGIN))
        return shapely.box(*(corners[0] - margin), *(corners[1] + margin))

    def _etched(self, name: str, layer: Layer, bottom: float, top: float) -> Etched:
        """Return a layer after its etch, and then cut to the window."""
        drawn, places = healed(self.mask(layer.mask), self.tolerance)
        if len(places):
            self.notes.append(
                f'In "{name}", seams and slivers under {self.tolerance * self.unit * 1e9:g} nm wide were healed at '
                f"{len(places):,} vertices, as at {format_point(places[0])}."
            )
        is_blanket = self._is_blanket(layer)
        is_cut = self.window and (name in self._recipe.elastic or layer.mask is not None)
        limit = self.window if is_cut else self.box
        if (drawn & limit).area == 0:
            where = "in the window" if self.window else f'in the cell "{self.cell}"'
            raise InputError(f'Its mask "{layer.mask}" covers nothing {where}. `emrom init --layout` draws the layers.')

        bias = layer.etch_bias / self.unit
        area, removed = drawn, MultiPolygon()
        if bias:
            area, _ = healed(_receded(drawn, bias), self.tolerance)
        if bias > 0:
            # Growing back a little further leaves no hairs of rounding.
            removed = polygonal(drawn - _receded(area, -bias - 2 * self.tolerance))
        if layer.undercut is not None:
            anchors = area.buffer(-layer.undercut / self.unit, quad_segs=_UNDERCUT_SIDES)
        elif layer.anchor is not None:
            area, drawn_anchors = aligned([area, polygonal(self.mask(layer.anchor))], self.tolerance)
            anchors = drawn_anchors & area
        else:
            anchors = MultiPolygon()
        area, anchors = (healed(self._cut(each, limit), self.tolerance)[0] for each in (area, anchors))
        if area.is_empty:
            raise InputError(f"Its etch bias of {bias:g} leaves nothing of it. The bias is that of one wall.")
        return Etched(name, bottom, top, area, anchors, self._cut(removed, limit), is_blanket)

    @staticmethod
    def _cut(area: Geometry, limit: shapely.Polygon) -> MultiPolygon:
        area = polygonal(area)
        return area if area.is_empty or limit.contains(area.envelope) else polygonal(area & limit)

    def _align_layers(self) -> None:
        """Make outlines coincide that differ only by rounding."""
        areas = aligned([each for layer in self.layers for each in (layer.area, layer.anchors)], self.tolerance)
        pairs = zip(self.layers, areas[::2], areas[1::2], strict=True)
        self.layers = [replace(layer, area=area, anchors=anchors) for layer, area, anchors in pairs]


def _receded(area: Geometry, distance: float) -> Geometry:
    return area.buffer(-distance, join_style="mitre", mitre_limit=_MITRE_LIMIT)


def _parsed_masks(recipe: Recipe, layers: list[str]) -> dict[str, Expression]:
    """Return the expression of each mask of a recipe, by its text."""
    texts = {f"[conductor.{name}] mask": each.mask for name, each in recipe.conductors.items()}
    for name, layer in recipe.layers.items():
        texts |= {f"[layer.{name}] mask": layer.mask, f"[layer.{name}] anchor": layer.anchor}
    masks = {}
    for place, text in texts.items():
        if text is not None:
            with about(place):
                masks[text] = parse_mask(text, layers)
    return masks
