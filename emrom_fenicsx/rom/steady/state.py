"""One steady state of a reduced model, and what is measured on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Reals
from ...dpim import Monomials
from ...errors import InputError
from ..core.amplitude import half_swing
from ..core.polynomial import monomial_values
from ..core.probes import probe_name
from ..core.weights import field_weights
from .accuracy import error_parts
from .disturbances.instability import Instability, instabilities
from .reference import ReferenceProbe
from .solver.balance import HarmonicBalance
from .solver.continuation import BifurcationKind, Point
from .solver.scales import LEAST_DAMPING_RATIO


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState:
    """A periodic steady state. `Orbit` is its public face.

    Attributes
    ----------
    frequency
        The drive's frequency, in Hz.
    drive
        The factor on the model's AC amplitudes.
    period_multiple
        The number of periods of the drive after which the motion repeats.
    amplitude
        Half of each probe's peak-to-peak value, in the probe's unit.
    error_parts
        The shares of `error` that are due to "order", "forcing_order", "detuning" and, after `at`, "parameter".
    balance
        The equations that it solves.
    point
        Its solution of them.
    spectra
        The harmonics of each probe and then of each charge, as `HarmonicBalance.spectra` gives them.
    instability
        The fastest disturbance that grows on it although its reduced equations leave that out, if there is one.
    """

    frequency: float
    drive: float
    period_multiple: int
    amplitude: Mapping[str, float]
    error_parts: Mapping[str, float]
    balance: HarmonicBalance
    point: Point
    spectra: Complexes
    instability: Instability | None = None

    @property
    def error(self) -> float:
        """The estimated relative error, from the reduction, of the amplitude of the first probe that moves."""
        return sum(self.error_parts.values())

    @property
    def is_meaningful(self) -> bool:
        """Whether the error is at most 100%."""
        return self.error <= 1

    @property
    def bifurcation(self) -> BifurcationKind | None:
        """One of "fold", "period doubling", "branch point" and "torus" at a special point, else None."""
        return self.point.kind

    @property
    def stable(self) -> bool:
        """Whether no disturbance grows. A special point counts as unstable."""
        return self.bifurcation is None and self.instability is None and self.is_stable_on_manifold

    @property
    def is_stable_on_manifold(self) -> bool:
        """Whether no disturbance grows that the reduced equations hold."""
        # Without damping, the growth rate of a stable state is zero only up to round-off.
        return bool(self.point.floquet_exponents.real.max() < LEAST_DAMPING_RATIO * self.frequency)

    @property
    def growth_rate(self) -> float:
        """The largest real part of a Floquet exponent, in 1/s."""
        on_manifold = float(self.point.floquet_exponents.real.max())
        return on_manifold if self.instability is None else max(on_manifold, self.instability.growth_rate)

    def harmonics(self, probe: str) -> dict[float, complex]:
        """Return a probe's phasor Y at each multiple h of the drive frequency, and its mean at h = 0.

        A phasor stands for |Y| sin(hΩt + arg Y).
        """
        name = probe_name(self.balance.model, probe)
        spectrum = self.spectra[list(self.amplitude).index(name)]
        return {0.0: complex(spectrum[0].real), **self._phasors(spectrum)}

    def current_harmonics(self) -> dict[str, dict[float, complex]]:
        """Return the phasor of the current into each conductor, in A, at every multiple of the drive frequency."""
        model = self.balance.model
        i_omega = 2j * np.pi * self.frequency
        charge_spectra = self.spectra[len(model.probes) :]
        currents = {}
        for name, spectrum in zip(model.charges, charge_spectra, strict=True):
            currents[name] = {h: h * i_omega * charge for h, charge in self._phasors(spectrum).items()}
        return currents

    def feedthrough_currents(self) -> dict[str, complex]:
        """Return the phasor of the current that would flow into each conductor with the solid held still, in A."""
        model = self.balance.model
        signals = [model.inputs[name] for name in model.charges]
        if model.capacitance is None:
            return dict.fromkeys(model.charges, 0j)
        i_omega = 2j * np.pi * self.frequency
        voltages = self.drive * np.array([signal.ac * np.exp(1j * signal.phase) for signal in signals])
        currents = i_omega * model.capacitance @ voltages
        return {name: complex(current) for name, current in zip(model.charges, currents, strict=True)}

    def monomial_values(self, samples: int) -> tuple[Monomials, Complexes]:
        """Return the model's own monomials, and the factor (sample, monomial) on each one's field, over one period."""
        phases = np.linspace(0, 2 * np.pi * self.period_multiple, samples, endpoint=False)
        monomials, values = self._monomials_at(phases)
        return monomials, values * self._field_weights()

    def fields(self, phase: float = 0.0) -> object:
        """Return the full fields at the instant when Ωt equals `phase`, in radians."""
        manifold = self.balance.model.manifold
        if manifold is None:
            raise InputError("This model has no fields. Use the model that `reduce` returns, or load its fields too.")
        monomials, values = self._monomials_at(np.array([phase]))
        return manifold.state(monomials, values[0], values[0] * self._field_weights())

    def _monomials_at(self, phases: Reals) -> tuple[Monomials, Complexes]:
        """Return the model's own monomials, and their values (phase, monomial) at the given values of Ωt."""
        all_monomials = self.balance.model.monomials
        monomials = Monomials(all_monomials.coordinates, all_monomials.exponents[self.balance.terms])
        coordinates = self.balance.coordinates(self.point.x, phases).T
        # The parameters are zero at the bias that the model was built at.
        with_parameters = np.pad(coordinates, ((0, monomials.coordinates.parameters), (0, 0)))
        return monomials, monomial_values(monomials.exponents, with_parameters).T

    def _field_weights(self) -> Complexes | float:
        """Return the factor on each monomial with which the series of the fields sum as the curve's own do."""
        balance = self.balance
        if not balance.summation:
            return 1.0
        z = balance.coordinates(self.point.x, np.zeros(1))[0, 0]
        return field_weights(balance.model, balance.terms, balance.summation, z)

    def _phasors(self, spectrum: Complexes) -> dict[float, complex]:
        """Return the phasor at each positive multiple of the drive frequency that a motion of this period can hold."""
        period = self.balance.frame.period
        fundamental = period // self.period_multiple
        # A spectrum is one of cosines, and the factor i makes it one of sines.
        return {h / period: complex(1j * spectrum[h]) for h in range(fundamental, len(spectrum), fundamental)}


