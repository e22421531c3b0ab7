"""List and draw a layout, and draft a case from it, for `emrom init --layout`. The layers' roles are guessed."""

import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely

from ...errors import InputError, unwarned
from ...meshing.frame import format_point
from ...meshing.layout.files.drawing import Drawing, read_hierarchy
from ...meshing.layout.files.healing import healed
from ...meshing.layout.islands import largest_first, place_of
from ...meshing.text import about, listing
from ...view.layouts import drawing_figure
from ..results.encoding import png_bytes
from .draft import fill_template

_STRUCTURE_NAME = r"^(?!.*(mask|etch|trench|oxide|hole)).*(silicon|device|soi|struct|poly|active)"
_ANCHOR_NAME = r"anchor|oxide|box"
# A layer may be holes or anchors if this share of it lies on the structure. Holes are at least so many, and the
# largest has less than this share of the structure's largest island.
_ON_STRUCTURE, _LEAST_HOLES, _LARGEST_HOLE = 0.9, 8, 0.02
_MOST_LISTED, _MOST_CONDUCTORS, _MOST_PANELS = 30, 8, 16


class LayoutDraft:
    """One cell of a layout, which by default is its first top cell."""

    def __init__(self, path: Path, cell: str | None) -> None:
        self._hierarchy = hierarchy = read_hierarchy(path, None)
        with about(path.name):
            self._cell = hierarchy.chosen_cell(cell or next(iter(hierarchy.tops), None))
            texts = {text for each in hierarchy.cells.values() for text, _ in each.labels}
            try:
                self._drawing = Drawing(hierarchy, self._cell, hierarchy.layers, texts)
            except InputError as error:
                raise InputError(f"{error}\nIts cells, for --cell, are: {listing(hierarchy.names)}.") from None
            with unwarned():  # Most layers will not be used, and a run warns of those that are.
                areas = {name.removesuffix("/0"): self._drawing.area(name) for name in hierarchy.layers}
            self._layers = {self._mask_of(name): area for name, area in areas.items() if not area.is_empty}
            if not self._layers:
                raise InputError(f'Its cell "{self._cell}" has no closed shapes. Name another with --cell.')
        self._mask, self._anchor, structure = self._guess_roles()
        self._islands = largest_first(healed(structure, self._drawing.tolerance)[0])

    def _mask_of(self, name: str) -> str:
        """Return the shortest mask that means one layer. A bare number would also take its other datatypes."""
        has_siblings = sum(each.startswith(f"{name}/") for each in self._hierarchy.layers) > 1
        return f"{name}/0" if has_siblings else name

    def _guess_roles(self) -> tuple[str, str | None, shapely.Geometry]:
        """Return the mask of the structure, that of its anchors if there seems to be one, and the structure's area."""
        layers = self._layers
        mask = max(layers, key=lambda name: (bool(re.search(_STRUCTURE_NAME, name, re.I)), layers[name].length))
        whole = structure = layers[mask]
        anchors = []
        for name, area in ((name, area) for name, area in layers.items() if area is not whole):
            sizes = shapely.area(shapely.get_parts(area))
            is_on_it = (area & whole).area > _ON_STRUCTURE * area.area and area.area < _ON_STRUCTURE * whole.area
            if re.search(_ANCHOR_NAME, name, re.I):
                anchors.append((math.inf, 0.0, name))
            elif is_on_it and len(sizes) >= _LEAST_HOLES and sizes.max() < _LARGEST_HOLE * whole.area:
                mask, structure = f"{mask} - {name}", structure - area
            elif is_on_it:
                anchors.append((len(sizes), -area.area, name))
        return mask, max(anchors)[-1] if anchors else None, structure

    def listing(self) -> str:
        """Return the cells, and the layers, the texts and the islands of the chosen one, as lines of text."""
        hierarchy = self._hierarchy
        lines = [
            f"unit         {hierarchy.unit * 1e6:g} µm",
            f"top cells    {listing(hierarchy.tops)}",
            f"other cells  {listing(each for each in hierarchy.names if each not in hierarchy.tops)}",
            f'texts of "{self._cell}": {listing(sorted(self._drawing.labels))}',
            f'layers of "{self._cell}"',
        ]
        width = max(map(len, self._layers))
        for name, area in self._layers.items():
            count, low, high = shapely.get_num_geometries(area), area.bounds[:2], area.bounds[2:]
            lines.append(f"  {name:<{width}}  from {format_point(low)} to {format_point(high)}, islands: {count:,}")
        lines.append(f'islands of "{self._mask}"')
        for number, island in enumerate(self._islands[:_MOST_LISTED], start=1):
            width, height = np.ptp(np.reshape(island.bounds, (2, 2)), axis=0)
            texts = "".join(f', text "{text}"' for text in self._texts_on(island))
            lines.append(f"  {number:<3} at {place_of(island)}, {width:.4g} × {height:.4g}{texts}")
        if len(self._islands) > _MOST_LISTED:
            lines.append(f"  and {len(self._islands) - _MOST_LISTED:,} smaller ones")
        return "\n".join(lines)

    def _texts_on(self, island: shapely.Polygon) -> list[str]:
        return [text for text, places in self._drawing.labels.items() if shapely.intersects_xy(island, places).any()]

    def picture(self) -> bytes:
        """Return a PNG image of the numbered islands, of each layer, and of the other top cells."""
        hierarchy, cells = self._hierarchy, {}
        for name in [each for each in hierarchy.tops if each != self._cell][:_MOST_PANELS]:
            with suppress(InputError), unwarned():  # A cell that cannot be drawn does not stop the draft of another.
                drawing = Drawing(hierarchy, name, hierarchy.layers)
                cells[name] = shapely.union_all([drawing.area(layer) for layer in hierarchy.layers])
        layers = dict(list(self._layers.items())[:_MOST_PANELS])
        title = f'The islands of "{self._mask}" in {self._cell}'
        return png_bytes(drawing_figure(title, self._islands, layers, {n: a for n, a in cells.items() if a.area}))

    def case(self, file: str) -> str:
        """Return the text of a case. `file` is the layout's path as the case is to give it."""
        numbered = list(enumerate(self._islands[:_MOST_LISTED], start=1))
        # What moves has springs, and so a long outline for its area.
        moving = max(self._islands[:_MOST_LISTED], key=lambda each: each.length**2 / each.area)
        undercut = _largest_circle(moving).length / 2
        conductors: dict[str, dict[str, object]] = {}
        for number, island in sorted(numbered, key=lambda pair: pair[1] is not moving)[:_MOST_CONDUCTORS]:
            entry = {"number": number, "point": _point_on(island), "label": None, "moves": island is moving}
            texts = [each for each in self._texts_on(island) if self._can_pick(each, moving)]
            name = texts[0].lower() if texts else f"island_{number}"
            conductors.setdefault(name, entry | {"label": texts[0]} if texts else entry)
        return fill_template(
            "layout_draft.toml.j2",
            file=file,
            cell=self._cell if self._hierarchy.tops != [self._cell] else None,
            unit=self._hierarchy.unit * 1e6,
            mask=self._mask,
            anchor=self._anchor,
            undercut=undercut * self._hierarchy.unit * 1e6,
            conductors=conductors,
            point=_point_on(moving, clear_of=self._layers[self._anchor] if self._anchor else moving.buffer(-undercut)),
        )

    def _can_pick(self, text: str, moving: shapely.Polygon) -> bool:
        """Return whether a text is only on islands that have no other, and on the moving one alone or not at all."""
        places = self._drawing.labels[text]
        under = [each for each in self._islands[:_MOST_LISTED] if shapely.intersects_xy(each, places).any()]
        is_alone = all(self._texts_on(each) == [text] for each in under)
        is_on_islands = shapely.intersects_xy(shapely.MultiPolygon(under), places).all()
        return bool(is_alone and is_on_islands and (len(under) == 1 or moving not in under))


def _largest_circle(island: shapely.Geometry) -> shapely.LineString:
    """Return a radius of about the largest circle within an area, from its centre."""
    return shapely.maximum_inscribed_circle(island, island.area / island.length / 4)


def _point_on(island: shapely.Polygon, clear_of: shapely.Geometry | None = None) -> list[float]:
    """Return a point well inside an island, or inside the part of it that is clear of some anchors."""
    free = island if clear_of is None else island - clear_of.buffer(math.sqrt(island.area) / 10)
    return [float(f"{each:.6g}") for each in _largest_circle(island if free.is_empty else free).coords[0]]
