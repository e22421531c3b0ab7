"""The damped eigenvalues of a band's modes, as far as the equations projected on those modes tell them."""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from ....arrays import Array, Complexes, Reals
from ....linalg.batches import multiply, products
from ...linearised.coarse import Band
from ...linearised.linearisation import Linearisation

HEAVY_DAMPING = 0.3
"""Beyond this damping ratio, overdamped roots can lie among the modes, and no damped eigenvector is sought."""


class Estimates(NamedTuple):
    """The λ of some modes, alike on all ranks, and real primary vectors that span them, with left · M · right = I."""

    eigenvalues: Complexes
    right: Reals
    left: Reals


def estimates_of(linearisation: Linearisation, band: Band, damping: PETSc.Mat | None) -> Estimates:
    """Return the estimates of a band's modes. They see flutter, Coriolis forces and negative damping."""
    coarse, comm = band.modes, linearisation.comm
    omega_squared, coefficients = coarse.ritz_pairs()
    right, left = coefficients @ coarse.right, np.linalg.solve(coefficients.T, coarse.left)
    omega = np.sqrt(omega_squared.astype(complex))
    if damping is None:
        return Estimates(comm.bcast(oscillator_roots(omega, np.zeros(len(omega)))), right, left)

    rates = products(left, multiply(damping, right), comm)
    eigenvalues = oscillator_roots(omega, rates.diagonal())
    light = np.flatnonzero(np.abs(rates.diagonal()) < 2 * HEAVY_DAMPING * np.abs(omega))
    if len(light):
        stiffness = np.linalg.solve(coefficients.T, coarse.stiffness @ coefficients.T)
        block = np.ix_(light, light)
        roots = _quadratic_roots(stiffness[block], rates[block], np.abs(omega[light]))
        if len(roots) == len(light):
            eigenvalues[light] = roots
    return Estimates(comm.bcast(eigenvalues), right, left)


def oscillator_roots(omega: Array, rates: Reals) -> Complexes:
    """Return a root of λ² + rate λ + ω² for each mode. An overdamped one gets −ω, the geometric mean of its two."""
    decay = np.clip(rates / 2, -np.abs(omega), np.abs(omega))
    is_overdamped = np.abs(decay) == np.abs(omega)
    return -decay + 1j * np.sqrt((omega**2 - decay**2).astype(complex)) * ~is_overdamped


def _quadratic_roots(stiffness: Reals, damping: Reals, omega: Reals) -> Complexes:
    """Return the roots of det(λ² + λ damping + stiffness) with Im λ > 0, by rising size. `omega` scales the states."""
    matrix = np.block([[np.zeros_like(stiffness), np.diag(omega)], [-stiffness / omega, -damping]])
    roots = np.linalg.eigvals(matrix)
    roots = roots[roots.imag > 0]
    return roots[np.argsort(np.abs(roots))]
