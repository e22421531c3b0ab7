"""Periodic motions of a few masses by shooting on their unreduced equations: a reference for reduced models."""

from dataclasses import dataclass, field

import numpy as np
from lumped import reduce_lumped
from scipy.optimize import fsolve

STEPS = 80


@dataclass(frozen=True)
class Masses:
    """üₖ + cₖ u̇ₖ + ωₖ² uₖ = force(u, s)ₖ with s = sin Ωt. Frequencies are in rad/s."""

    omega: tuple
    damping: tuple
    force: callable = field(repr=False)

    def reduce(self, **options):
        matrices = np.eye(len(self.omega)), np.diag(self.damping), np.diag(self.omega) ** 2
        return reduce_lumped(*matrices, lambda u, inputs: self.force(u, inputs["force"]), **options)

    def settle(self, orbit):
        """The half swings and Floquet multipliers of the true motion next to a reduced one."""
        omega, y = 2 * np.pi * orbit.frequency, self._start(orbit)
        for _ in range(12):
            path, monodromy = self._integrate(y, omega, orbit)
            if np.abs(path[-1] - y).max() < 1e-11:
                return np.ptp(self._finely(path), axis=0)[: len(self.omega)] / 2, np.linalg.eigvals(monodromy)
            y = y - np.linalg.solve(monodromy - np.eye(len(y)), path[-1] - y)
        raise AssertionError(f"The unreduced equations have no periodic motion near {orbit}")

    def bifurcation(self, orbit):
        """The frequency in Hz of the true bifurcation of the same kind next to a reduced one."""

        def defect(x):
            path, monodromy = self._integrate(x[:-1], x[-1], orbit)
            mu = np.linalg.eigvals(monodromy)
            critical = {
                "fold": np.prod(mu - 1),
                "period doubling": np.prod(mu + 1),
                "torus": np.abs(mu[mu.imag > 0]).max(initial=0) - 1,
            }
            return np.r_[path[-1] - x[:-1], critical[orbit.bifurcation].real]

        x, _, converged, message = fsolve(defect, np.r_[self._start(orbit), 2 * np.pi * orbit.frequency], full_output=1)
        assert converged == 1, message
        return x[-1] / (2 * np.pi)

    def _start(self, orbit):
        harmonics = [orbit.harmonics(name) for name in orbit.amplitude]
        u = [sum(y.imag if h else y.real for h, y in each.items()) for each in harmonics]
        v = [sum(2 * np.pi * orbit.frequency * h * y.real for h, y in each.items()) for each in harmonics]
        return np.r_[u, v]

    def _integrate(self, start, omega, orbit):
        """Runge–Kutta over the orbit's period, with the monodromy matrix by complex steps."""
        n, c, k = len(self.omega), np.array(self.damping)[:, None], np.array(self.omega)[:, None] ** 2
        steps = STEPS * int(np.ceil(max(1, max(self.omega) / omega - 0.2))) * orbit.period_multiple
        h = 2 * np.pi * orbit.period_multiple / (omega * steps)

        def rate(t, y):
            force = np.array(self.force(y[:n], orbit.drive * np.sin(omega * t)))
            return np.concatenate([y[n:], force - c * y[n:] - k * y[:n]])

        path = [start[:, None] + 1e-30j * np.eye(2 * n)]
        for t in h * np.arange(steps):
            y = path[-1]
            k1 = rate(t, y)
            k2 = rate(t + h / 2, y + h / 2 * k1)
            k3 = rate(t + h / 2, y + h / 2 * k2)
            path.append(y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(t + h, y + h * k3)))
        return np.array(path)[:, :, 0].real, path[-1].imag * 1e30

    @staticmethod
    def _finely(path):
        return np.fft.irfft(np.fft.rfft(path[:-1], axis=0, norm="forward"), 32 * len(path), axis=0, norm="forward")


def duffing(quality=150.0, peak=0.25, quadratic=0.0):
    """ü + u̇/Q + u + g u² + u³ = F sin Ωt, with the force at which the linear peak is `peak`."""
    return Masses((1.0,), (1 / quality,), lambda u, s: [s * (peak / quality) - quadratic * u[0] ** 2 - u[0] ** 3])


def one_to_two(omega=2.0025, driven=0):
    """Two modes with the potential u₁²u₂/2 between them, one of which is driven."""

    def force(u, s):
        coupling = [-(u[0] * u[1]), -0.5 * u[0] ** 2]
        return [each + s * (6e-4 * (k == driven)) for k, each in enumerate(coupling)]

    return Masses((1.0, omega), (0.004, 0.006), force)


def hertz(*omegas):
    return tuple(each / (2 * np.pi) for each in omegas)
