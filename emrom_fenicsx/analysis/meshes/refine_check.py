"""How much the equilibrium, the frequencies, κ and the pull-in voltage change on a finer discretisation."""

from collections.abc import Sequence

from ...errors import NoSolutionError, unwarned, warn
from ...fe import Equilibrium, Problem, discretisation_of, equilibrium, numbered_modes
from ...fe.statement.statement import dc_levels, rest_levels
from ..pull_in import PullIn, pull_in
from ..reducing.reduction import Reduction
from ..reducing.request import Request

# Changes beyond which the mesh, and not the reduction, is likely to be the larger error.
_LIMITS = {"probes": 0.02, "charge": 0.02, "frequency": 0.005, "af_coefficient": 0.05, "pull_in": 0.01}
_WORDS = {
    "probes": "static value of {}",
    "charge": "charge on {}",
    "frequency": "frequency of mode {}",
    "af_coefficient": "κ at {}",
    "pull_in": "pull-in voltage on {}",
}
# A value that symmetry makes zero has no relative change of its own. It counts as these shares of the largest.
_LEAST_PROBE, _LEAST_CHARGE = 0.1, 0.01


def refine_check(
    bias: Equilibrium,
    finer: Problem,
    masters: Sequence[int] = (),
    numbers: Sequence[int] = (1,),
    path: PullIn | None = None,
) -> dict[str, object]:
    """Return, by quantity and name, the `coarse` and `fine` values and the relative `change`. Large changes warn."""
    numbers = sorted({*numbers, *masters})
    try:
        finer_bias = equilibrium(finer)
    except NoSolutionError as cause:
        raise NoSolutionError(f"The check with elements of higher degree fails, and the rest stands. {cause}") from None
    coarse, fine = _quantities(bias, masters, numbers), _quantities(finer_bias, masters, numbers)
    if path is not None:
        coarse["pull_in"] = _end_of(path)
        # The finer path would only repeat the warnings of the first.
        with unwarned():
            fine["pull_in"] = _end_of(pull_in(finer, path.conductor))
    floors = {
        "probes": _LEAST_PROBE * discretisation_of(bias.problem).layout.largest(bias.values)[0],
        "charge": _LEAST_CHARGE * max(map(abs, bias.charges.values()), default=0.0),
    }
    result: dict[str, object] = {"dofs": finer.dofs}
    for kind, values in fine.items():
        floor = floors.get(kind, 0.0)
        names = [name for name in values if name in coarse[kind]]
        result[kind] = {name: _compare(kind, name, coarse[kind][name], values[name], floor) for name in names}
    return result


def _end_of(path: PullIn) -> dict[str, float]:
    """Return the voltage at the end of a path by its conductor, or nothing if that is not known."""
    return {} if path.voltage is None else {path.conductor: path.voltage}


def _compare(kind: str, name: str, coarse: float, fine: float, floor: float) -> dict[str, float]:
    change = abs(coarse - fine) / max(abs(fine), floor) if coarse != fine else 0.0
    if change > _LIMITS[kind]:
        what = _WORDS[kind].format(name)
        warn(f"The {what} changes by {change:.1%} with elements of higher degree. Refine the mesh.")
    return {"coarse": coarse, "fine": fine, "change": change}


def _quantities(bias: Equilibrium, masters: Sequence[int], numbers: Sequence[int]) -> dict[str, dict[str, float]]:
    frequencies = {
        str(number): float(each) for number, each in zip(numbers, numbered_modes(bias, numbers).frequency, strict=True)
    }
    is_loaded = (dc_levels(bias.problem) != rest_levels(bias.problem)).any()
    found = {"probes": bias.probes if is_loaded else {}, "charge": bias.charges, "frequency": frequencies}
    if masters:
        reduction = Reduction(bias, Request(tuple(masters), 1.0, "complex-normal-form"), None)
        # κ is a term of third order.
        coefficients = reduction.model(3, 0, judged=False).af_coefficient()
        found["af_coefficient"] = {name: each for name, each in coefficients.items() if each is not None}
    return found
