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
    """The envelope of a motion, at evenly spaced times."""

    _envelope: Envelope

    def __repr__(self) -> str:
        largest = ", ".join(f"{name}={values.max():.5g}" for name, values in self.amplitude.items())
        return f"Transient({self._envelope.motion.carrier.duration:.4g} s, up to {largest})"

    @property
    def time(self) -> Reals:
        """In seconds."""
        return self._envelope.time

    @property
    def frequency(self) -> Reals:
        """In Hz: the drive's in a sweep, and the first master's in a ring-down."""
        return self._envelope.frequency

    @property
    def amplitude(self) -> Mapping[str, Reals]:
        """Half of each probe's peak-to-peak value in the cycle around that time."""
        return self._envelope.amplitude

    @property
    def error(self) -> float:
        """Estimated and relative, from the order of the series, where the motion is largest."""
        return self._envelope.error

    def waveform(self, probe: str, time: ArrayLike) -> Reals:
        """A probe's value, static part included, at any times within the transient."""
        return self._envelope.waveform(probe, time)

    def table(self) -> dict[str, Array]:
        probes = self._envelope.motion.model.probes
        amplitudes = {heading("amplitude", name, probes[name].unit): each for name, each in self.amplitude.items()}
        return {"time (s)": self.time, "frequency (Hz)": self.frequency, **amplitudes}

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(self, probe: str | None = None, ax: Axes | None = None) -> Axes:
        """A probe's amplitude: against time for a ring-down; against frequency, as over a response, for a sweep."""
        from ..plot.transient import plot_transient  # Matplotlib is slow to import.

        return plot_transient(self._envelope, probe, ax)
