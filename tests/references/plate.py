"""A rigid plate on a cubic spring over one or two electrodes, in SI, with its closed forms."""

from dataclasses import dataclass

import numpy as np
from lumped import reduce_lumped
from scipy.constants import epsilon_0
from scipy.optimize import brentq

from emrom_fenicsx.rom import Parameter, Signal

MASS, STIFFNESS, CUBIC, GAP, AREA = 7e-11, 15.0, 2e12, 1.2e-6, 2e-8
TERMS = 10
DRIVEN, GROUNDED = Signal(2.6, 0.05, unit="V"), Signal(unit="V")


@dataclass(frozen=True)
class Plate:
    """m ü + c u̇ + k u + k₃ u³ = ε₀A/2 Σ ± (V_plate − V_k)² / (g ∓ u)², with "top" at +g and "bottom" at −g."""

    plate: Signal = DRIVEN
    top: Signal = GROUNDED
    bottom: Signal | None = None
    quality: float = 100.0

    @property
    def damping(self):
        return np.sqrt(STIFFNESS * MASS) / self.quality

    @property
    def inputs(self):
        return {name: getattr(self, name) for name in ("plate", *self.sides)}

    @property
    def sides(self):
        return {"top": 1, "bottom": -1} if self.bottom else {"top": 1}

    def bias(self, name):
        return self.plate.dc - self.inputs[name].dc

    def force(self, u, volts):
        """Of the spring and the field, with nothing expanded."""
        pull = sum(s * (volts["plate"] - volts[name]) ** 2 / (GAP - s * u) ** 2 for name, s in self.sides.items())
        return epsilon_0 * AREA / 2 * pull - STIFFNESS * u - CUBIC * u**3

    @property
    def rest(self):
        volts = {name: each.dc for name, each in self.inputs.items()}
        return brentq(lambda x: self.force(x * GAP, volts), -0.3, 0.3, xtol=1e-15) * GAP

    def gap(self, name):
        return GAP - self.sides[name] * self.rest

    def capacitance(self, name):
        return epsilon_0 * AREA / self.gap(name)

    def coupling(self, name):
        """V ∂C/∂u."""
        return self.sides[name] * self.bias(name) * self.capacitance(name) / self.gap(name)

    def stiffness(self, n=1):
        """The coefficient of xⁿ, n ≤ 3, in the restoring force about the position of rest."""
        spring = [STIFFNESS + 3 * CUBIC * self.rest**2, 3 * CUBIC * self.rest, CUBIC][n - 1]
        field = sum(self.bias(k) * self.coupling(k) * (s / self.gap(k)) ** n for k, s in self.sides.items())
        return spring - (n + 1) / 2 * field

    @property
    def frequency(self):
        return np.sqrt(self.stiffness() / MASS) / (2 * np.pi)

    @property
    def af_coefficient(self):
        k1, k2, k3 = (self.stiffness(n) for n in (1, 2, 3))
        return 3 * k3 / (8 * k1) - 5 * k2**2 / (12 * k1**2)

    def reduce(self, **options):
        """The probe u1 is the displacement from the position of rest at this bias."""

        def gaps(u, inputs):
            """For each electrode: its side, voltage and capacitance, the last as a geometric series."""
            for name, side in self.sides.items():
                series = u[0] * 0 + 1
                for _ in range(TERMS):
                    series = 1 + series * u[0] * (side / self.gap(name))
                yield side, inputs["plate"] - inputs[name] + self.bias(name), series * self.capacitance(name)

        def force(u, inputs):
            x = u[0] + self.rest
            pull = sum((c * v) ** 2 * (s / (2 * epsilon_0 * AREA)) for s, v, c in gaps(u, inputs))
            return [pull - x * STIFFNESS - x**3 * CUBIC + u[0] * self.stiffness()]

        def charges(u, inputs):
            fixed = {name: -(c * v) for name, (_, v, c) in zip(self.sides, gaps(u, inputs), strict=True)}
            return {"plate": -sum(fixed.values())} | fixed

        incidence = np.vstack([np.ones(len(self.sides)), -np.eye(len(self.sides))])
        capacitance = incidence @ np.diag([self.capacitance(name) for name in self.sides]) @ incidence.T
        system = (MASS, self.damping, self.stiffness(), force)
        return reduce_lumped(*system, inputs=self.inputs, charges=charges, capacitance=capacitance, **options)

    def parameter(self, name, order):
        return Parameter(name, (name,), self.inputs[name].dc, 1.4, order)
