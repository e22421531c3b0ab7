"""The microbeam of `cases/beam.toml` as an Euler–Bernoulli beam: the source of the tests' reference values.

It shares no code with the package, and has neither finite elements nor a reduction. The deflection w(x, t) towards
the electrode is clamped at both ends, and obeys

    ρh ẅ + C ẇ + Eh³/12 w⁗ − h (σ + E/2L ∫ w′² dx) w″ = ε₀V² / 2(g − w)²,      V = dc + ac cos Ωt.

C is αM + βK, where K is the tangent of the elastic terms at the bias. Space is discretised by Galerkin's method on
polynomials that are symmetric about midspan, as the load is, and time by harmonic balance. All values are in SI,
frequencies are in Hz, and deflections are those of midspan. An amplitude is half of peak-to-peak.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss
from scipy.constants import epsilon_0
from scipy.linalg import eigh
from scipy.optimize import brentq, minimize_scalar
from scipy.signal import argrelextrema

# A resonance curve is a function of the motion's lag behind the force, also where it folds. It is tabulated at these
# lags, in radians, and refined between them.
LAGS = np.radians(np.arange(10, 171, 5))
# Enough instants of a period to find its extremes to 1e-8.
FINE_PHASES = np.linspace(0, 2 * np.pi, 40_000, endpoint=False)


class PullIn(NamedTuple):
    voltage: float
    deflection: float


class Motion(NamedTuple):
    """A steady state, by the frequency of its drive."""

    frequency: float
    amplitude: float


def newton(equations, guess, scale):
    """Return a root of `equations`, which gives a residual and its Jacobian. `scale` is the size of the unknowns."""
    for _ in range(40):
        residual, jacobian = equations(guess)
        step = np.linalg.solve(jacobian, residual)
        guess = guess - step
        # Convergence is quadratic, so what is left after such a step is rounding.
        if np.abs(step / scale).max() < 1e-9:
            return guess
    raise ArithmeticError("Newton's method did not converge.")


@dataclass(frozen=True)
class Beam:
    """The beam at its bias `dc`. Its unknowns q are the coefficients of `terms` polynomials, in metres."""

    dc: float = 1.2
    alpha: float = 3000.0
    beta: float = 0.0
    length: float = 510e-6
    thickness: float = 1.5e-6
    depth: float = 100e-6
    gap: float = 1.18e-6
    young: float = 154e9
    density: float = 2330.0
    prestress: float = 6e6
    terms: int = 8

    @cached_property
    def galerkin(self):
        return Galerkin(self)

    @cached_property
    def rest(self):
        """The unknowns at the stable equilibrium."""
        return newton(lambda q: self.galerkin.restoring(q, self.dc**2), np.zeros(self.terms), self.gap)

    @property
    def deflection(self):
        return float(self.galerkin.midspan @ self.rest)

    @property
    def capacitance(self):
        """The capacitance to the electrode, with the beam held still at its equilibrium."""
        gaps = self.gap - self.galerkin.shapes @ self.rest
        return float(epsilon_0 * self.depth * self.galerkin.weights @ (1 / gaps))

    @property
    def frequency(self):
        """The first natural frequency, without damping."""
        omega_squared, _ = self.galerkin.first_mode(self.rest, self.dc**2)
        return float(np.sqrt(omega_squared) / (2 * np.pi))

    @property
    def af_coefficient(self):
        """κ in f = f₀(1 + κA²), by Lindstedt's method: q = rest + Aφ cos ωt + A²(mean + second cos 2ωt) + ⋯."""
        mass = self.galerkin.mass
        omega_squared, mode = self.galerkin.first_mode(self.rest, self.dc**2)
        # Central differences over this step give the tangent's derivatives along the mode to about 1e-7.
        step = 2e-4 * self.gap
        below, tangent, above = (self.galerkin.restoring(self.rest + s * mode, self.dc**2)[1] for s in (-step, 0, step))
        slope = (above - below) / (2 * step)
        curvature = (above - 2 * tangent + below) / step**2
        mean = np.linalg.solve(tangent, -slope @ mode / 4)
        second = np.linalg.solve(tangent - 4 * omega_squared * mass, -slope @ mode / 4)
        resonant_force = slope @ (mean + second / 2) + curvature @ mode / 8
        return float(mode @ resonant_force / (2 * omega_squared * mode @ mass @ mode))

    @cached_property
    def pull_in(self):
        """The fold of the static path, where the first frequency vanishes."""

        def omega_squared(deflection):
            return self.galerkin.first_mode(*self.galerkin.held_at(deflection))[0]

        # A rigid plate folds at a third of the gap. Stretching delays that, to no more than about two thirds.
        deflection = brentq(omega_squared, 0.3 * self.gap, 0.7 * self.gap, xtol=1e-12 * self.gap)
        _, voltage_squared = self.galerkin.held_at(deflection)
        return PullIn(float(np.sqrt(voltage_squared)), deflection)


