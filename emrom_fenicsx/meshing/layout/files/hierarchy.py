"""The cells of a layout, whatever its format, and their flattening."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from ....arrays import Integers, Mask, Reals
from ....errors import InputError
from ...text import did_you_mean, listing

MOST_VERTICES = 5_000_000
"""The most vertices that the layers in use may have after flattening. It is also the most copies of one cell."""

Kind = Literal["filled", "outline", "line"]
"""A polygon that is filled, one that may also be the edge of a hole, or an open line that may join others."""

Box = tuple[float, float, float, float]

_IDENTITY = np.eye(2, 3)


class Lattice(NamedTuple):
    """The places of the copies of an array: so many along each of two steps."""

    counts: tuple[int, int]
    steps: Reals


class Reference(NamedTuple):
    """A cell within another. `transform` is 2 × 3, and `copies` is a lattice or a list of further shifts."""

    cell: str
    transform: Reals = _IDENTITY
    copies: Lattice | Reals = np.zeros((1, 2))

    @property
    def size(self) -> int:
        """The number of copies."""
        if isinstance(self.copies, Lattice):
            return self.copies.counts[0] * self.copies.counts[1]
        return len(self.copies)

    def shifts(self, only_outermost: bool = False) -> Reals:
        """Return the shift of each copy, or of enough copies to span them all."""
        if not isinstance(self.copies, Lattice):
            return self.copies
        ranges = [np.array([0, count - 1]) if only_outermost else np.arange(count) for count in self.copies.counts]
        return np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, 2) @ self.copies.steps


@dataclass
class Cell:
    """The vertices of a cell's own shapes by their layer and kind, its texts with their places, and its references."""

    shapes: dict[tuple[str, Kind], list[Reals]] = field(default_factory=lambda: defaultdict(list))
    labels: list[tuple[str, Reals]] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)


class Shapes(NamedTuple):
    """The vertices of many shapes, one after the other, and how many of them each shape has."""

    points: Reals
    counts: Integers


class Flat(NamedTuple):
    """A cell with all its references put in."""

    shapes: dict[tuple[str, Kind], Shapes]
    labels: dict[str, Reals]


