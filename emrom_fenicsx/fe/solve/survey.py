"""Estimates of the many modes that a motion could disturb, which cost far less than their eigenpairs."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...advice import setting
from ...arrays import Complexes, Integers, Reals
from ...errors import InputError, NoSolutionError, warn
from ...limits import MOST_MODES
from ...linalg.batches import are_close, multiply
from ...linalg.matrices import is_symmetric
from ..linearised.coarse import Band
from ..linearised.linearisation import Eigenpairs, Linearisation
from ..linearised.stability import flutter
from ..statement.damping import forms_of
from .eigenpairs import damping_of, numbered_eigenpairs
from .spectrum.bands import LOW_MODES, band_near, band_of, lowest_band
from .spectrum.estimates import estimates_of
from .statics import Equilibrium, linearisation_of

STRONG_MULTIPLES = np.array([0.5, 1, 2, 3])
"""Quadratic and cubic terms resonate with the modes near these multiples of a motion's frequency."""

# The lowest modes are taken up to this multiple of the highest frequency of interest.
_REACH = 1.2
# Far up the spectrum, so many modes are taken around a frequency, and so many at each step through a window.
_NEIGHBOURS, _STRIDE = 2, 16
# A mode's shape counts as real if its imaginary part is below this share of it.
_NEARLY_REAL = 1e-2


@dataclass(frozen=True, eq=False)
class Survey:
    """Some modes by rising number, alike on all ranks. Their vectors are primary ones, real, and of unit modal mass."""

    numbers: Integers
    eigenvalues: Complexes
    """The damped λ of each, with Im λ ≥ 0. Its real part is positive if the mode grows."""
    right: Reals
    left: Reals
    """The rows that give the force on each mode from a load."""
    duals: Reals
    """The rows that give each mode's coordinate from a motion."""


def survey_modes(bias: Equilibrium, omegas: Iterable[float], exact: Sequence[int] = (), up_to: float = 0.0) -> Survey:
    """Return the lowest modes, and those near some angular frequencies.

    The modes that `exact` numbers are among them, with their true eigenvalues. If they are low ones, so are all up to
    the angular frequency `up_to`, as far as those are few.
    """
    linearisation = linearisation_of(bias)
    bands = [band for number in exact if (band := band_of(linearisation, number))]
    if not bands:
        _reach(linearisation, up_to)
    for omega in sorted(omegas):
        try:
            # A mesh has no modes near a frequency beyond its spectrum.
            with suppress(InputError):
                bands.append(band_near(linearisation, omega, _NEIGHBOURS))
        except NoSolutionError:
            warn(f"The modes near {omega / (2 * np.pi):.6g} Hz could not be found, so their resonances go unchecked.")
    return _survey_of(bias, bands, exact)


def survey_windows(bias: Equilibrium, windows: Iterable[Reals]) -> Survey:
    """Return the lowest modes, and all those in and next to some windows of angular frequencies."""
    linearisation = linearisation_of(bias)
    bands = []
    for low, high in windows:
        bands.append(first := band_near(linearisation, low, _NEIGHBOURS))
        while bands[-1].omega_squared[-1] < high**2 and bands[-1].numbers[-1] < linearisation.modes_available:
            if bands[-1].numbers[-1] - first.numbers[0] > MOST_MODES:
                raise InputError(
                    f"There are over {MOST_MODES} modes in {setting('response.frequencies')}, too many to choose "
                    f"from. Narrow it, or set {setting('rom.masters')}."
                )
            bands.append(band_near(linearisation, np.sqrt(bands[-1].omega_squared[-1]), _STRIDE))
    return _survey_of(bias, bands, ())


def watched_eigenpairs(bias: Equilibrium, survey: Survey, numbers: Sequence[int]) -> Eigenpairs:
    """Return those of some of a survey's modes that vibrate, as accurately as a check of stability needs them.

    The estimates serve where the modes are real, and refining them would cost solves with the coupling.
    """
    linearisation = linearisation_of(bias)
    taken = np.isin(survey.numbers, numbers) & (survey.eigenvalues.imag > 0)
    eigenvalues = survey.eigenvalues[taken]
    ratios = -eigenvalues.real / np.abs(eigenvalues)
    if linearisation.elimination.eliminates and _has_real_modes(bias, ratios) and not flutter(linearisation):
        right, is_exact = linearisation.whole(survey.right[taken], eigenvalues), np.full(len(ratios), True)
        return Eigenpairs(eigenvalues, right, survey.left[taken], survey.numbers[taken], is_exact, ratios)
    pairs = numbered_eigenpairs(bias, numbers, watched=True)
    return pairs.take(np.flatnonzero(pairs.is_exact))


def _has_real_modes(bias: Equilibrium, ratios: Reals) -> bool:
    """Return whether the damping leaves real the shapes of the modes that have some damping ratios."""
    if not forms_of(bias.problem.damping):
        return True
    damping = damping_of(bias)
    return bool((np.abs(ratios) < _NEARLY_REAL).all()) and (damping is None or is_symmetric(damping))


def _reach(linearisation: Linearisation, omega: float) -> None:
    """Extend the lowest coarse modes to an angular frequency, as far as they stay few."""
    band = lowest_band(linearisation)
    while len(band.numbers) < min(LOW_MODES, linearisation.modes_available):
        if band.omega_squared[-1] >= (_REACH * omega) ** 2:
            return
        band = lowest_band(linearisation, min(2 * len(band.numbers), LOW_MODES))


def _survey_of(bias: Equilibrium, bands: list[Band], exact: Sequence[int]) -> Survey:
    linearisation = linearisation_of(bias)
    pairs = numbered_eigenpairs(bias, exact) if len(exact) else None
    bands = [lowest_band(linearisation), *dict.fromkeys(each for each in bands if each.shift)]
    damping = damping_of(bias)
    estimates = [estimates_of(linearisation, band, damping)[:3] for band in bands]
    numbers, kept = np.unique(np.concatenate([band.numbers for band in bands]), return_index=True)
    eigenvalues, right, left = (np.concatenate(parts)[kept] for parts in zip(*estimates, strict=True))
    if pairs is not None:
        eigenvalues[np.searchsorted(numbers, pairs.numbers)] = linearisation.comm.bcast(pairs.eigenvalues)
        # Among equal modes the estimates are any mixture, so they take the true modes' shapes. A damped mode is scaled
        # so that its real part is about the undamped one, unless that is complex too, as it is in flutter.
        is_real = not flutter(linearisation)
        for number in numbers:
            known = linearisation.eigenpairs.get(int(number))
            if known is not None and (
                is_real or are_close(linearisation.comm, known.left, known.left.real, _NEARLY_REAL)
            ):
                right[numbers == number] = known.right[:, : right.shape[1]].real
                left[numbers == number] = known.left.real
    return Survey(numbers, eigenvalues, right, left, multiply(linearisation.elimination.mass, left, transpose=True))
