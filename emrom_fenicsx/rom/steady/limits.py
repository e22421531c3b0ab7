"""The levels of drive at which a response first folds, and at which a model stops being accurate."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ...errors import InputError, NoSolutionError, warn
from ..core.data import ModelData, with_variation
from ..core.rational import Summation, converges_badly, is_better, summation_of
from ..core.truncation import error_limit, order_advice
from .diagnosis import instability_remedy
from .drive import require_orders, why_not_driven
from .reference import ReferenceProbe
from .response import OVERTONES, response_curve
from .solver.balance import HarmonicBalance
from .solver.continuation import Point, follow_branch
from .solver.frame import choose_frame
from .solver.location import locate_maximum
from .solver.seeds import small_responses
from .solver.sweep import Sweep, frequency_sweep
from .state import SteadyState, steady_states, with_stability_checked

# A level is bracketed between powers of this factor,
_BRACKET_FACTOR = 4.0
# up to this power to either side of the model's own drive.
_BRACKET_STEPS = 8
# The limit of the drive is bisected until its bracket is this narrow, since each trial costs a whole response.
_LIMIT_RATIO = 1.03

# Folds are looked for at resonances up to this harmonic or subharmonic of a master,
_HIGHEST_HARMONIC = 5
# between these multiples of the resonant frequency.
_ONSET_WINDOW = (0.9, 1.1)
# The drive at the onset is found to this relative tolerance.
_ONSET_TOLERANCE = 1e-7
# The curve is vertical at a true onset. An overhang beyond this shows that the search ended at a jump instead.
_VERTICAL = 1e-3


class _SteepestPoint(NamedTuple):
    """The point at which a branch leans furthest backward.

    Its `overhang` is the sine of the angle beyond the vertical, so it is positive if the branch folds.
    """

    overhang: float
    balance: HarmonicBalance
    point: Point


def drive_limit(model: ModelData, start: float, stop: float, tolerance: float) -> float:
    """Return the largest drive, to 3%, at which the curve between two frequencies in Hz meets a relative tolerance.

    It is 0 if no drive does.
    """
    if not tolerance > 0:
        raise InputError(f"The tolerance must be a positive fraction, such as 0.005, not {tolerance}.")
    _require_drive(model, frequency_sweep(start, stop, drive=1.0))
    # Stability has no part in the error.
    unchecked = with_variation(model, None)

    def is_inaccurate(drive: float) -> bool:
        try:
            curve = response_curve(unchecked, frequency_sweep(start, stop, drive), whole=True)
        except NoSolutionError:
            return True
        # The comparison is negated so that an error of NaN fails too.
        return not curve.error <= tolerance

    low, high = _bracket_drive(is_inaccurate)
    if low == 0 or high == np.inf:
        return low
    while high > _LIMIT_RATIO * low:
        middle = float(np.sqrt(low * high))
        if is_inaccurate(middle):
            high = middle
        else:
            low = middle
    return low


def fold_onset(model: ModelData) -> SteadyState | None:
    """Return the steady state at which folds first appear as the drive rises, or None if they never do."""
    resonance = _nearest_resonance(model)
    low_frequency, high_frequency = (ratio * resonance for ratio in _ONSET_WINDOW)
    _require_drive(model, Sweep("frequency", low_frequency, high_frequency, held=1.0))
    require_orders(model)

    onset = _onset(model, low_frequency, high_frequency, None)
    summation = summation_of(model)
    if summation and choose_frame(model, 1).rotating:
        error = onset.error_parts["order"] if onset else np.inf
        largest_z = float(np.linalg.norm(onset.point.x[:-1])) if onset else np.inf
        if converges_badly(model, summation, largest_z, error):
            rational = _onset(model, low_frequency, high_frequency, summation)
            if rational and is_better(rational.error_parts["order"], error):
                onset = rational
    if onset is None:
        return None

    (orbit,) = with_stability_checked([onset])
    if not orbit.error <= error_limit(model):
        warn(
            f"The onset of folds is not to be trusted: its estimated error is {orbit.error:.1%}. "
            f"{order_advice(model, 'No order serves for so large a motion.')}"
        )
    if orbit.instability:
        warn(
            f"The motion at the onset of folds is already unstable: {orbit.instability.description}. "
            f"{instability_remedy(model, orbit.instability)}"
        )
    return orbit


def _onset(
    model: ModelData, low_frequency: float, high_frequency: float, summation: Summation | None
) -> SteadyState | None:
    """Return the steady state at which folds first appear between two frequencies, or None if they never do."""
    from scipy.optimize import brentq  # It is slow to import, and loading a model does not need it.

    @cache
    def steepest_at(drive: float) -> _SteepestPoint | None:
        sweep = Sweep("frequency", low_frequency, high_frequency, held=drive)
        return _steepest_point(HarmonicBalance.of(model, sweep, OVERTONES[0], summation))

    def overhang_at(drive: float) -> float:
        steepest = steepest_at(drive)
        # A drive at which the main branch cannot be followed counts as far too strong.
        return 1.0 if steepest is None else steepest.overhang

    low, high = _bracket_drive(lambda drive: overhang_at(drive) > 0)
    if low == 0 or high == np.inf:
        return None
    onset = steepest_at(brentq(overhang_at, low, high, xtol=_ONSET_TOLERANCE * low))
    if onset is None or abs(onset.overhang) > _VERTICAL:
        return None

    reference = ReferenceProbe.choose([(onset.balance, onset.point.x[None])])
    return steady_states(onset.balance, [onset.point], reference)[0]


def _require_drive(model: ModelData, sweep: Sweep) -> None:
    """Raise an `InputError` if nothing drives the model in this sweep."""
    reason = why_not_driven(model, sweep)
    if reason is not None:
        raise InputError(reason)


def _nearest_resonance(model: ModelData) -> float:
    """Return the multiple or fraction of a master's frequency, in Hz, nearest to the drive that the model is for."""
    multiples = np.arange(1, _HIGHEST_HARMONIC + 1)
    ratios = np.concatenate([multiples, 1 / multiples[1:]])
    natural_frequencies = model.eigenvalues.imag / (2 * np.pi)
    resonances = np.outer(natural_frequencies, ratios).ravel()
    return float(resonances[np.abs(resonances - model.drive_frequency).argmin()])


