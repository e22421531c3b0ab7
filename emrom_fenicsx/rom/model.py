"""The reduced model: a few polynomials, and what can be asked of them.

Methods that need SciPy, Matplotlib or Jinja import their work when called, which keeps loading a model quick.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Literal

from ..errors import warn
from .core.data import ModelData
from .core.truncation import truncated
from .io.storage import archive
from .results.backbone import Backbone
from .results.circuit import EquivalentCircuit
from .results.equations import Equations
from .results.orbit import Orbit, steady_state_of
from .results.response import Response
from .results.transient import Transient
from .results.tuning import Tuning
from .steady.backbone import af_coefficient, backbone
from .steady.electrical import circuit_elements
from .steady.limits import drive_limit, fold_onset
from .steady.response import solve
from .steady.solver.sweep import Sweep, drive_sweep, frequency_sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ReducedModel(ModelData):
    """ż = f(z, z̄, ζ, ζ̄, μ) in 1/s, and outputs in the same monomials; see `dpim.Coordinates`.

    The model proper is the terms of O(`order`, `forcing_order`) without δ. Steady states also take the
    terms that are linear in δ. Any others that `monomials` holds serve only to estimate the error.
    """

    def __repr__(self) -> str:
        return (
            f"ReducedModel(O({self.order},{self.forcing_order}), {self.style}, masters={list(self.masters)}, "
            f"frequency={self.frequency:.6g} Hz, probes={list(self.probes)})"
        )

    def truncated(self, order: int | None = None, forcing_order: int | None = None) -> ReducedModel:
        """The same model at a lower order. The terms left out still serve to estimate its error."""
        return truncated(self, order, forcing_order)

    def frequency_response(self, start: float, stop: float, drive: float = 1.0) -> Response[ReducedModel]:
        """The steady states between two drive frequencies in Hz, at `drive` times the model's AC amplitudes."""
        return self._response(frequency_sweep(start, stop, drive))

    def drive_response(self, frequency: float, start: float, stop: float) -> Response[ReducedModel]:
        """The steady states at one frequency in Hz, between two factors on the model's AC amplitudes."""
        return self._response(drive_sweep(frequency, start, stop))

    def fold_onset(self) -> Orbit | None:
        """The steady state at which folds first appear as the drive rises, or None if they never do."""
        state = fold_onset(self)
        return None if state is None else Orbit(state)

    def drive_limit(self, start: float, stop: float, tolerance: float) -> float:
        """The largest drive at which the whole curve between two frequencies meets a tolerance; 0 if none does."""
        return drive_limit(self, start, stop, tolerance)

    def af_coefficient(self) -> dict[str, float | None]:
        """κ in f = f₀(1 + κA²) for each probe's amplitude A; None at a node of the first master or below order 3."""
        return af_coefficient(self)

    def backbone(self, amplitude: float | None = None) -> Backbone:
        """The first master's free frequency and damping, up to an amplitude of the first probe that moves."""
        return Backbone(backbone(self, amplitude))

    def plot_convergence(self, start: float, stop: float, probe: str | None = None, drive: float = 1.0) -> Figure:
        """The frequency response at each lower order, and at each lower order in the drive."""
        from .plot.response import plot_convergence

        return plot_convergence(self, start, stop, probe, drive)

    def plot_manifold(
        self, height: str | int, probe: str | None = None, amplitude: float | None = None, ax: Axes | None = None
    ) -> Axes:
        """Another probe, a conductor's charge or a mode number's coordinate over a probe's phase plane."""
        from .plot.manifold import plot_manifold

        return plot_manifold(self, height, probe, amplitude, ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as plain arrays and JSON, for `load`."""
        archive.save(self, path)

    def equations(self, form: Literal["complex", "real", "polar"] = "complex") -> Equations:
        """The reduced equations, as text and as mathematics in Jupyter."""
        from .io.equations import equations

        written = equations(self, form)
        return Equations(written.text, written.latex)

    def ring_down(self, start: float | Orbit, duration: float | None = None) -> Transient:
        """The free decay from a steady state whose drive stops, or from a displacement of the first probe that moves.

        By default it lasts until a linear decay would be down to 1%.
        """
        from .transient.ring_down import ring_down

        initial = steady_state_of(start) if isinstance(start, Orbit) else start
        return Transient(ring_down(self, initial, duration))

    def sweep(self, start: float, stop: float, duration: float, drive: float = 1.0) -> Transient:
        """The motion from rest while the drive's frequency goes linearly between two values in Hz, or stays at one."""
        from .transient.sweep import sweep

        return Transient(sweep(self, start, stop, duration, drive))

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> ReducedModel:
        """The model, without parameters, at the given values of them. Those not named stay as it was built."""
        from .tuning.at import at

        return at(self, {**(values or {}), **named})

    def tuning(self, values: Sequence[float], parameter: str | None = None) -> Tuning:
        """Frequency, A-f coefficient, static values and capacitance against a parameter, by default the first."""
        from .tuning.curves import tuning

        return Tuning(tuning(self, values, parameter))

    def equivalent_circuit(
        self, conductor: str, sense: str | None = None, master: int | None = None
    ) -> EquivalentCircuit:
        """The Butterworth–Van Dyke circuit from a voltage on `conductor` to the current into it, or out of `sense`.

        `master` is a mode number, by default the first master's.
        """
        return EquivalentCircuit(*circuit_elements(self, conductor, sense, master))

    def export(
        self, path: str | PathLike[str], format: Literal["spice", "verilog-a", "python"], name: str = "device"
    ) -> None:
        """Write a circuit model for another simulator. `name` is that of the subcircuit or the module."""
        from .io.export import export

        export(self, path, format, name)

    def _response(self, sweep: Sweep) -> Response[ReducedModel]:
        """Return the steady states of a sweep, and warn of every reason to doubt them."""
        curve = solve(self, sweep)
        for text in curve.warnings:
            warn(text)
        return Response(curve)


def load(path: str | PathLike[str]) -> ReducedModel:
    """Read a model that `ReducedModel.save` wrote."""
    return archive.load(path, ReducedModel)
