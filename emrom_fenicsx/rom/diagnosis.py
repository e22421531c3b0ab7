"""Reasons to doubt a response, each with its remedy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..dpim.styles import RESONANCE_WIDTH
from ..errors import InputError
from .accuracy import error_limit
from .balance import Sweep
from .model import ReducedModel

if TYPE_CHECKING:
    from .response import Branch, Response

# A mode resonates with a harmonic that is this near, and matters if it then takes this share of the motion.
_NEAR, _SHARE = 0.1, 0.04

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


def undriven(model: ReducedModel, sweep: Sweep) -> str | None:
    """Why there is no curve to draw, if so."""
    if model.forcing_order == 0:
        return "There is no response, since the model has no terms of the drive. Set rom.forcing_order to 1 or more."
    if not any(each.ac for each in model.inputs.values()):
        return "There is no response, since nothing is driven. Give a conductor or a load an `ac` amplitude."
    if sweep.varied == "frequency" and sweep.held == 0:
        return "There is no response, since the drive is 0."
    return None


def require_forcing_order(model: ReducedModel) -> None:
    """Refuse a model that lacks the very terms which cause the resonance that it was built for."""
    ratios = np.abs(model.eigenvalues) / (2 * np.pi * model.drive_frequency)
    harmonics = np.rint(ratios)
    resonant = np.abs(ratios - harmonics) <= RESONANCE_WIDTH * ratios
    if resonant.any() and (needed := int(harmonics[resonant].min())) > model.forcing_order and ratios.min() > 1:
        raise InputError(
            f"A drive at 1/{needed} of a master's frequency resonates through its terms of degree {needed}, but the "
            f"forcing order is {model.forcing_order}. Raise rom.forcing_order to {needed} or more."
        )
    if (divisor := round(1 / ratios[0])) > model.order and abs(divisor * ratios[0] - 1) <= RESONANCE_WIDTH:
        raise InputError(
            f"A drive at {divisor} times the master's frequency resonates through terms of degree {divisor}, but the "
            f"order is {model.order}. Raise rom.order to {divisor + 1} or more."
        )


def doubts(response: Response, ends: Sequence[float]) -> Iterator[str]:
    """`ends` are the places at which branches could not be continued."""
    yield from _resonant_slaves(response)
    yield from _inaccuracy(response)
    if not response.orbits[0]._balance.damped:
        yield (
            "The model has no damping, so nothing limits a resonance and no motion settles on these curves. "
            "Give [damping] a quality factor."
        )
    elif ends:
        yield (
            f"The curve breaks off at {_listed(response, ends)}, where the motion outgrows the series. "
            "The true peak may lie beyond. Lower the drive."
        )
    elif response._sweep.varied == "frequency":
        yield from _missed_resonance(response)


def _inaccuracy(response: Response) -> Iterator[str]:
    doubtful = [each for each in response.orbits if not each.error <= error_limit(response.model)]
    if not doubtful:
        return
    places = [each._point.varied for each in doubtful]
    size = f"up to {response.error:.1%}" if response.error < 1 else "over 100%"
    sentences = [
        f"The curve is not to be trusted in parts between {_listed(response, [min(places), max(places)])}, "
        f"where its estimated error is {size}."
    ]
    marks = ["the peak"] if response.peak in doubtful else []
    for orbit in response.special_points:
        if orbit in doubtful:
            marks.append(f"the {orbit.bifurcation} at {_listed(response, [orbit._point.varied])}")
    if marks:
        sentences.append(f"This includes {', '.join(marks)}.")
    leading = {max(each.error_parts, key=each.error_parts.__getitem__) for each in doubtful}
    sentences += [text.format(model=response.model) for cause, text in _CAUSES.items() if cause in leading]
    yield " ".join(sentences)


def _missed_resonance(response: Response) -> Iterator[str]:
    sweep, gauge, peak = response._sweep, response._gauge, response.peak
    assert peak
    highest = gauge.amplitudes(peak._balance, peak._point.x)
    at_ends = (each for each in response.orbits if each.frequency in (sweep.low, sweep.high))
    if any(gauge.amplitudes(each._balance, each._point.x) >= highest * (1 - 1e-9) for each in at_ends):
        model = response.model
        yield (
            f"The window from {sweep.low:.6g} to {sweep.high:.6g} Hz holds no resonance peak: the amplitude is largest "
            f"at its end. The model is built for a drive near {model.drive_frequency:.6g} Hz. Move or widen "
            "response.frequencies" + (", or raise the drive." if model.drive_frequency > 1.5 * model.frequency else ".")
        )


def _resonant_slaves(response: Response) -> Iterator[str]:
    model = response.model
    if not model.mode_coordinates:
        return
    shares = [_resonant_shares(branch) for branch in response.branches]
    for number, frequency in enumerate(model.mode_frequencies[: len(model.mode_coordinates)], 1):
        share, multiple = max((each[number - 1] for each in shares), key=lambda each: each[0])
        if number not in model.masters and share > _SHARE:
            harmonic = "the drive" if multiple == 1 else f"{multiple:g} times the drive frequency"
            yield (
                f"Mode {number} ({frequency:.6g} Hz) is not a master, but it resonates with {harmonic} and takes up to "
                f"{share:.0%} of the motion, so the reduction is not valid. "
                f"Set rom.masters = {[*model.masters, number]}."
            )


def _resonant_shares(branch: Branch) -> list[tuple[float, float]]:
    """For each mode, the largest share that it takes at a harmonic near its own frequency, and that harmonic."""
    balance, x = branch.orbits[0]._balance, np.array([each._point.x for each in branch.orbits])
    model = balance.model
    sizes = np.abs(replace(balance, terms=model.terms()).spectra(x, model.mode_coordinates))[..., 1:]
    multiples = np.arange(1, sizes.shape[-1] + 1) / balance.frame.period
    ratios = multiples / np.array(model.mode_frequencies[: sizes.shape[1]])[:, None]
    built, actual = model.drive_frequency * ratios - 1, branch.frequency[:, None, None] * ratios - 1
    near = np.abs(actual) < _NEAR
    # The series knows each small denominator only at the frequency that it was built at.
    sizes *= np.where(near, np.hypot(built, balance.damping_ratio) / np.hypot(actual, balance.damping_ratio), 1)
    whole = np.maximum(np.linalg.norm(sizes, axis=(1, 2), keepdims=True), 1e-300)
    return [(each.max(), multiples[each.argmax()]) for each in (near * sizes / whole).max(axis=0)]


def _listed(response: Response, values: Sequence[float]) -> str:
    numbers = " and ".join(dict.fromkeys(f"{each:.6g}" for each in values))
    return f"{numbers} Hz" if response._sweep.varied == "frequency" else f"{numbers} times the drive"
