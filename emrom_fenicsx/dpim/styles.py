"""A style decides which terms stay in the reduced dynamics and which go into the mapping."""

from typing import Literal, get_args

import numpy as np

from ..arrays import Complexes, Mask

Style = Literal["complex-normal-form", "real-normal-form", "graph"]
STYLES: tuple[Style, ...] = get_args(Style)

# A monomial resonates with a master if their frequencies differ by at most this share of the master's |λ|.
RESONANCE_WIDTH = 0.05


def resonant_masters(style: Style, sigma: Complexes, eigenvalues: Complexes) -> Mask:
    """Return, for each σ = α·λ (rows), the master coordinates (columns) whose equations keep that monomial.

    The complex normal form keeps a monomial where it resonates, the real normal form also where its conjugate does,
    and the graph style everywhere.
    """
    if style == "graph":
        return np.ones((len(sigma), len(eigenvalues)), dtype=bool)
    monomial_frequency = sigma.imag[:, None]
    master_frequency = eigenvalues.imag
    if style == "real-normal-form":
        monomial_frequency = np.abs(monomial_frequency)
        master_frequency = np.abs(master_frequency)
    return np.abs(monomial_frequency - master_frequency) <= RESONANCE_WIDTH * np.abs(eigenvalues)
