"""The resonances that a rational curve passes without showing them.

A large motion stiffens or softens the other modes, until one of them meets a harmonic of the drive. A series would
diverge there. Approximants go smoothly through, so the place has to be found from the modes' own frequencies.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ..core.data import variation_of
from ..core.variation import Variation
from .curve import ResponseCurve
from .disturbances.floquet import disturbances
from .state import SteadyState

# A harmonic drives a mode if it gives it this share of the motion. Where symmetry forbids that, a mesh gives it less.
_LEAST_SHARE = 1e-4
# Within this relative distance of the resonance, the overtones of the device leave those of the approximants.
_NEAR = 0.05


class Passing(NamedTuple):
    """An orbit that lies near or past a mode's resonance with a `multiple` of the drive frequency."""

    orbit: SteadyState
    mode: int
    multiple: int
    is_past: bool


def first_passing(curve: ResponseCurve) -> Passing | None:
    """Return the resonance that a rational curve passes at the lowest amplitude, or None if it passes none."""
    passed = [each for each in _passings_of(curve) if each.is_past]
    return min(passed, key=lambda each: curve.reference_amplitude(each.orbit), default=None)


def with_doubtful_overtones(curve: ResponseCurve) -> ResponseCurve:
    """Return a curve in which all overtones count as error, on the orbits near or past such a resonance."""
    probe = curve.reference.probe
    doubted = {
        orbit: replace(orbit, error_parts={**orbit.error_parts, "resonance": _overtones(orbit, probe)})
        for orbit in {each.orbit for each in _passings_of(curve)}
        if probe
    }
    branches = tuple(tuple(doubted.get(orbit, orbit) for orbit in branch) for branch in curve.branches)
    return replace(curve, branches=branches, peak=curve.peak and doubted.get(curve.peak, curve.peak))


def _overtones(orbit: SteadyState, probe: str) -> float:
    """Return the sum of a probe's harmonics but the mean and the largest, over that largest."""
    *overtones, largest = sorted(abs(phasor) for multiple, phasor in orbit.harmonics(probe).items() if multiple)
    return sum(overtones) / largest if largest else 0.0


def _passings_of(curve: ResponseCurve) -> list[Passing]:
    variation = variation_of(curve.model)
    if variation is None or not curve.orbits[0].balance.summation:
        return []
    return [each for branch in curve.branches for each in _passings(variation, branch)]


def _passings(variation: Variation, branch: Sequence[SteadyState]) -> Iterator[Passing]:
    """Yield each orbit on which a harmonic that drives a mode has come near it, or lies on its other side."""
    balance = branch[0].balance
    model = balance.model
    x = np.array([orbit.point.x for orbit in branch])
    drives = np.array([orbit.frequency for orbit in branch])
    # These are indexed by orbit, mode and harmonic.
    amplitudes = np.abs(balance.spectra(x, model.mode_coordinates))
    shares = amplitudes / np.linalg.norm(amplitudes, axis=(1, 2), keepdims=True)
    mean_rates = np.array([each.mean_rates for each in disturbances(variation, balance, x)])
    for mode, rates in zip(variation.modes, mean_rates.T, strict=True):
        position = model.mode_numbers.index(mode)
        if mode in model.masters or position >= shares.shape[1]:
            continue
        at_rest = model.mode_frequencies[position]
        in_motion = _frequencies_in_motion(at_rest, rates.imag / (2 * np.pi))
        for multiple in range(2, shares.shape[2]):
            is_past = (at_rest - multiple * drives) * (in_motion - multiple * drives) < 0
            was_near, is_near = (np.abs(each / (multiple * drives) - 1) < _NEAR for each in (at_rest, in_motion))
            is_driven = shares[:, position, multiple] > _LEAST_SHARE
            for k in np.flatnonzero(is_driven & (is_past | is_near & ~was_near)).tolist():
                yield Passing(branch[k], mode, multiple, bool(is_past[k]))


def _frequencies_in_motion(at_rest: float, to_first_order: Reals) -> Reals:
    """Return a mode's frequencies, given their first-order shifts. It is its stiffness that is linear in those."""
    return np.sqrt(np.maximum(2 * at_rest * to_first_order - at_rest**2, 0.0))
