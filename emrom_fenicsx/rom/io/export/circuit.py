"""A graph-style model as real, scaled and bounded equations between terminals.

With v the terminals' voltages against the reference terminal, and x the state:

    u = v − bias, held within its range        s = x / max(1, |x|)
    dx/dt = ω (rate(s, u) − (x − s))           q = charge(s, u) + C v

Within the range s = x, and these are the model's own equations. Outside it no polynomial is extrapolated,
the state is drawn back within a period, and the terminals still see the capacitances C.
"""

from dataclasses import dataclass

from ...core.data import ModelData
from .polynomial import RealPolynomial


@dataclass(frozen=True)
class Pin:
    """A connection of the exported model: a conductor's terminal, or a probe."""

    name: str
    """The user's name of the conductor or the probe."""
    node: str
    """Its identifier in a netlist."""
    position: int
    """Its place among the terminals or among the probes, from 0."""


@dataclass(frozen=True)
class Port(Pin):
    """A terminal other than the reference. Its voltages are in volts, against the reference."""

    bias: float
    lowest: float
    highest: float
    charge: RealPolynomial
    """The part of its charge that C v leaves out, in coulombs."""
    capacitances: list[float]
    """Its row of C, in farads."""


@dataclass(frozen=True)
class ProbePin(Pin):
    """A pin whose voltage against ground shows a probe's value."""

    unit: str
    gain: float
    """The volts on the pin for each unit of the probe."""
    voltage: RealPolynomial
    reach: float
    """How far the probe moves from the bias, to first order, before the state leaves its range."""


@dataclass(frozen=True)
class Circuit:
    """All that the templates are filled with."""

    model: ModelData
    source: dict[str, object]
    """The entries of the model's provenance that the file's header lists."""
    terminals: list[Pin]
    reference: Pin
    ports: list[Port]
    probes: list[ProbePin]
    omega: float
    """ω, the first master's angular frequency, in rad/s."""
    highest_frequency: float
    """The frequency of the fastest master, in Hz."""
    rates: list[RealPolynomial]
    """The polynomial rate(s, u) of each state."""

    def variables(self, pattern: str) -> list[str]:
        """Return the polynomials' variables s1, s2, … and u1, u2, …, each put into a format string."""
        states = [f"s{k + 1}" for k in range(len(self.rates))]
        voltages = [f"u{k + 1}" for k in range(len(self.ports))]
        return [pattern.format(name) for name in states + voltages]
