"""The harmonic balance of a reduced model: the equations whose solutions are its steady states."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....arrays import Complexes, Integers, Mask, Reals
from ...core.data import ModelData, Output
from ...core.polynomial import Polynomial
from ...core.truncation import terms_of
from .frame import Frame, choose_frame, rotation
from .sweep import Sweep

# Stands in for the damping ratio of a model that has none, wherever a bandwidth is needed as a scale.
LEAST_DAMPING = 1e-8
# A lightly damped curve leaves a narrow window and comes back, so it is followed this far to either side.
_MARGIN = 0.15


@dataclass(frozen=True, eq=False)
class Balance:
    """Rⱼₖ = ⟨fⱼ exp(−i rⱼₖ Ωt)⟩ − i rⱼₖ Ω cⱼₖ, for the given `terms` of a model.

    A point x holds the real and imaginary part of each cⱼₖ in turn, and then the varied quantity.
    Methods take one point, or many along leading axes.
    """

    model: ModelData
    frame: Frame
    sweep: Sweep
    terms: Mask
    _compiled: dict[tuple[Output, ...], Polynomial] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, model: ModelData, sweep: Sweep, overtones: int) -> "Balance":
        """The balance of a model's own terms, corrected to first order for the distance from Ω₀."""
        return cls(model, choose_frame(model, overtones), sweep, terms_of(model, detuning_order=1))

    def pack(self, coefficients: Complexes, varied: Reals | float) -> Reals:
        flat = np.ascontiguousarray(coefficients, dtype=complex).reshape(*coefficients.shape[:-2], -1).view(float)
        return np.concatenate([flat, np.broadcast_to(varied, flat.shape[:-1])[..., None]], axis=-1)

    def coefficients(self, x: Reals) -> Complexes:
        return np.ascontiguousarray(x[..., :-1]).view(complex).reshape(*x.shape[:-1], *self.frame.rates.shape)

    def frequency(self, x: Reals) -> Reals:
        return x[..., -1] if self.sweep.varied == "frequency" else np.full(x.shape[:-1], self.sweep.held)

    def drive(self, x: Reals) -> Reals:
        return x[..., -1] if self.sweep.varied == "drive" else np.full(x.shape[:-1], self.sweep.held)

    def coordinates(self, x: Reals, phases: Reals | None = None) -> Complexes:
        """z, z̄, ζ, ζ̄ and δ (last axis) at the given values of Ωt, or at the frame's own."""
        waves, turn = self._waves if phases is None else (self.frame.waves(phases), np.exp(1j * phases))
        m = len(self.frame.rates)
        values = np.empty((*x.shape[:-1], len(turn), 2 * m + 3), dtype=complex)
        values[..., :m] = np.einsum("...jk,tjk->...tj", self.coefficients(x), waves)
        values[..., m : 2 * m] = values[..., :m].conj()
        values[..., -3] = self.drive(x)[..., None] * turn
        values[..., -2] = values[..., -3].conj()
        values[..., -1] = self.frequency(x)[..., None] / self.model.drive_frequency - 1
        return values

    def residual(self, x: Reals) -> Reals:
        return self._residual(x, self._flow(self.coordinates(x)))

    def linearise(self, x: Reals) -> tuple[Reals, Reals]:
        """R and ∂R/∂x."""
        m, n, batch = len(self.frame.rates), self.frame.rates.size, x.shape[:-1]
        values = self._flow_and_gradient(self.coordinates(x))
        spectra = (self._transform @ values).reshape(*batch, -1)
        by_c, by_conjugate = spectra[..., self._couplings[0]], spectra[..., self._couplings[1]]
        spin = 2j * np.pi * self.frame.rates.ravel()
        by_c[..., np.arange(n), np.arange(n)] -= spin * self.frequency(x)[..., None]

        columns = np.empty((*batch, n, 2 * n + 1), dtype=complex)
        columns[..., :-1:2] = by_c + by_conjugate
        columns[..., 1::2] = 1j * (by_c - by_conjugate)
        by_drive, by_mirror, by_detuning = (values[..., k * m : (k + 1) * m] for k in range(2 * m + 1, 2 * m + 4))
        if self.sweep.varied == "frequency":
            turning = spin * self.coefficients(x).reshape(*batch, n)
            columns[..., -1] = self._project(by_detuning) / self.model.drive_frequency - turning
        else:
            turn = self._waves[1][:, None]
            columns[..., -1] = self._project(by_drive * turn + by_mirror * turn.conj())
        jacobian = np.empty((*batch, 2 * n, 2 * n + 1))
        jacobian[..., ::2, :], jacobian[..., 1::2, :] = columns.real, columns.imag
        return self._residual(x, values[..., :m]), jacobian

    def exponents(self, jacobian: Reals) -> Complexes:
        """The Floquet exponents of one steady state, in 1/s, by Hill's method."""
        if self.frame.rotating:
            return np.linalg.eigvals(jacobian[:, :-1]).astype(complex)
        # Each exponent appears once for every harmonic. The copy whose eigenvector is centred is the accurate one.
        values, vectors = np.linalg.eig(jacobian[:, :-1])
        of_z, of_conjugate = (np.abs(vectors[::2] + sign * vectors[1::2]) ** 2 for sign in (1j, -1j))
        centre = self.frame.harmonics.ravel() @ (of_z - of_conjugate) / (of_z + of_conjugate).sum(axis=0)
        # Two copies tie at centres of ±1/2, which an offset tells apart.
        return values[np.argsort(np.abs(centre - 0.123))[: 2 * len(self.frame.rates)]].astype(complex)

    def spectra(self, x: Reals, outputs: Sequence[Output]) -> Complexes:
        """Yₕ of y = Σ Re(Yₕ exp(ihΩt / period)), indexed by point, output and h = 0, 1, …."""
        values = self._outputs(tuple(outputs))(self.coordinates(x))
        if self.frame.rotating:
            spectra = values.reshape(*x.shape[:-1], len(outputs), self._by_harmonic.shape[1])
        else:
            spectra = np.fft.rfft(values.real.swapaxes(-1, -2), norm="forward")[..., :-1]
        spectra[..., 1:] *= 2
        return spectra

    def scale(self, x: Reals) -> Reals:
        """What counts as a change of order one in each entry of x."""
        low, high = self.sweep.low, self.sweep.high
        scale = np.empty_like(x)
        scale[..., :-1] = np.sqrt((x[..., :-1] ** 2).sum(axis=-1, keepdims=True) + self.sizes[0] ** 2)
        scale[..., -1] = 0.2 * (high - low) + 4 * np.maximum(np.maximum(low - x[..., -1], x[..., -1] - high), 0)
        return scale

    @cached_property
    def bandwidth(self) -> float:
        """The slowest decay rate of a master, in 1/s."""
        eigenvalues = self.model.eigenvalues
        return float(np.maximum(np.abs(eigenvalues.real), LEAST_DAMPING * np.abs(eigenvalues)).min())

    @cached_property
    def damping_ratio(self) -> float:
        return self.bandwidth / self.angular_frequency

    @cached_property
    def angular_frequency(self) -> float:
        """Of the first master, in rad/s."""
        return 2 * np.pi * self.model.frequency

    @cached_property
    def damped(self) -> bool:
        return bool((np.abs(self.model.eigenvalues.real) > LEAST_DAMPING * np.abs(self.model.eigenvalues)).any())

    @cached_property
    def domain(self) -> tuple[float, float]:
        """The range of the varied quantity over which branches are followed."""
        if self.sweep.varied == "drive":
            return 0.0, 2 * self.sweep.high
        return (1 - _MARGIN) * self.sweep.low, (1 + _MARGIN) * self.sweep.high

    @cached_property
    def sizes(self) -> tuple[float, float]:
        """A |z| that is small beside any at which nonlinearity shows, and one beyond which the series is void."""
        monomials, omega = self.model.monomials, self.angular_frequency
        strength = np.abs(self.model.dynamics).max(axis=1) * self.terms
        nonlinear = (strength > 0) & (monomials.external_degree == 0) & (monomials.degree > 1)
        if not nonlinear.any():
            static = strength[monomials.external_degree == monomials.degree].max() / omega or 1.0
            return 1e-3 * static, static / LEAST_DAMPING
        power = 1 / (monomials.degree[nonlinear] - 1)
        felt, dominant = (((rate / strength[nonlinear]) ** power).min() for rate in (self.bandwidth, omega))
        return 0.1 * felt, 2 * dominant

    def _residual(self, x: Reals, flow: Complexes) -> Reals:
        turning = (2j * np.pi * self.frame.rates * self.coefficients(x)).reshape(*x.shape[:-1], -1)
        return np.ascontiguousarray(self._project(flow) - turning * self.frequency(x)[..., None]).view(float)

    def _project(self, values: Complexes) -> Complexes:
        """From (time, master) to the frame's harmonics."""
        harmonics = np.einsum("...tj,tjk->...jk", values, self._waves[0].conj())
        return harmonics.reshape(*values.shape[:-2], -1) / values.shape[-2]

    def _rows(self, coefficients: Complexes) -> tuple[Integers, Complexes, int]:
        """A polynomial's own terms at μ = 0, and the number of coordinates of the state."""
        exponents, coordinates = self.model.monomials.exponents, self.model.monomials.coordinates
        kept = self.terms & ~exponents[:, coordinates.parameter].any(axis=1)
        return exponents[kept, : coordinates.parameter.start], coefficients[kept], coordinates.state.stop

    def _outputs(self, outputs: tuple[Output, ...]) -> Polynomial:
        """The outputs; in a rotating frame, where each monomial is a pure tone, every harmonic of them."""
        if outputs not in self._compiled:
            coefficients = np.reshape([each.coefficients for each in outputs], (-1, len(self.terms))).T
            if self.frame.rotating:
                coefficients = (coefficients[:, :, None] * self._by_harmonic[:, None, :]).reshape(len(self.terms), -1)
            self._compiled[outputs] = Polynomial(*self._rows(coefficients))
        return self._compiled[outputs]

    @cached_property
    def _by_harmonic(self) -> Mask:
        harmonic = np.rint(rotation(self.model, self.frame.rates[:, 0] * self.frame.locked) * self.frame.period)
        return harmonic[:, None] == np.arange(harmonic.max() + 1)

    @cached_property
    def _dynamics(self) -> Complexes:
        if not self.frame.rotating:
            return self.model.dynamics
        # Terms beyond the model's own may oscillate in its frame, and then average to zero.
        rates = self.frame.rates[:, 0]
        return self.model.dynamics * np.isclose(rotation(self.model, rates)[:, None], rates)

    @cached_property
    def _flow(self) -> Polynomial:
        return Polynomial(*self._rows(self._dynamics))

    @cached_property
    def _flow_and_gradient(self) -> Polynomial:
        return Polynomial.with_gradient(*self._rows(self._dynamics), 2 * len(self.frame.rates) + 3)

    @cached_property
    def _waves(self) -> tuple[Complexes, Complexes]:
        return self.frame.waves(self.frame.phases), np.exp(1j * self.frame.phases)

    @cached_property
    def _transform(self) -> Complexes:
        return np.fft.fft(np.eye(len(self.frame.phases)), norm="forward")

    @cached_property
    def _couplings(self) -> tuple[Integers, Integers]:
        """Where ∂R/∂c and ∂R/∂c̄ lie among the spectra of f and its gradient."""
        m, count = self.frame.rates.shape
        master, harmonic = np.repeat(np.arange(m), count), self.frame.harmonics.ravel()
        shape = (len(self.frame.phases), 2 * m + 4, m)
        by_c = (harmonic[:, None] - harmonic, 1 + master, master[:, None])
        by_conjugate = (harmonic[:, None] + harmonic, 1 + m + master, master[:, None])
        return np.ravel_multi_index(by_c, shape, mode="wrap"), np.ravel_multi_index(by_conjugate, shape, mode="wrap")
