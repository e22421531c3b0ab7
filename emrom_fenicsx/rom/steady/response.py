"""Curves of steady states against the frequency or the level of the drive."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from ...arrays import Reals
from ...errors import NoSolutionError
from ..core.data import DoubtingManifold, ModelData
from ..core.rational import Summation, converges_badly, is_better, summation_of
from ..core.truncation import truncated
from .curve import ResponseCurve
from .diagnosis import warnings_about
from .drive import least_orders, require_orders, why_not_driven
from .meaningful import meaningful_part
from .onsets import with_instabilities
from .passing import with_doubtful_overtones
from .reference import ReferenceProbe
from .solver.balance import HarmonicBalance
from .solver.branches import Path, find_paths
from .solver.continuation import Point
from .solver.frame import choose_frame
from .solver.location import locate_maximum, with_crossings
from .solver.sensitivity import persists
from .solver.sweep import Sweep
from .state import SteadyState, steady_states

# A Fourier series is given these numbers of overtones in turn,
OVERTONES = (7, 13, 25)
# until its last terms are this small beside its largest.
_NEGLIGIBLE_TAIL = 1e-4
# Those last terms span this many multiples of Ω, since a symmetric motion lacks every second harmonic.
_TAIL_LENGTH = 2

# A local maximum above this part of the highest computed point may be the peak, so it is located exactly.
_PEAK_CANDIDATE = 0.95
# Two points whose amplitudes differ by less than this, relatively, lie on a plateau, which has no maximum to locate.
_PLATEAU = 1e-12
# This many samples find the extremes of a third harmonic within half a percent.
_SAMPLES_PER_CYCLE = 96


def response_curve(model: ModelData, sweep: Sweep, whole: bool = False) -> ResponseCurve:
    """Return the response of a model over a sweep, with its warnings recorded but not issued.

    It ends where its error passes 100%, unless the `whole` of it is asked for, to judge the model by.

    Raises
    ------
    InputError
        If the model's orders are too low for the resonance that it was built for.
    NoSolutionError
        If neither the model nor a truncation of it has a steady state in the window.
    """
    reason = why_not_driven(model, sweep)
    if reason is not None:
        return ResponseCurve(model, sweep, warnings=(reason,))
    require_orders(model)
    curve = _best_curve(model, sweep)
    if curve is not None:
        return _checked(curve, whole)

    # A series that diverges may have no solution at all. A curve of lower order then still shows why.
    failure = f"At order {model.order} the model has no steady state in this range, since its series diverges."
    least_order, _ = least_orders(model)
    for order in reversed(range(least_order, model.order)):
        curve = _trace(truncated(model, order), sweep)
        if curve is not None:
            curve = _checked(curve, whole)
            return replace(curve, warnings=(f"{failure} The curve is that of order {order}.", *curve.warnings))
    raise NoSolutionError(f"{failure} Lower the drive.")


def with_doubts_of_fields(curve: ResponseCurve) -> ResponseCurve:
    """Return a curve with the warnings that its model's full fields, if it has them, give of its peak."""
    manifold, peak = curve.model.manifold, curve.peak
    if not isinstance(manifold, DoubtingManifold) or peak is None:
        return curve
    doubts = manifold.doubts(peak.frequency, *peak.monomial_values(_SAMPLES_PER_CYCLE * peak.period_multiple))
    return replace(curve, warnings=(*curve.warnings, *doubts))


def _best_curve(model: ModelData, sweep: Sweep) -> ResponseCurve | None:
    """Return the curve of the series, or where that converges badly and rational functions do better, theirs."""
    curve = _trace(model, sweep)
    summation = summation_of(model)
    if summation is None or not choose_frame(model, 1).rotating:
        return curve
    if curve is None:
        return _trace(model, sweep, summation)
    largest_z = max(np.abs(orbit.balance.coefficients(orbit.point.x)).max() for orbit in curve.orbits)
    error = _order_error(curve)
    if not converges_badly(model, summation, largest_z, error):
        return curve
    rational = _trace(model, sweep, summation)
    return rational if rational is not None and is_better(_order_error(rational), error) else curve


def _order_error(curve: ResponseCurve) -> float:
    """Return the largest error that the order leaves on a curve. It is 100% at least if the curve breaks off."""
    return max(curve.error_parts["order"], float(bool(curve.dead_ends)))


