"""Rayleigh damping."""

import math
from dataclasses import dataclass

from ...errors import InputError


@dataclass(frozen=True)
class Damping:
    """Rayleigh's damping, C = αM + βK, where K is the tangent of the elastic forces at the bias.

    Parameters
    ----------
    alpha
        The factor of the mass, in 1/s.
    beta
        The factor of the stiffness, in s.
    quality
        A quality factor, in place of `alpha` and `beta`. It sets α so that mode 1 has it, or once an equilibrium has
        been reduced, the first master of its latest reduction.

    Raises
    ------
    InputError
        If `beta` is negative, if `quality` is 0.5 or less, or if it is given together with the others.
    """

    alpha: float = 0.0
    beta: float = 0.0
    quality: float | None = None

    def __post_init__(self) -> None:
        if not (math.isfinite(self.alpha) and math.isfinite(self.beta) and self.beta >= 0):
            raise InputError("Damping needs a finite alpha, and a finite beta that is not negative.")
        if self.quality is not None and (self.alpha or self.beta):
            raise InputError("Damping has both quality and alpha or beta. Give one or the other.")
        if self.quality is not None and not 0.5 < self.quality < math.inf:
            raise InputError(f"A quality factor of {self.quality:g} leaves no vibration. Give one above 0.5.")