@dataclass(frozen=True)
class Hierarchy:
    """All that a layout holds.

    Attributes
    ----------
    cells
        The cells by name, with those that a reader has made up.
    names
        The names of the cells that the file has.
    tops
        Those of them that no other refers to.
    unit
        The length of one unit of the coordinates, in metres.
    grid
        The step to which the file rounds its coordinates, in that unit, or zero if it does not.
    """

    cells: dict[str, Cell]
    names: list[str]
    tops: list[str]
    unit: float
    grid: float

    @property
    def layers(self) -> list[str]:
        """The layers on which any cell has a shape, with numbers in their natural order."""
        found = {layer for cell in self.cells.values() for layer, _ in cell.shapes}
        return sorted(found, key=lambda name: [part.zfill(12) if part.isdigit() else part for part in name.split("/")])

    def chosen_cell(self, name: str | None) -> str:
        """Return the cell that is asked for, which by default is the only top cell."""
        if name is not None and name not in self.names:
            raise InputError(
                f'It has no cell "{name}".{did_you_mean(name, self.names)}\nIts top cells are: {listing(self.tops)}.'
            )
        if name is not None:
            return name
        if len(self.tops) > 1:
            raise InputError(f"It has {len(self.tops)} top cells: {listing(self.tops)}. Name one as the layout's cell.")
        if not self.tops:
            self._from_the_top(self.names)  # It refuses a circle.
            raise InputError("It has nothing drawn in it. Save it again, with its cells.")
        return self.tops[0]

    def flatten(
        self, top: str, layers: Collection[str], texts: Collection[str] = (), window: Box | None = None
    ) -> Flat:
        """Return the shapes of some layers and the places of some texts. Cells outside a window are left out."""
        order = self._from_the_top([top])
        corners = self._corners(order[::-1], layers, texts)
        arriving: dict[str, list[Reals]] = defaultdict(list, {top: [_IDENTITY[None]]})
        copy_counts: dict[str, int] = defaultdict(int)
        placed, vertex_count = {}, 0
        for name in (each for each in order if each in corners and arriving[each]):
            transforms = np.concatenate(arriving.pop(name))
            if window is not None:
                transforms = transforms[_meet(_applied(transforms, corners[name]), window)]
            cell, placed[name] = self.cells[name], transforms
            own_count = sum(len(each) for (layer, _), own in cell.shapes.items() if layer in layers for each in own)
            vertex_count += len(transforms) * own_count
            _refuse_excess(vertex_count, top)
            for reference in (each for each in cell.references if each.cell in corners and len(transforms)):
                copy_counts[reference.cell] += len(transforms) * reference.size
                _refuse_excess(copy_counts[reference.cell], top)
                arriving[reference.cell].append(_composed(transforms, reference))
        return self._gathered(placed, layers, texts)

    def _from_the_top(self, tops: list[str]) -> list[str]:
        """Return some cells and all that they refer to, each before its parts."""
        parts, waiting = {}, list(tops)
        while waiting:
            name = waiting.pop()
            parts[name] = list(dict.fromkeys(each.cell for each in self.cells[name].references))
            for part in (each for each in parts[name] if each not in self.cells):
                raise InputError(
                    f'Its cell "{name}" refers to "{part}", which it does not hold. Save it with its libraries\' cells.'
                )
            waiting += [each for each in parts[name] if each not in parts]
        try:
            return list(TopologicalSorter(parts).static_order())[::-1]
        except CycleError as error:
            circle = " → ".join(error.args[1][::-1])
            raise InputError(f"Its cells refer to each other in a circle: {circle}. Remove one reference.") from None

    def _corners(self, parts_first: list[str], layers: Collection[str], texts: Collection[str]) -> dict[str, Reals]:
        """Return the corners of a box around each cell that has any of the layers or texts."""
        corners: dict[str, Reals] = {}
        for name in parts_first:
            cell = self.cells[name]
            points = [each for (layer, _), own in cell.shapes.items() if layer in layers for each in own]
            points += [place[None] for text, place in cell.labels if text in texts]
            for reference in (each for each in cell.references if each.cell in corners and each.size):
                of_first = _applied(reference.transform[None], corners[reference.cell])
                points.append((of_first + reference.shifts(only_outermost=True)[:, None]).reshape(-1, 2))
            if points:
                stacked = np.concatenate(points)
                if not np.isfinite(stacked).all():
                    raise InputError(f'Its cell "{name}" has coordinates that are NaN or infinite. Save it again.')
                corners[name] = np.array(list(product(*zip(stacked.min(axis=0), stacked.max(axis=0), strict=True))))
        return corners

    def _gathered(self, placed: dict[str, Reals], layers: Collection[str], texts: Collection[str]) -> Flat:
        """Return the own shapes and texts of each cell, once for each of its transforms."""
        shapes, labels = defaultdict(list), defaultdict(list)
        for name, transforms in placed.items():
            for key, own in self.cells[name].shapes.items():
                if key[0] in layers and len(transforms):
                    points = _applied(transforms, np.concatenate(own)).reshape(-1, 2)
                    shapes[key].append((points, np.tile([len(each) for each in own], len(transforms))))
            for text, place in self.cells[name].labels:
                if text in texts:
                    labels[text].append(_applied(transforms, place[None])[:, 0])
        return Flat(
            {key: Shapes(*map(np.concatenate, zip(*parts, strict=True))) for key, parts in shapes.items()},
            {text: np.concatenate(places) for text, places in labels.items()},
        )


def _applied(transforms: Reals, points: Reals) -> Reals:
    """Return the image of each point under each transform."""
    return points @ transforms[:, :, :2].mT + transforms[:, None, :, 2]


def _composed(transforms: Reals, reference: Reference) -> Reals:
    """Return the transform of each copy of a reference, within each copy of the cell that has it."""
    origins = _applied(transforms, reference.transform[:, 2] + reference.shifts())
    linear = np.repeat(transforms[:, :, :2] @ reference.transform[:, :2], reference.size, axis=0)
    return np.concatenate([linear, origins.reshape(-1, 2, 1)], axis=2)


def _meet(corners: Reals, window: Box) -> Mask:
    """Return which of some sets of corners have a bounding box that meets a window."""
    return ((corners.max(axis=1) >= window[:2]) & (corners.min(axis=1) <= window[2:])).all(axis=1)


def _refuse_excess(count: int, top: str) -> None:
    if count > MOST_VERTICES:
        raise InputError(
            f'Flattened, "{top}" has at least {count:,} vertices, which is past the limit of {MOST_VERTICES:,}. '
            "Name a smaller cell, or cut the device out with a window."
        )
