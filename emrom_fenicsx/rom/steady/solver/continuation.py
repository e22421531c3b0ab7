"""Pseudo-arclength continuation of steady states. Steps and distances are measured in `HarmonicBalance.scale`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ....arrays import Complexes, Reals
from .balance import HarmonicBalance

BifurcationKind = Literal["fold", "period doubling", "branch point", "torus"]

LONGEST_STEP = 0.1
# The first step is cautious, since nothing is known yet of how the branch bends.
_FIRST_STEP = LONGEST_STEP / 8
# A branch ends where it needs a step shorter than this, or more attempts at a step than this.
_SHORTEST_STEP = 1e-11
_MOST_STEPS = 4000

# Newton's method has converged when no entry of its update exceeds this.
_NEWTON_TOLERANCE = 1e-7
# It has diverged when it passes this multiple of the amplitude at which the series has no meaning.
_NEWTON_ESCAPE_FACTOR = 10
# A pivot below this part of the largest one is round-off.
_RANK_TOLERANCE = 1e-14

# A step aims to turn the tangent by this angle in radians,
_TARGET_TURN = 0.2
# and to change the logarithm of the distance from a resonance by this much,
_TARGET_APPROACH = 0.25
# unless it covers less than this part of a bandwidth, to which resonances are resolved.
_RESOLUTION = 0.1
# A step that overshoots those aims by this factor is taken back.
_REJECTED_OVERSHOOT = 2
# The next step is this one divided by its overshoot, which is held to this range so that the length changes gradually.
_OVERSHOOT_RANGE = (0.6, 4)
# A step at which Newton's method fails is divided by this.
_FAILED_STEP_DIVISOR = 3


@dataclass(frozen=True, eq=False)
class Point:
    """A steady state on a branch.

    Attributes
    ----------
    x
        The state, as `HarmonicBalance` lays it out.
    tangent
        The direction of travel along the branch, in the units of `x`.
    floquet_exponents
        The rates in 1/s at which disturbances grow and turn.
    determinant_sign, log_determinant
        The determinant of the Jacobian bordered by the direction of travel. It changes sign at a branch point.
    kind
        The kind of bifurcation at a special point, else None.
    """

    x: Reals
    tangent: Reals
    floquet_exponents: Complexes
    determinant_sign: float
    log_determinant: float
    kind: BifurcationKind | None = None

    @property
    def varied(self) -> float:
        """The value of the varied quantity: a frequency in Hz, or a level of the drive."""
        return float(self.x[-1])

    def reversed(self) -> "Point":
        """Return the same point for travel in the opposite direction."""
        return replace(self, tangent=-self.tangent, determinant_sign=-self.determinant_sign)


def correct(balance: HarmonicBalance, guess: Reals, direction: Reals, iterations: int = 8) -> Point | None:
    """Return the steady state on the plane through `guess` normal to `direction`, or None if Newton's method fails."""
    x = guess
    scale = balance.scale(guess)
    amplitude_scale = scale[0]
    residual_scale = amplitude_scale * balance.angular_frequency

    # The last row keeps the update in the plane. One solve gives both the update and the tangent of the branch.
    bordered = np.empty((len(x), len(x)))
    bordered[-1] = _normalised(direction / scale)
    right_sides = np.zeros((len(x), 2))
    right_sides[-1, 1] = 1

    for _ in range(iterations):
        residual, jacobian = balance.linearise(x)
        bordered[:-1] = jacobian * (scale / residual_scale)
        right_sides[:-1, 0] = residual / residual_scale
        try:
            update, tangent = np.linalg.solve(bordered, right_sides).T
        except np.linalg.LinAlgError:
            return None
        x = x - update * scale
        amplitude = np.abs(x[:-1]).max()
        # The comparison is negated so that NaN fails too.
        if not amplitude < _NEWTON_ESCAPE_FACTOR * balance.amplitude_bounds.divergent:
            return None
        if np.abs(update).max() < _NEWTON_TOLERANCE * max(1, amplitude / amplitude_scale):
            sign, logarithm = np.linalg.slogdet(bordered)
            return Point(x, _normalised(tangent) * scale, balance.floquet_exponents(jacobian), sign, logarithm)
    return None


def minimum_norm_steps(jacobians: Reals, residuals: Reals) -> Reals:
    """Return the shortest s with J s = −R, for a stack of wide matrices J and the columns of each R."""
    q, r = np.linalg.qr(jacobians.swapaxes(-1, -2))
    # At a branch point J loses rank. Raising the lost pivot, through this view of r, leaves out the step along it.
    pivots = np.einsum("...ii->...i", r)
    largest = np.abs(pivots).max(axis=-1, keepdims=True)
    is_lost = np.abs(pivots) <= _RANK_TOLERANCE * largest
    pivots += largest * is_lost
    return -q @ np.linalg.solve(r.swapaxes(-1, -2), residuals)


def follow_branch(balance: HarmonicBalance, point: Point) -> Iterator[Point]:
    """Yield the points after the given one, for as long as they can be found and the series has a meaning."""
    step = _FIRST_STEP
    distances = _log_resonance_distances(balance, point)
    for _ in range(_MOST_STEPS):
        if step < _SHORTEST_STEP or np.linalg.norm(point.x[:-1]) > balance.amplitude_bounds.divergent:
            return
        scale = balance.scale(point.x)
        direction = _normalised(point.tangent / scale)
        prediction = point.x + step * direction * scale
        ahead = correct(balance, prediction, point.tangent)
        if ahead is None:
            step /= _FAILED_STEP_DIVISOR
            continue

        # A resonance may be far narrower than a step and not show in the state, but the exponents see it coming.
        distances_ahead = _log_resonance_distances(balance, ahead)
        approach = np.abs(distances_ahead - distances).max()
        # They also vanish at a fold, where a step is too short in frequency to miss anything.
        bandwidths = abs(ahead.varied - point.varied) / balance.varied_bandwidth
        resonance_overshoot = min(approach / _TARGET_APPROACH, bandwidths / _RESOLUTION)

        tangent_turn = np.linalg.norm(_normalised(ahead.tangent / scale) - direction)
        chord_turn = np.linalg.norm((ahead.x - point.x) / (step * scale) - direction)
        overshoot = max(resonance_overshoot, tangent_turn / _TARGET_TURN, chord_turn / _TARGET_TURN)

        step = min(step / float(np.clip(overshoot, *_OVERSHOOT_RANGE)), LONGEST_STEP)
        if overshoot < _REJECTED_OVERSHOOT:
            point = ahead
            distances = distances_ahead
            yield point


def _normalised(vector: Reals) -> Reals:
    return vector / np.sqrt(vector @ vector)


def _log_resonance_distances(balance: HarmonicBalance, point: Point) -> Reals:
    """Return the sorted logarithms of how far each Floquet exponent is from one with a multiplier of ±1."""
    exponents = point.floquet_exponents
    detuning = exponents.imag
    if not balance.frame.rotating:
        # The multiplier is real at every multiple of half the frame's lowest frequency.
        spacing = np.pi * balance.frequency(point.x) / balance.frame.period
        detuning = detuning - spacing * np.rint(detuning / spacing)
    return np.sort(np.log(np.hypot(detuning, exponents.real) + balance.bandwidth))
