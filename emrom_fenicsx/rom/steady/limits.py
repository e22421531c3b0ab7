"""The levels of drive at which a response first folds, and at which a model stops being accurate."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise, takewhile

import numpy as np

from ...errors import InputError, NoSolutionError, warn
from ..core.data import ModelData
from ..core.truncation import error_limit
from .accuracy import Gauge
from .drive import require_orders, undriven
from .response import OVERTONES, solve
from .solver.balance import Balance
from .solver.branches import small_responses
from .solver.continuation import Point, march, maximise
from .solver.sweep import Sweep, frequency_sweep
from .state import SteadyState, measure

# A level is looked for among the powers of _STRIDE, this many to either side of the model's own drive.
_STRIDE, _STRIDES = 4.0, 8


def drive_limit(model: ModelData, start: float, stop: float, tolerance: float) -> float:
    if not tolerance > 0:
        raise InputError(f"The tolerance must be a positive fraction, such as 0.005, not {tolerance}.")
    if reason := undriven(model, frequency_sweep(start, stop, 1.0)):
        raise InputError(reason)

    def fails(drive: float) -> bool:
        try:
            return not solve(model, frequency_sweep(start, stop, drive)).error <= tolerance
        except NoSolutionError:
            return True

    low, high = _bracket(fails)
    while low > 0 and 1.03 * low < high < np.inf:
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if fails(middle) else (middle, high)
    return low


def fold_onset(model: ModelData) -> SteadyState | None:
    from scipy.optimize import brentq

    # The resonance nearest to the drive that the model was built for, as a harmonic or a subharmonic of it.
    natural = model.eigenvalues.imag[:, None] / (2 * np.pi) * np.r_[1:6, 1 / np.arange(2, 6)]
    centre = float(natural.flat[np.abs(natural - model.drive_frequency).argmin()])
    if reason := undriven(model, Sweep("frequency", centre, centre, 1.0)):
        raise InputError(reason)
    require_orders(model)

    @cache
    def steepest(drive: float) -> tuple[float, Balance, Point] | None:
        balance = Balance.of(model, Sweep("frequency", 0.9 * centre, 1.1 * centre, drive), OVERTONES[0])
        return _steepest(balance)

    def overhang(drive: float) -> float:
        return found[0] if (found := steepest(drive)) else 1.0

    low, high = _bracket(lambda drive: overhang(drive) > 0)
    if low == 0 or high == np.inf:
        return None
    found = steepest(brentq(overhang, low, high, xtol=1e-7 * low))
    if not found or abs(found[0]) > 1e-3:
        return None
    _, balance, point = found
    (orbit,) = measure(balance, [point], Gauge.choose([(balance, point.x[None])]))
    if not orbit.error <= error_limit(model):
        warn(f"The onset of folds is not to be trusted: its estimated error is {orbit.error:.1%}. Raise rom.order.")
    return orbit


def _steepest(balance: Balance) -> tuple[float, Balance, Point] | None:
    """Where the main branch leans furthest backward, and how far: positive if it folds."""
    width = balance.bandwidth / (2 * np.pi)

    def overhang(point: Point) -> float:
        along = point.tangent[-1] / width
        return float(-along / np.hypot(along, np.linalg.norm((point.tangent / balance.scale(point.x))[:-1])))

    def inside(point: Point) -> bool:
        return balance.domain[0] < point.varied < balance.sweep.high

    starts = small_responses(balance)[:1]
    points = [point for start in starts for point in takewhile(inside, march(balance, start))]
    k = int(np.argmax([overhang(each) for each in points] or [0]))
    tops = [maximise(balance, *pair, overhang) for pair in pairwise(points[max(k - 1, 0) : k + 2])]
    return max(((overhang(top), balance, top) for top in tops), key=lambda each: each[0], default=None)


def _bracket(beyond: Callable[[float], bool]) -> tuple[float, float]:
    """Neighbouring levels of drive, of which only the higher is `beyond`; 0 or infinity where there is none."""
    falling = beyond(1.0)
    drive = 1.0
    for _ in range(_STRIDES):
        following = drive / _STRIDE if falling else drive * _STRIDE
        if beyond(following) != falling:
            return min(drive, following), max(drive, following)
        drive = following
    return (0.0, drive) if falling else (drive, np.inf)
