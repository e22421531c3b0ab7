"""The response of the full model to a small drive."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, Complexes, Reals
from ..io.table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class LinearResponse:
    """The linearised full model's steady states, as `linear_response` gives them. A phasor Y is |Y| sin(Ωt + arg Y).

    Attributes
    ----------
    frequency : numpy.ndarray
        The drive's frequencies, in Hz.
    probes : dict of numpy.ndarray
        Each output's phasor at those, in its unit: metres for a displacement.
    currents : dict of numpy.ndarray
        The phasor of the whole current into each conductor, in A.
    """

    frequency: Reals
    probes: Mapping[str, Complexes]
    currents: Mapping[str, Complexes]
    _units: Mapping[str, str]

    def __repr__(self) -> str:
        return f"LinearResponse({len(self.frequency)} points, {self.frequency[0]:.6g} to {self.frequency[-1]:.6g} Hz)"

    def table(self) -> dict[str, Array]:
        """Return the response as a table with a row for each frequency.

        Returns
        -------
        dict[str, numpy.ndarray]
            The columns, under headings that give their SI units: the frequency, and the amplitude and the phase of
            each output and of each current.
        """
        columns: dict[str, Array] = {"frequency (Hz)": self.frequency}
        for name, phasors in self.probes.items():
            columns[heading("amplitude", name, self._units[name])] = np.abs(phasors)
            columns[heading("phase", name, "rad")] = np.angle(phasors)
        for name, phasors in self.currents.items():
            columns[heading("current", name, "A")] = np.abs(phasors)
            columns[heading("phase of current", name, "rad")] = np.angle(phasors)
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

    def plot(self) -> Figure:
        """Plot the amplitude and the phase of the first output that moves against the frequency.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. Its data are in SI, and only its ticks are scaled.
        """
        from ..plot.linear import plot_linear  # Matplotlib is slow to import.

        probe = moving_probe(self)
        return plot_linear(self.frequency, self.probes[probe], probe, self._units[probe])


# An output counts as moving if it has this share of the largest with its unit.
_MOVING = 1e-3


def moving_probe(response: LinearResponse) -> str:
    """Return the name of the first output that moves."""
    sizes = {name: np.abs(each).max() for name, each in response.probes.items()}
    units = response._units  # noqa: SLF001  As a method, this function would be a public name.
    largest = {unit: max(sizes[name] for name in sizes if units[name] == unit) for unit in units.values()}
    return next(name for name, size in sizes.items() if size >= _MOVING * largest[units[name]])
