"""The free motion of a model's first master, in complex normal form whatever the model's style."""

from dataclasses import replace

import numpy as np

from ... import dpim
from ...arrays import Complexes, Integers, Mask
from ...dpim import Monomials
from ...errors import warn
from .data import ModelData, Output, with_rougher

_EXACT_RESONANCE, _UNCOUPLED = 1e-12, 1e-8


def first_master(model: ModelData, order: int) -> ModelData:
    """Reduce the model's own undriven flow once more, to ẇ = λw + r₁w²w̄ + …, with the outputs in w and w̄."""
    flow = _FreeFlow(model)
    manifold = dpim.parametrise(flow, dpim.Truncation(order))
    if flow.diverges:
        warn(
            "The first master resonates exactly with another, and nothing damps them, so it does not vibrate alone. "
            "Its backbone and A-f coefficient leave that coupling out. Give [damping] a quality factor."
        )
    series = flow.compose(manifold.monomials, manifold.mapping)

    def composed(output: Output) -> Output:
        return replace(output, coefficients=output.coefficients[flow.rows] @ series)

    return replace(
        with_rougher(model, None),
        monomials=manifold.monomials,
        dynamics=manifold.dynamics[:, :1],
        order=min(model.order, order),
        forcing_order=0,
        style="complex-normal-form",
        masters=model.masters[:1],
        probes={name: composed(each) for name, each in model.probes.items()},
        charges={name: composed(each) for name, each in model.charges.items()},
        mode_coordinates=tuple(composed(each) for each in model.mode_coordinates),
        parameters=(),
        manifold=None,
    )


class _FreeFlow:
    """ż = f(z, z̄) as a `dpim.System` in y = (Re z, Im z)."""

    def __init__(self, model: ModelData) -> None:
        m, monomials = len(model.masters), model.monomials
        self.rows = np.flatnonzero(monomials.external_degree == 0)
        self.dynamic, self.diverges = 2 * m, False
        self._to_complex: Complexes = np.kron(np.array([[1, 1], [1j, -1j]]), np.eye(m))
        self._to_real = np.linalg.inv(self._to_complex)
        self._spectrum = np.r_[model.eigenvalues, model.eigenvalues.conj()]
        self.eigenvalues, self.modes = self._spectrum[:1], self._to_real[:1]

        both = np.hstack([model.dynamics, model.dynamics[monomials.conjugate].conj()])
        self._nonlinear = (both * (monomials.degree > 1)[:, None])[self.rows] @ self._to_real
        # Each monomial is one coordinate times an earlier monomial.
        exponents = monomials.exponents[self.rows]
        self._degree, self._factor = monomials.degree[self.rows], (exponents > 0).argmax(axis=1)
        lowered = exponents - np.eye(exponents.shape[1], dtype=int)[self._factor]
        self._cofactor = np.searchsorted(self.rows, monomials.index(lowered))

    def compose(self, monomials: Monomials, mapping: Complexes) -> Complexes:
        """Each free monomial of z and z̄ (rows) as a series in w and w̄."""
        coordinates = np.vstack([monomials.unfold(mapping) @ self._to_complex, np.zeros(self.dynamic)])
        # Multiplying by a series is a matrix. A quotient that is no monomial has index −1, the added zero.
        quotients = monomials.index(monomials.exponents[None, :] - monomials.exponents[:, None])
        times = coordinates.T[:, quotients]
        series = np.zeros((len(self.rows), len(monomials)), dtype=complex)
        series[0, 0] = 1
        for row in np.flatnonzero((self._degree > 0) & (self._degree <= monomials.degree.max())):
            series[row] = series[self._cofactor[row]] @ times[self._factor[row]]
        return series

    def nonlinear(self, monomials: Monomials, mapping: Complexes, targets: Integers) -> Complexes:
        return self.compose(monomials, mapping)[:, targets].T @ self._nonlinear

    def solve(self, sigma: Complexes, resonant: Mask, load: Complexes, known: Complexes) -> tuple[Complexes, Complexes]:
        modal, first = (load - known) @ self._to_complex, [0, self.dynamic // 2]
        dynamics = modal[:, first] * resonant
        modal[:, first] -= dynamics
        gaps = sigma[:, None] - self._spectrum
        regular = np.abs(gaps) > _EXACT_RESONANCE * np.abs(self._spectrum)
        self.diverges |= bool((np.abs(modal[~regular]) > _UNCOUPLED * np.abs(modal).max()).any())
        return np.divide(modal, gaps, out=np.zeros_like(modal), where=regular) @ self._to_real, dynamics
