"""The reduced model: a few polynomials, and what can be asked of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import pi
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from ..arrays import Complexes, Mask, Reals
from ..dpim import Monomials, Style
from ..errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .backbone import Backbone
    from .electrical import EquivalentCircuit
    from .equations import Equations
    from .orbit import Orbit
    from .response import Response
    from .transient import Transient
    from .tuning import Tuning


@dataclass(frozen=True)
class Signal:
    """An input as the model was built: dc + ac sin(Ωt + phase), with the phase in radians."""

    dc: float = 0.0
    ac: float = 0.0
    phase: float = 0.0
    unit: str = ""


@dataclass(frozen=True)
class Parameter:
    """A coordinate μ = (x − value) / scale, where x is the DC level of the named inputs, which move together."""

    name: str
    inputs: tuple[str, ...]
    value: float
    scale: float
    order: int


@dataclass(frozen=True, eq=False)
class Output:
    """A real quantity on the manifold, in SI: a coefficient for each monomial, with its static value first."""

    coefficients: Complexes
    unit: str = ""


class Manifold(Protocol):
    """The full fields that belong to a model. They stay with the finite element side."""

    def state(self, monomials: Monomials, values: Complexes) -> Any:
        """The fields where the given monomials have the given values, and all others are left out."""


@dataclass(frozen=True, eq=False, repr=False)
class ReducedModel:
    """ż = f(z, z̄, ζ, ζ̄, μ) in 1/s, and outputs in the same monomials; see `dpim.Coordinates`.

    The model proper is the terms of O(`order`, `forcing_order`) without δ. Steady states also take the
    terms that are linear in δ. Any others that `monomials` holds serve only to estimate the error.
    """

    monomials: Monomials
    dynamics: Complexes
    """A row for each monomial, a column for each master's z."""
    order: int
    forcing_order: int
    style: Style
    masters: tuple[int, ...]
    """Mode numbers, from 1."""
    drive_frequency: float
    """Ω₀/2π, in Hz."""
    probes: Mapping[str, Output]
    inputs: Mapping[str, Signal] = field(default_factory=dict)
    charges: Mapping[str, Output] = field(default_factory=dict)
    """The charge that goes with each input that is a conductor's voltage, in the order of the conductors."""
    capacitance: Reals | None = None
    """Between the conductors of `charges`, at the bias, with the solid held still."""
    parameters: tuple[Parameter, ...] = ()
    mode_frequencies: tuple[float, ...] = ()
    """In Hz, of modes 1, 2, …, masters or not."""
    mode_coordinates: tuple[Output, ...] = ()
    """The motion's mass-normalised coordinate along each of those modes."""
    provenance: Mapping[str, Any] = field(default_factory=dict)
    """What the model was built from, as JSON values."""
    manifold: Manifold | None = None
    _rougher: ReducedModel | None = None
    """For a model taken `at` some values of its parameters: the same, one order lower in them, to judge its error."""

    def __repr__(self) -> str:
        return (
            f"ReducedModel(O({self.order},{self.forcing_order}), {self.style}, masters={list(self.masters)}, "
            f"frequency={self.frequency:.6g} Hz, probes={list(self.probes)})"
        )

    @property
    def eigenvalues(self) -> Complexes:
        """λ of each master, in 1/s."""
        unit = np.eye(len(self.masters), self.monomials.coordinates.size, dtype=np.int64)
        return self.dynamics[self.monomials.index(unit)].diagonal()

    @property
    def frequency(self) -> float:
        """The first master's natural frequency |λ|/2π, in Hz."""
        return float(abs(self.eigenvalues[0])) / (2 * pi)

    def _terms(self, order: int | None = None, forcing_order: int | None = None, detuning_order: int = 0) -> Mask:
        """Which of the monomials belong to O(p, q), by default the model's own, with δ up to the given degree."""
        p, q = self.order if order is None else order, self.forcing_order if forcing_order is None else forcing_order
        exponents, coordinates = self.monomials.exponents, self.monomials.coordinates
        in_drive, in_detuning = exponents[:, coordinates.drive].sum(axis=1), exponents[:, coordinates.detuning]
        return (self.monomials.degree - in_detuning <= p) & (in_drive <= q) & (in_detuning <= detuning_order)

    def _probe_name(self, name: str | None = None) -> str:
        """The given name if the model has that probe, or by default its first."""
        if name is None and self.probes:
            return next(iter(self.probes))
        if name is None or name not in self.probes:
            wanted = "no probe" if name is None else f'no probe "{name}"'
            raise InputError(f"The model has {wanted}. Its probes are: {', '.join(self.probes) or 'none'}.")
        return name

    def truncated(self, order: int | None = None, forcing_order: int | None = None) -> ReducedModel:
        """The same model at a lower order. The terms left out still serve to estimate its error."""
        p = self.order if order is None else order
        q = min(self.forcing_order, p) if forcing_order is None else forcing_order
        if not (1 <= p <= self.order and 0 <= q <= min(p, self.forcing_order)):
            raise InputError(
                f"O({p},{q}) is not a truncation of a model of O({self.order},{self.forcing_order}). "
                "Ask for lower orders, or reduce again."
            )
        return replace(self, order=p, forcing_order=q)

    def frequency_response(self, start: float, stop: float, drive: float = 1.0) -> Response:
        """The steady states between two drive frequencies in Hz, at `drive` times the model's AC amplitudes."""
        from .response import frequency_response

        return frequency_response(self, start, stop, drive)

    def drive_response(self, frequency: float, start: float, stop: float) -> Response:
        """The steady states at one frequency in Hz, between two factors on the model's AC amplitudes."""
        from .response import drive_response

        return drive_response(self, frequency, start, stop)

    def fold_onset(self) -> Orbit | None:
        """The steady state at which folds first appear as the drive rises, or None if they never do."""
        from .limits import fold_onset

        return fold_onset(self)

    def drive_limit(self, start: float, stop: float, tolerance: float) -> float:
        """The largest drive at which the whole curve between two frequencies meets a tolerance; 0 if none does."""
        from .limits import drive_limit

        return drive_limit(self, start, stop, tolerance)

    def af_coefficient(self) -> dict[str, float | None]:
        """κ in f = f₀(1 + κA²) for each probe's amplitude A; None at a node of the first master or below order 3."""
        from .backbone import af_coefficient

        return af_coefficient(self)

    def backbone(self, amplitude: float | None = None) -> Backbone:
        """The first master's free frequency and damping, up to an amplitude of the first probe that moves."""
        from .backbone import backbone

        return backbone(self, amplitude)

    def plot_convergence(self, start: float, stop: float, probe: str | None = None, drive: float = 1.0) -> Figure:
        """The frequency response at each lower order, and at each lower order in the drive."""
        from .plots import plot_convergence

        return plot_convergence(self, start, stop, probe, drive)

    def plot_manifold(
        self, height: str | int, probe: str | None = None, amplitude: float | None = None, ax: Axes | None = None
    ) -> Axes:
        """Another probe, a conductor's charge or a mode number's coordinate over a probe's phase plane."""
        from .plots import plot_manifold

        return plot_manifold(self, height, probe, amplitude, ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as plain arrays and JSON, for `load`."""
        from .storage import save

        save(self, path)

    def equations(self, form: Literal["complex", "real", "polar"] = "complex") -> Equations:
        """The reduced equations, as text and as mathematics in Jupyter."""
        from .equations import equations

        return equations(self, form)

    def ring_down(self, start: float | Orbit, duration: float | None = None) -> Transient:
        """The free decay from a steady state whose drive stops, or from a displacement of the first probe that moves.

        By default it lasts until a linear decay would be down to 1%.
        """
        from .transient import ring_down

        return ring_down(self, start, duration)

    def sweep(self, start: float, stop: float, duration: float, drive: float = 1.0) -> Transient:
        """The motion from rest while the drive's frequency goes linearly between two values in Hz, or stays at one."""
        from .transient import sweep

        return sweep(self, start, stop, duration, drive)

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> ReducedModel:
        """The model, without parameters, at the given values of them. Those not named stay as it was built."""
        from .tuning import at

        return at(self, {**(values or {}), **named})

    def tuning(self, values: Sequence[float], parameter: str | None = None) -> Tuning:
        """Frequency, A-f coefficient, static values and capacitance against a parameter, by default the first."""
        from .tuning import tuning

        return tuning(self, values, parameter)

    def equivalent_circuit(
        self, conductor: str, sense: str | None = None, master: int | None = None
    ) -> EquivalentCircuit:
        """The Butterworth–Van Dyke circuit from a voltage on `conductor` to the current into it, or out of `sense`.

        `master` is a mode number, by default the first master's.
        """
        from .electrical import equivalent_circuit

        return equivalent_circuit(self, conductor, sense, master)

    def export(
        self, path: str | PathLike[str], format: Literal["spice", "verilog-a", "python"], name: str = "device"
    ) -> None:
        """Write a circuit model for another simulator. `name` is that of the subcircuit or the module."""
        from .export import export

        export(self, path, format, name)
