"""The resonator as its terminals see it, for small signals."""

from dataclasses import dataclass
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Complexes


@dataclass(frozen=True)
class EquivalentCircuit:
    """The Butterworth–Van Dyke circuit of one mode: Rm, Lm and Cm in series, in parallel with C0.

    `ReducedModel.equivalent_circuit` returns it. Let a conductor's charge be q = C V + θη, where η is the mode's
    mass-normalised coordinate and λ is its eigenvalue. Then

        Lm = 1/θ²      Cm = θ²/|λ|²      Rm = −2 Re λ / θ²      C0 = C

    Between two conductors, Rm, Lm and Cm are negative if the device inverts the signal. If the mode does not couple,
    as at zero bias, Cm is 0 and Rm and Lm are infinite.

    Attributes
    ----------
    Rm
        The motional resistance, in Ω. It is 0 without damping.
    Lm
        The motional inductance, in H.
    Cm
        The motional capacitance, in F.
    C0
        The capacitance with the solid held still, in F. It leaves out the other modes' own Cm.
    """

    Rm: float
    Lm: float
    Cm: float
    C0: float

    def admittance(self, frequency: ArrayLike) -> Complexes:
        """Return the circuit's complex admittance, which is its current over its voltage.

        Parameters
        ----------
        frequency
            One frequency or an array of them, in Hz.

        Returns
        -------
        numpy.ndarray
            The admittance in siemens, in the shape of `frequency`.
        """
        s = 2j * pi * np.asarray(frequency)
        if self.Cm == 0:
            # The motional branch is open, and its infinite Rm and Lm would give NaN.
            return s * self.C0
        motional_capacitance = self.Cm / (1 + s * self.Cm * (self.Rm + s * self.Lm))
        return s * (self.C0 + motional_capacitance)