def _checked(curve: ResponseCurve, whole: bool) -> ResponseCurve:
    """Return a curve with its stability beyond the reduced equations, and with its warnings."""
    curve = with_instabilities(with_doubtful_overtones(curve if whole else meaningful_part(curve)))
    return replace(curve, warnings=tuple(warnings_about(curve)))


def _trace(model: ModelData, sweep: Sweep, summation: Summation | None = None) -> ResponseCurve | None:
    """Return the response with as many harmonics as it needs, or None if the window holds no steady state."""
    for overtones in OVERTONES:
        paths = find_paths(HarmonicBalance.of(model, sweep, overtones, summation))
        pieces = [piece for path in paths for piece in _pieces_inside_window(path)]
        if not pieces:
            return None
        # Far outside the window a true branch can turn into a false one, and come back.
        true_pieces = [piece for piece in pieces if persists(piece.balance, piece.states).any()]
        curve = _curve_along(true_pieces or pieces)
        if not any(_lacks_harmonics(orbit) for orbit in curve.orbits):
            break
    dead_ends = [point.varied for path in paths for point in path.dead_ends if sweep.contains(point.varied)]
    return replace(curve, dead_ends=tuple(dead_ends))


def _pieces_inside_window(path: Path) -> Iterator[Path]:
    """Yield the parts of a path that lie in the window, cut exactly at its ends."""
    balance = path.balance
    sweep = balance.sweep
    points = with_crossings(balance, path.points, sweep.low)
    points = with_crossings(balance, points, sweep.high)
    for is_inside, run in groupby(points, key=lambda point: sweep.contains(point.varied)):
        piece = list(run)
        if is_inside and len(piece) > 1:
            yield Path(balance, piece)


def _curve_along(paths: list[Path]) -> ResponseCurve:
    """Return the curve that has the given paths as its branches, with its peak located exactly."""
    reference = ReferenceProbe.choose([(path.balance, path.states) for path in paths])
    path_amplitudes = [reference.amplitudes(path.balance, path.states) for path in paths]
    threshold = _PEAK_CANDIDATE * max(float(amplitudes.max()) for amplitudes in path_amplitudes)

    branches = []
    branch_amplitudes = []
    for path, amplitudes in zip(paths, path_amplitudes, strict=True):
        refined = _with_exact_maxima(path, reference, amplitudes, threshold)
        branches.append(steady_states(refined.balance, refined.points, reference))
        branch_amplitudes.append(reference.amplitudes(refined.balance, refined.states))

    balance = paths[0].balance
    curve = ResponseCurve(balance.model, balance.sweep, tuple(branches), reference=reference)
    return replace(curve, peak=curve.orbits[np.concatenate(branch_amplitudes).argmax()])


def _with_exact_maxima(path: Path, reference: ReferenceProbe, amplitudes: Reals, threshold: float) -> Path:
    """Return a path with the exact maximum added beside each local maximum of its `amplitudes` above a threshold."""

    def amplitude(point: Point) -> float:
        return float(reference.amplitudes(path.balance, point.x))

    padded = np.pad(amplitudes, 1)
    higher_neighbours = np.maximum(padded[:-2], padded[2:])
    is_maximum = (amplitudes > threshold) & (amplitudes >= higher_neighbours)
    is_sloping = np.abs(np.diff(amplitudes)) > _PLATEAU * threshold

    points = path.points[:1]
    for k, (first, second) in enumerate(pairwise(path.points)):
        if is_sloping[k] and (is_maximum[k] or is_maximum[k + 1]):
            maximum = locate_maximum(path.balance, first, second, amplitude)
            if maximum not in (first, second):
                points.append(maximum)
        points.append(second)
    return Path(path.balance, points)


def _lacks_harmonics(orbit: SteadyState) -> bool:
    """Return whether the last harmonics of an orbit matter, beside the errors that it has anyway."""
    frame = orbit.balance.frame
    if frame.rotating:
        return False
    sizes = np.abs(orbit.balance.coefficients(orbit.point.x))
    is_tail = np.abs(frame.rates) > frame.rates.max() - _TAIL_LENGTH
    return sizes[is_tail].max() > max(_NEGLIGIBLE_TAIL, orbit.error) * sizes.max()
