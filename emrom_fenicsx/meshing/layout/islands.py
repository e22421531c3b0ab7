"""The islands of a wafer, and what becomes of each: whether it moves, and which conductor it is."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from ...arrays import Integers, Mask
from ...errors import InputError, warn
from ..frame import format_point
from ..text import about, did_you_mean, listing, quoted
from .etching import Etched, Wafer
from .stack import Choice, Recipe

# Debris that is larger than this share of all that moves is more likely a part whose springs or anchor are missing.
_LARGEST_DEBRIS = 0.25
# A gap of fewer tolerances than this is more likely a slip of the drawing than meant.
_SUSPECT_GAP = 100


class Role(StrEnum):
    """What becomes of an island."""

    MOVING = "moving"
    RIGID = "rigid"
    DEBRIS = "left out, since nothing holds it"


@dataclass(frozen=True)
class Island:
    """One connected piece of a layer. Its `conductor` is None if none names it."""

    number: int
    layer: Etched
    polygon: shapely.Polygon
    conducts: bool
    conductor: str | None
    role: Role

    @property
    def thickness(self) -> float:
        """The thickness of its layer."""
        return self.layer.top - self.layer.bottom

    @property
    def place(self) -> str:
        """A point on the island, as text."""
        return place_of(self.polygon)


def place_of(area: shapely.Geometry) -> str:
    """Return a point in an area as text."""
    return format_point(shapely.get_coordinates(area.point_on_surface())[0])


def largest_first(area: shapely.Geometry) -> list[shapely.Polygon]:
    """Return the polygons of an area in the order in which islands are numbered."""
    return sorted(shapely.get_parts(area), key=lambda each: (-float(f"{each.area:.6g}"), each.bounds))


class Islands:
    """All islands of a wafer, as the list `all`. Those that touch are bonded, and one conductor if both conduct."""

    def __init__(self, wafer: Wafer, recipe: Recipe) -> None:
        self._wafer = wafer
        self._recipe = recipe
        pairs = [(layer, polygon) for layer in wafer.layers for polygon in largest_first(layer.area)]
        self._layers = [layer for layer, _ in pairs]
        self._polygons = np.array([polygon for _, polygon in pairs])
        shapely.prepare(self._polygons)
        self._tree = shapely.STRtree(self._polygons)
        self._conducts = np.array([layer.name not in recipe.insulating for layer in self._layers])
        self._is_elastic = np.array([layer.name in recipe.elastic for layer in self._layers])
        self.bonds = self._find_bonds()
        """The pairs of islands that touch, by their places in `all`."""

        conductors = self._name_conductors()
        roles = self._decide_roles(conductors)
        self.all = [
            Island(number + 1, *pairs[number], bool(self._conducts[number]), conductors[number], roles[number])
            for number in range(len(pairs))
        ]
        self._check_etch()
        self._check_what_moves()

    def groups(self, among: Mask) -> Integers:
        """Return a number for each island, which some of them share with those of them that they are bonded to."""
        bonds = self.bonds[among[self.bonds].all(axis=1)]
        graph = coo_array((np.ones(len(bonds)), bonds.T), shape=(len(among),) * 2)
        return csgraph.connected_components(graph, directed=False)[1]

    def _find_bonds(self) -> Integers:
        """Return the pairs of islands that share a face."""
        bonds, tolerance = [], self._wafer.tolerance
        for first, second in self._tree.query(self._polygons, predicate="intersects").T:
            one, other = self._layers[first], self._layers[second]
            common_height = min(one.top, other.top) - max(one.bottom, other.bottom)
            if first < second and one is not other and common_height >= 0:
                common = self._polygons[first] & self._polygons[second]
                if common.area > tolerance * common.length or (common_height > 0 and common.length > tolerance):
                    bonds.append((first, second))
        return np.array(bonds, dtype=int).reshape(-1, 2)

    def _name_conductors(self) -> list[str | None]:
        """Return the conductor of each island."""
        nets = self.groups(self._conducts)
        owners: dict[int, str] = {}
        for name, choice in self._recipe.conductors.items():
            with about(f"[conductor.{name}]"):
                chosen = self._chosen(choice, nets)
            for island in chosen:
                if owners.setdefault(nets[island], name) != name:
                    raise InputError(
                        f'The conductors "{owners[nets[island]]}" and "{name}" are on one island, or on islands that '
                        f'touch: that of "{self._layers[island].name}" at {place_of(self._polygons[island])}. Part '
                        "them in the drawing or with a window, or make them one conductor."
                    )
        return [owners.get(net) for net in nets]

    def _chosen(self, choice: Choice, nets: Integers) -> list[int]:
        """Return the islands that a conductor names."""
        names = list(dict.fromkeys(layer.name for layer in np.array(self._layers)[self._conducts]))
        if choice.layer is not None and choice.layer not in names:
            raise InputError(
                f'"{choice.layer}" is not a conducting layer.{did_you_mean(choice.layer, names)}\n'
                f"The conducting layers are: {listing(names)}."
            )
        allowed = self._conducts & [choice.layer in (None, layer.name) for layer in self._layers]
        if choice.mask is not None:
            mask = self._wafer.mask(choice.mask)
            found = [each for each in self._tree.query(mask, "intersects") if allowed[each]]
            found = [each for each in found if _is_more_than_a_sliver(mask & self._polygons[each], self._wafer)]
            if not found:
                raise InputError(f'Its mask "{choice.mask}" covers no conducting island. Check the mask and the layer.')
            if len({self._layers[each].name for each in found}) > 1:
                self._refuse_several(f'Its mask "{choice.mask}"', found, nets)
            return found
        if choice.label is None:
            points = [self._wafer.in_unit(point) for point in choice.points]
            return [self._island_at(f"Its point {format_point(each)}", each, allowed, nets) for each in points]
        places = self._wafer.labels.get(choice.label, np.empty((0, 2)))
        if self._wafer.window:
            places = places[shapely.intersects_xy(self._wafer.window, places)]
        if not len(places):
            raise InputError(
                f'The cell "{self._wafer.cell}" has no text "{choice.label}"'
                f"{' in the window' if self._wafer.window else ''}. `emrom init --layout` lists its texts."
            )
        return [self._island_at(f"Its label at {format_point(each)}", each, allowed, nets) for each in places]

    def _island_at(self, subject: str, point: np.ndarray, allowed: Mask, nets: Integers) -> int:
        """Return the island at a point, which may have a height."""
        if len(point) == 3:
            allowed = allowed & [layer.bottom <= point[2] <= layer.top for layer in self._layers]
        distances = np.where(allowed, shapely.distance(self._polygons, shapely.Point(point[:2])), np.inf)
        found = np.flatnonzero(distances <= self._wafer.tolerance).tolist()
        if not found and allowed.any():
            nearest = distances.argmin()
            raise InputError(
                f"{subject} is on no conducting island. The nearest is {distances[nearest]:.3g} away, and has the "
                f"point {place_of(self._polygons[nearest])}. A point must be on what the etch leaves, in the "
                f"layout's unit of {self._wafer.unit:g} m."
            )
        if not found:
            raise InputError(f"{subject} is at the height of no conducting layer. Leave out its z, and give a layer.")
        self._refuse_several(subject, found, nets)
        return found[0]

    def _refuse_several(self, subject: str, found: list[int], nets: Integers) -> None:
        if len(set(nets[found])) > 1:
            layers = dict.fromkeys(self._layers[each].name for each in found)
            raise InputError(f"{subject} is on islands of the layers {quoted(layers)}. Give it a layer.")

    def _decide_roles(self, conductors: list[str | None]) -> list[Role]:
        """Return the role of each island, and refuse a named one that would move and that nothing holds."""
        choices = self._recipe.conductors
        is_named = np.array([name is not None for name in conductors])
        is_fixed = ~self._is_elastic | [name is not None and choices[name].rigid for name in conductors]
        bodies = self.groups(np.ones(len(conductors), dtype=bool))
        is_held = np.isin(bodies, bodies[is_fixed | self._are_anchored()])
        for island in np.flatnonzero(is_named & ~is_held).tolist():
            raise InputError(f"[conductor.{conductors[island]}] {self._unheld(island)} Or make it rigid = true.")
        is_grounded = self._conducts & ~is_named & bool(choices)
        roles = [
            Role.DEBRIS if not held else Role.RIGID if rigid else Role.MOVING
            for held, rigid in zip(is_held, is_fixed | is_grounded, strict=True)
        ]
        if Role.MOVING not in roles and Role.DEBRIS in roles:
            raise InputError(f"Nothing is left to move. The layout {self._unheld(roles.index(Role.DEBRIS))}")
        if Role.MOVING not in roles:
            raise InputError(
                "Nothing moves: a conducting island is rigid unless a conductor names it that is not rigid = true. "
                "Add a [conductor.<name>] with a point on the moving part."
            )
        return roles

    def _are_anchored(self) -> Mask:
        """Return which islands have an anchor, or are cut by the window."""
        is_anchored = np.zeros(len(self._polygons), dtype=bool)
        for layer in self._wafer.layers:
            inside = shapely.point_on_surface(shapely.get_parts(layer.anchors))
            is_anchored[[each for each in self._tree.query(inside, "intersects")[1] if self._layers[each] is layer]] = 1
        if self._wafer.window:
            edge = self._wafer.window.exterior
            is_anchored |= shapely.length(shapely.intersection(self._polygons, edge)) > self._wafer.tolerance
        return is_anchored

    def _unheld(self, island: int) -> str:
        """Return the rest of a sentence that says that nothing holds an island, and the likeliest remedy."""
        layer, polygon = self._layers[island], self._polygons[island]
        fault = f'has an island of "{layer.name}" at {place_of(polygon)} that nothing holds.'
        for spring in self._removed_springs(layer, polygon):
            return f"{fault} The etch bias removes its spring at {place_of(spring)}. Widen that, or lower the bias."
        others = [each for each in shapely.get_parts(layer.area) if not each.equals_exact(polygon, 0)]
        gap = min(shapely.shortest_line(polygon, others), key=lambda line: line.length, default=None)
        if gap is not None and gap.length < _SUSPECT_GAP * self._wafer.tolerance:
            place = format_point(gap.coords[0])
            return f"{fault} It misses its neighbour by {gap.length:.3g} at {place}. Make the two overlap there."
        return f"{fault} Give its layer an anchor or an undercut that leaves some of it held."

    def _removed_springs(self, layer: Etched, polygon: shapely.Polygon) -> list[shapely.Geometry]:
        """Return the parts that the etch has removed, and that joined an island to itself or to another."""
        return [part for part, ends in self._removed_parts(layer, polygon) if ends > 1]

    def _removed_parts(self, layer: Etched, polygon: shapely.Polygon) -> list[tuple[shapely.Geometry, int]]:
        """Return each part that the etch has removed from an island, and at how many places it was attached."""
        bias = self._recipe.layers[layer.name].etch_bias / self._wafer.unit
        parts = shapely.get_parts(layer.removed)
        # The blunted tip of a sharp corner is no part.
        parts = parts[shapely.length(parts) > 12 * bias]
        parts = parts[shapely.dwithin(polygon, parts, 2 * bias)]
        return [(part, shapely.get_num_geometries(part.buffer(2 * bias) & layer.area)) for part in parts]

    def _check_etch(self) -> None:
        """Refuse an etch that removes a spring of a moving island, and warn if it removes any other part."""
        for island in (each for each in self.all if each.role is not Role.DEBRIS and not each.layer.removed.is_empty):
            subject = f"[layer.{island.layer.name}] Its etch bias removes"
            parts = self._removed_parts(island.layer, island.polygon)
            for part, ends in parts:
                if ends > 1 and island.role is Role.MOVING:
                    raise InputError(f"{subject} the spring at {place_of(part)}. Widen that, or lower the bias.")
            if parts and (island.conductor or island.role is Role.MOVING):
                warn(f"{subject} {len(parts)} narrow parts of an island, such as that at {place_of(parts[0][0])}.")

    def _check_what_moves(self) -> None:
        """Refuse moving islands that meet at a point or end nowhere, and warn of doubtful debris and clamps."""
        moving = [each for each in self.all if each.role is Role.MOVING]
        for island in moving:
            for other in (self.all[each] for each in self._tree.query(island.polygon, "intersects")):
                if other is not island and other.layer is island.layer and other.role is not Role.DEBRIS:
                    raise InputError(
                        f'Two islands of "{island.layer.name}" touch only at {place_of(island.polygon & other.polygon)}'
                        ". Make them overlap there, or leave a gap."
                    )
        moving_area = sum(each.polygon.area for each in moving)
        for island in self.all:
            if island.role is Role.DEBRIS and island.polygon.area > _LARGEST_DEBRIS * moving_area:
                warn(f"The layout {self._unheld(island.number - 1)} As it is, that island is left out.")
                break
        self._warn_of_clamps_from_above()

    def _warn_of_clamps_from_above(self) -> None:
        """Warn of a rigid island that rests only on moving ones, and so holds them in mid-air."""
        is_rigid = np.array([each.role is Role.RIGID for each in self.all])
        groups = self.groups(is_rigid)
        anchored = self._are_anchored()
        for group in np.unique(groups[is_rigid]):
            members = np.flatnonzero(groups == group)
            bonded = np.setdiff1d(self.bonds[np.isin(self.bonds, members).any(axis=1)], members)
            lowest = min((self.all[each] for each in members), key=lambda each: each.layer.bottom)
            beneath = [self.all[each] for each in bonded if self._layers[each].bottom < lowest.layer.bottom]
            if not beneath or anchored[members].any() or lowest.layer.is_blanket:
                continue
            if any(_is_more_than_a_sliver(lowest.polygon - each.layer.anchors, self._wafer) for each in beneath):
                warn(
                    f'The island of "{lowest.layer.name}" at {lowest.place} is rigid, so it clamps the moving '
                    f'"{beneath[0].layer.name}" that it lies on. If it moves too, give its layer a [solid] table, and '
                    "name it in a conductor unless it insulates."
                )
                return


def _is_more_than_a_sliver(area: shapely.Geometry, wafer: Wafer) -> bool:
    return area.area > wafer.tolerance * area.length
