"""Check steady states of a reduced model against the full model. Nothing here uses the extraction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .. import progress
from ..arrays import Reals
from ..errors import InputError, NoSolutionError, warn
from ..fe import Equilibrium, State
from ..fe.solve.path import CLOSED
from ..fe.solve.periodic import Periodic, solve_periodic
from ..rom.model import ReducedModel
from ..rom.results.orbit import Orbit
from ..rom.results.response import Response, judged_probe

# Harmonics of the resonant motion that the full model keeps.
_OVERTONES = 7
_MOST_POINTS = 8


@dataclass(frozen=True)
class Verified:
    """A probe's amplitude in the reduced and the full model. `full` is NaN if the full model has no such motion.

    At the peak the full model keeps the phase and finds its own frequency, `full_frequency`, since the peak of
    a bent curve lies next to a fold.
    """

    frequency: float
    reduced: float
    full: float
    full_frequency: float
    stable: bool

    @property
    def error(self) -> float:
        if np.isnan(self.full):
            return np.inf
        return max(abs(self.reduced / self.full - 1), abs(self.frequency / self.full_frequency - 1))


def verify(response: Response[ReducedModel], frequencies: Sequence[float] = ()) -> list[Verified]:
    """Every steady state at the given frequencies; by default the peak, and one between each two special points."""
    if response.peak is None:
        raise InputError("The curve has no point to check, since nothing drives it. Give an input an ac amplitude.")
    peak, ends = response.peak, [branch.orbits[end] for branch in response.branches for end in (0, -1)]
    orbits = (
        [orbit for each in frequencies for orbit in response.at(each)]
        if len(frequencies)
        else [peak, *_middles(response)]
    )
    probe = judged_probe(response)
    found: list[Verified] = []
    for orbit in orbits:
        progress.report("Full-model points", len(found), len(orbits))
        found.append(_verify(response.model, orbit, probe, hold_phase=orbit is peak and peak not in ends))
    return found


def check_orbit(orbit: Orbit) -> None:
    """Warn if the motion closes a gap or inverts air cells."""
    states = _samples(orbit, 12 * orbit.period_multiple)
    clearance, name = min(each._clearance for each in states)
    if clearance < CLOSED:
        failure = states[0].problem.clearances[name].failure
        warn(f"At {orbit.frequency:.6g} Hz, {failure} in each period. The curve is wrong there: lower the drive.")


def _middles(response: Response[ReducedModel]) -> Iterator[Orbit]:
    """Halfway in amplitude along the stretches that reach highest, and so away from their folds."""
    stretches = []
    for branch in response.branches:
        heights = branch.amplitude[judged_probe(response)]
        cuts = [0, *(k for k, each in enumerate(branch.orbits) if each.bifurcation), len(heights) - 1]
        for first, last in pairwise(cuts):
            if len(inner := heights[first + 1 : last]):
                middle = (heights[first : last + 1].max() + heights[first : last + 1].min()) / 2
                stretches.append((inner.max(), branch.orbits[first + 1 + int(np.abs(inner - middle).argmin())]))
    return (orbit for _, orbit in sorted(stretches, key=lambda each: -each[0])[: _MOST_POINTS - 1])


def _samples(orbit: Orbit, count: int) -> list[State]:
    return [orbit.fields(phase) for phase in np.linspace(0, 2 * np.pi * orbit.period_multiple, count, endpoint=False)]


def _verify(model: ReducedModel, orbit: Orbit, probe: str, hold_phase: bool) -> Verified:
    if model.manifold is None or not hasattr(model.manifold, "bias"):
        raise InputError(
            "Only a model from `reduce`, at the bias it was built at and with its fields, can be verified."
        )
    bias: Equilibrium = model.manifold.bias
    fundamental = orbit.frequency / orbit.period_multiple
    resonant = max(round(np.abs(model.eigenvalues).max() / (2 * np.pi * fundamental)), 1)
    harmonics = max(min(_OVERTONES * resonant, 3 * resonant + 8), 3 * orbit.period_multiple)
    phasors = {round(h * orbit.period_multiple): abs(each) for h, each in orbit.harmonics(probe).items() if h}
    held = max(phasors, key=phasors.__getitem__) if hold_phase else None
    guess = Periodic(_samples(orbit, 3 * harmonics + 3), 2 * np.pi * fundamental)
    try:
        full = solve_periodic(bias, guess, harmonics, bias._pencil.damping(2 * np.pi * model.frequency), held)
    except NoSolutionError:
        return Verified(orbit.frequency, orbit.amplitude[probe], np.nan, orbit.frequency, orbit.stable)
    amplitude = _half_swing(np.array([each.probes[probe] for each in full.states]))
    return Verified(
        orbit.frequency, orbit.amplitude[probe], amplitude, orbit.frequency * (full.omega / guess.omega), orbit.stable
    )


def _half_swing(samples: Reals) -> float:
    fine = 256 * len(samples)
    return float(np.ptp(np.fft.irfft(np.fft.rfft(samples), fine)) * fine / len(samples) / 2)
