"""A style decides which terms stay in the reduced dynamics and which go into the mapping."""

from typing import Literal, get_args

import numpy as np

from ..arrays import Complexes, Mask

Style = Literal["complex-normal-form", "real-normal-form", "graph"]
STYLES: tuple[Style, ...] = get_args(Style)

RESONANCE_WIDTH = 0.05


def resonant_masters(style: Style, sigma: Complexes, eigenvalues: Complexes) -> Mask:
    """For each σ = α·λ (rows), the master coordinates (columns) whose equations keep that monomial."""
    if style == "graph":
        return np.ones((len(sigma), len(eigenvalues)), dtype=bool)
    monomial, master = sigma.imag[:, None], eigenvalues.imag
    if style == "real-normal-form":
        monomial, master = np.abs(monomial), np.abs(master)
    return np.abs(monomial - master) <= RESONANCE_WIDTH * np.abs(eigenvalues)
