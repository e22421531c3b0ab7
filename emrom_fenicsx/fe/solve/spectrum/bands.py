"""Find the band of coarse modes that holds a frequency or a mode's number, wherever in the spectrum that is."""

import numpy as np

from ....errors import InputError, NoSolutionError
from ....limits import MOST_MODES
from ...linearised.coarse import Band, compute_coarse_modes
from ...linearised.linearisation import COARSE_MODES, Linearisation
from .counting import modes_below

LOW_MODES = 40
"""Up to this number, modes are found from the bottom of the spectrum."""

# A band holds this many modes more than are wanted, so that the coupling's effect on those is in it.
_SPARE_MODES = 6
# A shift keeps this relative distance from the ω² that was asked for, since that may be exactly a mode's.
_OFFSET = 6.18e-5
# The search for a number ends when the count is this near to it, or its bracket this narrow, relatively.
_NEAR_ENOUGH, _NARROWEST = 2, 1e-4
_MOST_TRIALS = 60
# Before a number is bracketed, ω² grows by at most this factor in one trial.
_MOST_GROWTH = 100.0
# Within a bracket, a trial keeps this part of it away from either end.
_MARGIN = 0.02


def lowest_band(linearisation: Linearisation, count: int = COARSE_MODES) -> Band:
    """Return the band of at least the `count` lowest modes, or of all that there are."""
    return Band(linearisation.coarse_modes(count), shift=0.0, below=0)


def band_near(linearisation: Linearisation, omega: float, count: int) -> Band:
    """Return a band that has the `count` modes nearest to an angular frequency."""
    for band in (lowest_band(linearisation), *linearisation.bands):
        if _surrounds(linearisation, band, band.nearest(omega, count)):
            return band
    shift = omega**2 * (1 + _OFFSET)
    below = modes_below(linearisation, shift)
    if below is not None and below + count > LOW_MODES < linearisation.modes_available:
        if below >= linearisation.modes_available:
            raise InputError(
                f"This mesh has no mode as high as {omega / (2 * np.pi):.6g} Hz. Check the frequency, or refine it."
            )
        return _new_band(linearisation, shift, below, count)

    band = lowest_band(linearisation, (below or 0) + count + _SPARE_MODES)
    while not _surrounds(linearisation, band, band.nearest(omega, count)):
        if len(band.numbers) >= MOST_MODES:
            raise _beyond_reach()
        band = lowest_band(linearisation, 2 * len(band.numbers))
    return band


def band_of(linearisation: Linearisation, number: int) -> Band | None:
    """Return a band that has the mode of some number, or None if that mode is best found from the bottom."""
    if number <= max(LOW_MODES, len(linearisation.coarse_modes().omega_squared)):
        return None
    for band in linearisation.bands:
        if _surrounds(linearisation, band, [number]):
            return band
    place = _locate(linearisation, number)
    if place is None:
        if number > MOST_MODES:
            raise _beyond_reach()
        return None
    shift, below = place
    count = 2 * abs(below - number) + 1
    while not _surrounds(linearisation, band := _new_band(linearisation, shift, below, count), [number]):
        if count > MOST_MODES:
            raise NoSolutionError(f"Mode {number} is one of too many that have nearly the same frequency.")
        count = 2 * count + _SPARE_MODES
    return band


def _surrounds(linearisation: Linearisation, band: Band, numbers: list[int]) -> bool:
    """Return whether a band has some modes, and also a neighbour on each side where the spectrum has one."""
    lowest, highest = max(min(numbers) - 1, 1), min(max(numbers) + 1, linearisation.modes_available)
    return bool(band.numbers[0] <= lowest and highest <= band.numbers[-1])


def _new_band(linearisation: Linearisation, shift: float, below: int, count: int) -> Band:
    count = min(count + _SPARE_MODES, linearisation.modes_available)
    modes = compute_coarse_modes(linearisation.elimination, linearisation.factors.get(-shift), count, shift)
    band = Band(modes, shift, below)
    linearisation.add_band(band)
    return band


def _locate(linearisation: Linearisation, number: int) -> tuple[float, int] | None:
    """Return an ω² next to a mode and the number of modes below it, or None if modes cannot be counted.

    That number grows like a power of the frequency, so the search interpolates between logarithms.
    """
    bands = [lowest_band(linearisation), *linearisation.bands]
    known = [(band.omega_squared[k], int(band.numbers[k])) for band in bands for k in (len(band.numbers) // 3, -1)]
    for _ in range(_MOST_TRIALS):
        under = sorted(each for each in known if each[1] < number)
        over = sorted(each for each in known if each[1] >= number)
        (low, low_count), (high, high_count) = (under[-1], over[0]) if over else under[-2:]
        share = np.log(number / low_count) / np.log(high_count / low_count) if high_count > low_count else np.inf
        if over:
            shift = low * (high / low) ** np.clip(share, _MARGIN, 1 - _MARGIN)
        else:
            shift = high * np.exp(min((share - 1) * np.log(high / low * (1 + _OFFSET)), np.log(_MOST_GROWTH)))
        below = modes_below(linearisation, float(shift))
        if below is None:
            return None
        if abs(below - number) <= _NEAR_ENOUGH or (over and high < low * (1 + _NARROWEST)):
            return float(shift), below
        known.append((shift, below))
    raise InputError(f"This mesh has no mode {number}. Ask for a lower one, or refine it.")


def _beyond_reach() -> InputError:
    return InputError(
        f"The stiffness is not symmetric, so modes cannot be counted, and only the lowest {MOST_MODES} can be found. "
        "Ask for a lower mode."
    )
