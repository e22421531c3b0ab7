"""The masters that the linear response calls for: the modes that the drive excites, and their twins."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Mask, Reals
from ...fe import Equilibrium, linearisation_of
from ...fe.solve.eigenpairs import numbered_eigenpairs
from ...fe.solve.survey import Survey, survey_modes, survey_windows
from ...fe.statement.statement import drive_phasors, is_driven
from ...linalg.batches import products
from ...rom.steady.reference import VISIBLE_PART
from ...rom.steady.resonances import NOTABLE_SHARE

CLOSEST_TWINS = 1e-4
"""Two modes whose frequencies are this close, relatively, are twins however small their damping is."""

# A resonance bends, so a mode this far outside the window, relatively, may still be the one that it is meant for.
_REACH = 0.1
# Modes within a bandwidth of each other are twins too, up to this relative distance.
_WIDEST_TWINS = 1e-2
# A response below this part of the largest comes from rounding, or from a mesh that lacks the device's symmetry.
_UNEXCITED = 1e-3
# Responses that agree to this are equal, and the lower mode then comes first on any number of ranks.
_EQUAL = 1e-6
# This many instants give the first two harmonics of a force that is quadratic in the inputs.
_INSTANTS = 5
# Without damping a peak is taken to be as high as with this ratio.
_LEAST_DAMPING_RATIO = 1e-9


class Wanted(NamedTuple):
    """A mode that should be a master, the clause that says why, and the multiple of the drive it resonates with."""

    mode: int
    reason: str
    harmonic: float | None = None


def linear_masters(
    bias: Equilibrium, window: tuple[float, float] | None, drive_ratio: float, near: float | None
) -> list[Wanted]:
    """Return the first master, and then by falling importance the other modes that the linear response needs.

    The window and `near` are in Hz. A quality factor belongs to that first master afterwards.
    """
    if window is None or not is_driven(bias.problem):
        wanted = [_without_window(bias, near)]
    else:
        wanted = _in_window(bias, 2 * np.pi * np.sort(window), drive_ratio)
    linearisation_of(bias).first_master = wanted[0].mode
    return with_twins(bias, wanted)


def with_twins(bias: Equilibrium, wanted: list[Wanted]) -> list[Wanted]:
    """Return some modes, each followed by its twins and each only once."""
    numbers = [each.mode for each in wanted]
    survey = _survey_around(bias, numbers)
    given = {each.mode: each for each in reversed(wanted)}
    result: dict[int, Wanted] = {}
    for mode in numbers:
        result.setdefault(mode, given[mode])
        for twin in _twins(survey, mode):
            result.setdefault(twin, given.get(twin, Wanted(twin, f"it is a twin of mode {mode}", given[mode].harmonic)))
    return list(result.values())


def _survey_around(bias: Equilibrium, numbers: list[int]) -> Survey:
    """Return some modes with their neighbours."""
    omegas = np.abs(numbered_eigenpairs(bias, numbers).eigenvalues)
    return survey_modes(bias, omegas.tolist(), numbers)


def _twins(survey: Survey, mode: int) -> Iterator[int]:
    """Yield the modes whose damped frequencies are within a bandwidth of a mode's."""
    (eigenvalue,) = survey.eigenvalues[survey.numbers == mode]
    width = np.clip(2 * abs(eigenvalue.real / eigenvalue), CLOSEST_TWINS, _WIDEST_TWINS)
    is_twin = np.abs(survey.eigenvalues.imag - eigenvalue.imag) < width * abs(eigenvalue)
    yield from survey.numbers[is_twin & (survey.numbers != mode)].tolist()


def _without_window(bias: Equilibrium, near: float | None) -> Wanted:
    if near is None:
        return Wanted(1, "it is the lowest mode")
    omega = 2 * np.pi * near
    survey = survey_windows(bias, [np.array([omega, omega])])
    nearest = _first_of_largest(-np.abs(np.abs(survey.eigenvalues) - omega), omega)
    return Wanted(int(survey.numbers[nearest]), f"it is the mode nearest to {near:.6g} Hz")


