"""Check steady states of a reduced model against the full model. Nothing here uses the extraction."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import nan

import numpy as np
from petsc4py import PETSc

from .. import progress
from ..arrays import Reals
from ..errors import InputError, NoSolutionError, warn
from ..fe import Equilibrium, State
from ..fe.discrete.problem import left_as_found
from ..fe.solve.eigenpairs import damping_of
from ..fe.solve.floquet import growth_rate
from ..fe.solve.periodic import solve_periodic
from ..fe.solve.sampling import Periodic
from ..fe.solve.survey import STRONG_MULTIPLES, survey_modes
from ..memory import free_memory
from ..rom import ReducedModel
from ..rom.results.orbit import Orbit
from ..rom.results.response import Response, judged_probe
from ..rom.steady.disturbances.instability import LEAST_GROWTH
from .cost import tangent_bytes
from .reducing.manifold import Fields

# The full model keeps this many overtones of the resonant motion.
_OVERTONES = 7
# Where that is a high harmonic of the drive, it keeps its cubic terms and this many harmonics more.
_SPARE_HARMONICS = 8
# With this many samples for each harmonic, quadratic terms do not alias.
_SAMPLES_PER_HARMONIC = 3
_MOST_POINTS = 8
# The extremes of a signal are looked for among this many times its samples.
_OVERSAMPLING = 256
# Disturbances are followed in the modes up to this multiple of the fastest master or the drive, and in any that grows.
_WATCHED_REACH = 8.0
# Next to a bifurcation a growth rate is below this part of the masters' decay rate, and a small error turns its sign.
_MARGINAL = 0.1


@dataclass(frozen=True)
class Verified:
    """One steady state in the reduced and in the full model, as `verify` gives it.

    Attributes
    ----------
    frequency : float
        The drive's frequency, in Hz.
    reduced : float
        The amplitude of the response's probe in the reduced model, in the probe's unit.
    full : float
        That in the full model. It is NaN, with a warning, if the full model could not be solved there.
    full_frequency : float
        The drive's frequency in the full model, in Hz. It differs only at the peak, where the full model keeps the
        phase and finds its own frequency, since the peak of a bent curve lies next to a fold.
    stable : bool
        Whether the state is stable in the full model, or where that could not be solved, in the reduced one.
    growth_rate : float
        The largest real part of a Floquet exponent in the full model, in 1/s. It is NaN if that could not be found.
    stability_agrees : bool
        Whether both models were solved and agree on the stability. Next to a bifurcation either answer agrees.
    """

    frequency: float
    reduced: float
    full: float
    full_frequency: float
    stable: bool
    growth_rate: float = nan
    stability_agrees: bool = True

    @property
    def error(self) -> float:
        """The larger of the relative errors in amplitude and in frequency. It is infinite where `full` is NaN."""
        if np.isnan(self.full):
            return np.inf
        return max(abs(self.reduced / self.full - 1), abs(self.frequency / self.full_frequency - 1))


def verify(response: Response[ReducedModel], frequencies: Sequence[float] | float = ()) -> list[Verified]:
    """Solve the full model for some steady states of a response, by harmonic balance, and find their stability.

    Parameters
    ----------
    response
        A curve of a model that has its full fields.
    frequencies
        One or more drive frequencies, in Hz, at which every steady state is checked. By default the peak is, and one
        state between each two special points, up to eight in all.

    Returns
    -------
    list of Verified
        The two amplitudes at each point. It warns where the models disagree on stability, or a solver fails.

    Raises
    ------
    InputError
        If nothing drives the model, or it does not have its fields.
    """
    if not isinstance(response, Response):
        raise InputError("`verify` checks a curve. Pass it the result of `model.frequency_response(start, stop)`.")
    peak = response.peak
    if peak is None:
        raise InputError("The curve has no point to check, since nothing drives it. Give an input an ac amplitude.")
    if not isinstance(response.model.manifold, Fields):
        raise InputError(
            "Only a model from `reduce`, at the bias it was built at and with its fields, can be verified."
        )
    bias = response.model.manifold.bias
    if np.size(frequencies):
        orbits = [orbit for each in np.ravel(frequencies) for orbit in response.at(float(each))]
    else:
        orbits = [peak, *_middles(response)]
    ends = [branch.orbits[end] for branch in response.branches for end in (0, -1)]
    found: list[Verified] = []
    for orbit in orbits:
        progress.report("Full-model points", len(found), len(orbits))
        is_true_peak = orbit is peak and peak not in ends
        with left_as_found(bias.problem):
            found.append(_verify_orbit(bias, response.model, orbit, judged_probe(response), hold_phase=is_true_peak))
    return found


def _middles(response: Response[ReducedModel]) -> list[Orbit]:
    """Return the orbits halfway in amplitude along the stretches that reach highest, and so away from their folds."""
    stretches = []
    for branch in response.branches:
        amplitudes = branch.amplitude[judged_probe(response)]
        special = [k for k, each in enumerate(branch.orbits) if each.bifurcation]
        for first, last in pairwise([0, *special, len(amplitudes) - 1]):
            whole, inner = amplitudes[first : last + 1], amplitudes[first + 1 : last]
            if len(inner):
                nearest = int(np.abs(inner - (whole.max() + whole.min()) / 2).argmin())
                stretches.append((inner.max(), branch.orbits[first + 1 + nearest]))
    stretches.sort(key=lambda stretch: -stretch[0])
    return [orbit for _, orbit in stretches[: _MOST_POINTS - 1]]


def _samples(orbit: Orbit, count: int) -> list[State]:
    """Return the full states at equal steps over the orbit's whole period."""
    return [orbit.fields(phase) for phase in np.linspace(0, 2 * np.pi * orbit.period_multiple, count, endpoint=False)]


