"""The factorisations of P + aM + bC at one state, kept for reuse."""

from functools import partial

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
# Each iteration gains about that share, so a rough solve reaches as much further as so many iterations allow.
_ITERATIONS = 4
# A new shift keeps this relative distance from every ω², so that its matrix is not singular.
_LEAST_DETUNING = 1e-3
# It tries these relative steps for that.
_DETUNING_STEPS = np.array([0.0, 3e-3, -3e-3, 1e-3, -1e-3, 3e-4, -3e-4])
_MOST_MODES_BETWEEN = 6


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

    def share(self, other: "FactorCache") -> None:
        """Take over the factorisations of another cache, whose P is the same."""
        self._factors |= other._factors  # noqa: SLF001

    def near(
        self, targets: Reals, omega_squared: Reals, lowest: Reals, tolerance: float
    ) -> tuple[Reals, list[Factorisation]]:
        """Return, for each target a, an s for which P + sM preconditions P + aM, and the factorisation of that.

        `omega_squared` are the known eigenvalues of (P, M), and `lowest` those of them at the bottom of the spectrum.
        """
        shifts, factors = np.zeros(len(targets)), []
        # Each factor is made before the next shift is chosen, so that systems of one harmonic share it.
        for k, a in enumerate(targets.tolist()):
            known = self._known_shift(a, float(np.abs(lowest).max()), tolerance)
            shifts[k] = _detuned(a, omega_squared) if known is None else known
            factors.append(self.get(float(shifts[k])))
        return shifts, factors

    def _known_shift(self, a: float, top_of_lowest: float, tolerance: float) -> float | None:
        """Return the nearest shift that is factorised already, if it is near enough to a."""
        reach = max(_REUSE_DISTANCE, tolerance ** (1 / _ITERATIONS)) * max(top_of_lowest, abs(a))
        near = [(abs(s - a), s, factor) for (s, b, _), factor in self._factors.items() if not b and abs(s - a) <= reach]
        if not near:
            return None
        distance, shift, factor = min(near, key=lambda each: each[0])
        # Far up the spectrum the modes lie close, and each one between the two shifts costs an iteration.
        modes_between = distance / abs(shift) * (factor.negative_eigenvalues or 0) if shift < -top_of_lowest else 0
        return shift if modes_between <= _MOST_MODES_BETWEEN else None

    def _factorise(self, a: float, b: float, damping: PETSc.Mat | None) -> Factorisation:
        elimination = self._elimination
        PETSc.garbage_cleanup(elimination.comm)
        matrix = add(add(elimination.stiffness, elimination.mass, a), damping, b)
        has_mixed_units = len(elimination.unknowns) > 1 or elimination.layout.space(0).ufl_element().is_mixed
        settings = solver_settings(elimination.tangent.discretisation.statement, "primary")
        return elimination.factorise(matrix, partial(factorise, settings=settings, equilibrate=has_mixed_units))


def _detuned(a: float, omega_squared: Reals) -> float:
    """Return a shift near a that is clear of every ω², or where they lie too close for that, the clearest."""
    candidates = a * (1 + _DETUNING_STEPS)
    distances = np.abs(omega_squared + candidates[:, None]).min(axis=1)
    return float(candidates[np.minimum(distances, _LEAST_DETUNING * abs(a)).argmax()])
