"""Which modes a model's variational equation watches, and to what order."""

from typing import NamedTuple

import numpy as np

from ... import dpim
from ...arrays import Complexes, Mask, Reals
from ...dpim.parametrise import rates_of
from ...dpim.styles import RESONANCE_WIDTH
from ...fe.solve.spectrum.estimates import HEAVY_DAMPING
from ...fe.solve.survey import Survey

# The second order has the principal resonances, the instability of twins, and the shifts of the frequencies.
_LEAST_ORDER, _MOST_ORDER = 2, 6
# This order is taken if it is affordable, also where no resonance calls for it.
_USUAL_ORDER = 3
# The second number holds where even the least order is costly.
_MOST_MODES, _FEW_MODES = 24, 14
# Every mode is watched up to this multiple of the fastest master or of the drive, whatever resonates with it.
_LOW_MODES = 2.5
# So are a few more up to this multiple, since a large motion can move a frequency far.
_SPARE_MODES, _HIGH_MODES = 3, 8.0
# A resonance of higher order counts if its detuning is below this part of the harmonic.
_CLOSE = 0.04
# The terms of all watched modes together may be as many as the manifold's, or else cost next to nothing: they are at
# most so many, and have at most so many entries.
_FREE_TERMS, _FREE_ENTRIES = 1_500, 300_000


class Watch(NamedTuple):
    """The numbers of the watched modes, and the monomials of their variational equation."""

    modes: tuple[int, ...]
    monomials: dpim.Monomials


def plan_watch(
    manifold: dpim.Parametrisation, truncation: dpim.Truncation, survey: Survey, masters: tuple[int, ...], dofs: int
) -> Watch:
    """Return the watch of the highest order that some resonance needs, or that costs nothing, if it is affordable."""
    free_terms = min(_FREE_TERMS, _FREE_ENTRIES // dofs)
    is_master = np.isin(survey.numbers, masters)
    fastest = np.abs(rates_of(manifold, np.flatnonzero(manifold.monomials.degree == 1))).max()
    plans: list[Watch] = []
    for order in range(_LEAST_ORDER, max(min(truncation.order, _MOST_ORDER), _LEAST_ORDER) + 1):
        monomials = _monomials(manifold.monomials, truncation, order)
        detunings = _detunings(manifold, monomials, survey.eigenvalues, is_master)
        watch = Watch(_modes(survey, is_master, detunings, fastest, _MOST_MODES), monomials)
        terms = len(watch.modes) * len(monomials)
        is_needed = order <= _USUAL_ORDER or (detunings[-1, ~is_master] < _CLOSE).any()
        if not plans:
            plans.append(Watch(_modes(survey, is_master, detunings, fastest, _FEW_MODES), _lean(manifold, monomials)))
        if terms <= free_terms or (is_needed and terms <= len(manifold.monomials)):
            plans.append(watch)
    return plans[-1]


def _monomials(held: dpim.Monomials, truncation: dpim.Truncation, order: int) -> dpim.Monomials:
    """Return those of a manifold's monomials that the variational equation of some order has."""
    coordinates = held.coordinates
    is_kept = held.degree <= order
    is_kept &= held.exponents[:, coordinates.drive].sum(axis=1) <= truncation.forcing_order
    is_kept &= held.exponents[:, coordinates.detuning] <= 1
    return dpim.Monomials(coordinates, held.exponents[is_kept])


def _lean(manifold: dpim.Parametrisation, monomials: dpim.Monomials) -> dpim.Monomials:
    """Return some monomials without the drive's products, if it resonates: those are then 1/Q of the motion's own."""
    coordinates = monomials.coordinates
    first_master = manifold.monomials.linear[:1]
    if abs(manifold.drive / abs(rates_of(manifold, first_master)[0]) - 1) > RESONANCE_WIDTH:
        return monomials
    of_drive = monomials.exponents[:, coordinates.drive].sum(axis=1) + monomials.exponents[:, coordinates.detuning]
    is_kept = (monomials.degree <= 1) | (of_drive == 0)
    return dpim.Monomials(coordinates, monomials.exponents[is_kept])


def _detunings(
    manifold: dpim.Parametrisation, monomials: dpim.Monomials, eigenvalues: Complexes, is_master: Mask
) -> Reals:
    """Return, for each degree from 1 (rows) and each mode, how near it is to a parametric resonance of that degree.

    That is the least relative distance of a harmonic from the sum of its frequency and its own, or another mode's.
    """
    sums = np.add.outer(eigenvalues.imag, eigenvalues.imag)
    rates = rates_of(manifold, manifold.monomials.index(monomials.exponents)).imag
    result = np.full((monomials.degree.max(), len(eigenvalues)), np.inf)
    for degree, row in enumerate(result, start=1):
        harmonics = np.unique(rates[(monomials.degree == degree) & (rates > 0)])
        distances = np.abs(sums[..., None] / harmonics - 1).min(axis=-1, initial=np.inf)
        row[:] = np.where(np.outer(is_master, is_master), np.inf, distances).min(axis=1)
    return result


def _modes(survey: Survey, is_master: Mask, detunings: Reals, fastest: float, most: int) -> tuple[int, ...]:
    """Return the numbers of the modes to watch. Where they are too many, those that are easiest to excite are kept."""
    eigenvalues = survey.eigenvalues
    speeds = np.abs(eigenvalues) / fastest
    is_spare = (speeds < _HIGH_MODES) & (np.cumsum(~is_master) <= _SPARE_MODES)
    is_wanted = (speeds < _LOW_MODES) | is_spare | (detunings < _CLOSE).any(axis=0)
    # No motion that a series describes can excite a heavily damped mode.
    is_wanted &= np.abs(eigenvalues.real) < HEAVY_DAMPING * np.abs(eigenvalues)

    # A resonance of degree k needs a modulation whose kth power beats both the detuning and the damping.
    obstacles = np.hypot(detunings, eigenvalues.real / fastest)
    depths = (obstacles ** (1 / np.arange(1, len(detunings) + 1)[:, None])).min(axis=0)
    growth_rates = np.where(eigenvalues.imag > 0, eigenvalues.real, 0.0)
    is_required = is_master | ((growth_rates > 0) & (growth_rates == growth_rates.max()))
    # A master's next neighbours come first, since a large motion closes the gap to them.
    is_next = np.abs(survey.numbers[:, None] - survey.numbers[is_master]).min(axis=1) == 1
    ranked = np.argsort(np.select([is_required, is_next], [-2.0, -1.0], depths), kind="stable")
    chosen = ranked[(is_required | is_wanted)[ranked]][:most]
    return tuple(np.sort(survey.numbers[chosen]).tolist())
