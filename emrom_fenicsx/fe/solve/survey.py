"""Estimates of the many modes that a motion could disturb, which cost far less than their eigenpairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Complexes, Integers, Reals
from ...linalg.batches import multiply, products
from .eigenpairs import damping_of, numbered_eigenpairs, oscillator_roots
from .statics import Equilibrium, linearisation_of

# The survey reaches this multiple of the highest frequency of interest, but holds no more than so many modes.
_REACH, _MOST_MODES = 1.2, 40


@dataclass(frozen=True, eq=False)
class Survey:
    """Some modes by rising number, alike on all ranks. Their vectors are primary ones, and of unit modal mass."""

    numbers: Integers
    eigenvalues: Complexes
    """The damped λ of each, with Im λ ≥ 0. Its real part is positive if the mode grows."""
    left: Reals
    """The rows that give the force on each mode from a load."""
    duals: Reals
    """The rows that give each mode's coordinate from a motion."""


def survey_modes(bias: Equilibrium, omegas: Sequence[float], exact: Sequence[int] = ()) -> Survey:
    """Return the modes near some angular frequencies, and all below them if those are few.

    The modes that `exact` numbers are among them, with their true eigenvalues and vectors.
    """
    linearisation = linearisation_of(bias)
    most = min(_MOST_MODES, linearisation.modes_available)
    pairs = numbered_eigenpairs(bias, exact) if len(exact) else None
    coarse = linearisation.coarse_modes()
    while len(coarse.omega_squared) < most and coarse.omega_squared.max() < (_REACH * max(omegas)) ** 2:
        coarse = linearisation.coarse_modes(min(2 * len(coarse.omega_squared), most))

    omega_squared, coefficients = coarse.ritz_pairs()
    left = np.linalg.solve(coefficients.T, coarse.left)
    rates = np.zeros(len(left))
    damping = damping_of(bias)
    if damping is not None:
        rates = np.diagonal(products(left, multiply(damping, coefficients @ coarse.right), linearisation.comm))
    eigenvalues = oscillator_roots(np.sqrt(np.abs(omega_squared)), rates)
    if pairs is not None:
        eigenvalues[pairs.numbers - 1] = pairs.eigenvalues
        left[pairs.numbers - 1] = pairs.left.real
    duals = multiply(linearisation.elimination.mass, left, transpose=True)
    return Survey(np.arange(1, len(left) + 1), linearisation.comm.bcast(eigenvalues), left, duals)
