"""The resonator as its terminals see it, for small signals."""

from dataclasses import dataclass
from math import nan, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Complexes
from ..steady.electrical import CircuitElements, parallel_omega


@dataclass(frozen=True)
class CircuitBranch:
    """One master's own Rm, Lm and Cm in series, as `EquivalentCircuit.branches` lists them.

    If the master does not couple to the conductors, Cm is 0 and Rm and Lm are infinite.

    Attributes
    ----------
    mode
        The master's number.
    Rm
        The motional resistance, in Ω. It is 0 without damping.
    Lm
        The motional inductance, in H.
    Cm
        The motional capacitance, in F.
    """

    mode: int
    Rm: float
    Lm: float
    Cm: float


@dataclass(frozen=True)
class EquivalentCircuit:
    """The Butterworth–Van Dyke circuit of one resonance: Rm, Lm and Cm in series, in parallel with C0.

    `ReducedModel.equivalent_circuit` returns it. Let a conductor's charge be q = C V + θη, where η is a mode's
    mass-normalised coordinate and λ is its eigenvalue. Then

        Lm = 1/θ²      Cm = θ²/|λ|²      Rm = −2 Re λ / θ²      C0 = C

    Several masters within a bandwidth make one resonance. Their θ² add up, and 1/Rm is their conductance at their mean
    frequency.

    Between two conductors, Rm, Lm and Cm are negative if the device inverts the signal. If no mode couples, as at zero
    bias, Cm is 0 and Rm and Lm are infinite.

    Attributes
    ----------
    Rm
        The motional resistance, in Ω. It is 0 without damping.
    Lm
        The motional inductance, in H.
    Cm
        The motional capacitance, in F.
    C0
        The capacitance with the solid held still, in F. It leaves out what the other modes add, which is `Cr`.
    """

    # The four elements are all that `asdict`, `astuple`, `vars`, `replace` and `==` see, so the rest is kept in slots.
    __slots__ = ("_Cr", "__dict__", "__weakref__", "_branches", "_modes")

    Rm: float
    Lm: float
    Cm: float
    C0: float

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_modes": self.modes, "_branches": self.branches, "_Cr": self.Cr}

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)

    @property
    def modes(self) -> tuple[int, ...]:
        """The numbers of the masters that Rm, Lm and Cm cover. A circuit that no model returned has none."""
        return getattr(self, "_modes", ())

    @property
    def branches(self) -> tuple[CircuitBranch, ...]:
        """Every master's own branch, covered or not, in the order of the masters.

        How two masters of one frequency share their coupling is arbitrary, and only their sum has a meaning.
        """
        return getattr(self, "_branches", ())

    @property
    def Cr(self) -> float:
        """The capacitance in F that all other modes add in parallel with C0, near this resonance.

        In a piezoelectric it can be as large as C0. In an electrostatic device it is small, and is taken as 0.
        """
        return getattr(self, "_Cr", 0.0)

    @property
    def series_frequency(self) -> float:
        """The frequency in Hz at which Lm and Cm resonate, which is that with the terminals shorted.

        It is NaN if no mode couples.
        """
        return 1 / (2 * pi * sqrt(self.Lm * self.Cm)) if self.Cm else nan

    @property
    def parallel_frequency(self) -> float:
        """The frequency in Hz at which they resonate with C0 + Cr, which is that with the terminal left open.

        It is NaN if there is none.
        """
        return parallel_omega(self.Lm, self.Cm, self.C0 + self.Cr) / (2 * pi)

    @property
    def k_squared(self) -> float:
        """The effective coupling k² = 1 − (series / parallel)², which is Cm / (Cm + C0 + Cr), or 0 without a motion."""
        whole = self.Cm + self.C0 + self.Cr
        return self.Cm / whole if self.Cm and whole else 0.0

    def admittance(self, frequency: ArrayLike) -> Complexes:
        """Return the circuit's complex admittance, which is its current over its voltage.

        Where the circuit covers several masters, this is the sum of their own branches, C0 and Cr, so it shows their
        split.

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
        covered: list[CircuitBranch | EquivalentCircuit] = [each for each in self.branches if each.mode in self.modes]
        # An open branch is left out, since its infinite Rm and Lm would give NaN.
        closed = [each for each in covered or [self] if each.Cm != 0]
        motional_capacitance = sum(each.Cm / (1 + s * each.Cm * (each.Rm + s * each.Lm)) for each in closed)
        return s * (self.C0 + self.Cr + motional_capacitance)


def circuit_of(elements: CircuitElements) -> EquivalentCircuit:
    """Return the public face of a circuit's elements."""
    circuit = EquivalentCircuit(*elements.motional, elements.C0)
    branches = tuple(CircuitBranch(mode, *motional) for mode, motional in elements.branches.items())
    circuit.__setstate__({"_modes": elements.modes, "_branches": branches, "_Cr": elements.Cr})
    return circuit
