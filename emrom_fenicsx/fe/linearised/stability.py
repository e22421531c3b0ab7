"""Whether a static state is stable, judged by the lowest ω² of its linearisation."""

import numpy as np

from ...arrays import Reals
from ...linalg.batches import multiply
from ...linalg.spectrum import arnoldi
from .elimination import Elimination
from .factor_cache import FactorCache
from .linearisation import Linearisation

# An ω² whose imaginary part is above this share of it belongs to flutter. A force that is not quite conservative on a
# mesh does less to two equal modes.
_FLUTTER = 1e-3
# The search for a negative ω² takes shifts that grow by this factor, and at each so many of Arnoldi's steps.
_SHIFT_RATIO = 30.0
_LEAST_STEPS, _MOST_STEPS = 25, 80
# It has found one when the residual is this part of the distance from where those of stable modes lie.
_TOLERANCE = 1e-3


def lowest_omega_squared(linearisation: Linearisation) -> float:
    """Return ω² of the lowest mode, in 1/s². It is not positive if any mode has lost its stiffness."""
    coarse = linearisation.coarse_modes()
    omega_squared, _ = coarse.ritz_pairs()
    # Shift-and-invert sees only the eigenvalues near zero, but the factor counts all that are negative.
    if (_negative_modes(linearisation) or 0) > np.count_nonzero(coarse.omega_squared < 0):
        return -float(np.abs(omega_squared).max())
    softening = linearisation.softening
    return min(float(omega_squared[0].real), softening.omega_squared if softening else np.inf)


def flutter(linearisation: Linearisation) -> float:
    """Return the largest imaginary part of any of the lowest ω², in 1/s², or zero if no two modes have merged."""
    omega_squared, _ = linearisation.coarse_modes().ritz_pairs()
    parts = np.abs(omega_squared.imag)
    return float(parts.max()) if (parts > _FLUTTER * np.abs(omega_squared)).any() else 0.0


def is_stable(linearisation: Linearisation) -> bool:
    """Return whether every ω² is positive by more than the rounding of the stiffness, unlike a rigid motion's."""
    elimination = linearisation.elimination
    if not lowest_omega_squared(linearisation) > np.finfo(float).eps * elimination.typical_omega_squared:
        return False
    if _negative_modes(linearisation) is not None:
        return True
    shift = float(linearisation.coarse_modes().omega_squared.max())
    highest = elimination.highest_omega_squared
    while shift < highest:
        shift *= _SHIFT_RATIO
        if _has_negative_mode(elimination, shift):
            return False
    return True


def _negative_modes(linearisation: Linearisation) -> int | None:
    """Return how many modes of P have a negative ω², if its factors tell that."""
    # A multiplier or a potential has a negative pivot of its own.
    return None if linearisation.elimination.has_massless else linearisation.factors.get().negative_eigenvalues


def _has_negative_mode(elimination: Elimination, shift: float) -> bool:
    """Return whether P has an ω² between about −shift / `_SHIFT_RATIO` and −2 shift.

    Stable modes put the eigenvalues of shift (P + shift M)⁻¹M between 0 and 1, and such a mode puts one beyond ±1.
    """
    factor, moving = FactorCache(elimination).get(shift), elimination.moving
    scales = np.sqrt(elimination.weights[moving])

    def invert(vectors: Reals) -> Reals:
        loads = multiply(elimination.mass, elimination.padded(vectors / scales))
        return shift * scales * factor.solve(loads)[:, moving]

    for ritz in arnoldi(invert, elimination.layout.noise(1)[0, moving], elimination.comm, _MOST_STEPS):
        excess = np.abs(ritz.values) - (1 + 0.5 / _SHIFT_RATIO)
        if (ritz.residuals < _TOLERANCE * excess).any():
            return True
        if len(excess) >= _LEAST_STEPS and (excess < 0).all():
            break
    return False
