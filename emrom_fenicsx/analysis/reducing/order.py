"""Raise the orders of a reduction until its response is accurate enough."""

import time
from dataclasses import replace

from ...errors import InputError, warn
from ...rom.model import ReducedModel
from ...rom.steady.response import solve
from ...rom.steady.solver.sweep import frequency_sweep
from .reduction import Reduction

_FIRST_ORDER, _UNDRIVEN_ORDER, _LAST_ORDER = 5, 7, 15
# Beyond this many monomials, another order takes longer than a user would wait without being asked.
_AFFORDABLE = 4_000
# The estimate can be half of the true error.
_MARGIN = 0.5


def least_forcing_order(drive_ratio: float) -> int:
    """A force goes with the square of a voltage, and the superharmonic of 1/n needs the drive's n-th power."""
    return max(2, round(1 / drive_ratio))


def converged_model(
    reduction: Reduction, forcing_order: int, tolerance: float, window: tuple[float, float] | None
) -> ReducedModel:
    if not forcing_order:
        return reduction.model(_UNDRIVEN_ORDER, 0)
    order, tried = max(_FIRST_ORDER, forcing_order | 1), []
    while True:
        model = reduction.model(order, forcing_order)
        window = window or (0.95 * model.drive_frequency, 1.05 * model.drive_frequency)
        start = time.perf_counter()
        error, parts = _errors(model, window)
        reduction.seconds["error"] += time.perf_counter() - start
        tried.append((error, order, forcing_order))
        # No order cures the distance from the frequency that the model is built at; its response says so.
        if parts["order"] + parts["forcing_order"] <= _MARGIN * tolerance:
            return _timed(model, reduction)
        if parts["forcing_order"] > parts["order"] and forcing_order < order:
            forcing_order += 1
        else:
            order += 2
        stalled = len(tried) > 3 and min(tried[-2:])[0] >= min(tried[:-2])[0]
        if stalled or order > _LAST_ORDER or not _is_affordable(reduction, order, forcing_order):
            break
    error, order, forcing_order = min(tried)
    best = model.truncated(order, forcing_order)
    if error <= tolerance:
        return _timed(best, reduction)
    limit = _at_bias(best).drive_limit(*window, tolerance)
    remedy = f"It meets the tolerance up to {limit:.2g} times the AC amplitudes. Lower them, or add masters."
    warn(
        f"The series does not reach the tolerance of {tolerance:.2%} at this drive: its best, "
        f"O({order},{forcing_order}), has an estimated error of {error:.1%}. "
        + (remedy if limit else "No drive meets it over so wide a window. Narrow the window.")
    )
    return _timed(best, reduction)


def _errors(model: ReducedModel, window: tuple[float, float]) -> tuple[float, dict[str, float]]:
    response = solve(_at_bias(model), frequency_sweep(*window, 1.0))
    return response.error, response.error_parts


def _at_bias(model: ReducedModel) -> ReducedModel:
    return model.at({each.name: each.value for each in model.parameters}) if model.parameters else model


def _is_affordable(reduction: Reduction, order: int, forcing_order: int) -> bool:
    try:
        return reduction.request.truncation(order, forcing_order).count(len(reduction.request.masters)) <= _AFFORDABLE
    except InputError:
        return False


def _timed(model: ReducedModel, reduction: Reduction) -> ReducedModel:
    return replace(model, provenance={**model.provenance, "seconds": dict(reduction.seconds)})
