"""The response of the full model to a small drive, which needs no master and so takes any damping."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Complexes, Reals
from ..errors import InputError
from ..fe import Equilibrium, State, linearisation_of
from ..fe.discrete.problem import left_as_found
from ..fe.solve.eigenpairs import damping_of
from ..fe.solve.survey import survey_windows
from ..fe.statement.statement import drive_phasors, is_driven
from ..rom.results.linear import LinearResponse

_BATCH = 16
# Outputs and charges are differenced over this share of the motion, or over less where that is a larger share of the
# mesh than the second number.
_DIFFERENCE_STEP, _LONGEST_STEP = 1e-2, 1e-6
# A window has this many even steps, and so many more across each resonance in it, which is so many half-widths wide.
_EVEN_POINTS, _POINTS_PER_PEAK, _PEAK_WIDTHS = 81, 21, 8.0


def linear_response(bias: Equilibrium, frequencies: Sequence[float] | Reals | float) -> LinearResponse:
    """Solve the full model, linearised at the bias, for its steady states under the inputs' AC.

    It serves where a mode is too damped to be a master, and costs a linear solve for each frequency.

    Parameters
    ----------
    bias
        The equilibrium.
    frequencies
        Those of the drive, in Hz.

    Returns
    -------
    LinearResponse
        The phasors of the outputs and of the currents, which are in proportion to the drive.

    Raises
    ------
    InputError
        If no input has an AC amplitude, there is no output, or a frequency is not positive.
    """
    problem, given = bias.problem, np.atleast_1d(frequencies)
    if given.ndim != 1 or not len(given) or given.dtype.kind not in "fiu" or not ((given > 0) & (given < np.inf)).all():
        raise InputError("A linear response needs a list of positive frequencies, in Hz.")
    if not (is_driven(problem) and problem.outputs):
        raise InputError("A linear response needs an input with an ac, and a probe to read it at.")
    linearisation, hertz = linearisation_of(bias), given.astype(float)
    drive = 2j * drive_phasors(problem)
    with left_as_found(problem):
        load = np.zeros(linearisation.layout.size, dtype=complex)
        for factor, part in ((1, drive.real), (1j, drive.imag)):
            if part.any():
                load -= factor * linearisation.discretisation.sensitivity(bias.values, bias.levels, part)
        damping, rows = damping_of(bias), []
        for batch in np.array_split(hertz, -(-len(hertz) // _BATCH)):
            motions, _ = linearisation.respond(np.tile(load, (len(batch), 1)), 2j * np.pi * batch, damping)
            rows += [_read(bias, each.real, drive.real) + 1j * _read(bias, each.imag, drive.imag) for each in motions]
    columns: list[Complexes] = list(np.transpose(rows))
    probes = dict(zip(bias.probes, columns, strict=False))
    charges = dict(zip(bias.charges, columns[len(probes) :], strict=True))
    units = {name: each.unit for name, each in linearisation.discretisation.readings.outputs.items()}
    return LinearResponse(hertz, probes, {name: 2j * np.pi * hertz * each for name, each in charges.items()}, units)


def resolving_frequencies(bias: Equilibrium, window: tuple[float, float]) -> Reals:
    """Return rising frequencies through a window in Hz, which are closer together at each resonance."""
    low, high = window
    roots = survey_windows(bias, [2 * np.pi * np.array(window)]).eigenvalues / (2 * np.pi)
    angles = np.linspace(-1, 1, _POINTS_PER_PEAK) * np.arctan(_PEAK_WIDTHS)
    sharp = roots[(np.abs(roots.real) < 2 * (high - low) / _EVEN_POINTS) & (roots.real != 0)]
    at_peaks = (sharp.imag[:, None] + np.outer(sharp.real, np.tan(angles))).ravel()
    return np.union1d(np.linspace(low, high, _EVEN_POINTS), at_peaks[(low < at_peaks) & (at_peaks < high)])


def _read(bias: Equilibrium, motion: Reals, drive: Reals) -> Reals:
    """Return the first-order changes of the outputs and of the charges in a motion with its drive."""
    layout = linearisation_of(bias).layout
    size = layout.largest(motion)[0] / layout.extent
    step = min(_DIFFERENCE_STEP, _LONGEST_STEP / size) if size else _DIFFERENCE_STEP
    states = (State(bias.problem, bias.values + each * motion, bias.levels + each * drive) for each in (step, -step))
    ahead, behind = (np.array([*each.probes.values(), *each.charges.values()]) for each in states)
    return (ahead - behind) / (2 * step)
