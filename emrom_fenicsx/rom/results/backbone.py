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


@dataclass(frozen=True, eq=False, repr=False)
class Backbone:
    """The free vibrations of the first master, from rest upward."""

    _curve: BackboneCurve

    def __repr__(self) -> str:
        reached = ", ".join(f"{name}={values[-1]:.4g}" for name, values in self.amplitude.items())
        return f"Backbone({self.frequency[0]:.8g} to {self.frequency[-1]:.8g} Hz, up to {reached})"

    @property
    def frequency(self) -> Reals:
        """In Hz."""
        return self._curve.frequency

    @property
    def decay_rate(self) -> Reals:
        """In 1/s, of the envelope."""
        return self._curve.decay_rate

    @property
    def amplitude(self) -> Mapping[str, Reals]:
        """Half of each probe's peak-to-peak value."""
        return self._curve.amplitude

    @property
    def error(self) -> Reals:
        """Estimated, and relative: of the amplitude that goes with a frequency."""
        return self._curve.error

    @property
    def quality(self) -> Reals:
        """The quality factor; infinite without damping."""
        with np.errstate(divide="ignore"):
            return np.pi * self.frequency / (self.decay_rate + 0.0)

    def table(self) -> dict[str, Array]:
        probes = self._curve.free.probes
        amplitudes = {heading("amplitude", name, probes[name].unit): a for name, a in self.amplitude.items()}
        return {
            "frequency (Hz)": self.frequency,
            **amplitudes,
            "decay rate (1/s)": self.decay_rate,
            "error": self.error,
        }

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(self, probe: str | None = None, ax: Axes | None = None) -> Axes:
        """A probe's amplitude against the frequency; on the axes of a response, over that curve."""
        from ..plot.backbone import plot_backbone  # Matplotlib is slow to import.

        return plot_backbone(self._curve, probe, ax)
