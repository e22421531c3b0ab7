"""The resonator as its terminals see it, for small signals."""

from dataclasses import dataclass
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Complexes


@dataclass(frozen=True)
class EquivalentCircuit:
    """The Butterworth–Van Dyke circuit: Rm, Lm and Cm in series, beside C0. In Ω, H and F."""

    Rm: float
    Lm: float
    Cm: float
    C0: float

    def admittance(self, frequency: ArrayLike) -> Complexes:
        """In siemens, at frequencies in Hz."""
        s = 2j * pi * np.asarray(frequency)
        motional = self.Cm / (1 + s * self.Cm * (self.Rm + s * self.Lm)) if self.Cm else 0
        return s * (self.C0 + motional)
