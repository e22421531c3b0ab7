"""The modes that resonate with a harmonic of a curve's motion, although the reduced equations leave that out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...dpim.styles import RESONANCE_WIDTH
from ..core.data import ModelData, Output
from ..core.truncation import terms_of
from .curve import ResponseCurve
from .reference import VISIBLE_PART
from .state import SteadyState

NOTABLE_SHARE = 0.04
"""A resonance matters if its mode takes this share of the motion."""

# A mode resonates with a harmonic that lies within this relative distance of its frequency.
_RESONANT_DETUNING = 0.1
# Quadratic and cubic terms cause those resonances, so the modes' shares are taken to at least this order.
_LEAST_ORDER_OF_SHARES = 3
# This keeps the shares of a state at rest from dividing by zero.
_TINY = 1e-300


class Resonance(NamedTuple):
    """The `share` of the motion that a mode takes, by resonating with a `multiple` of the drive frequency."""

    share: float
    multiple: float
    mode: int

    @property
    def harmonic(self) -> str:
        """The words for what the mode resonates with."""
        return "the drive" if self.multiple == 1 else f"{self.multiple:g} times the drive frequency"


def omitted_resonances(curve: ResponseCurve, largest_error: float = np.inf) -> list[Resonance]:
    """Return the strongest resonance of each mode that has a notable one, on orbits of at most some error."""
    if not curve.model.mode_coordinates:
        return []
    by_branch = [_of_branch(branch, largest_error) for branch in curve.branches]
    strongest = [max(of_mode) for of_mode in zip(*by_branch, strict=True)]
    return [each for each in strongest if each.share >= NOTABLE_SHARE]


def _of_branch(branch: Sequence[SteadyState], largest_error: float) -> list[Resonance]:
    """Return, for each mode, the strongest resonance on a branch that the reduced equations leave out."""
    balance = branch[0].balance
    model = balance.model
    x = np.array([orbit.point.x for orbit in branch])
    frequencies = np.array([orbit.frequency for orbit in branch])

    # Arrays are indexed by orbit, mode and harmonic. The mean is no harmonic here.
    terms = terms_of(model, max(model.order, _LEAST_ORDER_OF_SHARES))
    amplitudes = np.abs(replace(balance, terms=terms).spectra(x, _beyond_masters(model)))[..., 1:]
    _, mode_count, harmonic_count = amplitudes.shape
    numbers = model.mode_numbers[:mode_count]
    multiples = np.arange(1, harmonic_count + 1) / balance.frame.period

    # A detuning is the relative distance of a harmonic from a mode's frequency.
    ratios_per_hertz = multiples / np.array(model.mode_frequencies)[:mode_count, None]
    built_detuning = model.drive_frequency * ratios_per_hertz - 1
    actual_detuning = _zero_where_passed(frequencies[:, None, None] * ratios_per_hertz - 1)
    is_master = np.isin(numbers, model.masters)[:, None]
    is_kept_by_style = (model.style == "graph") | (np.abs(built_detuning) <= RESONANCE_WIDTH)
    is_kept = is_master & is_kept_by_style
    if balance.frame.rotating:
        for master, (rate,) in zip(model.masters, balance.frame.rates, strict=True):
            is_kept[np.equal(numbers, master)] |= np.isclose(multiples, rate)
    is_omitted = (np.abs(actual_detuning) < _RESONANT_DETUNING) & ~is_kept

    # The series knows each small denominator only at the frequency that it was built at.
    built_denominator = np.hypot(built_detuning, balance.damping_ratio)
    actual_denominator = np.hypot(actual_detuning, balance.damping_ratio)
    amplitudes *= np.where(is_omitted, built_denominator / actual_denominator, 1)

    is_judged = ~(np.array([orbit.error for orbit in branch]) > largest_error)[:, None, None]
    whole_motion = np.linalg.norm(amplitudes, axis=(1, 2), keepdims=True)
    least_visible = max(VISIBLE_PART * (is_judged * whole_motion).max(), _TINY)
    largest_shares = (is_judged * is_omitted * amplitudes / np.maximum(whole_motion, least_visible)).max(axis=0)
    return [
        Resonance(float(shares.max()), float(multiples[shares.argmax()]), number)
        for shares, number in zip(largest_shares, numbers, strict=True)
    ]


def _beyond_masters(model: ModelData) -> list[Output]:
    """Return each mode's coordinate, without the masters' own shapes for the modes that are not masters.

    Under Coriolis forces a master moves along several undamped modes, which is no resonance of those.
    """
    monomials = model.monomials
    is_shape = (monomials.degree == 1) & (monomials.external_degree == 0)
    return [
        each if number in model.masters else Output(each.coefficients * ~is_shape)
        for number, each in zip(model.mode_numbers, model.mode_coordinates, strict=False)
    ]


def _zero_where_passed(detunings: Reals) -> Reals:
    """Return the detunings along a branch, with a zero at each orbit after which the branch steps over a resonance."""
    is_passed = np.zeros(detunings.shape, dtype=bool)
    is_passed[:-1] = detunings[:-1] * detunings[1:] < 0
    return np.where(is_passed, 0.0, detunings)
