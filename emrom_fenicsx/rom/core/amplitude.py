"""The amplitude of a periodic signal, from its harmonics."""

import numpy as np

from ...arrays import Complexes, Reals


def half_swing(spectra: Complexes) -> Reals:
    """Half the peak-to-peak value of Σ Re(Yₕ exp(ihθ)), with h along the last axis."""
    h = np.arange(spectra.shape[-1])
    wave = spectra * (h > 0)
    samples = np.fft.irfft(wave, n=8 * len(h))
    spacing = 2 * np.pi / samples.shape[-1]
    angle = np.stack([samples.argmax(axis=-1), samples.argmin(axis=-1)]) * spacing
    for _ in range(3):
        terms = wave * np.exp(1j * angle[..., None] * h)
        slope, curvature = -terms.imag @ h, -terms.real @ h**2
        step = np.divide(slope, curvature, out=np.zeros_like(slope), where=curvature != 0)
        angle -= step.clip(-spacing, spacing)
    highest, lowest = (wave * np.exp(1j * angle[..., None] * h)).real.sum(axis=-1)
    return (highest - lowest) / 2