def _verify_orbit(bias: Equilibrium, model: ReducedModel, orbit: Orbit, probe: str, hold_phase: bool) -> Verified:
    omega = 2 * np.pi * (orbit.frequency / orbit.period_multiple)
    resonant = max(round(np.abs(model.eigenvalues).max() / omega), 1)
    harmonics = max(min(_OVERTONES * resonant, 3 * resonant + _SPARE_HARMONICS), 3 * orbit.period_multiple)
    sizes = {round(h * orbit.period_multiple): abs(each) for h, each in orbit.harmonics(probe).items() if h}
    held = max(sizes, key=lambda h: sizes[h]) if hold_phase else None
    # An odd count aliases the odd harmonics, which carry a symmetric motion, onto the even ones.
    instants = _SAMPLES_PER_HARMONIC * (harmonics + 1) // 2 * 2 + 1
    guess = Periodic(_samples(orbit, instants), omega)
    damping = damping_of(bias, model.masters[0])
    has_memory = len(guess.states) * tangent_bytes(bias.problem) < free_memory(bias.problem.comm)
    try:
        full = solve_periodic(bias, guess, harmonics, damping, held, has_memory)
    except NoSolutionError as cause:
        warn(f"The full model could not be solved at {orbit.frequency:.8g} Hz, so that point is unchecked. {cause}")
        return Verified(orbit.frequency, orbit.amplitude[probe], nan, orbit.frequency, orbit.stable, nan, False)
    amplitude = _half_swing(np.array([each.probes[probe] for each in full.states]))
    full_frequency = orbit.frequency * (full.omega / omega)
    stability = _stability(bias, model, orbit, full, damping)
    return Verified(orbit.frequency, orbit.amplitude[probe], amplitude, full_frequency, *stability)


def _stability(
    bias: Equilibrium, model: ReducedModel, orbit: Orbit, full: Periodic, damping: PETSc.Mat | None
) -> tuple[bool, float, bool]:
    """Return whether the full model's motion is stable, its growth rate, and whether the reduced model agrees."""
    fastest = max(float(np.abs(model.eigenvalues).max()), 2 * np.pi * orbit.frequency)
    place = f"{orbit.frequency:.8g} Hz"
    try:
        survey = survey_modes(bias, STRONG_MULTIPLES * fastest, model.masters, up_to=_WATCHED_REACH * fastest)
        is_watched = (np.abs(survey.eigenvalues) < _WATCHED_REACH * fastest) | (survey.eigenvalues.real > 0)
        rate = growth_rate(bias, full, survey.right[is_watched], fastest, damping)
    except NoSolutionError as cause:
        warn(f"The full model's stability could not be found at {place}, so it is unchecked there. {cause}")
        return orbit.stable, nan, False

    stable = rate < LEAST_GROWTH * 2 * np.pi * orbit.frequency
    margin = _MARGINAL * np.abs(model.eigenvalues.real).min()
    agrees = stable == orbit.stable or abs(rate - orbit.growth_rate) < 2 * margin or abs(rate) < margin
    if not agrees and stable:
        warn(f"At {place} the reduced model calls a motion unstable that is stable in the full model. Raise the order.")
    elif not agrees:
        warn(
            f"At {place} the reduced model calls a motion stable that is unstable in the full model, where a "
            f"disturbance grows at {rate:.3g} 1/s. Build the model again with more masters, or lower the drive."
        )
    return stable, rate, agrees


def _half_swing(samples: Reals) -> float:
    """Return the amplitude of a periodic signal. The reduced model's own code is not used, since it is under test."""
    signal = np.fft.irfft(np.fft.rfft(samples), _OVERSAMPLING * len(samples)) * _OVERSAMPLING
    return float(np.ptp(signal) / 2)
