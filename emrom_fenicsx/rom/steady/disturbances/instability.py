"""The disturbances that grow on a steady state, and that its reduced equations cannot show."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Reals
from ....dpim.styles import RESONANCE_WIDTH
from ...core.data import variation_of
from ..solver.balance import HarmonicBalance
from ..solver.continuation import BifurcationKind
from .floquet import Disturbances, disturbances

LEAST_GROWTH = 1e-7
"""A growth rate below this part of the motion's angular frequency is the rounding of an undamped model."""

# A disturbance has left the manifold if the other modes have this share of it. In a combination resonance with a
# master they have about half, and along the manifold a few percent.
_OFF_MANIFOLD_SHARE = 0.2
# Where a harmonic feeds one of them within this part of the harmonics' spacing, a far smaller share counts.
_SHARP_RESONANCE, _RESONANT_SHARE = 0.02, 0.003
# A multiplier within this angle of the real axis is real.
_REAL_MULTIPLIER = 1e-3


@dataclass(frozen=True)
class Instability:
    """The fastest disturbance of a steady state that the reduced equations leave out.

    Attributes
    ----------
    growth_rate
        The real part of its Floquet exponent, in 1/s.
    modes
        The number of the mode that grows, or those of the two that grow together.
    multiple
        The multiple of the drive's frequency that twice the one's frequency, or the sum of the two, is near.
        It is None if the mode grows at rest too.
    kind
        The bifurcation at which it begins.
    """

    growth_rate: float
    modes: tuple[int, ...]
    multiple: float | None
    kind: BifurcationKind

    @property
    def description(self) -> str:
        """A clause that says which modes grow, and why."""
        first, *others = self.modes
        subject = f"modes {first} and {others[0]} grow together" if others else f"mode {first} grows"
        if self.multiple is None:
            return f"{subject} even at rest"
        if not self.multiple:
            return f"{subject}, since the motion takes the stiffness away"
        harmonic = "the drive frequency" if self.multiple == 1 else f"{self.multiple:g} times the drive frequency"
        if others:
            return f"{subject}, since the sum of their frequencies is near {harmonic}"
        return f"{subject} parametrically, since twice its frequency is near {harmonic}"


def instabilities(balance: HarmonicBalance, x: Reals) -> list[Instability | None]:
    """Return, for each state (row of x), what grows on it beyond the reduced equations, if anything."""
    variation = variation_of(balance.model)
    if variation is None:
        return [None] * len(x)
    found = zip(x, disturbances(variation, balance, x), strict=True)
    return [growing(fastest_omitted(balance, state, each), balance, state) for state, each in found]


def growing(fastest: Instability | None, balance: HarmonicBalance, x: Reals) -> Instability | None:
    """Return a disturbance of the state x if it grows, and otherwise None."""
    least = LEAST_GROWTH * 2 * np.pi * balance.frequency(x)
    return fastest if fastest is not None and fastest.growth_rate > least else None


def fastest_omitted(balance: HarmonicBalance, x: Reals, found: Disturbances) -> Instability | None:
    """Return the disturbance of the state x that decays slowest, of those that the reduced equations leave out."""
    model = balance.model
    variation = variation_of(model)
    assert variation is not None
    numbers = np.array(variation.modes)
    is_master = np.isin(numbers, model.masters)
    for solution in np.argsort(-found.exponents.real):
        of_eta, of_conjugate = np.split(found.shares[:, solution], 2)
        pair = _resonant_pair(of_eta, of_conjugate)
        outside = (of_eta + of_conjugate) * ~is_master
        if outside.sum() >= _OFF_MANIFOLD_SHARE or _is_fed(found, pair[0], outside):
            if is_master[pair].all():
                pair[-1] = int(outside.argmax())
        elif not is_master[pair].all() or _keeps_resonance(
            balance, numbers[pair].tolist(), _multiple(balance, found, pair)
        ):
            continue

        exponent = found.exponents[solution]
        grows_at_rest = (variation.coefficients[0].diagonal()[pair].real > 0).any()
        return Instability(
            growth_rate=float(exponent.real),
            modes=tuple(np.unique(numbers[pair]).tolist()),
            multiple=None if grows_at_rest else _multiple(balance, found, pair),
            kind=_kind(balance, x, exponent),
        )
    return None


def _multiple(balance: HarmonicBalance, found: Disturbances, pair: list[int]) -> float:
    """Return the multiple of the drive's frequency that the sum of two modes' frequencies is nearest to."""
    return round(found.mean_rates[pair].imag.sum() / found.spacing) / balance.frame.period


def _is_fed(found: Disturbances, mode: int, outside: Reals) -> bool:
    """Return whether a disturbance in one mode drives another at its resonance, given the other modes' shares in it.

    The reduced equations then have a small divisor, and can be far off although the other mode's share is small.
    """
    difference = (found.mean_rates[outside.argmax()] - found.mean_rates[mode]).imag / found.spacing
    return bool(outside.max() > _RESONANT_SHARE and abs(difference - round(difference)) < _SHARP_RESONANCE)


def _resonant_pair(of_eta: Reals, of_conjugate: Reals) -> list[int]:
    """Return the positions of the two modes that a disturbance joins, one through η and one through η̄."""
    stronger, weaker = sorted((of_eta, of_conjugate), key=np.sum, reverse=True)
    has_partner = weaker.sum() > _OFF_MANIFOLD_SHARE / 2
    return [int(stronger.argmax()), int((weaker if has_partner else stronger).argmax())]


def _keeps_resonance(balance: HarmonicBalance, masters: list[int], multiple: float) -> bool:
    """Return whether the reduced equations hold the resonance of two masters with a multiple of the drive."""
    model, frame = balance.model, balance.frame
    positions = [model.masters.index(each) for each in masters]
    if model.style == "graph" or (frame.rotating and np.isclose(frame.rates[positions].sum(), multiple)):
        return True
    omegas = model.eigenvalues[positions].imag
    detuning = abs(omegas.sum() - multiple * 2 * np.pi * model.drive_frequency)
    # A master's own motion modulates it at twice its frequency, and so do two masters that move together.
    return bool(detuning <= 2 * RESONANCE_WIDTH * omegas.max())


def _kind(balance: HarmonicBalance, x: Reals, exponent: complex) -> BifurcationKind:
    """Return the bifurcation at which a Floquet exponent of the state x would pass through zero."""
    own_period = balance.frame.period_multiple(balance.coefficients(x))
    angle = abs(exponent.imag) * balance.frame.period / balance.frequency(x)
    if _REAL_MULTIPLIER < angle < np.pi - _REAL_MULTIPLIER:
        return "torus"
    # The frame's period may be twice the state's own, and then a doubling leaves the multiplier at +1.
    return "period doubling" if angle > np.pi / 2 or own_period < balance.frame.period else "branch point"
