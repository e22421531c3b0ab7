"""Systems of a few masses, reduced by the DPIM core with dense algebra and no finite elements."""

from collections import deque

import numpy as np
import scipy.linalg

from emrom_fenicsx import dpim
from emrom_fenicsx.rom import Output, ReducedModel, Signal


class Series:
    """A truncated power series, with the arithmetic that a force law needs."""

    __array_ufunc__ = None

    def __init__(self, pairs, coefficients):
        self.pairs, self.c = pairs, coefficients

    def __add__(self, other):
        added = other.c if isinstance(other, Series) else other * (np.arange(len(self.c)) == 0)
        return Series(self.pairs, self.c + added)

    def __mul__(self, other):
        if not isinstance(other, Series):
            return Series(self.pairs, self.c * other)
        target, first, second = self.pairs
        product = np.zeros_like(self.c)
        np.add.at(product, target, self.c[first] * other.c[second])
        return Series(self.pairs, product)

    def __pow__(self, n):
        return self if n == 1 else self * self ** (n - 1)

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


class Lumped:
    """M ü + C u̇ + K u = force(u, inputs), as the first-order system in y = (u, u̇).

    `force` is polynomial, vanishes at rest, and has no part linear in u alone. Its inputs are the deviations
    from their DC levels, by name.
    """

    def __init__(self, M, C, K, force, masters=(1,), inputs=None, parameters=()):
        self.M, self.C, self.K = (np.atleast_2d(np.asarray(each, dtype=float)) for each in (M, C, K))
        self.force, self.inputs, self.parameters = force, inputs or {}, tuple(parameters)
        self.n = n = len(self.M)
        self.dynamic = 2 * n
        self.B = scipy.linalg.block_diag(np.eye(n), self.M)
        self.A = np.block([[np.zeros((n, n)), np.eye(n)], [-self.K, -self.C]])
        values, right = scipy.linalg.eig(self.A, self.B)
        right /= right[np.abs(right[:n]).argmax(axis=0), np.arange(2 * n)]
        upper = [k for k in np.argsort(np.abs(values), kind="stable") if values[k].imag > 0]
        chosen = [upper[number - 1] for number in masters]
        self.eigenvalues, self.modes = values[chosen], right[:, chosen].T
        self.left = np.linalg.inv(self.B @ right)[chosen]

    def series(self, monomials, mapping):
        """The displacements and the inputs on a manifold."""
        factors = [monomials.factors(k) for k in range(len(monomials))]
        targets = np.concatenate([np.full(len(first), k) for k, (first, _) in enumerate(factors)])
        pairs = (targets, *(np.concatenate(side) for side in zip(*factors, strict=True)))
        coordinates = monomials.coordinates

        def coordinate(column):
            return Series(pairs, ((monomials.degree == 1) & (monomials.exponents[:, column] == 1)).astype(complex))

        inputs = {}
        for name, signal in self.inputs.items():
            half = signal.ac * np.exp(1j * signal.phase) / 2j
            drive = coordinates.drive.start
            inputs[name] = coordinate(drive) * half + coordinate(drive + 1) * np.conj(half)
        for column, parameter in enumerate(self.parameters, coordinates.parameter.start):
            for name in parameter.inputs:
                inputs[name] += coordinate(column) * parameter.scale
        return [Series(pairs, column) for column in monomials.unfold(mapping).T[: self.n]], inputs

    def nonlinear(self, monomials, mapping, targets):
        lower = monomials.degree[monomials.independent] < monomials.degree[targets[0]]
        forces = self.force(*self.series(monomials, mapping * lower[:, None]))
        return np.hstack([np.zeros((len(targets), self.n)), np.array([each.c[targets] for each in forces]).T])

    def solve(self, sigma, resonant, load, known):
        right, left = (np.vstack([each, each.conj()]) for each in (self.modes, self.left))
        mapping, dynamics = np.zeros(load.shape, complex), np.zeros(resonant.shape, complex)
        for k, (s, kept) in enumerate(zip(sigma, resonant, strict=True)):
            corner = np.zeros((kept.sum(),) * 2)
            matrix = np.block([[s * self.B - self.A, self.B @ right[kept].T], [left[kept] @ self.B, corner]])
            solution = np.linalg.solve(matrix, np.r_[load[k] - self.B @ known[k], np.zeros(kept.sum())])
            mapping[k], dynamics[k, kept] = np.split(solution, [self.dynamic])
        return mapping, dynamics


def reduce_lumped(
    M,
    C,
    K,
    force,
    *,
    order,
    forcing_order=1,
    masters=(1,),
    inputs=None,
    parameters=(),
    charges=None,
    capacitance=None,
    drive_ratio=1.0,
    style="complex-normal-form",
    judged=True,
):
    """A reduced model with the probes u1, u2, …. `charges(u, inputs)` gives a series for each conductor."""
    inputs = {"force": Signal(ac=1.0)} if inputs is None else inputs
    system = Lumped(M, C, K, force, masters, inputs, parameters)
    drive = drive_ratio * abs(system.eigenvalues[0])
    own = dpim.Truncation(order, forcing_order, 0, tuple((1, each.order) for each in parameters))
    truncations = [own, *(dpim.judging_truncations(own) if judged else [])]
    start = dpim.linear_part(system, len(parameters), drive, style)
    result = deque(dpim.extend(system, start, truncations), maxlen=1)[0]
    u, signals = system.series(result.monomials, result.mapping)
    squares, shapes = scipy.linalg.eigh(system.K, system.M)
    return ReducedModel(
        monomials=result.monomials,
        dynamics=result.dynamics[:, : len(masters)],
        order=order,
        forcing_order=forcing_order,
        style=style,
        masters=tuple(masters),
        drive_frequency=drive / (2 * np.pi),
        probes={f"u{k}": Output(each.c, "m") for k, each in enumerate(u, 1)},
        inputs=inputs,
        charges={name: Output(each.c, "C") for name, each in (charges(u, signals) if charges else {}).items()},
        capacitance=capacitance,
        parameters=tuple(parameters),
        mode_frequencies=tuple(np.sqrt(squares) / (2 * np.pi)),
        mode_coordinates=tuple(Output(row) for row in shapes.T @ system.M @ np.array([each.c for each in u])),
    )
