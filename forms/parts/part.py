"""A part of physics, and the sums of several."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol

from dolfinx import fem
from dolfinx.mesh import EntityMap
from ufl import Argument, FacetNormal, Form

import emrom_fenicsx as emrom

from ..geometry.depth import Measures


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
    damping
        Terms of C by the name of their cause: a bilinear form on the spaces of any two unknowns, or a list of them.
    auxiliary
        Groups of names of unknowns, as `Problem` takes them. Groups of several parts that share a name become one.
    inputs, outputs, fields, clearances, entity_maps
        Further ones of those that `Problem` takes.
    """

    force: Form | None = None
    equations: Mapping["emrom.Unknown", Form] = field(default_factory=dict)
    _: KW_ONLY
    elastic: bool = False
    damping: Mapping[str, Form | Sequence[Form]] = field(default_factory=dict)
    auxiliary: Sequence[Sequence[str]] = ()
    inputs: Mapping[str, "emrom.Input"] = field(default_factory=dict)
    outputs: Mapping[str, "emrom.PointValue | Form"] = field(default_factory=dict)
    fields: Mapping[str, "emrom.Field"] = field(default_factory=dict)
    clearances: Mapping[str, "emrom.Clearance"] = field(default_factory=dict)
    entity_maps: Sequence[EntityMap] = ()


class MovingSolid(Protocol):
    """What the parts that a `SolidDomain` adds by itself need of it."""

    device: "emrom.Device"
    measures: Measures
    space: fem.FunctionSpace
    displacement: fem.Function
    test: Argument
    normal: FacetNormal


def summed(force: Form, parts: Sequence[Part]) -> tuple[Form, dict["emrom.Unknown", Form]]:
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


def joined(what: str, mappings: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the entries of some mappings together. `what` they are is for the message if two have one name."""
    entries: dict[str, Any] = {}
    for each in mappings:
        if shared := entries.keys() & each.keys():
            raise emrom.InputError(f'Two parts have the {what} "{shared.pop()}". Rename one of them.')
        entries |= each
    return entries


def merged_damping(mappings: Iterable[Mapping[str, Form | Sequence[Form]]]) -> dict[str, list[Form]]:
    """Return the terms of C of several parts, by cause."""
    causes: dict[str, list[Form]] = {}
    for each in mappings:
        if not isinstance(each, Mapping) or "rayleigh" in each:
            raise emrom.InputError('Further damping must be a dict of forms by their causes, none named "rayleigh".')
        for cause, forms in each.items():
            causes.setdefault(cause, []).extend(forms if isinstance(forms, Sequence) else [forms])
    return causes
