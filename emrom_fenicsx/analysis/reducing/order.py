"""Raise the orders of a reduction until its response is accurate enough."""

from typing import NamedTuple

from ...errors import InputError, warn
from ...rom import ReducedModel
from ...rom.steady.response import response_curve
from ...rom.steady.solver.sweep import frequency_sweep
from .reduction import Reduction

_FIRST_ORDER, _LAST_ORDER = 5, 15
# Without a drive there is no response to judge by.
_UNDRIVEN_ORDER = 7
# Beyond this many monomials, another order takes longer than a user would wait without being asked.
_AFFORDABLE = 4_000
# The estimate can be half of the true error.
_MARGIN = 0.5
# Where no window is given, it reaches this far to either side of the drive's frequency.
_DEFAULT_WINDOW = 0.05


class _Trial(NamedTuple):
    error: float
    order: int
    forcing_order: int


def least_forcing_order(drive_ratio: float) -> int:
    """Return the lowest order in the drive that has the resonance at a drive ratio.

    A force goes with the square of a voltage, and the superharmonic of 1/n needs the drive's n-th power.
    """
    return max(2, round(1 / drive_ratio))


def converged_model(
    reduction: Reduction, forcing_order: int, tolerance: float, window: tuple[float, float] | None
) -> ReducedModel:
    """Return the model of the lowest orders that meet the tolerance in the window, or else the best, with a warning."""
    if not forcing_order:
        return reduction.model(_UNDRIVEN_ORDER, 0)
    odd_forcing_order = forcing_order + 1 - forcing_order % 2
    order = max(_FIRST_ORDER, odd_forcing_order)
    trials: list[_Trial] = []
    while True:
        model = reduction.model(order, forcing_order)
        window = window or (
            (1 - _DEFAULT_WINDOW) * model.drive_frequency,
            (1 + _DEFAULT_WINDOW) * model.drive_frequency,
        )
        with reduction.timed("error"):
            response = response_curve(_at_bias(model), frequency_sweep(*window, 1.0))
            error, parts = response.error, response.error_parts
        trials.append(_Trial(error, order, forcing_order))
        # No order cures the distance from the frequency that the model is built at; its response says so.
        if parts["order"] + parts["forcing_order"] <= _MARGIN * tolerance:
            return model
        if parts["forcing_order"] > parts["order"] and forcing_order < order:
            forcing_order += 1
        else:
            order += 2
        if _has_stalled(trials) or order > _LAST_ORDER or not _is_affordable(reduction, order, forcing_order):
            break

    best = min(trials)
    model = model.truncated(best.order, best.forcing_order)
    if best.error > tolerance:
        _warn_of_tolerance(model, best, tolerance, window)
    return model


def _has_stalled(trials: list[_Trial]) -> bool:
    """Return whether the last two trials were no better than the best of two or more before them."""
    return len(trials) > 3 and min(trials[-2:]).error >= min(trials[:-2]).error


def _warn_of_tolerance(model: ReducedModel, best: _Trial, tolerance: float, window: tuple[float, float]) -> None:
    limit = _at_bias(model).drive_limit(*window, tolerance)
    if limit:
        remedy = f"It meets the tolerance up to {limit:.2g} times the AC amplitudes. Lower them, or add masters."
    else:
        remedy = "No drive meets it over so wide a window. Narrow the window."
    warn(
        f"The series does not reach the tolerance of {tolerance:.2%} at this drive: its best, "
        f"O({best.order},{best.forcing_order}), has an estimated error of {best.error:.1%}. {remedy}"
    )


def _at_bias(model: ReducedModel) -> ReducedModel:
    """Return the model with its parameters, if it has any, at the values that it was built at."""
    return model.at({each.name: each.value for each in model.parameters}) if model.parameters else model


def _is_affordable(reduction: Reduction, order: int, forcing_order: int) -> bool:
    request = reduction.request
    try:
        return request.truncation(order, forcing_order).count(len(request.masters)) <= _AFFORDABLE
    except InputError:
        return False
