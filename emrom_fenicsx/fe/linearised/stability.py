"""Whether a static state is stable, judged by the lowest ω² of its linearisation."""

import numpy as np

from ...linalg.batches import global_sum
from ...linalg.matrices import diagonal
from .linearisation import Linearisation

# An ω² whose imaginary part is above this share of it belongs to flutter, and not to rounding.
_FLUTTER = 0.01


def lowest_omega_squared(linearisation: Linearisation) -> float:
    """Return ω² of the lowest mode, in 1/s². It is not positive if the state is unstable in any way."""
    coarse = linearisation.coarse_modes()
    omega_squared, _ = coarse.ritz_pairs()
    if (np.abs(omega_squared.imag) > _FLUTTER * np.abs(omega_squared)).any():
        return -float(np.abs(omega_squared.imag).max())
    # Shift-and-invert sees only the eigenvalues near zero, but the factor counts all that are negative.
    if linearisation.factors.get().negative_eigenvalues > np.count_nonzero(coarse.omega_squared < 0):
        return -float(np.abs(omega_squared).max())
    softening = linearisation.softening
    return min(float(omega_squared[0].real), softening.omega_squared if softening else np.inf)


def is_stable(linearisation: Linearisation) -> bool:
    """Return whether every ω² is positive by more than the rounding of the stiffness, unlike a rigid motion's."""
    elimination = linearisation.elimination
    stiffness_trace = np.abs(diagonal(elimination.stiffness))[elimination.moving].sum()
    stiffness, mass = global_sum(linearisation.comm, np.array([stiffness_trace, elimination.weights.sum()]))
    return bool(lowest_omega_squared(linearisation) > np.finfo(float).eps * stiffness / mass)
