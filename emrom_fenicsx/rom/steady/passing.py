"""The resonances that a rational curve passes without showing them.

A large motion stiffens or softens the other modes, until one of them meets a harmonic of the drive. A series would
diverge there. Approximants go smoothly through, so the place has to be found from the modes' own frequencies.
"""

from collections.abc import Iterator, Sequence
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


class Passing(NamedTuple):
    """The first orbit of a curve that lies past a mode's resonance with a `multiple` of the drive frequency."""

    orbit: SteadyState
    mode: int
    multiple: int


def first_passing(curve: ResponseCurve) -> Passing | None:
    """Return the resonance that a rational curve passes at the lowest amplitude, or None if it passes none."""
    variation = variation_of(curve.model)
    if variation is None or not curve.orbits[0].balance.summation:
        return None
    passings = [each for branch in curve.branches for each in _passings(variation, branch)]
    return min(passings, key=lambda each: curve.reference_amplitude(each.orbit), default=None)


def _passings(variation: Variation, branch: Sequence[SteadyState]) -> Iterator[Passing]:
    """Yield each orbit on which a harmonic that drives a mode lies on its other side than at rest."""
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
            for k in np.flatnonzero(is_past & (shares[:, position, multiple] > _LEAST_SHARE)).tolist():
                yield Passing(branch[k], mode, multiple)


def _frequencies_in_motion(at_rest: float, to_first_order: Reals) -> Reals:
    """Return a mode's frequencies, given their first-order shifts. It is its stiffness that is linear in those."""
    return np.sqrt(np.maximum(2 * at_rest * to_first_order - at_rest**2, 0.0))
