"""Reasons to doubt a response, each with its remedy."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...advice import assignment, setting
from ...dpim.styles import RESONANCE_WIDTH
from ..core.data import ModelData
from ..core.truncation import error_limit, terms_of
from .curve import ResponseCurve
from .state import SteadyState

# A mode resonates with a harmonic that lies within this relative distance of its frequency,
_RESONANT_DETUNING = 0.1
# and it matters if it then takes this share of the motion.
_NOTABLE_SHARE = 0.04
# Quadratic and cubic terms cause those resonances, so the modes' shares are taken to at least this order.
_LEAST_ORDER_OF_SHARES = 3
# This keeps the shares of a state at rest from dividing by zero.
_TINY = 1e-300

# The part of a curve that is this high, beside the peak, belongs to the peak.
_NEAR_PEAK = 0.97
# An amplitude within this relative distance of the peak's is the peak's, up to round-off.
_SAME_AMPLITUDE = 1e-9
# A model that was built for a drive above this multiple of its frequency is meant for a subharmonic resonance.
_SUBHARMONIC_DRIVE_RATIO = 1.5


class _Resonance(NamedTuple):
    """The `share` of the motion that a mode takes, by resonating with a `multiple` of the drive frequency."""

    share: float
    multiple: float


def warnings_about(curve: ResponseCurve, dead_ends: Sequence[float]) -> Iterator[str]:
    """Yield each reason to doubt a curve. `dead_ends` are the frequencies or drives at which its branches broke off."""
    yield from _omitted_resonance_warnings(curve)
    yield from _inaccuracy_warnings(curve)
    if not curve.orbits[0].balance.damped:
        yield (
            "The model has no damping, so nothing limits a resonance and no motion settles on these curves. "
            f"Set {setting('damping.quality')}."
        )
    elif dead_ends:
        yield (
            f"The curve breaks off at {_format_places(curve, dead_ends)}, where the motion outgrows the series. "
            "The true peak may lie beyond. Lower the drive."
        )
    elif curve.sweep.varied == "frequency":
        yield from _peak_outside_warnings(curve)


def _inaccuracy_warnings(curve: ResponseCurve) -> Iterator[str]:
    """Yield one warning if any orbit's error is too large: where that is, what it affects, and what causes it."""
    limit = error_limit(curve.model)
    # The comparison is negated so that an error of NaN is doubtful too.
    doubtful = [orbit for orbit in curve.orbits if not orbit.error <= limit]
    if not doubtful:
        return

    places = [orbit.point.varied for orbit in doubtful]
    extent = _format_places(curve, [min(places), max(places)])
    where = f"in parts between {extent}" if " and " in extent else f"at {extent}"
    size = f"up to {curve.error:.1%}" if curve.error < 1 else "over 100%"
    sentences = [f"The curve is not to be trusted {where}, where its estimated error is {size}."]

    features = _doubtful_features(curve, doubtful)
    if features:
        sentences.append(f"This includes {', '.join(features)}.")

    causes = {_leading_cause(orbit) for orbit in doubtful}
    sentences += [remedy for cause, remedy in _remedies(curve.model).items() if cause in causes]
    yield " ".join(sentences)


def _remedies(model: ModelData) -> dict[str, str]:
    """Return the advice for each cause of error."""
    order = setting("rom.order")
    return {
        "order": f"The motion is too large for order {model.order}: raise {order}, or lower the drive.",
        "forcing_order": (
            f"The drive is too strong for forcing order {model.forcing_order}: "
            f"raise {setting('rom.forcing_order')}, or lower the drive."
        ),
        "detuning": (
            f"That is too far from the {model.drive_frequency:.6g} Hz that the model was built at: "
            f"narrow the window, or set {setting('rom.drive_ratio')} nearer to it."
        ),
        "parameter": (
            "The bias is too far from the one that the model was built at: "
            f"raise {setting('tuning.order')} and {order}, or build the model nearer to it."
        ),
    }


def _doubtful_features(curve: ResponseCurve, doubtful: list[SteadyState]) -> list[str]:
    """Return the names of the peak and the special points that the doubtful orbits put in doubt."""
    features = []
    # The peak's own error is that of its height. Its frequency is as doubtful as the curve just below it.
    highest_doubtful = max(curve.reference_amplitude(orbit) for orbit in doubtful)
    if curve.peak is not None and highest_doubtful >= _NEAR_PEAK * curve.reference_amplitude(curve.peak):
        features.append("the peak" if curve.peak in doubtful else "the peak's frequency")
    for orbit in curve.special_points:
        if orbit in doubtful:
            features.append(f"the {orbit.bifurcation} at {_format_places(curve, [orbit.point.varied])}")
    return features


def _leading_cause(orbit: SteadyState) -> str:
    """Return the cause that has the largest share in an orbit's error."""
    return max(orbit.error_parts, key=lambda cause: orbit.error_parts[cause])


