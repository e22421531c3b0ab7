"""The part of a wafer that a model takes in: a section of it for a plan, and one side of each plane of symmetry."""

import numpy as np
import shapely

from ...errors import InputError, warn
from ..text import quoted
from .etching import Wafer
from .files.hierarchy import Hierarchy
from .files.masks import polygonal
from .islands import Island, Islands, Role, place_of
from .stack import Recipe

_GROUND = "ground"
# An island is its own mirror image if the two differ by less than a rim of so many tolerances.
_ASYMMETRY = 2.0


class Structure:
    """The islands of a layout, as one model of it sees them.

    Attributes
    ----------
    islands : list of Island
        All of them, with those that the model leaves out.
    ground : str
        The name of the conductor that is made of the conducting islands that no other names.
    conductors : list of str
        The names of the recipe's conductors, and then that one.
    domain : shapely.Polygon
        The part of the plane that is meshed.
    """

    def __init__(self, hierarchy: Hierarchy, recipe: Recipe) -> None:
        self.recipe = recipe
        self.wafer = Wafer(hierarchy, recipe)
        self._found = Islands(self.wafer, recipe)
        self.islands = self._found.all
        self.moving = [each for each in self.islands if each.role is Role.MOVING]
        self.ground = _GROUND
        while self.ground in recipe.conductors:
            self.ground = f"other {self.ground}"
        self.conductors = [*recipe.conductors, self.ground]
        self.body = self._found.groups(np.array([each.role is Role.MOVING for each in self.islands]))
        """For each island, a number that it shares with the moving ones that it is bonded to."""
        self.plan_heights = (self.moving[0].layer.bottom, self.moving[0].layer.top)
        if recipe.model == "plan":
            self._check_plan()
        self.planes = {"xy".index(axis): float(self.wafer.in_unit(place)) for axis, place in recipe.symmetry.items()}
        """The place of each plane of symmetry, by the axis that is normal to it."""
        bounds = list(self.wafer.box.bounds)
        for axis, place in self.planes.items():
            self._check_symmetry(axis, place)
            bounds[axis] = place
        self.domain = shapely.box(*bounds)

    def has(self, island: Island) -> bool:
        """Return whether the model has an island. A plan has those at the mid-height of the ones that move."""
        is_cut = island.layer.bottom < sum(self.plan_heights) / 2 < island.layer.top
        return island.role is not Role.DEBRIS and (is_cut or self.recipe.model != "plan")

    def conductor_number(self, island: Island) -> int:
        """Return the place of an island's conductor in `conductors`, or −1 if it has none."""
        is_conductor = island.conducts and (self.recipe.conductors or island.role is Role.RIGID)
        return self.conductors.index(island.conductor or self.ground) if is_conductor else -1

    def held_area(self, island: Island) -> shapely.MultiPolygon:
        """Return the anchors of a moving island. In a plan, they include where rigid islands touch it."""
        parts = shapely.get_parts(island.layer.anchors)
        held = list(parts[shapely.contains(island.polygon, shapely.point_on_surface(parts))])
        if self.recipe.model == "plan":
            bonds = self._found.bonds
            bonded = [self.islands[each] for each in bonds[(bonds == island.number - 1).any(axis=1)].ravel()]
            held += [each.polygon & island.polygon for each in bonded if not self.has(each)]
        return polygonal(shapely.union_all(held))

    def outlines(self) -> list[shapely.Geometry]:
        """Return all lines that the mesh must follow."""
        areas = [each.polygon for each in self.islands if self.has(each)] + [*map(self.held_area, self.moving)]
        return [each.boundary for each in areas if not each.is_empty]

    def _check_plan(self) -> None:
        """Refuse moving layers at different heights, and warn of the conductors that a plan does not have."""
        if any((each.layer.bottom, each.layer.top) != self.plan_heights for each in self.moving):
            layers = quoted(dict.fromkeys(each.layer.name for each in self.moving))
            raise InputError(f'A plan shows one moving layer, and {layers} all move. Set its model to "3d".')
        present = {each.conductor for each in self.islands if self.has(each)}
        if absent := [name for name in self.recipe.conductors if name not in present]:
            warn(
                f'A plan has only what lies beside "{self.moving[0].layer.name}", so it leaves out {quoted(absent)} '
                'above or below. For that field, set the layout\'s model to "3d".'
            )

    def _check_symmetry(self, axis: int, place: float) -> None:
        """Refuse a plane in which the islands, their anchors or their conductors do not mirror."""
        kinds: dict[tuple[str, str], list[shapely.Geometry]] = {}
        for island in filter(self.has, self.islands):
            owner = f'conductor "{island.conductor}"' if island.conductor else f"{island.role} part"
            # What covers everything ends at the air's box, which need not mirror.
            area = self.wafer.box - island.polygon if island.layer.is_blanket else island.polygon
            kinds.setdefault((island.layer.name, owner), []).append(area)
        for island in self.moving:
            kinds.setdefault((island.layer.name, "anchor"), []).append(self.held_area(island))
        scale, shift = np.where(np.arange(2) == axis, -1, 1), np.where(np.arange(2) == axis, 2 * place, 0)

        def mirrored(area: shapely.Geometry) -> shapely.Geometry:
            return shapely.transform(area, lambda points: points * scale + shift)

        common = self.wafer.box & mirrored(self.wafer.box)
        for (layer, owner), areas in kinds.items():
            area = shapely.union_all(areas)
            difference = area ^ mirrored(area)
            if next(each for each in self.wafer.layers if each.name == layer).is_blanket and not common.is_empty:
                difference &= common
            difference = difference.buffer(-_ASYMMETRY * self.wafer.tolerance)
            if not difference.is_empty:
                raise InputError(
                    f'The {owner} of "{layer}" does not mirror in {"xy"[axis]} = {place:g}: see '
                    f"{place_of(difference)}. A conductor must be its own image. Move the plane, or leave it out."
                )
