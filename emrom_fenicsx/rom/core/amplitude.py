"""The amplitude of a periodic signal, from its harmonics."""

import numpy as np

from ...arrays import Complexes, Reals

# With this many samples in a period of the highest harmonic, an extreme sample is near enough for Newton's method.
_SAMPLES_PER_HARMONIC = 8
# Newton's method converges quadratically from there, so a few steps are enough.
_NEWTON_STEPS = 3


def half_swing(spectra: Complexes) -> Reals:
    """Return half the peak-to-peak value of the signal Σ Re(Yₕ exp(ihθ)), whose Yₕ lie along the last axis.

    The highest and the lowest of some samples are refined together, by Newton's method on the signal's slope.
    """
    h = np.arange(spectra.shape[-1])
    oscillating = spectra * (h > 0)
    samples = np.fft.irfft(oscillating, n=_SAMPLES_PER_HARMONIC * len(h))
    spacing = 2 * np.pi / samples.shape[-1]
    theta = np.stack([samples.argmax(axis=-1), samples.argmin(axis=-1)]) * spacing

    for _ in range(_NEWTON_STEPS):
        terms = oscillating * np.exp(1j * theta[..., None] * h)
        slope = -terms.imag @ h
        curvature = -terms.real @ h**2
        step = np.divide(slope, curvature, out=np.zeros_like(slope), where=curvature != 0)
        theta -= step.clip(-spacing, spacing)

    terms = oscillating * np.exp(1j * theta[..., None] * h)
    highest, lowest = terms.real.sum(axis=-1)
    return (highest - lowest) / 2
