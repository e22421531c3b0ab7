"""How the frequency and damping of free vibration depend on its amplitude."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, Reals
from ..io.table import heading, write_csv
from ..steady.backbone import BackboneCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Backbone:
    """The frequency and damping of the first master's free vibration, against its amplitude.

    `ReducedModel.backbone` returns it. Each array has an entry for each vibration, from rest upward.
    """

    _curve: BackboneCurve

    def __repr__(self) -> str:
        reached = ", ".join(f"{name}={values[-1]:.4g}" for name, values in self.amplitude.items())
        return f"Backbone({self.frequency[0]:.8g} to {self.frequency[-1]:.8g} Hz, up to {reached})"

    @property
    def amplitude(self) -> Mapping[str, Reals]:
        """Half of each probe's peak-to-peak value, by the probe's name and in its unit: metres for a displacement."""
        return self._curve.amplitude

    @property
    def frequency(self) -> Reals:
        """The frequency of each vibration, in Hz."""
        return self._curve.frequency

    @property
    def decay_rate(self) -> Reals:
        """The rate at which the envelope of each vibration decays, in 1/s."""
        return self._curve.decay_rate

    @property
    def quality(self) -> Reals:
        """The quality factor of each vibration, π `frequency` / `decay_rate`. It is infinite without damping."""
        # Adding zero turns −0.0 into 0.0, so that the infinity is positive.
        decay_rate = self.decay_rate + 0.0
        with np.errstate(divide="ignore"):
            return np.pi * self.frequency / decay_rate

    @property
    def error(self) -> Reals:
        """The estimated relative error of the amplitude that goes with each frequency."""
        return self._curve.error

    @property
    def rational(self) -> bool:
        """Whether Padé approximants took the place of the series, since they go further."""
        return self._curve.summation is not None

    def table(self) -> dict[str, Array]:
        """Return the backbone as a table with a row for each vibration.

        Returns
        -------
        dict[str, numpy.ndarray]
            The columns, under headings that give their SI units: the frequency, each probe's amplitude, the decay
            rate and the error.
        """
        probes = self._curve.normal_form.probes
        columns = {"frequency (Hz)": self.frequency}
        for name, amplitude in self.amplitude.items():
            columns[heading("amplitude", name, probes[name].unit)] = amplitude
        columns["decay rate (1/s)"] = self.decay_rate
        columns["error"] = self.error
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

    def plot(self, probe: str | None = None, ax: Axes | None = None) -> Axes:
        """Plot a probe's amplitude against the frequency, and shade the part whose error is too large.

        Parameters
        ----------
        probe
            The name of the probe, by default the first that moves.
        ax
            The axes to draw on. If they already hold a curve, such as a response, the backbone is dotted over it and
            their limits stay. By default pyplot makes a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes. Their data are in SI, and only their ticks are scaled.

        Raises
        ------
        InputError
            If the model has no such probe.
        """
        from ..plot.backbone import plot_backbone  # Matplotlib is slow to import.

        return plot_backbone(self._curve, probe, ax)

    def plot_quality(self, probe: str | None = None, ax: Axes | None = None) -> Axes:
        """Plot the quality factor against a probe's amplitude, and shade the part whose error is too large.

        Parameters
        ----------
        probe
            The name of the probe, by default the first that moves.
        ax
            The axes to draw on. By default pyplot makes a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes. Their data are in SI, and only their ticks are scaled.

        Raises
        ------
        InputError
            If the model has no such probe.
        """
        from ..plot.backbone import plot_quality  # Matplotlib is slow to import.

        return plot_quality(self._curve, self.quality, probe, ax)


def quality_figure(backbone: Backbone) -> Figure:
    """Return a figure of the quality factor against the amplitude."""
    from ..plot.axes import new_figure  # Matplotlib is slow to import.

    figure = new_figure()
    backbone.plot_quality(ax=figure.add_subplot())
    return figure
