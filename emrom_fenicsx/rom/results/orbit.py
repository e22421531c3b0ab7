"""One steady state of a reduced model, and what is measured on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..steady.solver.continuation import BifurcationKind
from ..steady.state import SteadyState


@dataclass(frozen=True)
class Current:
    """The current that flows into a conductor in a steady state, as phasors in amperes.

    `Orbit.currents` holds one for each conductor. A phasor I stands for |I| sin(Ωt + arg I), just as a voltage is
    dc + ac sin(Ωt + phase).

    Attributes
    ----------
    total
        The whole current at the drive frequency, in A.
    feedthrough
        The part of `total` that would flow with the solid held still, in A. It is the capacitance matrix at the bias
        times dV/dt, or 0 if the model has no such matrix.
    harmonics
        The whole current in A at each multiple h of the drive frequency, such as 0.5, 1 or 2. There a phasor I stands
        for |I| sin(hΩt + arg I).
    """

    total: complex
    feedthrough: complex
    harmonics: Mapping[float, complex]

    @property
    def motional(self) -> complex:
        """The part of the current that the motion causes, in A: `total` less `feedthrough`."""
        return self.total - self.feedthrough


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """A periodic steady state of a reduced model, at one frequency and one level of the drive.

    Orbits come from a `Response` and from `ReducedModel.fold_onset`.
    """

    _state: SteadyState

    def __repr__(self) -> str:
        amplitudes = ", ".join(f"{name}={value:.5g}" for name, value in self.amplitude.items())
        stability = "stable" if self.stable else "unstable"
        kind = self.bifurcation or stability
        return f"Orbit({self.frequency:.8g} Hz, drive={self.drive:.4g}, {amplitudes}, {kind}, error={self.error:.2%})"

    @property
    def frequency(self) -> float:
        """The drive's frequency Ω/2π, in Hz."""
        return self._state.frequency

    @property
    def drive(self) -> float:
        """The factor on the AC amplitudes that the model was built with."""
        return self._state.drive

    @property
    def amplitude(self) -> Mapping[str, float]:
        """Half of each probe's peak-to-peak value, by the probe's name and in its unit: metres for a displacement."""
        return self._state.amplitude

    @property
    def period_multiple(self) -> int:
        """The number of periods of the drive after which the motion repeats."""
        return self._state.period_multiple

    @property
    def stable(self) -> bool:
        """Whether no disturbance grows, in the masters or in the watched modes. A special point counts as unstable."""
        return self._state.stable

    @property
    def growth_rate(self) -> float:
        """The largest real part of a Floquet exponent, in 1/s. It is negative if every disturbance decays."""
        return self._state.growth_rate

    @property
    def bifurcation(self) -> BifurcationKind | None:
        """The kind of bifurcation at a special point, and `None` elsewhere.

        The kinds are `"fold"`, `"period doubling"`, `"branch point"` and `"torus"`.
        """
        return self._state.bifurcation

    @property
    def error(self) -> float:
        """The estimated relative error of the amplitude of the first probe that moves: the sum of `error_parts`.

        It is how far the plotted curve moves under the terms that the model holds beyond its own O(p, q). At a peak
        that is the error of the height, and on a gentle slope about that of the amplitude. At a fold it is half the
        relative error of the fold's distance from the linear resonance. Where the amplitude is below 1% of the
        peak, the error is relative to that 1%.

        The estimate covers the reduction only, not the mesh or the formulation, and it is not a bound.
        """
        return self._state.error

    @property
    def error_parts(self) -> Mapping[str, float]:
        """The share of `error` that is due to each cause.

        - `"order"`: the terms beyond the model's order p. Raise it, or lower the drive.
        - `"forcing_order"`: the terms beyond its degree q in the drive. Raise the forcing order.
        - `"detuning"`: the distance from the model's `drive_frequency`. Narrow the window, or change `drive_ratio`.
        - `"parameter"`, only after `ReducedModel.at`: the terms beyond its order in the parameters. Raise that order.
        - `"resonance"`, only on a rational curve: the overtones, where the motion shifts another mode onto one of them.
        """
        return self._state.error_parts

    @cached_property
    def currents(self) -> dict[str, Current]:
        """The current into each conductor, by the conductor's name, as phasors in amperes."""
        feedthrough = self._state.feedthrough_currents()
        return {
            name: Current(total=harmonics.get(1.0, 0j), feedthrough=feedthrough[name], harmonics=harmonics)
            for name, harmonics in self._state.current_harmonics().items()
        }

    def harmonics(self, probe: str) -> dict[float, complex]:
        """Return a probe's mean value and the phasors of its harmonics.

        Parameters
        ----------
        probe
            The name of the probe.

        Returns
        -------
        dict[float, complex]
            A phasor Y in the probe's unit for each multiple h of the drive frequency, such as 0.5, 1 or 2. It stands
            for |Y| sin(hΩt + arg Y). The entry at 0 is the mean, static value included.

        Raises
        ------
        InputError
            If the model has no such probe.
        """
        return self._state.harmonics(probe)

    # The state's class belongs to the finite element side, which this package may not import.
    def fields(self, phase: float = 0.0) -> Any:
        """Return the full model's fields at one instant of the orbit.

        Parameters
        ----------
        phase
            The value of Ωt at that instant, in radians. The whole orbit takes 2π times `period_multiple`.

        Returns
        -------
        State
            A state of the full model. Like an equilibrium it has `probes`, `charges`, `function(name)` and `load()`,
            and `view.field` draws it.

        Raises
        ------
        InputError
            If the model has no fields, as after `load` without `load_fields`, or if `ReducedModel.at` has moved a
            parameter that is not the level of an input.
        """
        return self._state.fields(phase)


def steady_state_of(orbit: Orbit) -> SteadyState:
    """Return the record behind an orbit that a user hands back to the package."""
    return orbit._state  # noqa: SLF001
