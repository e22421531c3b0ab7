"""The reduced model: a few polynomials, and what can be asked of them.

A method whose work needs SciPy, Matplotlib, Jinja or pydantic imports it when called, which saves start-up time.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Literal

from ..errors import warn
from .core.data import ModelData
from .core.truncation import truncated
from .results.backbone import Backbone
from .results.circuit import EquivalentCircuit, circuit_of
from .results.equations import Equations
from .results.orbit import Orbit, steady_state_of
from .results.response import Response
from .results.transient import Transient
from .results.tuning import Tuning
from .steady.backbone import af_coefficient, backbone
from .steady.electrical import circuit_elements
from .steady.limits import drive_limit, fold_onset
from .steady.response import response_curve, with_doubts_of_fields
from .steady.solver.sweep import Sweep, drive_sweep, frequency_sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ReducedModel(ModelData):
    """A device's dynamics on an invariant manifold, as a few polynomials.

    A model comes from `reduce`, `circuit_model` or `load`, and never changes. Its methods need neither DOLFINx nor
    MPI. All values are in SI, with frequencies in Hz and phases in radians. A `drive` is a factor on the AC
    amplitudes that the model was built with.

    The equations are ż = f(z, z̄, ζ, ζ̄, δ, μ), and every output is a polynomial in the same coordinates:

    - z has a complex entry for each master mode, of arbitrary scale, and z̄ is its conjugate.
    - ζ = ε exp(iΩt) is the drive, where ε = 1 gives each input dc + ac sin(Ωt + phase).
    - δ = Ω/Ω₀ − 1 is the detuning from the drive frequency that the model was built at.
    - μ has a real entry for each parameter.

    The model proper is the terms of O(p, q) without δ. Steady states also take the terms that are linear in δ. All
    other terms that the model holds serve only to estimate its error.

    Attributes
    ----------
    frequency : float
        The first master's natural frequency |λ|/2π, in Hz.
    eigenvalues : numpy.ndarray
        The complex eigenvalue λ of each master, in 1/s.
    masters : tuple[int, ...]
        The numbers of the master modes, counted from 1.
    order : int
        The p of O(p, q): the highest total degree of the model proper.
    forcing_order : int
        The q of O(p, q): its highest degree in the drive.
    style : str
        The style of the parametrisation: `"complex-normal-form"`, `"real-normal-form"` or `"graph"`.
    drive_frequency : float
        The drive frequency Ω₀/2π that the model was built at, in Hz.
    inputs : Mapping[str, Signal]
        The signal on each input as the model was built, with its `dc`, `ac`, `phase` and `unit`.
    parameters : tuple
        The quantities x that are coordinates, μ = (x − value) / scale. Each has a `name`, the names of the `inputs`
        that it moves, that `value` and `scale` in SI, and its `order`.
    probes : Mapping[str, Output]
        The polynomial of each probe: its `unit`, and its `coefficients` in SI, one for each monomial with the static
        value first.
    charges : Mapping[str, Output]
        The polynomial of each conductor's charge in C, under the name of the input that is its voltage.
    capacitance : numpy.ndarray | None
        Maxwell's capacitance matrix in F, in the order of `charges`, at the bias and with the solid held still. It
        is `None` if there are no conductors, or where `at` cannot tell it.
    mode_numbers : tuple[int, ...]
        The modes that the model watches, the masters among them. They are 1, 2, …, unless a master lies far up the
        spectrum.
    mode_frequencies : tuple[float, ...]
        The frequencies in Hz of those modes.
    mode_coordinates : tuple[Output, ...]
        The polynomial of the motion's mass-normalised coordinate along each of those modes, in m √kg.
    monomials : Monomials
        The monomials that all the polynomials share. Their `exponents` have a row for each monomial, and a column
        for each of z₁ … zₘ, z̄₁ … z̄ₘ, ζ, ζ̄, δ, μ₁ … μₖ.
    dynamics : numpy.ndarray
        The complex coefficients of f in 1/s, with a row for each monomial and a column for each master.
    provenance : Mapping
        What the model was built from, as JSON values: for example the package's `version`, the full model's `dofs`
        and the `seconds` that the reduction took.
    manifold : Manifold | None
        The full fields, which `Orbit.fields` evaluates. After `load` it is `None`, and `load_fields` restores it.
    rational : bool
        Whether curves and backbones may use Padé approximants where the series converge slowly or not at all. That
        needs one master in complex normal form. `dataclasses.replace(model, rational=False)` switches it off.
    """

    def __repr__(self) -> str:
        return (
            f"ReducedModel(O({self.order},{self.forcing_order}), {self.style}, masters={list(self.masters)}, "
            f"frequency={self.frequency:.6g} Hz, probes={list(self.probes)})"
        )

    def frequency_response(self, start: float, stop: float, drive: float = 1.0) -> Response[ReducedModel]:
        """Find every steady state in a window of drive frequencies.

        Parameters
        ----------
        start, stop
            The ends of the window, in Hz, in either order.
        drive
            The factor on the model's AC amplitudes, which is 0 or more.

        Returns
        -------
        Response
            The branches of stable and unstable steady states. There are none if nothing is driven.

        Raises
        ------
        InputError
            If the ends are not two different positive frequencies, if the drive is negative, or if the model's
            orders are too low for its resonance, as a forcing order of 1 is at a `drive_ratio` of 0.5.
        NoSolutionError
            If the series has no steady state in the window, at the model's order or at any lower one.

        Warns
        -----
        ResultWarning
            For each reason to doubt the curve. `Response.warnings` keeps the texts.
        """
        return self._response(frequency_sweep(start, stop, drive))

    def drive_response(self, frequency: float, start: float, stop: float) -> Response[ReducedModel]:
        """Find every steady state in a range of drives, at one frequency.

        Parameters
        ----------
        frequency
            The drive's frequency, in Hz.
        start, stop
            The ends of the range, as factors on the model's AC amplitudes, in either order.

        Returns
        -------
        Response
            The branches of stable and unstable steady states. Its folds and its `at` are in terms of the drive.

        Raises
        ------
        InputError
            If the frequency is not positive, if the ends are not two different factors of 0 or more, or if the
            model's orders are too low for its resonance.
        NoSolutionError
            If the series has no steady state in the range, at the model's order or at any lower one.

        Warns
        -----
        ResultWarning
            For each reason to doubt the curve. `Response.warnings` keeps the texts.
        """
        return self._response(drive_sweep(frequency, start, stop))

    def fold_onset(self) -> Orbit | None:
        """Find the steady state at which the frequency response first folds, as the drive rises.

        Returns
        -------
        Orbit | None
            That steady state, whose `drive` is the critical factor on the AC amplitudes, or `None` if the response
            never folds.

        Raises
        ------
        InputError
            If nothing is driven, or if the model's orders are too low for its resonance.

        Warns
        -----
        ResultWarning
            If the estimated error of that steady state is too large.
        """
        state = fold_onset(self)
        return None if state is None else Orbit(state)

    def drive_limit(self, start: float, stop: float, tolerance: float) -> float:
        """Find the largest drive at which the whole frequency response in a window meets a tolerance.

        Parameters
        ----------
        start, stop
            The ends of the window, in Hz.
        tolerance
            The largest estimated relative error to allow, such as 0.005.

        Returns
        -------
        float
            The factor on the model's AC amplitudes, to within 3%. It is 0 if no drive meets the tolerance.

        Raises
        ------
        InputError
            If the tolerance is not positive, if the ends are not two different positive frequencies, if nothing is
            driven, or if the model's orders are too low for its resonance.
        """
        return drive_limit(self, start, stop, tolerance)

    def af_coefficient(self) -> dict[str, float | None]:
        """Return the amplitude–frequency coefficient κ of the first master, in f = f₀(1 + κA²).

        A is a probe's amplitude, and f is the frequency of free vibration. κ is positive if the mode hardens and
        negative if it softens. It is the same in every style.

        Returns
        -------
        dict[str, float | None]
            κ for each probe, in the inverse square of the probe's unit: 1/m² for a displacement. It is `None` for
            a probe at a node of the first master, and for every probe below order 3.
        """
        return af_coefficient(self)

    def backbone(self, amplitude: float | None = None) -> Backbone:
        """Compute the frequency and damping of the first master's free vibration against its amplitude.

        The backbone is the same in every style.

        Parameters
        ----------
        amplitude
            The largest amplitude of the first probe that moves, in that probe's unit. By default the backbone goes
            as far as its estimated error allows.

        Returns
        -------
        Backbone
            The free vibrations, from rest up to that amplitude.

        Raises
        ------
        InputError
            If the amplitude is not positive, or is far beyond the range of the model.

        Warns
        -----
        ResultWarning
            If the estimated error becomes too large below the amplitude that was asked for.
        """
        return Backbone(backbone(self, amplitude))

    def ring_down(self, start: float | Orbit, duration: float | None = None) -> Transient:
        """Integrate the free decay from a steady state or from a displacement.

        Parameters
        ----------
        start
            Either an `Orbit` of this model, whose drive stops at t = 0, or a displacement from rest of the first
            probe that moves, in that probe's unit. The first master then starts from a turning point there.
        duration
            How long to integrate, in seconds. By default it is until a linear decay would be down to 1%.

        Returns
        -------
        Transient
            The envelope of the decay, and its waveform.

        Raises
        ------
        InputError
            If the orbit is at rest or belongs to a model with other coordinates; if the displacement is zero or far
            beyond the model's range, or no probe moves; if a model without damping is given no duration; or if the
            duration is under three cycles or over 50,000. In complex normal form, beats count towards that limit in
            place of cycles.
        NoSolutionError
            If the motion outgrows the series, or the device pulls in.

        Warns
        -----
        ResultWarning
            If the estimated error is too large.
        """
        from .transient.ring_down import ring_down

        initial = steady_state_of(start) if isinstance(start, Orbit) else start
        return Transient(ring_down(self, initial, duration))

    def sweep(self, start: float, stop: float, duration: float, drive: float = 1.0) -> Transient:
        """Integrate the motion from rest, while the drive's frequency changes linearly with time.

        A master that responds at a fraction of the drive's frequency gets a very small steady push. It stands in for
        noise, without which a parametric resonance never starts.

        Parameters
        ----------
        start, stop
            The drive's first and last frequency, in Hz. Equal frequencies give a start-up at that frequency.
        duration
            How long the sweep takes, in seconds.
        drive
            The factor on the model's AC amplitudes.

        Returns
        -------
        Transient
            The envelope of the motion, and its waveform.

        Raises
        ------
        InputError
            If a frequency or the drive is not positive, if nothing is driven, if the model's orders are too low for
            its resonance, or if the duration is under three cycles or over 50,000. In complex normal form, the beats
            between the drive and the masters count towards that limit in place of cycles.
        NoSolutionError
            If the motion outgrows the series, or the device pulls in.

        Warns
        -----
        ResultWarning
            If the estimated error is too large.
        """
        from .transient.sweep import sweep

        return Transient(sweep(self, start, stop, duration, drive))

    def truncated(self, order: int | None = None, forcing_order: int | None = None) -> ReducedModel:
        """Return the same model at a lower O(p, q).

        Parameters
        ----------
        order
            The new p, from 1 to the model's own, which is the default.
        forcing_order
            The new q, from 0 to the lesser of the new p and the model's own q, which is the default.

        Returns
        -------
        ReducedModel
            The model of that order. The terms that are left out still serve to estimate its error.

        Raises
        ------
        InputError
            If an order is out of its range.
        """
        return truncated(self, order, forcing_order)

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> ReducedModel:
        """Return the model at other values of its parameters, such as another bias.

        Write `model.at(beam=4.0)`, or `model.at({"left plate": 4.0})` for a name that is no Python identifier. A
        parameter that is not named keeps the value that the model was built at.

        Three things stay as built: the frequencies of the modes that are not masters, the capacitances within the
        swept conductors and within the others, and `drive_frequency`. The new `capacitance` is `None` if several
        parameters move. It is also `None` unless one of those two groups is a single conductor and the other is at
        one voltage.

        Parameters
        ----------
        values
            The value of each parameter by its name, in SI: volts for a bias.
        **named
            The same, as keyword arguments.

        Returns
        -------
        ReducedModel
            A model without parameters, rewritten about the equilibrium and the modes at those values. It can be saved,
            and the error of its curves has a further part, `"parameter"`. `verify` needs a model that is built at
            the bias itself.

        Raises
        ------
        InputError
            If the model has no parameter of a given name, or if a value is not finite.
        NoSolutionError
            If the model has no stable equilibrium there, as past pull-in.

        Warns
        -----
        ResultWarning
            If the values are outside the model's valid range. See `Tuning.valid_range`.
        """
        from .tuning.at import at

        return at(self, {**(values or {}), **named})

    def tuning(self, values: Sequence[float], parameter: str | None = None) -> Tuning:
        """Compute the frequencies, κ, the static values and the capacitance against a parameter, such as a bias.

        It works for any model with parameters, in any style.

        Parameters
        ----------
        values
            One or more values of the parameter, in SI: volts for a bias.
        parameter
            The name of the parameter, by default the model's first. The others stay as the model was built.

        Returns
        -------
        Tuning
            The quantities at each value. They are NaN where the model has no equilibrium, as past pull-in.

        Raises
        ------
        InputError
            If the model has no such parameter, or if the values are not a list of finite numbers.

        Warns
        -----
        ResultWarning
            If a value is outside the valid range, or has no equilibrium. `Tuning.warnings` keeps the texts.
        """
        from .tuning.curves import tuning

        return Tuning(tuning(self, values, parameter))

    def equivalent_circuit(
        self, conductor: str, sense: str | None = None, master: int | None = None
    ) -> EquivalentCircuit:
        """Return the Butterworth–Van Dyke circuit that a small voltage on a conductor sees.

        Every model with charges has one, driven or not. All other conductors stay at their DC voltages.

        Parameters
        ----------
        conductor
            The name of the conductor that takes the voltage.
        sense
            The name of another conductor. The circuit then gives the current out of that one. By default it gives
            the current into `conductor`.
        master
            The mode number of a master, for the circuit of that one alone. By default the circuit covers every master
            whose frequency is within a bandwidth, f/Q, of the first master's.

        Returns
        -------
        EquivalentCircuit
            Rm in Ω, Lm in H, and Cm and C0 in F, and each master's own branch.

        Raises
        ------
        InputError
            If the model has no such conductor or master, or lacks its capacitance matrix or its mode coordinates.

        Warns
        -----
        ResultWarning
            If no such circuit gives the current, as between two conductors under Coriolis forces.
        """
        return circuit_of(circuit_elements(self, conductor, sense, master))

    def equations(self, form: Literal["complex", "real", "polar"] = "complex") -> Equations:
        """Write out the reduced equations, with time in seconds.

        Parameters
        ----------
        form
            The choice of unknowns: `"complex"` for z, `"real"` for x and y in z = x + iy, or `"polar"` for ρ and θ
            in z = ρ exp(iθ).

        Returns
        -------
        Equations
            The equations, which print in Python's syntax and show as mathematics in Jupyter.

        Raises
        ------
        InputError
            If there is no such form.
        """
        from .io.equations import equations

        written = equations(self, form)
        return Equations(written.text, written.latex)

    def plot_convergence(self, start: float, stop: float, probe: str | None = None, drive: float = 1.0) -> Figure:
        """Plot the frequency response at the model's own order and at the lower ones.

        Parameters
        ----------
        start, stop
            The ends of the window of drive frequencies, in Hz.
        probe
            The name of the probe whose amplitude is drawn, by default the first that moves.
        drive
            The factor on the model's AC amplitudes.

        Returns
        -------
        matplotlib.figure.Figure
            A panel with the curves of p, p − 2, … down to 3, and a panel with those of q, q − 1, … down to 1. An order
            that has no curve is left out, and so is a second panel that would hold only the model's own.

        Raises
        ------
        InputError
            If the model has no such probe, or as for `frequency_response`.
        NoSolutionError
            As for `frequency_response`.
        """
        from .plot.convergence import plot_convergence

        return plot_convergence(self, start, stop, probe, drive)

    def plot_manifold(
        self, height: str | int, probe: str | None = None, amplitude: float | None = None, ax: Axes | None = None
    ) -> Axes:
        """Plot the first master's invariant manifold, as a surface over a probe's displacement and velocity.

        Parameters
        ----------
        height
            What the vertical axis shows: a probe by its name, a conductor's charge by the conductor's name, or a
            mode's coordinate by the mode's number.
        probe
            The name of the probe on the horizontal axes, by default the first that moves.
        amplitude
            How far the surface reaches, as the amplitude of the first probe that moves, in that probe's unit. By
            default it goes as far as the backbone's estimated error allows.
        ax
            Axes with `projection="3d"` to draw on. By default pyplot makes a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes. Their data are in SI, and only their ticks are scaled.

        Raises
        ------
        InputError
            If the model has no such height or probe, or if the amplitude is not positive or far beyond its range.
        """
        from .plot.manifold import plot_manifold

        return plot_manifold(self, height, probe, amplitude, ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to a file that `load` reads.

        The file is a NumPy `.npz` archive of plain arrays and a JSON header. It does not hold the full fields, which
        `save_fields` writes. It is replaced in one step, so several ranks may save to the same path, and a failure
        leaves an earlier file whole.

        Parameters
        ----------
        path
            The file to write, by convention with a name that ends in `.rom.npz`.

        Raises
        ------
        InputError
            If the file cannot be written, or if `load` would refuse the model.
        """
        from .io.storage import archive

        archive.save(self, path)

    def export(
        self, path: str | PathLike[str], format: Literal["spice", "verilog-a", "python"], name: str = "device"
    ) -> None:
        """Write the model for another simulator, in which its terminals take any waveform.

        The model must come from `circuit_model`, or be the `circuit.rom.npz` of a run. The pins are the conductors in
        their order, and then the probes. A probe's pin has 1 V per µm, or per SI unit if the probe is not a length.

        Parameters
        ----------
        path
            The file to write.
        format
            `"spice"` for a subcircuit of capacitors and behavioural sources, `"verilog-a"` for a module, or
            `"python"` for a file that needs only NumPy and works in SI throughout.
        name
            The name of the subcircuit or the module: a letter, and then at most 63 letters, digits and underscores.

        Raises
        ------
        InputError
            If there is no such format, if the name is malformed or is a reserved word of the format, if the model is
            not a circuit model of order 3 or more, or if the file cannot be written.

        Warns
        -----
        ResultWarning
            If the case asked for a wider range of voltages than the model's error estimate supports.
        """
        from .io.export import export

        export(self, path, format, name)

    def _response(self, sweep: Sweep) -> Response[ReducedModel]:
        """Return the steady states of a sweep, and warn of every reason to doubt them."""
        curve = with_doubts_of_fields(response_curve(self, sweep))
        for text in curve.warnings:
            warn(text)
        return Response(curve)


def load(path: str | PathLike[str]) -> ReducedModel:
    """Read a model that `ReducedModel.save` or `emrom run` wrote.

    This needs neither DOLFINx nor MPI. The file holds no pickle, and reading it runs no code.

    Parameters
    ----------
    path
        The model's file, such as the `model.rom.npz` in the output folder of a run.

    Returns
    -------
    ReducedModel
        The model without its full fields, which `load_fields` adds.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or not a model, or if it needs a newer version of this package.
    """
    from .io.storage import archive

    return archive.load(path, ReducedModel)
