"""How much the equilibrium, the frequencies and κ change on a finer discretisation."""

from collections.abc import Sequence
from typing import Any

from ..errors import warn
from ..fe import Equilibrium, Problem, eigenmodes, equilibrium
from .reducing.reduction import Reduction
from .reducing.request import Request

# Changes beyond which the mesh, and not the reduction, is likely to be the larger error.
_LIMITS = {"probes": 0.02, "charge": 0.02, "frequency": 0.005, "af_coefficient": 0.05}
_WORDS = {
    "probes": "static value of {}",
    "charge": "charge on {}",
    "frequency": "frequency of mode {}",
    "af_coefficient": "κ at {}",
}


def refine_check(bias: Equilibrium, finer: Problem, masters: Sequence[int] = (), count: int = 1) -> dict[str, Any]:
    """For each quantity and name: its `coarse` and `fine` values, and the relative `change`. Large changes warn."""
    coarse, fine = (_quantities(each, masters, max([count, *masters])) for each in (bias, equilibrium(finer)))
    result: dict[str, Any] = {"dofs": finer.dofs}
    # A value that symmetry makes zero has no relative change of its own.
    floors = {
        "probes": 0.1 * bias.problem._assembler.layout.largest(bias.values)[0],
        "charge": 0.01 * max(map(abs, bias.charges.values()), default=0.0),
    }
    for kind, values in fine.items():
        result[kind] = {}
        for name in (name for name in values if name in coarse[kind]):
            difference = abs(coarse[kind][name] - values[name])
            change = difference / max(abs(values[name]), floors.get(kind, 0.0)) if difference else 0.0
            result[kind][name] = {"coarse": coarse[kind][name], "fine": values[name], "change": change}
            if change > _LIMITS[kind]:
                what = _WORDS[kind].format(name)
                warn(f"The {what} changes by {change:.1%} with elements of higher degree. Refine the mesh.")
    return result


def _quantities(bias: Equilibrium, masters: Sequence[int], count: int) -> dict[str, dict[str, float]]:
    frequencies = {str(k): float(each) for k, each in enumerate(eigenmodes(bias, count).frequency, 1)}
    is_loaded = any(each._level != each.rest for each in bias.problem.inputs.values())
    found = {"probes": bias.probes if is_loaded else {}, "charge": bias.charges, "frequency": frequencies}
    if masters:
        model = Reduction(bias, Request(tuple(masters), 1.0, "complex-normal-form"), None).model(3, 0, judged=False)
        found["af_coefficient"] = {name: each for name, each in model.af_coefficient().items() if each is not None}
    return found
