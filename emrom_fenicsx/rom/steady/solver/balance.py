"""The harmonic balance of a reduced model: the equations whose solutions are its steady states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arrays import Complexes, Integers, Mask, Reals
from ...core.data import ModelData, Output
from ...core.rational import Summation
from ...core.truncation import last_orders, terms_of
from .frame import Frame, choose_frame
from .polynomials import FramePolynomials
from .scales import AmplitudeBounds, amplitude_bounds, is_damped, slowest_decay_rate
from .sweep import Sweep

# A lightly damped curve leaves a narrow window and comes back, so it is followed this far to either side.
_FREQUENCY_MARGIN = 0.15
# For the same reason a curve against the drive is followed up to this multiple of the window's upper end.
_DRIVE_MARGIN = 2
# Inside the window, the scale of the varied quantity is this part of the window's width.
_PART_OF_WINDOW = 0.2
# Outside the window nothing is shown, so the scale grows by this multiple of the distance from it.
_GROWTH_OUTSIDE_WINDOW = 4
# Two copies of a Floquet exponent tie when their eigenvectors are centred at ±1/2. This offset tells them apart.
_TIE_BREAK = 0.123


@dataclass(frozen=True, eq=False)
class HarmonicBalance:
    """The equations Rⱼₖ = ⟨fⱼ exp(−i rⱼₖ Ωt)⟩ − i rⱼₖ Ω cⱼₖ = 0, where ⟨·⟩ is the mean over a period.

    A state x holds the real and imaginary part of each cⱼₖ in turn, and then the varied quantity.
    Methods take one state, or many along leading axes.

    Attributes
    ----------
    model
        The model whose flow is f.
    frame
        The rates rⱼₖ.
    sweep
        Which of the drive's frequency and level is the last entry of x, and the value of the other.
    terms
        Which of the model's monomials take part.
    summation
        How those are summed as rational functions, or None for polynomials.
    """

    model: ModelData
    frame: Frame
    sweep: Sweep
    terms: Mask
    summation: Summation | None = None

    @classmethod
    def of(
        cls, model: ModelData, sweep: Sweep, overtones: int, summation: Summation | None = None
    ) -> "HarmonicBalance":
        """Return the balance of a model's own terms, corrected to first order for the distance from Ω₀."""
        return cls(model, choose_frame(model, overtones), sweep, terms_of(model, detuning_order=1), summation)

    @cached_property
    def last_orders(self) -> list["HarmonicBalance"]:
        """The balances of the highest order that the model holds, and of two lower ones, which show its error."""
        highest, lower, lowest = last_orders(self.model)
        if self.summation is None:
            return [replace(self, terms=terms) for terms in (highest, lower, lowest)]
        # An order that adds only a spurious pole changes nothing, so each group also goes back by one approximant.
        earlier = replace(self.summation, back=1)
        return [
            replace(self, terms=highest),
            replace(self, terms=lower),
            replace(self, terms=highest, summation=earlier),
        ]

    def flow(self, x: Reals) -> Complexes:
        """Return f at the frame's phases, indexed by state, time and master."""
        return self._polynomials.flow(self.coordinates(x))

    def pack(self, coefficients: Complexes, varied: Reals | float) -> Reals:
        """Return the state x with the given coefficients (..., master, harmonic) and value of the varied quantity."""
        batch = coefficients.shape[:-2]
        parts = np.ascontiguousarray(coefficients, dtype=complex).reshape(*batch, -1).view(float)
        return np.concatenate([parts, np.broadcast_to(varied, batch)[..., None]], axis=-1)

    def coefficients(self, x: Reals) -> Complexes:
        """Return the coefficients cⱼₖ of a state, indexed by master and harmonic."""
        return np.ascontiguousarray(x[..., :-1]).view(complex).reshape(*x.shape[:-1], *self.frame.rates.shape)

    def frequency(self, x: Reals) -> Reals:
        """Return the drive's frequency at a state, in Hz."""
        return x[..., -1] if self.sweep.varied == "frequency" else np.full(x.shape[:-1], self.sweep.held)

    def drive(self, x: Reals) -> Reals:
        """Return the drive's level at a state, as a factor on the model's AC amplitudes."""
        return x[..., -1] if self.sweep.varied == "drive" else np.full(x.shape[:-1], self.sweep.held)

    def coordinates(self, x: Reals, phases: Reals | None = None) -> Complexes:
        """Return z, z̄, ζ, ζ̄ and δ (last axis) at the given values of Ωt, or by default at the frame's own."""
        waves = self._waves if phases is None else self.frame.waves(phases)
        drive_wave = self._drive_wave if phases is None else np.exp(1j * phases)
        m = self.frame.masters
        values = np.empty((*x.shape[:-1], len(drive_wave), 2 * m + 3), dtype=complex)
        values[..., :m] = np.einsum("...jk,tjk->...tj", self.coefficients(x), waves)
        values[..., m : 2 * m] = values[..., :m].conj()
        values[..., -3] = self.drive(x)[..., None] * drive_wave
        values[..., -2] = values[..., -3].conj()
        values[..., -1] = self.frequency(x)[..., None] / self.model.drive_frequency - 1
        return values

    def residual(self, x: Reals) -> Reals:
        """Return the real and imaginary part of each Rⱼₖ in turn."""
        return self._residual_from_flow(x, self.flow(x))

    def linearise(self, x: Reals) -> tuple[Reals, Reals]:
        """Return the residual R and its Jacobian ∂R/∂x, which has one column more than it has rows."""
        batch = x.shape[:-1]
        n = self.frame.rates.size
        samples = self._polynomials.flow_and_gradient(self.coordinates(x))
        by_c, by_conjugate = self._derivatives_by_coefficients(x, samples)

        # These are the derivatives of the complex R by Re c and Im c in turn, and then by the varied quantity.
        columns = np.empty((*batch, n, 2 * n + 1), dtype=complex)
        columns[..., :-1:2] = by_c + by_conjugate
        columns[..., 1::2] = 1j * (by_c - by_conjugate)
        columns[..., -1] = self._derivative_by_varied(x, samples)

        jacobian = np.empty((*batch, 2 * n, 2 * n + 1))
        jacobian[..., ::2, :] = columns.real
        jacobian[..., 1::2, :] = columns.imag
        flow = samples[..., : self.frame.masters]
        return self._residual_from_flow(x, flow), jacobian

    def floquet_exponents(self, jacobian: Reals) -> Complexes:
        """Return the Floquet exponents in 1/s of the one steady state with this Jacobian, by Hill's method."""
        hill_matrix = jacobian[:, :-1]
        if self.frame.rotating:
            return np.linalg.eigvals(hill_matrix).astype(complex)

        # Each exponent appears once for every harmonic. The copy whose eigenvector is centred is the accurate one.
        eigenvalues, vectors = np.linalg.eig(hill_matrix)
        weight_in_z = np.abs(vectors[::2] + 1j * vectors[1::2]) ** 2
        weight_in_conjugate = np.abs(vectors[::2] - 1j * vectors[1::2]) ** 2
        total_weight = (weight_in_z + weight_in_conjugate).sum(axis=0)
        mean_harmonic = self.frame.harmonics.ravel() @ (weight_in_z - weight_in_conjugate) / total_weight
        most_centred = np.argsort(np.abs(mean_harmonic - _TIE_BREAK))[: 2 * self.frame.masters]
        return eigenvalues[most_centred].astype(complex)

    def spectra(self, x: Reals, outputs: Sequence[Output]) -> Complexes:
        """Return Yₕ of each output y = Σ Re(Yₕ exp(ihΩt / period)), indexed by state, output and h = 0, 1, …."""
        values = self._polynomials.outputs(tuple(outputs))(self.coordinates(x))
        if self.frame.rotating:
            harmonic_count = self._polynomials.harmonic_of_monomial.shape[1]
            spectra = values.reshape(*x.shape[:-1], len(outputs), harmonic_count)
        else:
            # The last harmonic, at half the sampling rate, has no phase and is left out.
            spectra = np.fft.rfft(values.real.swapaxes(-1, -2), norm="forward")[..., :-1]
        # The negative frequencies of a real signal add as much again.
        spectra[..., 1:] *= 2
        return spectra

    def scale(self, x: Reals) -> Reals:
        """Return what counts as a change of order one in each entry of a state."""
        low, high = self.sweep.low, self.sweep.high
        varied = x[..., -1]
        amplitude_squared = (x[..., :-1] ** 2).sum(axis=-1, keepdims=True)
        distance_from_window = np.maximum(np.maximum(low - varied, varied - high), 0)
        scale = np.empty_like(x)
        scale[..., :-1] = np.sqrt(amplitude_squared + self.amplitude_bounds.small**2)
        scale[..., -1] = _PART_OF_WINDOW * (high - low) + _GROWTH_OUTSIDE_WINDOW * distance_from_window
        return scale

    @cached_property
    def bandwidth(self) -> float:
        """The slowest decay rate of a master, in 1/s."""
        return slowest_decay_rate(self.model)

    @cached_property
    def angular_frequency(self) -> float:
        """The first master's natural frequency, in rad/s."""
        return 2 * np.pi * self.model.frequency

    @cached_property
    def damping_ratio(self) -> float:
        """The bandwidth relative to the first master's frequency."""
        return self.bandwidth / self.angular_frequency

    @cached_property
    def varied_bandwidth(self) -> float:
        """The change in the varied quantity that is as small, relatively, as a bandwidth."""
        return self.damping_ratio * self.sweep.high

    @cached_property
    def damped(self) -> bool:
        """Whether any master has damping."""
        return is_damped(self.model)

    @cached_property
    def domain(self) -> tuple[float, float]:
        """The range of the varied quantity over which branches are followed. It is wider than the sweep's window."""
        if self.sweep.varied == "drive":
            return 0.0, _DRIVE_MARGIN * self.sweep.high
        return (1 - _FREQUENCY_MARGIN) * self.sweep.low, (1 + _FREQUENCY_MARGIN) * self.sweep.high

    @cached_property
    def amplitude_bounds(self) -> AmplitudeBounds:
        """A |z| at which the model is still linear, and one beyond which its series has no meaning."""
        bounds = amplitude_bounds(self.model, self.terms)
        return bounds._replace(divergent=self.summation.reach**0.5) if self.summation else bounds

    def _residual_from_flow(self, x: Reals, flow: Complexes) -> Reals:
        """Return the residual of a state, given the flow f at the frame's phases."""
        residual = self._project(flow) - self._velocity_per_hertz(x) * self.frequency(x)[..., None]
        return np.ascontiguousarray(residual).view(float)

    def _velocity_per_hertz(self, x: Reals) -> Complexes:
        """Return 2πi rⱼₖ cⱼₖ along one axis: the coefficients of ż, divided by the drive's frequency in Hz."""
        return self._time_derivative * self.coefficients(x).reshape(*x.shape[:-1], -1)

    def _derivatives_by_coefficients(self, x: Reals, samples: Complexes) -> tuple[Complexes, Complexes]:
        """Return ∂R/∂c and ∂R/∂c̄, given the flow and its gradient at the frame's phases."""
        spectra = (self._fourier_matrix @ samples).reshape(*x.shape[:-1], -1)
        index_by_c, index_by_conjugate = self._jacobian_indices
        by_c = spectra[..., index_by_c]
        diagonal = np.arange(self.frame.rates.size)
        by_c[..., diagonal, diagonal] -= self._time_derivative * self.frequency(x)[..., None]
        return by_c, spectra[..., index_by_conjugate]

    def _derivative_by_varied(self, x: Reals, samples: Complexes) -> Complexes:
        """Return the derivative of R by the varied quantity, given the flow and its gradient at the frame's phases."""
        # The samples end with ∂f/∂ζ, ∂f/∂ζ̄ and ∂f/∂δ, each with a value for every master.
        m = self.frame.masters
        if self.sweep.varied == "frequency":
            by_detuning = samples[..., -m:]
            return self._project(by_detuning) / self.model.drive_frequency - self._velocity_per_hertz(x)
        by_drive = samples[..., -3 * m : -2 * m]
        by_conjugate_drive = samples[..., -2 * m : -m]
        wave = self._drive_wave[:, None]
        return self._project(by_drive * wave + by_conjugate_drive * wave.conj())

    def _project(self, samples: Complexes) -> Complexes:
        """Return the frame's harmonics, along one axis, of samples that are indexed by time and master."""
        sums = np.einsum("...tj,tjk->...jk", samples, self._waves.conj())
        return sums.reshape(*samples.shape[:-2], -1) / samples.shape[-2]

    @cached_property
    def _polynomials(self) -> FramePolynomials:
        return FramePolynomials(self.model, self.frame, self.terms, self.summation)

    @cached_property
    def _waves(self) -> Complexes:
        """The values of exp(i rⱼₖ Ωt) at the frame's phases."""
        return self.frame.waves(self.frame.phases)

    @cached_property
    def _drive_wave(self) -> Complexes:
        """The values of exp(iΩt) at the frame's phases."""
        return np.exp(1j * self.frame.phases)

    @cached_property
    def _time_derivative(self) -> Complexes:
        """The factor 2πi rⱼₖ that d/dt puts on each coefficient, for a drive of 1 Hz."""
        return 2j * np.pi * self.frame.rates.ravel()

    @cached_property
    def _fourier_matrix(self) -> Complexes:
        """The matrix that takes samples at the frame's phases to their Fourier coefficients."""
        return np.fft.fft(np.eye(len(self.frame.phases)), norm="forward")

    @cached_property
    def _jacobian_indices(self) -> tuple[Integers, Integers]:
        """The places of ∂R/∂c and ∂R/∂c̄ in the flattened spectra of the flow and its gradient.

        For the harmonics h of master i and k of master j, they are harmonic h − k of ∂fᵢ/∂zⱼ and h + k of ∂fᵢ/∂z̄ⱼ.
        """
        m, harmonic_count = self.frame.rates.shape
        master = np.repeat(np.arange(m), harmonic_count)
        harmonic = self.frame.harmonics.ravel()
        # The axes are the harmonic, the function (f, then its 2m + 3 derivatives), and the master's equation.
        shape = (len(self.frame.phases), 2 * m + 4, m)
        by_c = (harmonic[:, None] - harmonic, 1 + master, master[:, None])
        by_conjugate = (harmonic[:, None] + harmonic, 1 + m + master, master[:, None])
        return np.ravel_multi_index(by_c, shape, mode="wrap"), np.ravel_multi_index(by_conjugate, shape, mode="wrap")
