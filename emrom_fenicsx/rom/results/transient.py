"""A model's motion in time: free decay, and the passage of a swept drive through resonance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ...arrays import Array, Reals
from ..io.table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..transient.envelope import Envelope


@dataclass(frozen=True, eq=False, repr=False)
class Transient:
    """A motion of a reduced model in time: its envelope at evenly spaced times, and its waveform at any time.

    `ReducedModel.ring_down` and `ReducedModel.sweep` return it.
    """

    _envelope: Envelope

    def __repr__(self) -> str:
        duration = self._envelope.motion.carrier.duration
        largest = ", ".join(f"{name}={values.max():.5g}" for name, values in self.amplitude.items())
        return f"Transient({duration:.4g} s, up to {largest})"

    @property
    def time(self) -> Reals:
        """The times of the envelope, in seconds.

        There are 801, evenly spaced from one and a half cycles after the start to as long before the end.
        """
        return self._envelope.time

    @property
    def frequency(self) -> Reals:
        """The frequency at each time, in Hz: the drive's in a sweep, and the first master's own in a ring-down."""
        return self._envelope.frequency

    @property
    def amplitude(self) -> Mapping[str, Reals]:
        """Half of each probe's peak-to-peak value in the cycle around each time, by its name and in its unit."""
        return self._envelope.amplitude

    @property
    def error(self) -> float:
        """The estimated relative error from the order of the series, where the motion is largest.

        There is a warning if it is above 2%, or above the tolerance that the model was built to if that is larger.
        """
        return self._envelope.error

    def waveform(self, probe: str, time: ArrayLike) -> Reals:
        """Return a probe's instantaneous value, static part included.

        Parameters
        ----------
        probe
            The name of the probe.
        time
            One time or an array of them, in seconds, anywhere from 0 to the duration of the transient.

        Returns
        -------
        numpy.ndarray
            The values in the probe's unit, in the shape of `time`.

        Raises
        ------
        InputError
            If a time is outside the transient, or if the model has no such probe.
        """
        return self._envelope.waveform(probe, time)

    def table(self) -> dict[str, Array]:
        """Return the envelope as a table with a row for each time.

        Returns
        -------
        dict[str, numpy.ndarray]
            The columns, under headings that give their SI units: the time, the frequency and each probe's amplitude.
        """
        probes = self._envelope.motion.model.probes
        columns = {"time (s)": self.time, "frequency (Hz)": self.frequency}
        for name, amplitude in self.amplitude.items():
            columns[heading("amplitude", name, probes[name].unit)] = amplitude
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
        """Plot a probe's amplitude: against the drive's frequency if that is swept, and otherwise against time.

        Parameters
        ----------
        probe
            The name of the probe, by default the first that moves.
        ax
            The axes to draw on, such as those of a frequency response for a sweep. By default pyplot makes a new
            figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes. Their data are in SI, and only their ticks are scaled.

        Raises
        ------
        InputError
            If the model has no such probe.
        """
        from ..plot.transient import plot_transient  # Matplotlib is slow to import.

        return plot_transient(self._envelope, probe, ax)
