"""The damped eigenvalues of a band's modes, as far as the equations projected on those modes tell them."""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from ....arrays import Array, Complexes, Reals
from ....linalg.batches import multiply, products
from ...linearised.coarse import Band
from ...linearised.linearisation import Linearisation
from ...linearised.modal_fields import modal_fields, neighbourhoods
from .relaxing import modal_roots

HEAVY_DAMPING = 0.3
"""Beyond this damping ratio, overdamped roots can lie among the modes, and no damped eigenvector is sought."""


class Estimates(NamedTuple):
    """The λ of some modes, alike on all ranks, and real primary vectors that span them, with left · M · right = I."""

    eigenvalues: Complexes
    right: Reals
    left: Reals
    ratios: Reals
    """The damping ratio of each."""
    mixtures: Complexes
    """Each damped mode in the vectors of `right`. It is known only with first-order fields, and is else I."""
    duals: Complexes
    """The same for the left ones."""


def estimates_of(linearisation: Linearisation, band: Band, damping: PETSc.Mat | None) -> Estimates:
    """Return the estimates of a band's modes. They see flutter, Coriolis forces and negative damping."""
    coarse, comm = band.modes, linearisation.comm
    omega_squared, coefficients = coarse.ritz_pairs()
    right, left = coefficients @ coarse.right, np.linalg.solve(coefficients.T, coarse.left)
    omega = np.sqrt(omega_squared.astype(complex))
    stiffness = np.linalg.solve(coefficients.T, coarse.stiffness @ coefficients.T)
    rates = np.zeros_like(stiffness) if damping is None else products(left, multiply(damping, right), comm)
    eigenvalues = oscillator_roots(omega, rates.diagonal())
    mixtures, duals = np.eye(len(omega), dtype=complex), np.eye(len(omega), dtype=complex)

    if fields := linearisation.first_order:
        ratios, omegas = np.zeros(len(omega)), comm.bcast(np.abs(omega))
        if coarse not in linearisation.modal_fields:
            runs = neighbourhoods(omegas)
            linearisation.modal_fields[coarse] = [(k, modal_fields(fields, right[k], left[k], omegas[k])) for k in runs]
        for run, equations in linearisation.modal_fields[coarse]:
            block = np.ix_(run, run)
            found = comm.bcast(modal_roots(stiffness[block], rates[block], equations, omegas[run]))
            eigenvalues[run], ratios[run], mixtures[block], duals[block] = found
        return Estimates(eigenvalues, right, left, ratios, mixtures, duals)

    light = np.flatnonzero(np.abs(rates.diagonal()) < 2 * HEAVY_DAMPING * np.abs(omega))
    if damping is not None and len(light):
        block = np.ix_(light, light)
        roots = _quadratic_roots(stiffness[block], rates[block], np.abs(omega[light]))
        if len(roots) == len(light):
            eigenvalues[light] = roots
    eigenvalues, ratios = comm.bcast((eigenvalues, damping_ratios(eigenvalues, rates.diagonal())))
    return Estimates(eigenvalues, right, left, ratios, mixtures, duals)


def damping_ratios(eigenvalues: Complexes, rates: Reals) -> Reals:
    """Return 1/2Q for each root of `oscillator_roots`, or for a better one that vibrates."""
    return np.where(eigenvalues.imag > 0, -eigenvalues.real, rates / 2) / np.abs(eigenvalues)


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
