"""Raise the orders of a reduction until its response is accurate enough."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ...errors import InputError, warn
from ...rom import ReducedModel
from ...rom.steady.curve import ResponseCurve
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


@dataclass(frozen=True)
class Orders:
    """The orders as they were asked for, and what "auto" must meet. The window is in Hz."""

    order: int | Literal["auto"]
    forcing_order: int
    tolerance: float
    window: tuple[float, float] | None
    first_order: int = _FIRST_ORDER

    @property
    def start(self) -> int:
        """The order of the first model, which is the only one unless the order is "auto"."""
        if self.order != "auto":
            return self.order
        if not self.forcing_order:
            return _UNDRIVEN_ORDER if self.first_order == _FIRST_ORDER else self.first_order
        odd_forcing_order = self.forcing_order + 1 - self.forcing_order % 2
        return max(self.first_order, odd_forcing_order)


class Attempt(NamedTuple):
    """A reduction and its model, with the estimated error if that is above the tolerance of order "auto"."""

    reduction: Reduction
    model: ReducedModel
    excess_error: float | None = None


class _Trial(NamedTuple):
    error: float
    order: int
    forcing_order: int


def least_forcing_order(drive_ratio: float) -> int:
    """Return the lowest order in the drive that has the resonance at a drive ratio.

    A force goes with the square of a voltage, and the superharmonic of 1/n needs the drive's n-th power.
    """
    return max(2, round(1 / drive_ratio))


def attempt(
    reduction: Reduction, orders: Orders, is_in_vain: Callable[[ResponseCurve], bool] = lambda curve: False
) -> Attempt:
    """Return the model of the given orders, or of the lowest that meet the tolerance in the window, or else the best.

    The order is not raised once `is_in_vain` says so of a curve, and that model is left without its check of stability.
    """
    if orders.order != "auto" or not orders.forcing_order:
        return Attempt(reduction, reduction.watched(reduction.model(orders.start, orders.forcing_order)))
    order, forcing_order = orders.start, orders.forcing_order
    trials: list[_Trial] = []
    while True:
        model = reduction.model(order, forcing_order)
        with reduction.timed("error"):
            response = curve_of(model, orders.window)
            error, parts = response.error, response.error_parts
            if is_in_vain(response):
                return Attempt(reduction, model)
        trials.append(_Trial(error, order, forcing_order))
        # No order cures the distance from the frequency that the model is built at; its response says so.
        if parts["order"] + parts["forcing_order"] <= _MARGIN * orders.tolerance:
            return Attempt(reduction, reduction.watched(model))
        if parts["forcing_order"] > parts["order"] and forcing_order < order:
            forcing_order += 1
        else:
            order += 2
        if _has_stalled(trials) or order > _LAST_ORDER or not _is_affordable(reduction, order, forcing_order):
            break

    best = min(trials)
    model = reduction.watched(model.truncated(best.order, best.forcing_order))
    tried = [trials[-1].order, trials[-1].forcing_order]
    model = replace(model, provenance={**model.provenance, "orders_tried": tried})
    return Attempt(reduction, model, best.error if best.error > orders.tolerance else None)


def curve_of(model: ReducedModel, window: tuple[float, float] | None) -> ResponseCurve:
    """Return the frequency response by which a model is judged, without issuing its warnings."""
    return response_curve(_at_bias(model), frequency_sweep(*_window_of(model, window), 1.0), whole=True)


def warn_of_tolerance(result: Attempt, orders: Orders) -> None:
    """Warn if no order met the tolerance."""
    if result.excess_error is None:
        return
    model, tolerance = result.model, orders.tolerance
    limit = _at_bias(model).drive_limit(*_window_of(model, orders.window), tolerance)
    if limit:
        remedy = f"It meets the tolerance up to {limit:.2g} times the AC amplitudes. Lower them, or add masters."
    else:
        remedy = "No drive meets it over so wide a window. Narrow the window."
    warn(
        f"The series does not reach the tolerance of {tolerance:.2%} at this drive: its best, "
        f"O({model.order},{model.forcing_order}), has an estimated error of {result.excess_error:.1%}. {remedy}"
    )


def _window_of(model: ReducedModel, window: tuple[float, float] | None) -> tuple[float, float]:
    return window or ((1 - _DEFAULT_WINDOW) * model.drive_frequency, (1 + _DEFAULT_WINDOW) * model.drive_frequency)


def _has_stalled(trials: list[_Trial]) -> bool:
    """Return whether the last two trials were no better than the best of two or more before them."""
    return len(trials) > 3 and min(trials[-2:]).error >= min(trials[:-2]).error


def _at_bias(model: ReducedModel) -> ReducedModel:
    """Return the model with its parameters, if it has any, at the values that it was built at."""
    return model.at({each.name: each.value for each in model.parameters}) if model.parameters else model


def _is_affordable(reduction: Reduction, order: int, forcing_order: int) -> bool:
    request = reduction.request
    try:
        return request.truncation(order, forcing_order).count(len(request.masters)) <= _AFFORDABLE
    except InputError:
        return False
