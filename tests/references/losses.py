"""Closed forms for thermoelastic and gas damping, in SI."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar, newton

_TERMS = 400


def lifshitz_roukes(xi):
    """1/Q of a slender beam over the relaxation strength Δ, where ξ = h √(ω / 2D)."""
    return 6 / xi**2 - 6 / xi**3 * (np.sinh(xi) + np.sin(xi)) / (np.cosh(xi) + np.cos(xi))


def _waves(length, beyond):
    """The wave numbers across a length whose pressure vanishes `beyond` each end, and each wave's share in a mean."""
    if not np.isfinite(length):
        return np.zeros(1), np.ones(1)
    halves = np.pi * (np.arange(_TERMS) + 0.5)
    if beyond:
        slope = 2 * beyond / length
        halves = np.array([brentq(lambda x: slope * x * np.sin(x) - np.cos(x), h - np.pi / 2, h) for h in halves])
    return 2 * halves / length, 2 * np.sin(halves) ** 2 / (halves * (halves + np.sin(halves) * np.cos(halves)))


def squeezed_plate(a, b, gap, pressure, viscosity, beyond=0.0):
    """Return the force for each area and displacement of a rigid rectangle, against the rate s: Blech's series."""
    (kx, wx), (ky, wy) = _waves(a, beyond), _waves(b, beyond)
    rates = pressure * gap**2 / (12 * viscosity) * np.add.outer(kx**2, ky**2)
    return lambda s: pressure / gap * np.sum(np.outer(wx, wy) * s / (s + rates))


def root_with_film(omega, mass_per_area, film):
    """Return the eigenvalue near iω of a mass on a spring with a film."""
    return newton(lambda s: s**2 + omega**2 + film(s) / mass_per_area, 1j * omega, tol=1e-12 * omega)


def squeezed_peak(quality, force):
    """Return the greatest amplitude of ẍ + ẋ / Q(1 − x)³ + x = force sin Ωt, by time integration."""

    def negated(omega):
        def rates(t, y):
            return y[1], force * np.sin(omega * t) - y[0] - y[1] / (quality * (1 - y[0]) ** 3)

        period = 2 * np.pi / omega
        times = (np.ceil(4 * quality) + np.linspace(0, 1, 400)) * period
        return -np.ptp(solve_ivp(rates, [0, times[-1]], [0, 0], "DOP853", times, rtol=1e-8, atol=1e-10).y[0]) / 2

    return -minimize_scalar(negated, bounds=(1 - 1 / quality, 1 + 1 / quality), options={"xatol": 0.02 / quality}).fun
