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


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """Steady states in their order along one curve, special points included."""

    orbits: tuple[Orbit, ...]

    def __repr__(self) -> str:
        return f"Branch({len(self.orbits)} orbits, {self.frequency.min():.8g} to {self.frequency.max():.8g} Hz)"

    @property
    def frequency(self) -> Reals:
        return np.array([each.frequency for each in self.orbits])

    @property
    def drive(self) -> Reals:
        return np.array([each.drive for each in self.orbits])

    @property
    def amplitude(self) -> dict[str, Reals]:
        return {name: np.array([each.amplitude[name] for each in self.orbits]) for name in self.orbits[0].amplitude}

    @property
    def stable(self) -> Mask:
        return np.array([each.stable for each in self.orbits])

    @property
    def error(self) -> Reals:
        return np.array([each.error for each in self.orbits])


@dataclass(frozen=True, eq=False, repr=False)
class Response(Generic[ModelT]):
    """Every branch of steady states in a range of the drive's frequency or level."""

    _curve: ResponseCurve

    def __repr__(self) -> str:
        return f"Response({len(self.branches)} branches, peak={self.peak}, folds={self.folds})"

    @property
    def model(self) -> ModelT:
        """The `ReducedModel` whose steady states these are."""
        # The class is generic so that it need not import `ReducedModel`, which imports it.
        return cast(ModelT, self._curve.model)

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        """The separate curves of steady states."""
        return tuple(Branch(self._orbits_of(states)) for states in self._curve.branches)

    @property
    def peak(self) -> Orbit | None:
        """Where the first probe that moves is largest. None if nothing is driven."""
        return None if self._curve.peak is None else self._orbit_by_state[self._curve.peak]

    @property
    def orbits(self) -> tuple[Orbit, ...]:
        """The steady states of all branches, one branch after another."""
        return self._orbits_of(self._curve.orbits)

    @property
    def special_points(self) -> tuple[Orbit, ...]:
        """The bifurcations in rising order, one for all that meet or mirror each other at a place."""
        return self._orbits_of(self._curve.special_points)

    @property
    def folds(self) -> list[float]:
        """In Hz, or as factors on the drive where that is varied."""
        return self._curve.places("fold")

    @property
    def period_doublings(self) -> list[float]:
        """In Hz, or as factors on the drive where that is varied."""
        return self._curve.places("period doubling")

    @property
    def error(self) -> float:
        """The largest estimated error of any orbit."""
        return self._curve.error

    @property
    def error_parts(self) -> dict[str, float]:
        """The largest share that each cause has in the error of any orbit."""
        return self._curve.error_parts

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the curve, each with its remedy."""
        return self._curve.warnings

    def at(self, value: float) -> list[Orbit]:
        """Every steady state at one frequency (or drive, where that is varied), by rising amplitude."""
        return [Orbit(state) for state in self._curve.at(value)]

    def table(self) -> dict[str, Array]:
        """A column for each quantity, with its unit in its name, and a row for each orbit."""
        numbers = [number for number, branch in enumerate(self.branches, 1) for _ in branch.orbits]
        return {"branch": np.array(numbers), **_orbit_columns(self.model, self.orbits)}

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(
        self, probe: str | None = None, ax: Axes | None = None, *, label: str | None = None, color: str | None = None
    ) -> Axes:
        """A probe's amplitude, with unstable parts dashed, special points marked and doubtful parts shaded."""
        from ..plot.response import plot_response  # Matplotlib is slow to import.

        return plot_response(self._curve, probe, ax, label, color)

    @cached_property
    def _orbit_by_state(self) -> dict[SteadyState, Orbit]:
        """One orbit for each steady state, so that the peak is the very object that its branch holds."""
        return {state: Orbit(state) for state in self._curve.orbits}

    def _orbits_of(self, states: Sequence[SteadyState]) -> tuple[Orbit, ...]:
        return tuple(self._orbit_by_state[state] for state in states)


def judged_probe(response: Response[ModelT]) -> str:
    """Return the probe by which a response is judged: the first that moves, or else the model's first."""
    return probe_name(response.model, response._curve.gauge.probe)  # noqa: SLF001


def _orbit_columns(model: ModelData, orbits: Sequence[Orbit]) -> dict[str, Array]:
    """Phases are those of the part at the drive frequency, against sin Ωt."""
    columns = {
        "frequency (Hz)": np.array([each.frequency for each in orbits]),
        "drive": np.array([each.drive for each in orbits]),
    }
    for name, probe in model.probes.items():
        columns[heading("amplitude", name, probe.unit)] = np.array([each.amplitude[name] for each in orbits])
        columns[heading("phase", name, "rad")] = np.angle([each.harmonics(name).get(1.0, 0j) for each in orbits])
    columns |= {
        "stable": np.array([each.stable for each in orbits]),
        "period multiple": np.array([each.period_multiple for each in orbits]),
        "bifurcation": np.array([each.bifurcation or "" for each in orbits]),
        "error": np.array([each.error for each in orbits]),
    }
    for name in model.charges:
        for part in ("total", "motional"):
            phasors = np.array([getattr(each.currents[name], part) for each in orbits])
            columns[heading(f"{part} current", name, "A")] = np.abs(phasors)
            columns[heading(f"{part} current phase", name, "rad")] = np.angle(phasors)
    return columns
