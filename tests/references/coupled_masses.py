"""Unit masses with a polynomial potential: as a problem for the product, and solved by shooting without it."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import ufl
from mpi4py import MPI

# isort: split
from dolfinx import fem, mesh

import emrom_fenicsx as emrom

STEPS_PER_CYCLE = 60


def symmetric(size, degree, terms):
    """The tensor T for which T[u, …, u] / degree is the sum of the terms, given as {indices: coefficient}."""
    tensor = np.zeros((size,) * degree)
    for indices, coefficient in terms.items():
        orders = set(permutations(indices))
        for order in orders:
            tensor[order] += degree * coefficient / len(orders)
    return tensor


@dataclass(frozen=True)
class CoupledMasses:
    """ü + c u̇ + ω² u + ∇U(u) = force sin Ωt. U is {indices: coefficient}, of degree 3 and 4. Rates are in rad/s."""

    omega: tuple
    damping: tuple
    potential: dict
    force: tuple

    def tensor(self, degree):
        terms = {indices: value for indices, value in self.potential.items() if len(indices) == degree}
        return symmetric(len(self.omega), degree, terms)

    def bias(self, first_probe=0):
        """The equilibrium of the product's problem. Its probes are u1, u2, …, with one of them listed first."""
        n = len(self.omega)
        domain = mesh.create_unit_interval(MPI.COMM_SELF, 1)
        space, dx = fem.functionspace(domain, ("DG", 0, (n,))), ufl.dx(domain, degree=0)
        u, du, v = fem.Function(space), ufl.TrialFunction(space), ufl.TestFunction(space)

        def constant(value):
            return fem.Constant(domain, np.array(value, dtype=float))

        level = constant(0.0)
        i, j, k, m = ufl.indices(4)
        residual = ufl.dot(constant(np.diag(self.omega) ** 2) * u - level * constant(self.force), v)
        residual += constant(self.tensor(3))[i, j, k] * v[i] * u[j] * u[k]
        residual += constant(self.tensor(4))[i, j, k, m] * v[i] * u[j] * u[k] * u[m]
        listed = sorted(range(n), key=lambda each: each != first_probe)
        problem = emrom.Problem(
            residual * dx,
            u,
            ufl.dot(du, v) * dx,
            [],
            {"force": emrom.Input(level, ac=1.0)},
            {f"u{each + 1}": emrom.PointValue(u, [0.5], np.eye(n)[each]) for each in listed},
            ufl.dot(constant(np.diag(self.damping)) * du, v) * dx,
        )
        return emrom.equilibrium(problem)

    def settle(self, orbits):
        """The half swings and the growth rate of the true motion next to each orbit, or NaN where there is none."""
        n = len(self.omega)
        omega = np.array([2 * np.pi * each.frequency for each in orbits])
        period = 2 * np.pi * np.array([each.period_multiple for each in orbits]) / omega
        drive = np.array([each.drive for each in orbits])
        start = np.array([self._start(each) for each in orbits])
        with np.errstate(all="ignore"):
            for _ in range(12):
                path, monodromy = self._integrate(start, omega, drive, period)
                defect = path[-1] - start
                is_found = np.abs(defect).max(axis=1) < 1e-9 * np.abs(path).max(axis=(0, 2))
                monodromy = np.nan_to_num(monodromy, posinf=0, neginf=0)
                if is_found.all():
                    break
                start = start - (np.linalg.pinv(monodromy - np.eye(2 * n)) @ defect[..., None])[..., 0]
            swings = np.ptp(path[..., :n], axis=0) / 2
            growth = np.log(np.abs(np.linalg.eigvals(monodromy)).max(axis=1)) / period
        return np.where(is_found[:, None], swings, np.nan), np.where(is_found, growth, np.nan)

    def _start(self, orbit):
        harmonics = [orbit.harmonics(f"u{k + 1}") for k in range(len(self.omega))]
        u = [sum(y.imag if h else y.real for h, y in each.items()) for each in harmonics]
        v = [sum(2 * np.pi * orbit.frequency * h * y.real for h, y in each.items()) for each in harmonics]
        return np.r_[u, v]

    def _integrate(self, start, omega, drive, period):
        """Runge–Kutta over each period. Column 0 of the state is the motion, and the rest its variations."""
        n, quadratic, cubic = len(self.omega), self.tensor(3), self.tensor(4)
        stiffness, damping = np.diag(self.omega) ** 2, np.array(self.damping)[:, None]
        steps = int(STEPS_PER_CYCLE * (period * np.maximum(max(self.omega), 2 * omega)).max() / (2 * np.pi))
        h = (period / steps)[:, None, None]

        def rate(t, y):
            u = y[:, :n, 0]
            once = np.einsum("ijk,ok->oij", quadratic, u)
            twice = np.einsum("ijkm,ok,om->oij", cubic, u, u)
            force = -(stiffness + 2 * once + 3 * twice) @ y[:, :n] - damping * y[:, n:]
            force[..., :1] += (once + 2 * twice) @ y[:, :n, :1]
            force[..., 0] += np.outer(drive * np.sin(omega * t[:, 0, 0]), self.force)
            return np.concatenate([y[:, n:], force], axis=1)

        y = np.concatenate([start[..., None], np.tile(np.eye(2 * n), (len(start), 1, 1))], axis=2)
        path = [start]
        for step in range(steps):
            t = step * h
            k1 = rate(t, y)
            k2 = rate(t + h / 2, y + h / 2 * k1)
            k3 = rate(t + h / 2, y + h / 2 * k2)
            y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(t + h, y + h * k3))
            path.append(y[..., 0])
        return np.array(path), y[..., 1:]
