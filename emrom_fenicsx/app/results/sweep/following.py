"""Follow each mode through the rows of a sweep by its shape, whatever becomes of the order of the frequencies.

A mode's label is its number in the first row that lists it. Where that is taken, it is the next free number.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from ....analysis.shapes import Sketch
from ....errors import warn
from ....meshing.text import listing
from .row import Row, saved_sketch

# Shapes that are less alike than this are different modes. Three modes of one frequency may mix down to a third.
_LEAST_LIKENESS = 0.3


@dataclass
class _Track:
    """One mode's shape where it was first listed, and where it was last."""

    first: Sketch
    last: Sketch


def follow_modes(rows: Sequence[Row], out: Path) -> list[dict[int, int]]:
    """Return for each row the label of each of its modes, by the mode's number there. Doubts give warnings."""
    tracks: dict[int, _Track] = {}
    labels: list[dict[int, int]] = []
    used: set[int] = set()
    by_number = []
    for row in rows:
        numbers = row.summary.get("modes", {}).get("number", [])
        shapes = _resolved_shapes(saved_sketch(row, out)) if numbers else {}
        found = _matched({number: shapes[number] for number in numbers if number in shapes}, tracks)
        for number in (each for each in numbers if each not in found):
            is_free = number not in found.values() and (number not in shapes or number not in tracks)
            found[number] = number if is_free else max([*used, *numbers, *found.values()]) + 1
        for number in set(found) & set(shapes):
            tracks.setdefault(found[number], _Track(shapes[number], shapes[number])).last = shapes[number]
        if set(numbers) - set(shapes):
            by_number.append(row.number)
        used |= set(found.values())
        labels.append(found)
    if by_number and len(rows) > 1:
        warn(
            f"In the rows {listing(by_number)}, some modes are followed by their numbers, because their shapes are too "
            "fine to compare. Check that their order has not changed."
        )
    _warn_of_lost_modes(rows, labels)
    _warn_of_other_master(rows, labels)
    return labels


def _resolved_shapes(sketch: Sketch | None) -> dict[int, Sketch]:
    """Return a sketch of each single mode that can be compared, by its number."""
    if sketch is None:
        return {}
    return {
        int(number): replace(sketch, numbers=number[None], shapes=shape[None].astype(float))
        for number, shape in zip(sketch.numbers, sketch.shapes, strict=True)
        if np.isfinite(shape).all()
    }


def _matched(shapes: dict[int, Sketch], tracks: dict[int, _Track]) -> dict[int, int]:
    """Return the labels of the modes that are known by their first shapes, or failing that by their last ones."""
    found = _assigned(shapes, {label: track.first for label, track in tracks.items()})
    left = {number: shape for number, shape in shapes.items() if number not in found}
    return found | _assigned(left, {label: each.last for label, each in tracks.items() if label not in found.values()})


def _assigned(shapes: dict[int, Sketch], known: dict[int, Sketch]) -> dict[int, int]:
    """Pair the modes of one row with known ones, so that the pairs together are most alike."""
    if not shapes or not known:
        return {}
    together = replace(next(iter(shapes.values())), shapes=np.vstack([each.shapes for each in shapes.values()]))
    likeness = np.hstack([together.likeness(each) for each in known.values()])
    numbers, labels = list(shapes), list(known)
    pairs = zip(*linear_sum_assignment(likeness, maximize=True), strict=True)
    return {numbers[i]: labels[j] for i, j in pairs if likeness[i, j] >= _LEAST_LIKENESS}


def _warn_of_lost_modes(rows: Sequence[Row], labels: list[dict[int, int]]) -> None:
    """Warn of the modes of the first row that have given their place in the list to others."""
    first = next((set(each.values()) for each in labels if each), set())
    lost = [
        row.number
        for row, each in zip(rows, labels, strict=True)
        if first - set(each.values()) and set(each.values()) - first
    ]
    if lost:
        warn(
            f"In the rows {listing(lost)}, a mode of another shape has taken the place of a listed one. It has columns "
            "of its own in the table. Raise modes.count to follow both."
        )


def _warn_of_other_master(rows: Sequence[Row], labels: list[dict[int, int]]) -> None:
    """Warn where a master that the case names by one number is not the same mode throughout."""
    first_label: dict[int, int] = {}
    others = []
    for row, label_of in zip(rows, labels, strict=True):
        reduction = row.summary.get("rom")
        master = reduction["masters"][0] if reduction and not reduction["reasons"] else 0
        if master in label_of and first_label.setdefault(master, label_of[master]) != label_of[master]:
            others.append(row.number)
    if others:
        warn(
            f"In the rows {listing(others)}, the first master has the same number as before but another shape, so "
            'their curves are those of another mode. Set rom.masters = "auto", which takes the driven one.'
        )
