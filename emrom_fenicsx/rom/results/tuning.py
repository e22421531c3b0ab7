"""A model's small-signal quantities against one of its parameters, such as a bias, a prestress or a modulus."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, Reals
from ..io.table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..tuning.curves import TuningCurves


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """A model's frequencies, κ, static values and capacitance against one of its parameters.

    `ReducedModel.tuning` returns it. Each array has an entry for each of the `values`. A quantity is NaN where the
    model has no equilibrium, as past pull-in. The swept conductors are those whose voltage the parameter moves.
    """

    _curves: TuningCurves

    def __repr__(self) -> str:
        low, high = self.valid_range
        zero = "" if self.zero_af is None else f", κ = 0 at {self.zero_af:.5g}"
        least = "" if self.least_split is None else f", least split at {self.least_split:.5g}"
        valid = f"valid from {low:.4g} to {high:.4g}"
        return f"Tuning({self.parameter!r} at {len(self.values)} values, {valid}{zero}{least})"

    @property
    def parameter(self) -> str:
        """The name of the parameter."""
        return self._curves.parameter

    @property
    def values(self) -> Reals:
        """The values of the parameter that were asked for, in SI: volts for a bias."""
        return self._curves.values

    @property
    def frequency(self) -> Reals:
        """The first master's natural frequency, in Hz.

        As for κ and in `ReducedModel.at`, that is the mode whose shape is most like the first master's as built. Where
        two masters veer and exchange their shapes, it passes from one curve of `frequencies` to the other.
        """
        return self._curves.frequency

    @property
    def frequencies(self) -> Mapping[int, Reals]:
        """Each master's natural frequency in Hz, by its number as built.

        Each is an eigenvalue that is followed without a jump. Two masters that veer keep their order, and two that come
        within 0.001% of each other cross.
        """
        return self._curves.frequencies

    @property
    def split(self) -> Reals | None:
        """The distance in Hz from the first of `frequencies` to the nearest other, or `None` with only one master."""
        return self._curves.split

    @property
    def least_split(self) -> float | None:
        """The value of the parameter at which `split` is least, or `None` if there is no split.

        It is sought between the lowest and the highest of `values`, and has their unit. It is one of those two if the
        split only falls or only rises. Of several, it is the nearest to where the model was built.
        """
        return self._curves.least_split

    @property
    def static(self) -> Mapping[str, Reals]:
        """Each probe's value at rest, by the probe's name and in its unit: metres for a displacement."""
        return self._curves.static

    @property
    def af_coefficient(self) -> Mapping[str, Reals]:
        """The coefficient κ in f = f₀(1 + κA²) for each probe's amplitude A, by the probe's name.

        It is in the inverse square of the probe's unit, which is 1/m² for a displacement. It is NaN at a node.
        """
        return self._curves.af_coefficient

    @property
    def capacitance(self) -> Reals | None:
        """The capacitance from the swept conductors to the others with the solid held still, in F.

        It is `None` unless each of those two groups is at one voltage.
        """
        return self._curves.capacitance

    @property
    def differential_capacitance(self) -> Reals | None:
        """The slope dQ/dV of the swept conductors' charge with the solid free to follow, in F.

        This is what a slow C–V measurement reads. It is `None` if the parameter is not a voltage.
        """
        return self._curves.differential_capacitance

    @property
    def error(self) -> Mapping[str, Reals]:
        """The estimated relative errors, under the keys `"frequency"`, `"static"` and `"af_coefficient"`.

        Each is the change when every coefficient of the model loses its last term in the parameter. That of the
        frequency is the largest of any master. The errors of the static value and of κ are taken at the first probe
        that moves. They are relative to the larger of the quantity at that value and where the model was built. An
        error is infinite where the model has no equilibrium.
        """
        return self._curves.error

    @property
    def zero_af(self) -> float | None:
        """The value of the parameter at which κ changes sign, or `None` if there is none.

        It is sought between the lowest and the highest of `values`, and has their unit. Of several, it is the nearest
        to where the model was built.
        """
        return self._curves.zero_af

    @property
    def valid_range(self) -> tuple[float, float]:
        """The lowest and the highest value of the parameter at which the model is valid, in the unit of `values`.

        Between them the error is below 0.1% in the frequency, 1% in the static value and 5% in κ. The search goes out
        from where the model was built, to twice the distance of the farthest of `values`, or to twice the parameter's
        scale if that is more.
        """
        return self._curves.valid_range

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the curves. They were also issued as a `ResultWarning` each."""
        return self._curves.warnings

    def table(self) -> dict[str, Array]:
        """Return the curves as a table with a row for each value of the parameter.

        Returns
        -------
        dict[str, numpy.ndarray]
            The columns, under headings that give their SI units: the parameter, the frequency, each probe's static
            value and κ, those of the two capacitances that are not `None`, and the three errors. With several masters,
            each one's frequency follows, then the split, and `least_split` in every row.
        """
        line = self._curves.line
        columns = {
            heading("value of", self.parameter, line.unit): self.values,
            "frequency (Hz)": self.frequency,
        }
        for name, probe in line.model.probes.items():
            af_unit = f"1/{probe.unit}^2" if probe.unit else ""
            columns[heading("static", name, probe.unit)] = self.static[name]
            columns[heading("af coefficient", name, af_unit)] = self.af_coefficient[name]
        if self.capacitance is not None:
            columns["capacitance (F)"] = self.capacitance
        if self.differential_capacitance is not None:
            columns["dQ/dV (F)"] = self.differential_capacitance
        for key, error in self.error.items():
            quantity = key.replace("_", " ")
            columns[f"error of {quantity}"] = error
        if self.split is not None:
            columns |= {f"frequency of mode {mode} (Hz)": curve for mode, curve in self.frequencies.items()}
            columns["split (Hz)"] = self.split
            least = np.full(len(self.values), self.least_split, dtype=float)
            columns[heading("least split at", self.parameter, line.unit)] = least
        return columns

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write `table()` as a CSV file in UTF-8, with the headings in its first row.

        Parameters
        ----------
        path
            The file to write.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_csv(path, self.table())

    def plot(self, probe: str | None = None) -> Figure:
        """Plot each quantity against the parameter, shaded outside the valid range.

        Parameters
        ----------
        probe
            The name of the probe whose κ and static value are drawn, by default the first that moves.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each quantity that the model has, with a smooth curve and a marker at each of `values`. The
            data are in SI, and only the ticks are scaled.

        Raises
        ------
        InputError
            If the model has no such probe.
        """
        from ..plot.tuning import plot_tuning  # Matplotlib is slow to import.

        return plot_tuning(self._curves, probe)
