"""Time integration of a reduced model, with each master in a frame that turns with it.

In complex normal form nothing fast is left in that frame, so the cost does not grow with the quality factor.
The other styles are followed cycle by cycle.

The integrator's state y holds each master's w, and then the angle by which the frames lead the carrier.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import pi

import numpy as np
from scipy.integrate import solve_ivp

from ... import progress
from ...arrays import Array, Complexes, Reals
from ...errors import InputError, NoSolutionError
from ..core.data import ModelData
from ..core.polynomial import Polynomial
from ..core.truncation import terms_of
from ..steady.solver.balance import HarmonicBalance
from ..steady.solver.frame import Frame
from ..steady.solver.sweep import Sweep
from .carrier import Carrier

# The cost of a transient goes with the cycles that the integrator must follow. More than these are refused.
MAX_CYCLES = 50_000

# The integrator's relative tolerance, and its first step in cycles of the first master or of the drive if faster.
_TOLERANCE = 1e-7
_FIRST_STEP = 0.1
# The noise that starts a subharmonic, as a share of a |z| that is small beside any at which nonlinearity shows.
_NOISE = 1e-6
# A decay is followed to the full tolerance until it is down to this share of its start.
_LATE_IN_DECAY = 1e-3
# A motion that starts near the end of the series' range, or beyond it, may still grow by this factor.
_GROWTH_ALLOWED = 2

_Rate = Callable[[float, Complexes], Complexes]


@dataclass(frozen=True, eq=False)
class Motion:
    """The solution from z = `initial` of a model that holds only the terms that act.

    The equations are integrated when a value is first asked for.
    """

    model: ModelData
    carrier: Carrier
    initial: Complexes

    def probes(self, t: Reals) -> Reals:
        """Return the probes' values at times in seconds, along a new last axis."""
        rows = [probe.coefficients for probe in self.model.probes.values()]
        coefficients = np.reshape(rows, (-1, len(self.model.monomials))).T
        return self._polynomial(coefficients)(self.coordinates(t)).real

    def coordinates(self, t: Reals) -> Complexes:
        """Return z, z̄, ζ, ζ̄ and δ at times in seconds, along a new last axis."""
        y = self._solution(t.ravel()).T.reshape(*t.shape, -1)
        coordinates, _ = self._coordinates_and_rotation(t, y)
        return coordinates

    def _coordinates_and_rotation(self, t: Array | float, y: Complexes) -> tuple[Complexes, Complexes]:
        """Return z, z̄, ζ, ζ̄ and δ for the integrator's state y, and the rotation z/w of each master's frame."""
        carrier = self.carrier
        w = y[..., :-1]
        lead = y[..., -1].real
        phase = (carrier.phase(t) + lead)[..., None]
        rotation = np.exp(1j * carrier.rates * phase)
        z = w * rotation
        zeta = carrier.drive * np.exp(1j * phase)
        # A model without a drive may have a drive frequency of zero. No term of it depends on δ.
        detuning = carrier.frequency(t) / (self.model.drive_frequency or carrier.start) - 1
        return np.concatenate([z, z.conj(), zeta, zeta.conj(), detuning[..., None]], axis=-1), rotation

    def _polynomial(self, coefficients: Complexes) -> Polynomial:
        """Return the polynomials in z, z̄, ζ, ζ̄ and δ whose coefficients are the given columns."""
        coordinates = self.model.monomials.coordinates
        exponents = self.model.monomials.exponents[:, : coordinates.parameter.start]
        return Polynomial(exponents, coefficients, coordinates.state.stop)

    @cached_property
    def _solution(self) -> Callable[[Reals], Complexes]:
        """The function that gives y at any times, with a column for each."""
        self._refuse_if_too_long()
        carrier = self.carrier
        small_size, largest_size, bandwidth = self._scales()

        # A subharmonic grows only from a disturbance, which a real device has in its noise.
        is_subharmonic = (carrier.rates % 1 != 0) & (carrier.drive > 0)
        noise = _NOISE * small_size * is_subharmonic
        rate = self._rate_function(push=bandwidth * noise)

        least_size = self._least_size(rate, small_size, noise.max())
        size_of_y = np.array([least_size] * len(self.initial) + [1])  # The lead is in radians.
        size_limit = max(largest_size, _GROWTH_ALLOWED * np.abs(self.initial).max())

        def outgrows_series(t: float, y: Complexes) -> float:
            # The integrator looks at its events after every step, so progress is reported from here.
            progress.report("Transient", round(100 * t / carrier.duration), 100)
            return float(np.abs(y[:-1]).max() - size_limit)

        outgrows_series.terminal = True  # type: ignore[attr-defined]
        result = solve_ivp(
            rate,
            (0, carrier.duration),
            np.append(self.initial, 0),
            "DOP853",
            dense_output=True,
            events=outgrows_series,
            first_step=_FIRST_STEP / max(self.model.frequency, carrier.start, carrier.stop),
            rtol=_TOLERANCE,
            atol=_TOLERANCE * size_of_y,
        )
        if result.status != 0:
            raise NoSolutionError(
                f"After {result.t[-1]:.4g} s the motion outgrows the series, or the device pulls in. "
                "Lower the drive, or start from a smaller displacement."
            )
        return result.sol

    def _rate_function(self, push: Reals) -> _Rate:
        """Return the function that gives ẏ from t and y. `push` is a constant that is added to each ẇ."""
        carrier = self.carrier
        flow = self._polynomial(self.model.dynamics)
        # A lone free master leads its own frame, however far its amplitude shifts its frequency.
        frame_follows_master = len(self.initial) == 1 and not carrier.drive

        def rate(t: float, y: Complexes) -> Complexes:
            coordinates, rotation = self._coordinates_and_rotation(t, y)
            z_rate = flow(coordinates)
            omega = 2 * pi * carrier.frequency(t)
            lead_rate = 0.0
            if frame_follows_master and coordinates[0] != 0:
                lead_rate = (z_rate[0] / coordinates[0]).imag - omega
            frame_rate = 1j * carrier.rates * (omega + lead_rate)
            w_rate = z_rate / rotation - frame_rate * y[:-1] + push
            return np.append(w_rate, lead_rate)

        return rate

    def _scales(self) -> tuple[float, float, float]:
        """Return a small |z|, the |z| beyond which the series means nothing, and the slowest decay rate in 1/s.

        They are those of the model's harmonic balance, and depend on neither its frame nor its sweep.
        """
        all_locked = np.ones(len(self.initial), dtype=bool)
        frame = Frame(self.carrier.rates[:, None], self.carrier.period, all_locked)
        balance = HarmonicBalance(self.model, frame, Sweep("drive", 0, 1, self.model.frequency), terms_of(self.model))
        small_size, largest_size = balance.amplitude_bounds
        return small_size, largest_size, balance.bandwidth

    def _least_size(self, rate: _Rate, small_size: float, noise: float) -> float:
        """Return the least |z| that matters: late in a decay, the noise, or the response far from resonance."""
        late_in_decay = _LATE_IN_DECAY * np.abs(self.initial).max()
        at_rest = np.zeros(len(self.initial) + 1, dtype=complex)
        off_resonance = np.abs(rate(0, at_rest)).max() / abs(self.model.eigenvalues[0])
        occurring = [size for size in (late_in_decay, noise, off_resonance) if size != 0]
        return min([small_size, *occurring])

    def _refuse_if_too_long(self) -> None:
        """Refuse a transient with too many cycles to follow, or too many beats where the frame hides the cycles."""
        carrier = self.carrier
        natural_frequencies = self.model.eigenvalues.imag / (2 * pi)
        if carrier.autonomous:
            frame_frequencies = np.outer([carrier.start, carrier.stop], carrier.rates)
            fastest = np.abs(natural_frequencies - frame_frequencies).max()
            counted = "beats"
            remedy = "narrow the sweep"
        else:
            fastest = natural_frequencies.max()
            counted = "cycles"
            remedy = 'reduce with the style "complex-normal-form"'
        count = carrier.duration * fastest
        if count > MAX_CYCLES:
            raise InputError(
                f"This transient has {count:.3g} {counted} to follow, and the limit is {MAX_CYCLES}. "
                f"Shorten it, or {remedy}."
            )
