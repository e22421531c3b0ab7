"""The free motion of a model's first master, in complex normal form whatever the model's style."""

from dataclasses import replace

import numpy as np

from ... import dpim
from ...advice import setting
from ...arrays import Complexes, Integers, Mask
from ...dpim import Monomials
from ...errors import warn
from .data import ModelData, Output, with_rougher, with_variation

# A divisor σ − λ that is this small beside λ is zero but for round-off.
_EXACT_RESONANCE = 1e-12
# A load on a mode that is this small beside the largest load is round-off too, so that mode is not coupled.
_UNCOUPLED = 1e-8


def first_master(model: ModelData, order: int) -> ModelData:
    """Return the model of the first master alone and undriven: ẇ = λw + r₁w²w̄ + …, with the outputs in w and w̄.

    It comes from reducing the model's own undriven equations once more, up to the given order.
    """
    flow = _FreeFlow(model)
    manifold = dpim.parametrise(flow, dpim.Truncation(order))
    if flow.diverges:
        warn(
            "The first master resonates exactly with another, and nothing damps them, so it does not vibrate alone. "
            f"Its backbone and A-f coefficient leave that coupling out. Set {setting('damping.quality')}."
        )
    series = flow.compose(manifold.monomials, manifold.mapping)

    def in_normal_form(output: Output) -> Output:
        return replace(output, coefficients=output.coefficients[flow.free_rows] @ series)

    return replace(
        with_variation(with_rougher(model, None), None),
        monomials=manifold.monomials,
        dynamics=manifold.dynamics[:, :1],
        order=min(model.order, order),
        forcing_order=0,
        style="complex-normal-form",
        masters=model.masters[:1],
        probes={name: in_normal_form(probe) for name, probe in model.probes.items()},
        charges={name: in_normal_form(charge) for name, charge in model.charges.items()},
        mode_coordinates=tuple(in_normal_form(coordinate) for coordinate in model.mode_coordinates),
        parameters=(),
        manifold=None,
    )


class _FreeFlow:
    """A model's undriven equations ż = f(z, z̄), as a `dpim.System` in the real unknowns y = (Re z, Im z).

    Attributes
    ----------
    free_rows
        The positions of the model's free monomials, which are those in z and z̄ alone.
    diverges
        Whether `solve` has had to leave out a coupling whose divisor is zero.
    """

    def __init__(self, model: ModelData) -> None:
        masters = len(model.masters)
        monomials = model.monomials
        self.free_rows = np.flatnonzero(monomials.external_degree == 0)
        self.diverges = False

        # Vectors are rows, so (z, z̄) = y @ _to_complex.
        self._to_complex: Complexes = np.kron(np.array([[1, 1], [1j, -1j]]), np.eye(masters))
        self._to_real = np.linalg.inv(self._to_complex)
        self._spectrum = np.concatenate([model.eigenvalues, model.eigenvalues.conj()])

        # These are what `dpim.System` asks for. The first master is the only one of the new reduction.
        self.dynamic = 2 * masters
        self.eigenvalues = self._spectrum[:1]
        self.modes = self._to_real[:1]

        conjugate_rates = model.dynamics[monomials.conjugate].conj()
        rates = np.hstack([model.dynamics, conjugate_rates])
        nonlinear_rates = rates * (monomials.degree > 1)[:, None]
        self._nonlinear_coefficients = nonlinear_rates[self.free_rows] @ self._to_real

        # Each free monomial is one coordinate, its factor, times an earlier free monomial, its cofactor.
        exponents = monomials.exponents[self.free_rows]
        self._degree = monomials.degree[self.free_rows]
        self._factor = (exponents > 0).argmax(axis=1)
        cofactor_exponents = exponents - np.eye(exponents.shape[1], dtype=int)[self._factor]
        self._cofactor = np.searchsorted(self.free_rows, monomials.index(cofactor_exponents))

    def compose(self, monomials: Monomials, mapping: Complexes) -> Complexes:
        """Return each free monomial of z and z̄, as a row of its coefficients in the given monomials of w and w̄."""
        coordinate_series = monomials.unfold(mapping) @ self._to_complex
        # Multiplying by a series is a matrix, whose entry (i, j) is the series' coefficient of monomial j over
        # monomial i. A quotient that is no monomial has the index −1, which picks the added row of zeros.
        padded = np.vstack([coordinate_series, np.zeros(self.dynamic)])
        quotients = monomials.index(monomials.exponents[None, :] - monomials.exponents[:, None])
        times_coordinate = padded.T[:, quotients]

        series = np.zeros((len(self.free_rows), len(monomials)), dtype=complex)
        series[0, 0] = 1
        contributes = (self._degree > 0) & (self._degree <= monomials.degree.max())
        for row in np.flatnonzero(contributes):
            series[row] = series[self._cofactor[row]] @ times_coordinate[self._factor[row]]
        return series

    def nonlinear(self, monomials: Monomials, mapping: Complexes, targets: Integers) -> Complexes:
        """Return the coefficients of the target monomials in the nonlinear part of ẏ."""
        series = self.compose(monomials, mapping)
        return series[:, targets].T @ self._nonlinear_coefficients

    def solve(self, sigma: Complexes, resonant: Mask, load: Complexes, known: Complexes) -> tuple[Complexes, Complexes]:
        """Return the coefficients of the mapping and of the dynamics that solve each row's homological equation.

        The linear part is diagonal in z and z̄, so the equation is a division there.
        """
        modal_load = (load - known) @ self._to_complex

        # What resonates with the first master or its conjugate goes into the dynamics, and the rest into the mapping.
        first_pair = [0, self.dynamic // 2]
        dynamics = modal_load[:, first_pair] * resonant
        modal_load[:, first_pair] -= dynamics

        divisors = sigma[:, None] - self._spectrum
        is_regular = np.abs(divisors) > _EXACT_RESONANCE * np.abs(self._spectrum)
        singular_loads = np.abs(modal_load[~is_regular])
        if (singular_loads > _UNCOUPLED * np.abs(modal_load).max()).any():
            self.diverges = True
        modal_mapping = np.divide(modal_load, divisors, out=np.zeros_like(modal_load), where=is_regular)
        return modal_mapping @ self._to_real, dynamics