class Galerkin:
    """A beam's equations for a unit of its depth: M q̈ + C q̇ + restoring(q, V²) = 0."""

    def __init__(self, beam):
        self.beam = beam
        # The second integral of an even Legendre polynomial, from degree 2 on, is clamped at both ends.
        integrals = [Legendre.basis(2 * k + 2).integ(2, lbnd=-1) for k in range(beam.terms)]
        basis = [each / each(0) for each in integrals]
        points, weights = leggauss(2 * beam.terms + 24)
        half = beam.length / 2
        self.weights = half * weights
        self.shapes, slopes, curvatures = (
            np.transpose([each.deriv(order)(points) for each in basis]) / half**order for order in range(3)
        )
        self.midspan = np.ones(beam.terms)
        self.mass = beam.density * beam.thickness * (self.shapes.T * self.weights) @ self.shapes
        self.bending = beam.young * beam.thickness**3 / 12 * (curvatures.T * self.weights) @ curvatures
        self.geometric = (slopes.T * self.weights) @ slopes

    def elastic(self, q):
        """Return the force of bending, prestress and stretching, and its tangent. q may have a row for each instant."""
        beam = self.beam
        axial_stiffness = beam.young * beam.thickness / beam.length
        bowing = q @ self.geometric
        tension = beam.prestress * beam.thickness + axial_stiffness * np.sum(bowing * q, axis=-1, keepdims=True) / 2
        force = q @ self.bending + tension * bowing
        stretching = axial_stiffness * bowing[..., :, None] * bowing[..., None, :]
        return force, self.bending + tension[..., None] * self.geometric + stretching

    def electric(self, q):
        """Return the electrode's pull at one volt, and its tangent."""
        gaps = self.beam.gap - q @ self.shapes.T
        pull = self.weights * epsilon_0 / (2 * gaps**2)
        return pull @ self.shapes, (self.shapes.T * (2 * pull / gaps)[..., None, :]) @ self.shapes

    def restoring(self, q, voltage_squared):
        """Return the elastic force less the electric one, and its tangent."""
        force, stiffness = self.elastic(q)
        pull, softening = self.electric(q)
        factor = np.asarray(voltage_squared)[..., None]
        return force - factor * pull, stiffness - factor[..., None] * softening

    def first_mode(self, q, voltage_squared):
        """Return the lowest ω² about an equilibrium, and its mode, which is 1 at midspan."""
        omega_squared, modes = eigh(self.restoring(q, voltage_squared)[1], self.mass)
        return omega_squared[0], modes[:, 0] / (self.midspan @ modes[:, 0])

    def held_at(self, deflection):
        """Return the q and the V² of the equilibrium with this deflection, stable or not."""

        def equations(unknowns):
            q, voltage_squared = unknowns[:-1], unknowns[-1]
            force, tangent = self.restoring(q, voltage_squared)
            jacobian = np.block([[tangent, -self.electric(q)[0][:, None]], [self.midspan, 0]])
            return np.append(force, self.midspan @ q - deflection), jacobian

        guess = np.zeros(self.beam.terms + 1)
        guess[0] = deflection
        unknowns = newton(equations, guess, np.append(np.full(self.beam.terms, self.beam.gap), np.inf))
        return unknowns[:-1], unknowns[-1]


