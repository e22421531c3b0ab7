"""Time integration of a reduced model, with each master in a frame that turns with it.

In complex normal form nothing fast is left in that frame, so the cost does not grow with the quality factor.
The other styles are followed cycle by cycle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf, pi

import numpy as np
from scipy.integrate import solve_ivp

from ... import progress
from ...arrays import Array, Complexes, Reals
from ...errors import InputError, NoSolutionError
from ..core.data import ModelData
from ..core.polynomial import Polynomial
from ..core.truncation import terms_of
from ..steady.solver.balance import Balance
from ..steady.solver.frame import Frame
from ..steady.solver.sweep import Sweep

MAX_CYCLES = 50_000
_TOLERANCE = 1e-7
_NOISE = 1e-6  # Of the size at which nonlinearity shows.


@dataclass(frozen=True, eq=False)
class Carrier:
    """A phase φ whose frequency goes from `start` to `stop` Hz, with ζ = drive exp(iφ) and z = w exp(i rates φ)."""

    start: float
    stop: float
    duration: float
    drive: float
    rates: Reals
    period: int
    """After how many turns of φ a steady motion repeats."""
    autonomous: bool
    """Whether the equations of w are free of φ."""

    def frequency(self, t: Array | float) -> Array:
        return np.asarray(self.start + (self.stop - self.start) * t / self.duration)

    def phase(self, t: Array | float) -> Array:
        return pi * t * (self.start + self.frequency(t))


@dataclass(frozen=True, eq=False)
class Motion:
    """The solution from z = `initial` of a model that holds only the terms that act."""

    model: ModelData
    carrier: Carrier
    initial: Complexes

    def probes(self, t: Reals) -> Reals:
        """Their values, along a new last axis."""
        table = np.reshape([each.coefficients for each in self.model.probes.values()], (-1, len(self.model.monomials)))
        return self._polynomial(table.T)(self.coordinates(t)).real

    def coordinates(self, t: Reals) -> Complexes:
        """z, z̄, ζ, ζ̄ and δ, along a new last axis."""
        return self._coordinates(t, self._solution(t.ravel()).T.reshape(*t.shape, -1))[0]

    def _coordinates(self, t: Array | float, y: Complexes) -> tuple[Complexes, Complexes]:
        """And z/w. y holds w, and then how far the frame is ahead of the carrier."""
        phase = (self.carrier.phase(t) + y[..., -1].real)[..., None]
        turn = np.exp(1j * self.carrier.rates * phase)
        z, zeta = y[..., :-1] * turn, self.carrier.drive * np.exp(1j * phase)
        detuning = self.carrier.frequency(t) / (self.model.drive_frequency or self.carrier.start) - 1
        return np.concatenate([z, z.conj(), zeta, zeta.conj(), detuning[..., None]], axis=-1), turn

    def _polynomial(self, coefficients: Complexes) -> Polynomial:
        coordinates = self.model.monomials.coordinates
        exponents = self.model.monomials.exponents[:, : coordinates.parameter.start]
        return Polynomial(exponents, coefficients, coordinates.state.stop)

    @cached_property
    def _solution(self) -> Callable[[Reals], Complexes]:
        self._refuse_if_long()
        model, carrier, masters = self.model, self.carrier, len(self.initial)
        frame = Frame(carrier.rates[:, None], carrier.period, np.ones(masters, dtype=bool))
        balance = Balance(model, frame, Sweep("drive", 0, 1, model.frequency), terms_of(model))
        small, void = balance.sizes
        # A subharmonic grows only from a disturbance, which a real device has in its noise.
        noise = _NOISE * small * (carrier.rates % 1 != 0) * (carrier.drive > 0)
        # A lone free master leads its own frame, however far its amplitude shifts its frequency.
        leads = masters == 1 and not carrier.drive
        flow = self._polynomial(model.dynamics)

        def rate(t: float, y: Complexes) -> Complexes:
            point, turn = self._coordinates(t, y)
            f, omega = flow(point), 2 * pi * carrier.frequency(t)
            ahead = (f[0] / point[0]).imag - omega if leads and point[0] else 0.0
            spin = 1j * carrier.rates * (omega + ahead)
            return np.append(f / turn - spin * y[:-1] + balance.bandwidth * noise, ahead)

        def escape(t: float, y: Complexes) -> float:
            progress.report("Transient", round(100 * t / carrier.duration), 100)
            return float(np.abs(y[:-1]).max() - max(void, 2 * np.abs(self.initial).max()))

        escape.terminal = True  # type: ignore[attr-defined]
        start = np.append(self.initial, 0)
        # The least |z| that matters: late in a decay, the noise, or the response far from resonance.
        static = np.abs(rate(0, start * 0)).max() / abs(model.eigenvalues[0])
        least = min(small, *(each or inf for each in (1e-3 * np.abs(start).max(), noise.max(), static)))
        result = solve_ivp(
            rate,
            (0, carrier.duration),
            start,
            "DOP853",
            dense_output=True,
            events=escape,
            first_step=0.1 / max(model.frequency, carrier.start, carrier.stop),
            rtol=_TOLERANCE,
            atol=_TOLERANCE * np.array([least] * masters + [1]),
        )
        if result.status:
            raise NoSolutionError(
                f"After {result.t[-1]:.4g} s the motion outgrows the series, or the device pulls in. "
                "Lower the drive, or start from a smaller displacement."
            )
        return result.sol

    def _refuse_if_long(self) -> None:
        carrier, natural = self.carrier, self.model.eigenvalues.imag / (2 * pi)
        beats = np.abs(natural - np.outer([carrier.start, carrier.stop], carrier.rates))
        cycles = carrier.duration * (beats if carrier.autonomous else natural).max()
        if cycles > MAX_CYCLES:
            remedy = "narrow the sweep" if carrier.autonomous else 'reduce with the style "complex-normal-form"'
            raise InputError(
                f"This transient has {cycles:.3g} {'beats' if carrier.autonomous else 'cycles'} to follow, and the "
                f"limit is {MAX_CYCLES}. Shorten it, or {remedy}."
            )
