"""Curves of steady states against the frequency or the level of the drive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Generic, cast

import numpy as np

from ...arrays import Array, Mask, Reals
from ..core.data import ModelData, ModelT
from ..core.probes import probe_name
from ..io.table import heading, write_csv
from ..steady.curve import ResponseCurve
from ..steady.state import SteadyState
from .orbit import Orbit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """One connected curve of steady states.

    `Response.branches` holds them. Each array has an entry for each of the `orbits`.

    Attributes
    ----------
    orbits
        The steady states in their order along the curve, special points included.
    """

    orbits: tuple[Orbit, ...]

    def __repr__(self) -> str:
        return f"Branch({len(self.orbits)} orbits, {self.frequency.min():.8g} to {self.frequency.max():.8g} Hz)"

    @property
    def frequency(self) -> Reals:
        """The drive's frequency at each orbit, in Hz."""
        return np.array([orbit.frequency for orbit in self.orbits])

    @property
    def drive(self) -> Reals:
        """The factor on the model's AC amplitudes at each orbit."""
        return np.array([orbit.drive for orbit in self.orbits])

    @property
    def amplitude(self) -> dict[str, Reals]:
        """Half of each probe's peak-to-peak value at each orbit, by the probe's name and in its unit."""
        probes = self.orbits[0].amplitude.keys()
        return {name: np.array([orbit.amplitude[name] for orbit in self.orbits]) for name in probes}

    @property
    def stable(self) -> Mask:
        """Whether each orbit is stable. A special point counts as unstable."""
        return np.array([orbit.stable for orbit in self.orbits])

    @property
    def error(self) -> Reals:
        """The estimated relative error of each orbit. See `Orbit.error`."""
        return np.array([orbit.error for orbit in self.orbits])


@dataclass(frozen=True, eq=False, repr=False)
class Response(Generic[ModelT]):
    """Every branch of steady states in a range of the drive's frequency or level.

    `ReducedModel.frequency_response` returns one in which the frequency is varied, in Hz.
    `ReducedModel.drive_response` returns one in which the drive is varied, as a factor on the AC amplitudes.
    """

    _curve: ResponseCurve

    def __repr__(self) -> str:
        return f"Response({len(self.branches)} branches, peak={self.peak}, folds={self.folds})"

    @property
    def model(self) -> ModelT:
        """The `ReducedModel` whose steady states these are.

        It is the model that was asked, unless that has no steady state in the range. It is then a truncation of
        that model, and a warning says so.
        """
        # The class is generic so that it need not import `ReducedModel`, which imports it.
        return cast(ModelT, self._curve.model)

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        """The separate curves of steady states. There are none if nothing is driven."""
        return tuple(Branch(self._orbits_of(states)) for states in self._curve.branches)

    @property
    def orbits(self) -> tuple[Orbit, ...]:
        """The steady states of all branches, one branch after another."""
        return self._orbits_of(self._curve.orbits)

    @property
    def peak(self) -> Orbit | None:
        """The orbit at which the first probe that moves has its largest amplitude, or `None` if nothing is driven."""
        if self._curve.peak is None:
            return None
        return self._orbit_by_state[self._curve.peak]

    @property
    def special_points(self) -> tuple[Orbit, ...]:
        """The orbits that are bifurcations, by rising frequency or drive.

        The `bifurcation` of each is `"fold"`, `"period doubling"`, `"branch point"` or `"torus"`. Where several of one
        kind meet or mirror each other at the same frequency or drive, one stands for them all.
        """
        return self._orbits_of(self._curve.special_points)

    @property
    def folds(self) -> list[float]:
        """The frequencies of the folds in Hz, in rising order, or their drives if the drive is varied."""
        return self._curve.bifurcation_values("fold")

    @property
    def period_doublings(self) -> list[float]:
        """The frequencies of the period doublings in Hz, in rising order, or their drives if the drive is varied."""
        return self._curve.bifurcation_values("period doubling")

    @property
    def error(self) -> float:
        """The largest estimated relative error of any orbit. See `Orbit.error`."""
        return self._curve.error

    @property
    def error_parts(self) -> dict[str, float]:
        """The largest share that each cause has in the error of any orbit. See `Orbit.error_parts`."""
        return self._curve.error_parts

    @property
    def rational(self) -> bool:
        """Whether Padé approximants took the place of the series, which converge slowly or not at all here."""
        return self._curve.rational

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the curve, each with its remedy. They were also issued as a `ResultWarning` each."""
        return self._curve.warnings

    def at(self, value: float) -> list[Orbit]:
        """Find every steady state at one frequency, or at one drive if the drive is varied.

        Parameters
        ----------
        value
            The frequency in Hz, or the factor on the AC amplitudes. It need not be that of one of the `orbits`.

        Returns
        -------
        list[Orbit]
            The stable and unstable orbits there, by rising amplitude of the first probe that moves.

        Raises
        ------
        InputError
            If the value is outside the range of this response.
        """
        return [Orbit(state) for state in self._curve.at(value)]

    def table(self) -> dict[str, Array]:
        """Return the response as a table with a row for each orbit.

        Returns
        -------
        dict[str, numpy.ndarray]
            The columns, under headings that give their SI units: the branch's number from 1, the frequency, the
            drive, each probe's amplitude and phase, the stability, the period multiple, the kind of bifurcation, the
            error, and the amplitude and phase of each conductor's total and motional current. A phase is that of the
            part at the drive frequency, in radians against sin Ωt.
        """
        branch_numbers = []
        for number, branch in enumerate(self.branches, start=1):
            branch_numbers += [number] * len(branch.orbits)
        return {"branch": np.array(branch_numbers), **_orbit_columns(self.model, self.orbits)}

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write `table()` as a CSV file in UTF-8, with the headings in its first row and the stability as 1 or 0.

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

    def plot(
        self, probe: str | None = None, ax: Axes | None = None, *, label: str | None = None, color: str | None = None
    ) -> Axes:
        """Plot a probe's amplitude, with unstable parts dashed, special points marked and doubtful parts shaded.

        Parameters
        ----------
        probe
            The name of the probe, by default the first that moves.
        ax
            The axes to draw on, which may hold other curves. By default pyplot makes a new figure, and only then is
            it imported.
        label
            The curve's name in the legend. By default it has no entry there.
        color
            A Matplotlib colour for all branches, by default the next one of the axes.

        Returns
        -------
        matplotlib.axes.Axes
            The axes. Their data are in SI and only their ticks are scaled, so add your own points in Hz and metres.

        Raises
        ------
        InputError
            If the model has no such probe.
        """
        from ..plot.response import plot_response  # Matplotlib is slow to import.

        return plot_response(self._curve, probe, ax, label, color)

    @cached_property
    def _orbit_by_state(self) -> dict[SteadyState, Orbit]:
        """One orbit for each steady state, so that the peak is the very object that its branch holds."""
        return {state: Orbit(state) for state in self._curve.orbits}

    def _orbits_of(self, states: Sequence[SteadyState]) -> tuple[Orbit, ...]:
        """Return the orbits of some of this response's steady states."""
        return tuple(self._orbit_by_state[state] for state in states)


