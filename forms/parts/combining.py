"""How several parts make one problem with the solid."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ufl import Form

import emrom_fenicsx as emrom

from .part import Part, joined, merged_damping, summed
from .solid import SolidDomain

OwnParts = Iterable[Callable[[SolidDomain], Part]]
"""A user's parts, each as the function that states it on a solid."""


def stated(solid: SolidDomain, parts: OwnParts) -> list[Part]:
    """Return a user's parts on a solid."""
    if not isinstance(parts, Iterable) or not all(map(callable, parts := list(parts))):
        raise emrom.InputError("`parts` must be a list of functions, each of which takes the solid and returns a Part.")
    found = [each(solid) for each in parts]
    for each in found:
        if not isinstance(each, Part):
            raise emrom.InputError(f"A function in `parts` returned {type(each).__name__}, not a Part.")
    return found


def combine(
    solid: SolidDomain, parts: Sequence[Part], equation: Form | None = None, **declared: Any
) -> "emrom.Problem":
    """Return the problem of a solid with some parts. `equation` takes the place of the solid's own."""
    force, equations = summed(solid.equation if equation is None else equation, parts)
    elastic, elastic_equations = summed(solid.elastic, [each for each in parts if each.elastic])
    if elastic_equations:
        elastic = {unknown.name: form for unknown, form in {solid.unknown: elastic, **elastic_equations}.items()}
    return solid.problem(
        force,
        list(equations.items()),
        joined("input", [each.inputs for each in parts]),
        {name: shown for each in parts for name, shown in each.fields.items()},
        elastic=elastic,
        outputs=joined("output", [each.outputs for each in parts]),
        clearances=joined("clearance", [each.clearances for each in parts]),
        damping=merged_damping([each.damping for each in parts]),
        auxiliary=_merged([group for each in parts for group in each.auxiliary]),
        entity_maps=[entity_map for each in parts for entity_map in each.entity_maps],
        **declared,
    )


def _merged(groups: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """Return the groups, where those that share a name have become one in the place of the first."""
    merged: list[Sequence[str]] = []
    for group in groups:
        sharing = [each for each in merged if set(each) & set(group)]
        if not sharing or isinstance(group, str):
            merged.append(group)
            continue
        whole = list(dict.fromkeys(name for each in (*sharing, group) for name in each))
        merged = [whole if each is sharing[0] else each for each in merged if each not in sharing[1:]]
    return merged
