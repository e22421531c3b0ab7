"""The factorisations of P + aM + bC at one state, kept for reuse."""

import numpy as np
from petsc4py import PETSc

from ...arrays import Reals
from ...linalg.factors import Factorisation, factorise
from ...linalg.matrices import add
from .elimination import Elimination
from .tangent import solver_settings

# This is enough for the harmonics of one degree of a reduction. More would cost too much memory in 3D.
_KEPT_FACTORS = 8
# A factor preconditions well for shifts that differ from its own by this share of the highest coarse ω².
_REUSE_DISTANCE = 0.01
# A new shift keeps this relative distance from every ω², in steps of this factor, so that its matrix is not singular.
_LEAST_DETUNING = 1e-3
_DETUNING_STEP = 1.003


class FactorCache:
    """The factorisations that were used last."""

    def __init__(self, elimination: Elimination) -> None:
        self._elimination = elimination
        self._factors: dict[tuple[float, float, int], Factorisation] = {}

    def get(self, a: float = 0.0, b: float = 0.0, damping: PETSc.Mat | None = None) -> Factorisation:
        """Return the factorisation of P + aM + bC, from the cache if it is there."""
        key = (a, b, damping.handle if b and damping else 0)
        # Taking a factor out and putting it back keeps the dictionary in the order of use.
        factor = self._factors.pop(key, None) or self._factorise(a, b, damping)
        self._factors[key] = factor
        if len(self._factors) > _KEPT_FACTORS:
            del self._factors[next(iter(self._factors))]
        return factor

    def shift_near(self, a: float, omega_squared: Reals) -> float:
        """Return an s for which P + sM preconditions P + aM, preferably one that is factorised already.

        `omega_squared` are the lowest eigenvalues of (P, M).
        """
        reach = _REUSE_DISTANCE * max(np.abs(omega_squared).max(), abs(a))
        known = [shift for shift, b, _ in self._factors if not b and abs(shift - a) <= reach]
        if known:
            return min(known, key=lambda shift: abs(shift - a))
        while np.abs(omega_squared + a).min() < _LEAST_DETUNING * abs(a):
            a *= _DETUNING_STEP
        return a

    def _factorise(self, a: float, b: float, damping: PETSc.Mat | None) -> Factorisation:
        elimination = self._elimination
        PETSc.garbage_cleanup(elimination.comm)
        matrix = add(add(elimination.stiffness, elimination.mass, a), damping, b)
        has_mixed_units = len(elimination.unknowns) > 1 or elimination.layout.space(0).ufl_element().is_mixed
        settings = solver_settings(elimination.tangent.discretisation.statement, "primary")
        return factorise(matrix, settings, equilibrate=has_mixed_units)