def steady_states(
    balance: HarmonicBalance, points: Sequence[Point], reference: ReferenceProbe
) -> tuple[SteadyState, ...]:
    """Return the steady states at points of one balance, with their amplitudes, harmonics and errors."""
    model = balance.model
    x = np.array([point.x for point in points])
    tangents = np.array([point.tangent for point in points])
    spectra = balance.spectra(x, [*model.probes.values(), *model.charges.values()])
    amplitudes = half_swing(spectra[:, : len(model.probes)]).tolist()
    errors = error_parts(balance, reference, x, tangents)
    frequencies = balance.frequency(x)
    drives = balance.drive(x)
    period_multiples = balance.frame.period_multiple(balance.coefficients(x))
    return tuple(
        SteadyState(
            frequency=float(frequencies[k]),
            drive=float(drives[k]),
            period_multiple=int(period_multiples[k]),
            amplitude=dict(zip(model.probes, amplitudes[k], strict=True)),
            error_parts={cause: float(values[k]) for cause, values in errors.items()},
            balance=balance,
            point=point,
            spectra=spectra[k],
        )
        for k, point in enumerate(points)
    )


def with_stability_checked(states: Sequence[SteadyState]) -> list[SteadyState]:
    """Return some steady states of one balance, each with what grows on it beyond the reduced equations."""
    found = instabilities(states[0].balance, np.array([state.point.x for state in states]))
    return [replace(state, instability=each) for state, each in zip(states, found, strict=True)]
