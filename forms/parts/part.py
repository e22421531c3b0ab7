"""A part of physics, and how several make one problem with the solid."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from dolfinx.mesh import EntityMap
from ufl import Form

import emrom_fenicsx as emrom

from .solid import SolidDomain


@dataclass(frozen=True, eq=False)
class Part:
    """What one piece of physics adds to a device's problem: terms of the equations, and the unknowns that they need.

    Parameters
    ----------
    force
        The terms of the solid's equation, tested with `solid.test`. As the stresses are, it is the virtual work that
        resists the motion, so that of a load has a minus sign.
    equations
        For each further `Unknown`, the terms of the equation that determines it. Parts may share an unknown.
    elastic
        Whether these terms are part of the solid's own stiffness. Rayleigh's βK then acts on them, and the solvers
        factorise them with the solid, as is needed where nothing else holds it.
    auxiliary
        Groups of names of unknowns, as `Problem` takes them. Groups of several parts that share a name become one.
    inputs, outputs, fields, clearances, entity_maps
        Further ones of those that `Problem` takes.
    """

    force: Form | None = None
    equations: Mapping["emrom.Unknown", Form] = field(default_factory=dict)
    _: KW_ONLY
    elastic: bool = False
    auxiliary: Sequence[Sequence[str]] = ()
    inputs: Mapping[str, "emrom.Input"] = field(default_factory=dict)
    outputs: Mapping[str, "emrom.PointValue | Form"] = field(default_factory=dict)
    fields: Mapping[str, "emrom.Field"] = field(default_factory=dict)
    clearances: Mapping[str, "emrom.Clearance"] = field(default_factory=dict)
    entity_maps: Sequence[EntityMap] = ()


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
    force, equations = _summed(solid.equation if equation is None else equation, parts)
    elastic, elastic_equations = _summed(solid.elastic, [each for each in parts if each.elastic])
    if elastic_equations:
        elastic = {unknown.name: form for unknown, form in {solid.unknown: elastic, **elastic_equations}.items()}
    return solid.problem(
        force,
        list(equations.items()),
        _joined("input", [each.inputs for each in parts]),
        {name: shown for each in parts for name, shown in each.fields.items()},
        elastic=elastic,
        outputs=_joined("output", [each.outputs for each in parts]),
        clearances=_joined("clearance", [each.clearances for each in parts]),
        auxiliary=_merged([group for each in parts for group in each.auxiliary]),
        entity_maps=[entity_map for each in parts for entity_map in each.entity_maps],
        **declared,
    )


def _summed(force: Form, parts: Sequence[Part]) -> tuple[Form, dict["emrom.Unknown", Form]]:
    """Return a force with those of some parts added, and the sum of their terms for each unknown."""
    equations: dict[emrom.Unknown, Form] = {}
    for part in parts:
        if part.force is not None:
            force = force + part.force
        for unknown, form in part.equations.items():
            if not isinstance(unknown, emrom.Unknown):
                raise emrom.InputError("Each key of a Part's equations must be an Unknown, which names a function.")
            equations[unknown] = equations[unknown] + form if unknown in equations else form
    return force, equations


def _joined(what: str, mappings: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    joined: dict[str, Any] = {}
    for each in mappings:
        if shared := joined.keys() & each.keys():
            raise emrom.InputError(f'Two parts have the {what} "{shared.pop()}". Rename one of them.')
        joined |= each
    return joined


def _merged(groups: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """Return the groups, where those that share a name have become one in the place of the first."""
    merged: list[Sequence[str]] = []
    for group in groups:
        sharing = [each for each in merged if set(each) & set(group)]
        if not sharing or isinstance(group, str):
            merged.append(group)
            continue
        joined = list(dict.fromkeys(name for each in (*sharing, group) for name in each))
        merged = [joined if each is sharing[0] else each for each in merged if each not in sharing[1:]]
    return merged
