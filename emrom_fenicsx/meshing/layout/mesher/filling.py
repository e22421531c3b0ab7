"""What fills each face of the plane at each height, and which of that is meshed.

A *slab* lies between two heights at which some layer begins or ends. A plan has one. A *block* is a face in a slab.
"""

from enum import IntEnum
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from ....arrays import Integers, Mask, Reals
from ....errors import InputError
from ...frame import format_point
from ..islands import Island, Role
from ..structure import Structure
from .walls import OUTSIDE, Walls

NOTHING = -1
"""Stands for no island, and for no conductor."""


class Matter(IntEnum):
    """What a block is in the mesh."""

    VOID = 0
    """Air or an insulator that nothing needs."""
    RIGID = 1
    """A conductor that does not move, or in a plan what is anchored. Only its surface is in the mesh."""
    SOLID = 2
    DIELECTRIC = 3
    AIR = 4
    GAS = 5
    """Air that has no field, and is meshed to show where the films of gas end."""


class Filling:
    """The blocks of a structure. Its tables have a row for each face, and a last one for the outside.

    Attributes
    ----------
    heights : numpy.ndarray
        The bounds of the slabs.
    island, conductor, matter : numpy.ndarray
        For each block, the places of its island and of its conductor in the structure's lists, and its `Matter`.
    is_held : numpy.ndarray
        Whether a block is solid and clamped on its lower face.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.is_plan = structure.recipe.model == "plan"
        self.walls = Walls(structure.outlines(), structure.domain)
        self._inside = shapely.get_coordinates(shapely.point_on_surface(self.walls.faces))
        self.heights = self._slab_bounds()
        self.island = np.full((len(self._inside) + 1, len(self.heights) - 1), NOTHING)
        self.is_held = np.zeros(self.island.shape, dtype=bool)
        self._paint()
        self.conductor = self._of_islands([structure.conductor_number(each) for each in structure.islands], NOTHING)
        self.matter = self._of_islands([_matter_of(each) for each in structure.islands], Matter.AIR)
        self.matter[OUTSIDE] = Matter.VOID
        if self.is_plan:
            self.matter[self.is_held] = Matter.RIGID
        self._leave_out_what_has_no_field()
        self._check_solid()

    @cached_property
    def is_meshed(self) -> Mask:
        """Whether each block has cells."""
        return self.matter >= Matter.SOLID

    @cached_property
    def has_field(self) -> Mask:
        """Whether each block carries a field."""
        is_insulator = np.isin(self.matter, (Matter.SOLID, Matter.DIELECTRIC)) & (self.conductor == NOTHING)
        return (self.matter == Matter.AIR) | (is_insulator & bool(self.structure.recipe.conductors))

    @cached_property
    def kind(self) -> Integers:
        """A number for each block, which it shares with those that are the same matter of the same island."""
        return self.island * len(Matter) + self.matter

    @property
    def thicknesses(self) -> Reals:
        """The thickness of each slab."""
        return np.diff(self.heights)

    def _slab_bounds(self) -> Reals:
        structure = self.structure
        if self.is_plan:
            return np.array(structure.plan_heights)
        heights = np.unique([(each.layer.bottom, each.layer.top) for each in structure.islands if structure.has(each)])
        reach = np.ptp(np.reshape(structure.wafer.box.bounds, (2, 2)), axis=0).max() / 3
        return np.array([heights[0] - reach, *heights, heights[-1] + reach])

    def _paint(self) -> None:
        """Give each block its island. In an overlap a mask wins over none, and then a conductor over an insulator."""
        structure, middles = self.structure, (self.heights[:-1] + self.heights[1:]) / 2
        present = [each for each in structure.islands if structure.has(each)]
        faces = shapely.STRtree(shapely.points(self._inside))
        for island in sorted(present, key=lambda each: (not each.layer.is_blanket, each.conducts, each.number)):
            slabs = np.flatnonzero((middles > island.layer.bottom) & (middles < island.layer.top))
            self.island[np.ix_(faces.query(island.polygon, "contains"), slabs)] = island.number - 1
        for island in (each for each in present if each.role is Role.MOVING):
            held = faces.query(structure.held_area(island), "contains")
            slab = np.searchsorted(middles, island.layer.bottom)
            self.is_held[held, slab] |= self.island[held, slab] == island.number - 1

    def _of_islands(self, values: list[int], elsewhere: int) -> Integers:
        return np.array([*values, elsewhere])[self.island]

    def _leave_out_what_has_no_field(self) -> None:
        """Keep only the air and the dielectrics that lie between two conductors, unless there are none such."""
        recipe = self.structure.recipe
        is_air = self.matter == Matter.AIR
        is_medium = ((self.conductor == NOTHING) & self.is_solid_or_dielectric) | (is_air & recipe.has_air)
        is_medium, conductor = is_medium.ravel(), self.conductor.ravel()
        pairs = self._neighbours()
        links = pairs[is_medium[pairs].all(axis=1)]
        graph = coo_array((np.ones(len(links)), links.T), shape=(len(is_medium),) * 2)
        count, piece = csgraph.connected_components(graph, directed=False)
        faces = pairs[is_medium[pairs[:, 0]] & (conductor[pairs[:, 1]] != NOTHING)]
        bordering = np.unique(np.column_stack([piece[faces[:, 0]], conductor[faces[:, 1]]]), axis=0)
        conductor_counts = np.bincount(bordering[:, 0], minlength=count)
        least = min(2, max(conductor_counts.max(), 1)) if recipe.conductors else np.inf
        is_idle = (conductor_counts[piece] < least).reshape(is_air.shape)
        self.matter[is_idle & is_air] = Matter.GAS if recipe.has_gas else Matter.VOID
        if not recipe.has_gas:
            self.matter[is_idle & (self.matter == Matter.DIELECTRIC)] = Matter.RIGID

    @property
    def is_solid_or_dielectric(self) -> Mask:
        """Whether each block is part of a layer, and meshed."""
        return np.isin(self.matter, (Matter.SOLID, Matter.DIELECTRIC))

    def _neighbours(self) -> Integers:
        """Return the pairs of blocks that share a face, in both orders, as places in the flattened tables."""
        number = np.arange(self.island.size).reshape(self.island.shape)
        across = number[np.unique(self.walls.beside, axis=0)].transpose(0, 2, 1).reshape(-1, 2)
        pairs = np.vstack([across, np.column_stack([number[:, :-1].ravel(), number[:, 1:].ravel()])])
        return np.vstack([pairs, pairs[:, ::-1]])

    def _check_solid(self) -> None:
        """Refuse a solid that is held all over, or whose free edge would be one that nobody has drawn."""
        is_free = (self.matter == Matter.SOLID).any(axis=1) & ~self.is_held.any(axis=1)
        if not (self.matter == Matter.SOLID).any():
            raise InputError(
                "All that could move is anchored. Check the anchor's mask, or raise the undercut so that it frees the "
                "widest moving part."
            )
        wafer, walls = self.structure.wafer, self.walls
        middles = walls.at(walls.places[(walls.beside[:, 1] == OUTSIDE) & is_free[walls.beside[:, 0]]].mean(axis=1))
        at_edge = middles[shapely.dwithin(wafer.box.exterior, shapely.points(middles), wafer.tolerance)]
        if len(at_edge) and wafer.window is None:
            raise InputError(
                f"A moving layer covers everything, and is free as far out as {format_point(at_edge[0])}. Give it a "
                "mask, an anchor that holds its surroundings, or give the layout a window."
            )


def _matter_of(island: Island) -> Matter:
    if island.role is Role.MOVING:
        return Matter.SOLID
    return Matter.RIGID if island.conducts else Matter.DIELECTRIC