def _in_window(bias: Equilibrium, window: Reals, drive_ratio: float) -> list[Wanted]:
    """Return the first master for a window of angular frequencies, and the other modes that are excited in it."""
    target = window / drive_ratio
    survey = survey_windows(bias, [window, target])
    omegas = np.abs(survey.eigenvalues)
    is_near_target = _lie_within(omegas, target, _REACH)
    is_in_window = _lie_within(omegas, window, 0.0)
    divided = "" if drive_ratio == 1 else f" divided by {drive_ratio:g}"
    if np.count_nonzero(is_near_target | is_in_window) == np.count_nonzero(is_near_target) == 1:
        return [Wanted(int(survey.numbers[is_near_target][0]), f"it is the only mode near the window{divided}")]

    first_harmonic, second_harmonic = np.abs(_modal_forces(bias, survey))
    forces = np.hypot(first_harmonic, second_harmonic)
    heights = np.abs(forces * _receptances(survey.eigenvalues, omegas.clip(*target)))
    is_candidate = is_near_target if is_near_target.any() else np.ones_like(is_near_target)
    is_excited = is_candidate & (forces > _UNEXCITED * forces.max())
    if is_excited.any():
        first = _first_of_largest(heights * is_excited, heights[is_excited].max())
        reason = f"the drive excites it most near the window{divided}"
    else:
        first = _first_of_largest(-np.abs(omegas - target.mean()), target.mean())
        reason = f"it is the mode nearest to the window{divided}"
    others = _excited(survey, first_harmonic, is_in_window, window)
    return [
        Wanted(int(survey.numbers[first]), reason),
        *(each for each in others if each.mode != survey.numbers[first]),
    ]


def _excited(survey: Survey, forces: Reals, is_in_window: Mask, window: Reals) -> Iterator[Wanted]:
    """Yield, from the highest peak, the modes in a window that take a notable share of the motion at their own peak."""
    peak_omegas = np.abs(survey.eigenvalues).clip(*window)
    # Each row has the amplitude of every mode at the peak of one.
    amplitudes = np.abs(forces * _receptances(survey.eigenvalues, peak_omegas[:, None]))
    peaks = amplitudes.diagonal()
    motion = np.maximum(np.linalg.norm(amplitudes, axis=1), VISIBLE_PART * peaks.max())
    for position in np.argsort(-peaks, kind="stable"):
        if is_in_window[position] and peaks[position] > NOTABLE_SHARE * motion[position]:
            yield Wanted(int(survey.numbers[position]), "the drive excites it in the window", 1.0)


def _modal_forces(bias: Equilibrium, survey: Survey) -> Complexes:
    """Return the first and the second harmonic (rows) of the force on each mode, with the solid held still."""
    linearisation = linearisation_of(bias)
    turns = np.exp(2j * np.pi * np.arange(_INSTANTS) / _INSTANTS)
    all_levels = bias.levels + 2 * np.outer(turns, drive_phasors(bias.problem)).real
    residuals = [linearisation.discretisation.residual(linearisation.held_still(each), each) for each in all_levels]
    bias.load()
    forces = products(linearisation.elimination.condense(np.array(residuals)), survey.left, linearisation.comm)
    return linearisation.comm.bcast(np.fft.rfft(forces, axis=0)[1:])


def _receptances(eigenvalues: Complexes, omegas: Reals) -> Complexes:
    """Return each mode's response to a unit force at some angular frequencies."""
    natural = np.abs(eigenvalues)
    decay = np.maximum(np.abs(eigenvalues.real), _LEAST_DAMPING_RATIO * natural)
    return 1 / (natural**2 - omegas**2 + 2j * decay * omegas)


def _lie_within(omegas: Reals, window: Reals, margin: float) -> Mask:
    low, high = window
    return (omegas >= (1 - margin) * low) & (omegas <= (1 + margin) * high)


def _first_of_largest(values: Reals, scale: float) -> int:
    return int(np.argmax(values >= values.max() - _EQUAL * scale))