def _steepest_point(balance: HarmonicBalance) -> _SteepestPoint | None:
    """Return where the main branch leans furthest backward, or None if that branch cannot be followed."""
    bandwidth_in_hertz = balance.bandwidth / (2 * np.pi)
    lowest_frequency, _ = balance.domain

    def overhang(point: Point) -> float:
        along_frequency = point.tangent[-1] / bandwidth_in_hertz
        along_amplitude = np.linalg.norm((point.tangent / balance.scale(point.x))[:-1])
        return float(-along_frequency / np.hypot(along_frequency, along_amplitude))

    def is_in_range(point: Point) -> bool:
        return lowest_frequency < point.varied < balance.sweep.high

    starts = small_responses(balance)
    if not starts:
        return None
    points = list(takewhile(is_in_range, follow_branch(balance, starts[0])))
    if len(points) < 2:
        return None

    k = int(np.argmax([overhang(point) for point in points]))
    with_neighbours = points[max(k - 1, 0) : k + 2]
    maxima = [locate_maximum(balance, first, second, overhang) for first, second in pairwise(with_neighbours)]
    steepest = max(maxima, key=overhang)
    return _SteepestPoint(overhang(steepest), balance, steepest)


def _bracket_drive(is_too_strong: Callable[[float], bool]) -> tuple[float, float]:
    """Return two neighbouring levels of drive, of which only the higher is too strong.

    The lower is 0 if every level tried is too strong, and the higher is infinite if none is.
    """
    drive = 1.0
    if is_too_strong(drive):
        for _ in range(_BRACKET_STEPS):
            weaker = drive / _BRACKET_FACTOR
            if not is_too_strong(weaker):
                return weaker, drive
            drive = weaker
        return 0.0, drive

    for _ in range(_BRACKET_STEPS):
        stronger = drive * _BRACKET_FACTOR
        if is_too_strong(stronger):
            return drive, stronger
        drive = stronger
    return drive, np.inf
