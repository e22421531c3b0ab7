"""One steady state of a reduced model, and what is measured on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Complexes, Reals
from ...dpim import Monomials
from ...errors import InputError
from ..core.amplitude import half_swing
from ..core.polynomial import monomial_values
from ..core.probes import probe_name
from .accuracy import Gauge
from .solver.balance import LEAST_DAMPING, Balance
from .solver.continuation import Kind, Point


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState:
    """A periodic steady state at a drive `frequency` in Hz, and at `drive` times the model's AC amplitudes.

    `SteadyState` is its public face.
    """

    frequency: float
    drive: float
    period_multiple: int
    """After how many periods of the drive the motion repeats."""
    amplitude: Mapping[str, float]
    """Half of each probe's peak-to-peak value."""
    error_parts: Mapping[str, float]
    """The shares of `error` that are due to "order", "forcing_order", "detuning" and, after `at`, "parameter"."""
    balance: Balance
    point: Point
    spectra: Complexes
    """Of the probes, and then of the charges."""

    @property
    def error(self) -> float:
        """The estimated relative error, from the reduction, of the amplitude of the first probe that moves."""
        return sum(self.error_parts.values())

    @property
    def bifurcation(self) -> Kind | None:
        """One of "fold", "period doubling", "branch point" and "torus" at a special point, else None."""
        return self.point.kind

    @property
    def stable(self) -> bool:
        """Whether no disturbance grows. A special point counts as unstable."""
        return not self.bifurcation and self.growth_rate < LEAST_DAMPING * self.frequency

    @property
    def growth_rate(self) -> float:
        """The largest real part of a Floquet exponent, in 1/s."""
        return float(self.point.exponents.real.max())

    def harmonics(self, probe: str) -> dict[float, complex]:
        """A phasor Y for each multiple h of the drive frequency, meaning |Y| sin(hΩt + arg Y); at 0, the mean."""
        spectrum = self.spectra[list(self.amplitude).index(probe_name(self.balance.model, probe))]
        return {0.0: complex(spectrum[0].real), **self._phasors(spectrum)}

    def current_harmonics(self) -> dict[str, dict[float, complex]]:
        """Return the phasor of the current into each conductor, in A, at every multiple of the drive frequency."""
        model, rate = self.balance.model, 2j * np.pi * self.frequency
        return {
            name: {h: h * rate * charge for h, charge in self._phasors(spectrum).items()}
            for name, spectrum in zip(model.charges, self.spectra[len(model.probes) :], strict=True)
        }

    def feedthrough_currents(self) -> dict[str, complex]:
        """Return the phasor of the current that would flow into each conductor with the solid held still, in A."""
        model, rate = self.balance.model, 2j * np.pi * self.frequency
        signals = [model.inputs[name] for name in model.charges]
        voltages = self.drive * np.array([each.ac * np.exp(1j * each.phase) for each in signals])
        still = np.zeros(len(signals)) if model.capacitance is None else rate * model.capacitance @ voltages
        return {name: complex(current) for name, current in zip(model.charges, still, strict=True)}

    def monomial_values(self, samples: int) -> tuple[Monomials, Complexes]:
        """The model's own monomials, and their values (sample, monomial) over one whole period from Ωt = 0."""
        return self._values(np.linspace(0, 2 * np.pi * self.period_multiple, samples, endpoint=False))

    def fields(self, phase: float = 0.0) -> Any:
        """The full fields at the instant when Ωt equals `phase`, in radians."""
        manifold = self.balance.model.manifold
        if manifold is None:
            raise InputError("This model has no fields. Use the model that `reduce` returns, or load its fields too.")
        monomials, values = self._values(np.array([phase]))
        return manifold.state(monomials, values[0])

    def _values(self, phases: Reals) -> tuple[Monomials, Complexes]:
        model = self.balance.model
        monomials = Monomials(model.monomials.coordinates, model.monomials.exponents[self.balance.terms])
        coordinates = self.balance.coordinates(self.point.x, phases).T
        at_bias = np.pad(coordinates, ((0, monomials.coordinates.parameters), (0, 0)))
        return monomials, monomial_values(monomials.exponents, at_bias).T

    def _phasors(self, spectrum: Complexes) -> dict[float, complex]:
        period = self.balance.frame.period
        stride = period // self.period_multiple
        return {h / period: complex(1j * spectrum[h]) for h in range(stride, len(spectrum), stride)}


def measure(balance: Balance, points: Sequence[Point], gauge: Gauge) -> tuple[SteadyState, ...]:
    """The orbits of points that belong to one balance."""
    model, x = balance.model, np.array([point.x for point in points])
    spectra = balance.spectra(x, [*model.probes.values(), *model.charges.values()])
    amplitudes = half_swing(spectra[:, : len(model.probes)]).tolist()
    errors = gauge.error_parts(balance, x, np.array([point.tangent for point in points]))
    frequency, drive = balance.frequency(x), balance.drive(x)
    multiple = balance.frame.period_multiple(balance.coefficients(x))
    return tuple(
        SteadyState(
            float(frequency[k]),
            float(drive[k]),
            int(multiple[k]),
            dict(zip(model.probes, amplitudes[k], strict=True)),
            {cause: float(values[k]) for cause, values in errors.items()},
            balance,
            point,
            spectra[k],
        )
        for k, point in enumerate(points)
    )