def judged_probe(response: Response[ModelT]) -> str:
    """Return the probe by which a response is judged: the first that moves, or else the model's first."""
    return probe_name(response.model, response._curve.reference.probe)  # noqa: SLF001


def overview_figure(response: Response[ModelT]) -> Figure:
    """Return the figure of a frequency response for a report, with its phase and its motional currents."""
    from ..plot.overview import plot_overview  # Matplotlib is slow to import.

    return plot_overview(response._curve)  # noqa: SLF001


def _orbit_columns(model: ModelData, orbits: Sequence[Orbit]) -> dict[str, Array]:
    """Return the columns of `Response.table` that describe the orbits themselves."""
    columns = {
        "frequency (Hz)": np.array([orbit.frequency for orbit in orbits]),
        "drive": np.array([orbit.drive for orbit in orbits]),
    }
    for name, probe in model.probes.items():
        at_drive_frequency = [orbit.harmonics(name).get(1.0, 0j) for orbit in orbits]
        columns[heading("amplitude", name, probe.unit)] = np.array([orbit.amplitude[name] for orbit in orbits])
        columns[heading("phase", name, "rad")] = np.angle(at_drive_frequency)

    columns["stable"] = np.array([orbit.stable for orbit in orbits])
    columns["period multiple"] = np.array([orbit.period_multiple for orbit in orbits])
    columns["bifurcation"] = np.array([orbit.bifurcation or "" for orbit in orbits])
    columns["error"] = np.array([orbit.error for orbit in orbits])

    for name in model.charges:
        currents = [orbit.currents[name] for orbit in orbits]
        parts = {
            "total current": np.array([current.total for current in currents]),
            "motional current": np.array([current.motional for current in currents]),
        }
        for part, phasors in parts.items():
            columns[heading(part, name, "A")] = np.abs(phasors)
            columns[heading(f"{part} phase", name, "rad")] = np.angle(phasors)
    return columns