def _peak_outside_warnings(curve: ResponseCurve) -> Iterator[str]:
    """Yield one warning if the amplitude is largest at an end of the window of frequencies."""
    model = curve.model
    sweep = curve.sweep
    at_ends = [orbit for orbit in curve.orbits if orbit.frequency in (sweep.low, sweep.high)]
    if not at_ends or curve.peak is None:
        return
    end = max(at_ends, key=curve.reference_amplitude)
    if curve.reference_amplitude(end) < (1 - _SAME_AMPLITUDE) * curve.reference_amplitude(curve.peak):
        return

    states_at_end = sum(orbit.frequency == end.frequency for orbit in at_ends)
    if curve.special_points or states_at_end > 1:
        yield (
            f"The resonance bends out of the window at {end.frequency:.6g} Hz, so the peak given is only the amplitude "
            "there. The true one lies beyond, where the series may fail. "
            f"Widen {setting('response.frequencies')}, or lower the drive."
        )
    else:
        is_subharmonic = model.drive_frequency > _SUBHARMONIC_DRIVE_RATIO * model.frequency
        hint = " A subharmonic also needs enough drive." if is_subharmonic else ""
        yield (
            f"The window from {sweep.low:.6g} to {sweep.high:.6g} Hz holds no resonance, or only a weak one: the "
            f"amplitude is largest at its end. The model is built for a drive near {model.drive_frequency:.6g} Hz. "
            f"Move or widen {setting('response.frequencies')}.{hint}"
        )


def _omitted_resonance_warnings(curve: ResponseCurve) -> Iterator[str]:
    """Yield a warning for each mode that resonates with a harmonic, although the reduced equations leave that out."""
    if not curve.model.mode_coordinates:
        return
    by_branch = [_omitted_resonances(branch) for branch in curve.branches]
    by_mode = zip(*by_branch, strict=True)
    for mode_number, resonances in enumerate(by_mode, start=1):
        strongest = max(resonances)
        if strongest.share < _NOTABLE_SHARE:
            continue
        yield _describe_resonance(curve.model, mode_number, strongest)


def _describe_resonance(model: ModelData, mode_number: int, resonance: _Resonance) -> str:
    """Return the warning about one mode's omitted resonance. The remedy depends on whether it is a master."""
    frequency = model.mode_frequencies[mode_number - 1]
    harmonic = "the drive" if resonance.multiple == 1 else f"{resonance.multiple:g} times the drive frequency"
    if mode_number in model.masters:
        resonant_drive = frequency / resonance.multiple
        ratio = float(f"{resonant_drive / model.frequency:.4g}")
        return (
            f"Mode {mode_number} resonates with {harmonic} near {resonant_drive:.6g} Hz, which a normal form "
            f"built at {model.drive_frequency:.6g} Hz does not show. "
            f"Set {assignment('rom.drive_ratio', ratio)}, or {assignment('rom.style', 'graph')}."
        )
    return (
        f"Mode {mode_number} ({frequency:.6g} Hz) is not a master, but it resonates with {harmonic} and takes up to "
        f"{resonance.share:.0%} of the motion, so the reduction cannot be relied on. "
        f"Set {assignment('rom.masters', [*model.masters, mode_number])}."
    )


def _omitted_resonances(branch: Sequence[SteadyState]) -> list[_Resonance]:
    """Return, for each mode, the strongest resonance on a branch that the reduced equations leave out."""
    balance = branch[0].balance
    model = balance.model
    x = np.array([orbit.point.x for orbit in branch])
    frequencies = np.array([orbit.frequency for orbit in branch])

    # Arrays are indexed by orbit, mode and harmonic. The mean is no harmonic here.
    terms = terms_of(model, max(model.order, _LEAST_ORDER_OF_SHARES))
    amplitudes = np.abs(replace(balance, terms=terms).spectra(x, model.mode_coordinates))[..., 1:]
    _, mode_count, harmonic_count = amplitudes.shape
    modes = np.arange(mode_count)
    multiples = np.arange(1, harmonic_count + 1) / balance.frame.period

    # A detuning is the relative distance of a harmonic from a mode's frequency.
    ratios_per_hertz = multiples / np.array(model.mode_frequencies)[modes, None]
    built_detuning = model.drive_frequency * ratios_per_hertz - 1
    actual_detuning = frequencies[:, None, None] * ratios_per_hertz - 1
    is_master = np.isin(modes + 1, model.masters)[:, None]
    is_kept_by_style = (model.style == "graph") | (np.abs(built_detuning) <= RESONANCE_WIDTH)
    is_omitted = (np.abs(actual_detuning) < _RESONANT_DETUNING) & ~(is_master & is_kept_by_style)

    # The series knows each small denominator only at the frequency that it was built at.
    built_denominator = np.hypot(built_detuning, balance.damping_ratio)
    actual_denominator = np.hypot(actual_detuning, balance.damping_ratio)
    amplitudes *= np.where(is_omitted, built_denominator / actual_denominator, 1)

    whole_motion = np.maximum(np.linalg.norm(amplitudes, axis=(1, 2), keepdims=True), _TINY)
    largest_shares = (is_omitted * amplitudes / whole_motion).max(axis=0)
    return [_Resonance(shares.max(), multiples[shares.argmax()]) for shares in largest_shares]


def _format_places(curve: ResponseCurve, values: Sequence[float]) -> str:
    """Return values of the varied quantity as text with their unit, naming those that print alike only once."""
    distinct = dict.fromkeys(f"{value:.6g}" for value in values)
    numbers = " and ".join(distinct)
    return f"{numbers} Hz" if curve.sweep.varied == "frequency" else f"{numbers} times the drive"