class Fourier:
    """Series of cos kθ and sin kθ for the given multiples k, whole or half, and their values at `phases`.

    The coefficients are those of the cosines, and then those of the sines, of which there is none for k = 0.
    """

    def __init__(self, multiples, phases):
        self.multiples = np.concatenate([multiples, multiples[multiples > 0]])
        self.is_sine = np.arange(len(self.multiples)) >= len(multiples)
        angles = np.outer(phases, self.multiples) - self.is_sine * np.pi / 2
        self.values = np.cos(angles)
        self.projection = (self.values / np.sum(self.values**2, axis=0)).T
        self.derivative = self.projection @ (-self.multiples * np.sin(angles))


@dataclass(frozen=True)
class Driven:
    """The steady states of a beam under the amplitude `ac`, near the resonance of one `harmonic` of the drive."""

    beam: Beam
    ac: float
    harmonic: int = 1
    highest_harmonic: int = 10

    @cached_property
    def peak(self):
        """The motion of the largest amplitude."""
        highest = np.argmax([self._motion(each).amplitude for each in self._curve])
        return self._maximum(lambda motion: motion.amplitude, highest)

    @cached_property
    def folds(self):
        """The frequencies at which the curve turns back, sorted."""
        frequencies = np.array([each[-1] for each in self._curve])
        (upper,), (lower,) = argrelextrema(frequencies, np.greater), argrelextrema(frequencies, np.less)
        turns = [self._maximum(lambda motion: motion.frequency, index) for index in upper]
        turns += [self._maximum(lambda motion: -motion.frequency, index) for index in lower]
        return sorted(each.frequency for each in turns)

    @cached_property
    def period_doublings(self):
        """The ends of the band, near twice the natural frequency, in which the small response is unstable.

        There the linearised equations have a solution that changes sign after a period: one of half harmonics.
        """
        halves = Fourier(np.arange(self.highest_harmonic) + 0.5, self._phases)

        def determinant(frequency):
            omega = 2 * np.pi * frequency
            _, tangents = self._restoring(self._small_response(omega))
            # The scale only keeps the determinant from overflowing.
            scale = np.tile(np.diag(self.beam.galerkin.bending), len(halves.multiples))
            return np.linalg.det((self._inertia(halves, omega) + self._stiffness(halves, tangents)) / scale)

        middle = 2 * self._mean_beam.frequency
        return [brentq(determinant, middle, end * middle, xtol=1e-4) for end in (0.95, 1.05)]

    @cached_property
    def _phases(self):
        """The instants at which forces are sampled: enough that the cubic one has no aliases."""
        return np.linspace(0, 2 * np.pi, 4 * self.highest_harmonic + 2, endpoint=False)

    @cached_property
    def _series(self):
        return Fourier(np.arange(self.highest_harmonic + 1), self._phases)

    @cached_property
    def _fine_values(self):
        return Fourier(np.arange(self.highest_harmonic + 1), FINE_PHASES).values

    @cached_property
    def _mean_beam(self):
        """The beam under the drive's root mean square, about whose equilibrium it swings."""
        return replace(self.beam, dc=np.sqrt(self.beam.dc**2 + self.ac**2 / 2))

    @cached_property
    def _damping(self):
        beam = self.beam
        return beam.alpha * beam.galerkin.mass + beam.beta * beam.galerkin.elastic(beam.rest)[1]

    def _inertia(self, series, omega):
        """Return the matrix of M q̈ + C q̇. Coefficients go by Fourier term first, and by polynomial within each."""
        rate = omega * series.derivative
        return np.kron(rate @ rate, self.beam.galerkin.mass) + np.kron(rate, self._damping)

    def _stiffness(self, series, tangents):
        """Return the matrix of K(t) q, from K at each phase."""
        blocks = np.tensordot(series.projection[:, None, :] * series.values.T, tangents, axes=1)
        return blocks.transpose(0, 2, 1, 3).reshape(len(series.multiples) * self.beam.terms, -1)

    def _restoring(self, coefficients):
        q = self._series.values @ coefficients.reshape(-1, self.beam.terms)
        return self.beam.galerkin.restoring(q, (self.beam.dc + self.ac * np.cos(self._phases)) ** 2)

    def _balance(self, coefficients, omega):
        """Return the residual of the harmonic balance, and its Jacobian in the coefficients."""
        forces, tangents = self._restoring(coefficients)
        inertia = self._inertia(self._series, omega)
        residual = inertia @ coefficients + (self._series.projection @ forces).ravel()
        return residual, inertia + self._stiffness(self._series, tangents)

    def _small_response(self, omega):
        """Return the coefficients of the motion at a frequency far from any resonance."""
        still = np.outer(self._series.multiples == 0, self._mean_beam.rest).ravel()
        return newton(lambda coefficients: self._balance(coefficients, omega), still, self.beam.gap)

    def _solve_at(self, lag, guess):
        """Return the coefficients, followed by Ω, of the motion whose resonant harmonic is cos(kΩt − lag)."""
        series, galerkin = self._series, self.beam.galerkin
        across = (series.multiples == self.harmonic) * np.where(series.is_sine, -np.cos(lag), np.sin(lag))
        condition = np.kron(across, galerkin.midspan)

        def equations(unknowns):
            coefficients, omega = unknowns[:-1], unknowns[-1]
            residual, jacobian = self._balance(coefficients, omega)
            rates = series.derivative @ coefficients.reshape(-1, self.beam.terms)
            by_omega = 2 * omega * series.derivative @ rates @ galerkin.mass + rates @ self._damping
            bordered = np.block([[jacobian, by_omega.reshape(-1, 1)], [condition, 0]])
            return np.append(residual, condition @ coefficients), bordered

        return newton(equations, guess, np.append(np.full(len(condition), self.beam.gap), guess[-1]))

    @cached_property
    def _curve(self):
        """The unknowns at each of `LAGS`. Each starts from the one before, and the first from below the resonance."""
        galerkin, mean = self.beam.galerkin, self._mean_beam
        omega_squared, mode = galerkin.first_mode(mean.rest, mean.dc**2)
        decay_rate = mode @ self._damping @ mode / (2 * mode @ galerkin.mass @ mode)
        omega = (np.sqrt(omega_squared) - decay_rate / np.tan(LAGS[0])) / self.harmonic
        curve = [np.append(self._small_response(omega), omega)]
        for lag in LAGS:
            curve.append(self._solve_at(lag, curve[-1]))
        return curve[1:]

    def _motion(self, unknowns):
        midspan = unknowns[:-1].reshape(-1, self.beam.terms) @ self.beam.galerkin.midspan
        return Motion(float(unknowns[-1] / (2 * np.pi)), float(np.ptp(self._fine_values @ midspan) / 2))

    def _motion_at(self, lag):
        return self._motion(self._solve_at(lag, self._curve[np.argmin(abs(LAGS - lag))]))

    def _maximum(self, measure, index):
        """Return the motion at which `measure` is largest, between the neighbours of the lag with this index."""
        bounds = (LAGS[index - 1], LAGS[index + 1])
        return self._motion_at(minimize_scalar(lambda lag: -measure(self._motion_at(lag)), bounds=bounds).x)


@cache
def zero_af_voltage():
    """Return the bias at which the beam turns from hardening to softening."""
    return brentq(lambda dc: Beam(dc).af_coefficient, 1.2, 4.0, xtol=1e-7)


# The paper's four cases. Each value is computed when it is first asked for, and then kept.
HARDENING = Driven(Beam(dc=1.2), ac=0.2)
SOFTENING = Driven(Beam(dc=4.0), ac=0.045)
SUPERHARMONIC = Driven(Beam(dc=1.7), ac=0.7, harmonic=2)
PARAMETRIC = Driven(Beam(dc=1.7, alpha=-38100.0, beta=2e-7), ac=0.7)
