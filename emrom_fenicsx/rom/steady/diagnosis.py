"""Reasons to doubt a response, each with its remedy."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...dpim.styles import RESONANCE_WIDTH
from ..core.truncation import error_limit, terms_of
from .curve import ResponseCurve
from .state import SteadyState

# A mode resonates with a harmonic that is this near, and matters if it then takes this share of the motion.
_NEAR, _SHARE = 0.1, 0.04
# The part of a curve that is this high, beside the peak, belongs to the peak.
_SUMMIT = 0.97

_CAUSES = {
    "order": "The motion is too large for order {model.order}: raise rom.order, or lower the drive.",
    "forcing_order": (
        "The drive is too strong for forcing order {model.forcing_order}: raise rom.forcing_order, or lower the drive."
    ),
    "detuning": (
        "That is too far from the {model.drive_frequency:.6g} Hz that the model was built at: "
        "narrow the window, or set rom.drive_ratio nearer to it."
    ),
    "parameter": (
        "The bias is too far from the one that the model was built at: "
        "raise tuning.order and rom.order, or build the model nearer to it."
    ),
}


def doubts(response: ResponseCurve, ends: Sequence[float]) -> Iterator[str]:
    """`ends` are the places at which branches could not be continued."""
    yield from _omitted_resonances(response)
    yield from _inaccuracy(response)
    if not response.orbits[0].balance.damped:
        yield (
            "The model has no damping, so nothing limits a resonance and no motion settles on these curves. "
            "Give [damping] a quality factor."
        )
    elif ends:
        yield (
            f"The curve breaks off at {_listed(response, ends)}, where the motion outgrows the series. "
            "The true peak may lie beyond. Lower the drive."
        )
    elif response.sweep.varied == "frequency":
        yield from _peak_outside(response)


def _inaccuracy(response: ResponseCurve) -> Iterator[str]:
    doubtful = [each for each in response.orbits if not each.error <= error_limit(response.model)]
    if not doubtful:
        return
    places = [each.point.varied for each in doubtful]
    size = f"up to {response.error:.1%}" if response.error < 1 else "over 100%"
    ends = _listed(response, [min(places), max(places)])
    where = f"in parts between {ends}" if " and " in ends else f"at {ends}"
    sentences = [f"The curve is not to be trusted {where}, where its estimated error is {size}."]
    # The peak's own error is that of its height. Its frequency is as doubtful as the curve just below it.
    highest = max(map(response.height, doubtful))
    marks = []
    if response.peak and highest >= _SUMMIT * response.height(response.peak):
        marks.append("the peak" if response.peak in doubtful else "the peak's frequency")
    for orbit in response.special_points:
        if orbit in doubtful:
            marks.append(f"the {orbit.bifurcation} at {_listed(response, [orbit.point.varied])}")
    if marks:
        sentences.append(f"This includes {', '.join(marks)}.")
    leading = {max(each.error_parts, key=each.error_parts.__getitem__) for each in doubtful}
    sentences += [text.format(model=response.model) for cause, text in _CAUSES.items() if cause in leading]
    yield " ".join(sentences)


def _peak_outside(response: ResponseCurve) -> Iterator[str]:
    model, sweep, height = response.model, response.sweep, response.height
    end = max((each for each in response.orbits if each.frequency in (sweep.low, sweep.high)), key=height, default=None)
    if not (end and response.peak) or height(end) < (1 - 1e-9) * height(response.peak):
        return
    if response.special_points or sum(each.frequency == end.frequency for each in response.orbits) > 1:
        yield (
            f"The resonance bends out of the window at {end.frequency:.6g} Hz, so the peak given is only the amplitude "
            "there. The true one lies beyond, where the series may fail. "
            "Widen response.frequencies, or lower the drive."
        )
    else:
        threshold = " A subharmonic also needs enough drive." if model.drive_frequency > 1.5 * model.frequency else ""
        yield (
            f"The window from {sweep.low:.6g} to {sweep.high:.6g} Hz holds no resonance, or only a weak one: the "
            f"amplitude is largest at its end. The model is built for a drive near {model.drive_frequency:.6g} Hz. "
            f"Move or widen response.frequencies.{threshold}"
        )


def _omitted_resonances(response: ResponseCurve) -> Iterator[str]:
    """Modes that resonate with a harmonic of the motion, although the reduced equations leave that out."""
    model = response.model
    if not model.mode_coordinates:
        return
    for number, found in enumerate(zip(*map(_resonant_shares, response.branches), strict=True), 1):
        share, multiple = max(found)
        if share < _SHARE:
            continue
        frequency = model.mode_frequencies[number - 1]
        harmonic = "the drive" if multiple == 1 else f"{multiple:g} times the drive frequency"
        if number in model.masters:
            yield (
                f"Mode {number} resonates with {harmonic} near {frequency / multiple:.6g} Hz, which a normal form "
                f"built at {model.drive_frequency:.6g} Hz does not show. "
                f'Set rom.drive_ratio = {frequency / multiple / model.frequency:.4g}, or rom.style = "graph".'
            )
        else:
            yield (
                f"Mode {number} ({frequency:.6g} Hz) is not a master, but it resonates with {harmonic} and takes up to "
                f"{share:.0%} of the motion, so the reduction cannot be relied on. "
                f"Set rom.masters = {[*model.masters, number]}."
            )


def _resonant_shares(branch: Sequence[SteadyState]) -> list[tuple[float, float]]:
    """For each mode, the largest share of the motion that an omitted resonance gives it, and at which harmonic."""
    balance, x = branch[0].balance, np.array([each.point.x for each in branch])
    model = balance.model
    terms = terms_of(model, max(model.order, 3))
    sizes = np.abs(replace(balance, terms=terms).spectra(x, model.mode_coordinates))[..., 1:]
    modes, multiples = np.arange(sizes.shape[1]), np.arange(1, sizes.shape[2] + 1) / balance.frame.period
    ratios = multiples / np.array(model.mode_frequencies)[modes, None]
    frequency = np.array([each.frequency for each in branch])
    built, actual = model.drive_frequency * ratios - 1, frequency[:, None, None] * ratios - 1
    kept = np.isin(modes + 1, model.masters)[:, None] & ((model.style == "graph") | (np.abs(built) <= RESONANCE_WIDTH))
    omitted = (np.abs(actual) < _NEAR) & ~kept
    # The series knows each small denominator only at the frequency that it was built at.
    sizes *= np.where(omitted, np.hypot(built, balance.damping_ratio) / np.hypot(actual, balance.damping_ratio), 1)
    whole = np.maximum(np.linalg.norm(sizes, axis=(1, 2), keepdims=True), 1e-300)
    return [(each.max(), multiples[each.argmax()]) for each in (omitted * sizes / whole).max(axis=0)]


def _listed(response: ResponseCurve, values: Sequence[float]) -> str:
    numbers = " and ".join(dict.fromkeys(f"{each:.6g}" for each in values))
    return f"{numbers} Hz" if response.sweep.varied == "frequency" else f"{numbers} times the drive"
