"""How many modes lie below a frequency, found without computing any of them."""

import numpy as np

from ....linalg.batches import products
from ....linalg.factors import Factor, Factorisation, Settings
from ....linalg.matrices import add, equilibrated
from ....linalg.spectrum import arnoldi
from ...linearised.elimination import Elimination
from ...linearised.factor_cache import FactorCache
from ...linearised.linearisation import Linearisation

_LEAST_STEPS, _MOST_STEPS = 8, 120
# A Ritz value of at least this size may yet turn out to be above 1, so it has to converge.
_NOTABLE = 0.3
# It has converged when its residual is this part of its distance from 1.
_TOLERANCE = 0.01


def modes_below(linearisation: Linearisation, omega_squared: float) -> int | None:
    """Return the number of modes below some ω², about a stable state, or None if P is not symmetric.

    By Sylvester's law of inertia, the modes of P are as many as the negative pivots that the shift adds.
    """
    elimination, factors = linearisation.elimination, linearisation.factors
    if linearisation.layout.auxiliary and not elimination.eliminates:
        elimination = Elimination(linearisation.tangent, always=True)
        factors = FactorCache(elimination)
    shifted = _negative_pivots(elimination, factors, omega_squared)
    # Unknowns without mass, such as multipliers, have negative pivots of their own.
    unshifted = _negative_pivots(elimination, factors, 0.0) if elimination.has_massless else 0
    if shifted is None or unshifted is None:
        return None
    crossings = _crossings(elimination, factors.get(-omega_squared)) if elimination.eliminates else 0
    return shifted - unshifted + crossings


def _negative_pivots(elimination: Elimination, factors: FactorCache, omega_squared: float) -> int | None:
    count = factors.get(-omega_squared).negative_eigenvalues
    if count is not None:
        return count
    shifted = add(elimination.stiffness, elimination.mass, -omega_squared)
    # Ruiz's scaling keeps a matrix symmetric, and keeps the signs of its eigenvalues.
    return elimination.factorise(shifted, lambda each: Factor(equilibrated(each)[0], Settings())).negative_eigenvalues


def _crossings(elimination: Elimination, factor: Factorisation) -> int:
    """Return how many more modes the coupling G moves down past ω² than up, given the factors of P − ω²M.

    A mode of P + tG passes ω² where 1/t is an eigenvalue of −(P − ω²M)⁻¹G, so those above 1 count.
    """
    start = elimination.layout.noise(1)[0, : elimination.size]
    for ritz in arnoldi(lambda x: factor.solve(-elimination.coupling(x)), start, elimination.comm, _MOST_STEPS):
        is_settled = (np.abs(ritz.values) < _NOTABLE) | (ritz.residuals < _TOLERANCE * np.abs(ritz.values - 1))
        if len(ritz.values) >= _LEAST_STEPS and is_settled.all():
            break
    has_crossed = ritz.values.real > 1
    if not has_crossed.any():
        return 0
    motions = ritz.vectors(has_crossed)
    added_stiffness = np.diagonal(products(motions, elimination.coupling(motions), elimination.comm))
    return -int(np.sign(added_stiffness).sum())
