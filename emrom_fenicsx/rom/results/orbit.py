"""One steady state of a reduced model, and what is measured on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..steady.solver.continuation import Kind
from ..steady.state import SteadyState


@dataclass(frozen=True)
class Current:
    """The current into a conductor, in A. A phasor I stands for |I| sin(Ωt + arg I), like the voltages."""

    total: complex
    feedthrough: complex
    """What would flow with the solid held still: the capacitance matrix times dV/dt."""
    harmonics: Mapping[float, complex]
    """The total at every multiple of the drive frequency."""

    @property
    def motional(self) -> complex:
        return self.total - self.feedthrough


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """A periodic steady state at a drive `frequency` in Hz, and at `drive` times the model's AC amplitudes."""

    _state: SteadyState

    def __repr__(self) -> str:
        amplitudes = ", ".join(f"{name}={value:.5g}" for name, value in self.amplitude.items())
        state = self.bifurcation or ("stable" if self.stable else "unstable")
        return f"Orbit({self.frequency:.8g} Hz, drive={self.drive:.4g}, {amplitudes}, {state}, error={self.error:.2%})"

    @property
    def frequency(self) -> float:
        """The drive's frequency, in Hz."""
        return self._state.frequency

    @property
    def drive(self) -> float:
        """The factor on the model's AC amplitudes."""
        return self._state.drive

    @property
    def period_multiple(self) -> int:
        """After how many periods of the drive the motion repeats."""
        return self._state.period_multiple

    @property
    def amplitude(self) -> Mapping[str, float]:
        """Half of each probe's peak-to-peak value."""
        return self._state.amplitude

    @property
    def error(self) -> float:
        """The estimated relative error, from the reduction, of the amplitude of the first probe that moves."""
        return self._state.error

    @property
    def error_parts(self) -> Mapping[str, float]:
        """The shares of `error` that are due to "order", "forcing_order", "detuning" and, after `at`, "parameter"."""
        return self._state.error_parts

    @property
    def bifurcation(self) -> Kind | None:
        """One of "fold", "period doubling", "branch point" and "torus" at a special point, else None."""
        return self._state.bifurcation

    @property
    def stable(self) -> bool:
        """Whether no disturbance grows. A special point counts as unstable."""
        return self._state.stable

    @property
    def growth_rate(self) -> float:
        """The largest real part of a Floquet exponent, in 1/s."""
        return self._state.growth_rate

    def harmonics(self, probe: str) -> dict[float, complex]:
        """A phasor Y for each multiple h of the drive frequency, meaning |Y| sin(hΩt + arg Y); at 0, the mean."""
        return self._state.harmonics(probe)

    @cached_property
    def currents(self) -> dict[str, Current]:
        """For each conductor, the current at the drive frequency."""
        feedthrough = self._state.feedthrough_currents()
        return {
            name: Current(harmonics.get(1.0, 0j), feedthrough[name], harmonics)
            for name, harmonics in self._state.current_harmonics().items()
        }

    def fields(self, phase: float = 0.0) -> Any:
        """The full fields at the instant when Ωt equals `phase`, in radians."""
        return self._state.fields(phase)


def steady_state_of(orbit: Orbit) -> SteadyState:
    """Return the record behind an orbit that a user hands back to the package."""
    return orbit._state  # noqa: SLF001
