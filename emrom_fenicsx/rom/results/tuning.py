"""What one model with a parameter says about every value of it: bias, prestress, modulus."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from ...arrays import Array, Reals
from ..io.table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..tuning.curves import TuningCurves


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """A model's small-signal quantities at each of `values` of a parameter. NaN where it has no equilibrium."""

    _curves: TuningCurves

    def __repr__(self) -> str:
        low, high = self.valid_range
        zero = "" if self.zero_af is None else f", κ = 0 at {self.zero_af:.5g}"
        return f"Tuning({self.parameter!r} at {len(self.values)} values, valid from {low:.4g} to {high:.4g}{zero})"

    @property
    def parameter(self) -> str:
        """The name of the parameter."""
        return self._curves.parameter

    @property
    def values(self) -> Reals:
        """The values of the parameter."""
        return self._curves.values

    @property
    def frequency(self) -> Reals:
        """The first master's, in Hz."""
        return self._curves.frequency

    @property
    def static(self) -> Mapping[str, Reals]:
        """Each probe at rest."""
        return self._curves.static

    @property
    def af_coefficient(self) -> Mapping[str, Reals]:
        """κ in f = f₀(1 + κA²) for each probe; NaN at a node."""
        return self._curves.af_coefficient

    @property
    def capacitance(self) -> Reals | None:
        """From the swept conductors to the others, with the solid held still.

        None unless each group has one voltage.
        """
        return self._curves.capacitance

    @property
    def differential_capacitance(self) -> Reals | None:
        """dQ/dV of the swept conductors, with the solid free to follow. None if the parameter is not a voltage."""
        return self._curves.differential_capacitance

    @property
    def error(self) -> Mapping[str, Reals]:
        """Estimated, relative: of "frequency", and of "static" and "af_coefficient" at the first probe that moves."""
        return self._curves.error

    @property
    def zero_af(self) -> float | None:
        """Where κ changes sign among the values; of several such places, the nearest to where the model was built."""
        return self._curves.zero_af

    @property
    def valid_range(self) -> tuple[float, float]:
        """Where the errors stay below 0.1%, 1% and 5%."""
        return self._curves.valid_range

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the curves, each with its remedy."""
        return self._curves.warnings

    def table(self) -> dict[str, Array]:
        line = self._curves.line
        columns = {heading("value of", self.parameter, line.unit): self.values, "frequency (Hz)": self.frequency}
        for name, probe in line.model.probes.items():
            columns[heading("static", name, probe.unit)] = self.static[name]
            columns[heading("af coefficient", name, probe.unit and f"1/{probe.unit}^2")] = self.af_coefficient[name]
        capacitances = {"capacitance (F)": self.capacitance, "dQ/dV (F)": self.differential_capacitance}
        columns |= {key: each for key, each in capacitances.items() if each is not None}
        return columns | {f"error of {key.replace('_', ' ')}": each for key, each in self.error.items()}

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(self, probe: str | None = None) -> Figure:
        """Each quantity over the span of the values, shaded where the model is not valid."""
        from ..plot.tuning import plot_tuning  # Matplotlib is slow to import.

        return plot_tuning(self._curves, probe)
