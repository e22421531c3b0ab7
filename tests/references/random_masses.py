"""Draw driven systems of two to four masses, reduce them, and judge the curves by shooting.

`python tests/references/random_masses.py 0 500` prints the verdict on each of those seeds, and the counts.
"""

import sys
import warnings
from collections import Counter
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from coupled_masses import CoupledMasses

import emrom_fenicsx as emrom
from emrom_fenicsx.rom.results.orbit import steady_state_of

RESONANT_RATIOS = (1 / 3, 1 / 2, 1 / 2, 1, 1, 3 / 2, 2, 3)
WINDOW = np.array([0.97, 1.03]) / (2 * np.pi)
SAMPLES = 40


class Verdict(NamedTuple):
    masters: tuple
    warnings: tuple
    falsely_stable: int
    falsely_unstable: int
    truly_unstable: int
    error: float

    @property
    def is_wrong(self):
        return self.falsely_stable > 0 or self.error > 0.02

    @property
    def kind(self):
        if not self.warnings:
            return "SILENTLY WRONG" if self.is_wrong else "quiet and right"
        if self.is_wrong or self.truly_unstable:
            return "warned with cause"
        return "false alarm of instability" if self.falsely_unstable else "warned, though right"


def draw(seed):
    """A system whose mode at 1 rad/s is driven, and that mode's position. Most have some internal resonance."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 5))
    omega = [1.0]
    while len(omega) < n:
        partner = rng.choice([1.0, 2.0]) - omega[-1]
        resonant = partner if len(omega) > 1 and partner > 0.2 and rng.random() < 0.4 else rng.choice(RESONANT_RATIOS)
        is_resonant = rng.random() < 0.6
        omega.append(resonant * (1 + 0.012 * rng.normal()) if is_resonant else np.exp(rng.uniform(-1.2, 1.4)))
    omega = np.sort(omega)
    driven = int(np.flatnonzero(omega == 1.0)[0])
    damping = omega / (np.exp(rng.uniform(np.log(40), np.log(1500))) * rng.uniform(0.7, 1.4, n))

    # In half of the systems a symmetry keeps the other modes at rest, so that only their stability can matter.
    is_symmetric = rng.random() < 0.5
    potential = {}
    for degree, size in ((3, 0.15), (4, 0.2)):
        for indices in combinations_with_replacement(range(n), degree):
            if not (is_symmetric and (degree - indices.count(driven)) % 2) and rng.random() < 0.7:
                potential[indices] = size * rng.normal() * np.prod(np.minimum(omega[list(indices)], 1))
    peak = np.exp(rng.uniform(np.log(0.02), np.log(0.2)))
    shape = np.where(np.arange(n) == driven, 1.0, 0.0 if is_symmetric else 0.3 * rng.normal(size=n))
    return CoupledMasses(tuple(omega), tuple(damping), potential, tuple(peak * damping[driven] * shape)), driven


def judge(seed):
    """Odd seeds have automatic masters, and even ones the driven mode alone."""
    system, driven = draw(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", emrom.ResultWarning)
        model = emrom.reduce(system.bias(driven), "auto" if seed % 2 else [driven + 1], window=tuple(WINDOW))
        response = model.frequency_response(*WINDOW)
    messages = tuple(str(each.message) for each in caught if each.category is emrom.ResultWarning)

    regular = [each for each in response.orbits if not each.bifurcation]
    orbits = regular[:: max(len(regular) // SAMPLES, 1)]
    swings, growth = system.settle(orbits)
    stable = np.array([each.stable for each in orbits])
    # Next to a bifurcation the least shift changes the sign of the growth, and the amplitude without bound.
    margin = 0.05 * min(system.damping)
    is_clear = np.array([abs(each.growth_rate) > margin for each in orbits])
    folds = np.array(response.folds)
    is_clear &= [(2 * np.pi * np.abs(folds - each.frequency) > 0.2 * margin).all() for each in orbits]
    amplitudes = np.array([each.amplitude[f"u{driven + 1}"] for each in orbits])
    errors = np.abs(amplitudes - swings[:, driven]) / np.maximum(amplitudes, 0.01 * amplitudes.max())
    told_of_growth = any("grow" in each for each in messages)
    is_flagged = np.array([_grows_off_the_manifold(each) for each in orbits]) & told_of_growth
    return Verdict(
        masters=model.masters,
        warnings=messages,
        falsely_stable=int((stable & (growth > margin)).sum()),
        falsely_unstable=int((is_flagged & is_clear & (growth < -margin)).sum()),
        truly_unstable=int((is_flagged & (growth > 0)).sum()),
        error=float(np.nan_to_num(errors, nan=np.inf)[stable & is_clear].max(initial=0.0)),
    )


def _grows_off_the_manifold(orbit):
    state = steady_state_of(orbit)
    return state.is_stable_on_manifold and not state.stable


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        verdict = judge(seed)
        counts[verdict.kind] += 1
        print(seed, verdict.kind, verdict._replace(warnings=[each[:70] for each in verdict.warnings]), flush=True)
    print(counts)
