"""A problem linearised at one state: all that solvers, the extraction and the analyses need of its tangent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from ...arrays import Array, Complexes, Integers, Mask, Reals
from ..discrete.discretisation import Discretisation
from .coarse import CoarseModes, compute_coarse_modes
from .distortion import OtherExtension
from .elimination import Elimination
from .factor_cache import FactorCache
from .softening import Softening, largest_softening
from .tangent import Tangent
from .two_level import Border, TwoLevel, solve_on_one_level

COARSE_MODES = 12
"""With this many coarse modes, GMRES takes two or three iterations."""

# The eigensolver needs a few more entries with mass than it returns modes.
_RESERVED_ENTRIES = 3


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """λ with Im λ ≥ 0, whole right eigenvectors, and the primary part of the left ones, with left · M · right ≈ I."""

    eigenvalues: Complexes
    right: Array
    left: Array
    numbers: Integers
    """The number of each, counted from 1 at the bottom of the spectrum."""
    is_exact: Mask
    """Whether each has its damped eigenvectors. A heavily damped mode has those without damping."""

    def take(self, which: slice | Integers) -> "Eigenpairs":
        """Return some of the pairs."""
        return Eigenpairs(
            self.eigenvalues[which], self.right[which], self.left[which], self.numbers[which], self.is_exact[which]
        )


class Linearisation:
    """The tangent K at a state, and solvers for aM + bC + K. Each part is made when first needed, and then kept."""

    def __init__(self, discretisation: Discretisation, values: Reals, levels: Reals) -> None:
        self.discretisation = discretisation
        self.layout = discretisation.layout
        self.comm = discretisation.comm
        self.tangent = Tangent(discretisation, values, levels)
        self.eigenpairs: Eigenpairs | None = None
        """The modes found so far, so that a reduction does not compute them again."""
        self.first_master = 1
        """The mode that a quality factor belongs to: the first master of the latest reduction, or else mode 1."""
        self._coarse_modes: CoarseModes | None = None

    @cached_property
    def elimination(self) -> Elimination:
        """The equations on the primary unknowns."""
        return Elimination(self.tangent)

    @cached_property
    def factors(self) -> FactorCache:
        """The factorisations of the shifted elastic tangent."""
        return FactorCache(self.elimination)

    @cached_property
    def softening(self) -> Softening | None:
        """The motion that the coupling softens most, if it is apart from the elastic tangent and softens any."""
        return largest_softening(self.elimination, self.factors.get())

    @cached_property
    def other_extension(self) -> OtherExtension | None:
        """The same state under another extension, if the problem has a moving mesh."""
        return OtherExtension.of(self.tangent)

    @cached_property
    def modes_available(self) -> int:
        """The number of modes that can be computed."""
        return max(self.comm.allreduce(len(self.elimination.moving)) - _RESERVED_ENTRIES, 1)

    def coarse_modes(self, count: int = COARSE_MODES) -> CoarseModes:
        """Return at least `count` modes of the elastic tangent, or all that are available."""
        count = min(count, self.modes_available)
        if self._coarse_modes is None or len(self._coarse_modes.omega_squared) < count:
            self._coarse_modes = compute_coarse_modes(self.elimination, self.factors.get(), count)
        return self._coarse_modes

    def solve_real(
        self, load: Reals, tolerance: float, a: float = 0.0, b: float = 0.0, damping: PETSc.Mat | None = None
    ) -> Reals:
        """Return (aM + bC + K)⁻¹ times a whole vector. It needs no modes, which suits a short-lived tangent."""
        elimination, loads = self.elimination, load[None]
        factor = self.factors.get(a, b if damping else 0.0, damping)
        solution = solve_on_one_level(elimination, factor, elimination.condense(loads), tolerance)
        return elimination.complete(solution, loads)[0]

    def solve(
        self,
        loads: Array,
        sigma: Array,
        damping: PETSc.Mat | None = None,
        border: Border | None = None,
        transpose: bool = False,
        tolerance: float = 1e-9,
    ) -> Array:
        """Return (σ²M + σC + K)⁻¹ times primary vectors, each with its own σ. A border's unknowns follow each one."""
        systems = TwoLevel(self.elimination, self.factors, self.coarse_modes(), sigma, damping, border, transpose)
        return systems.solve(loads, tolerance)

    def relaxed(self, levels: Reals) -> Reals:
        """Return the state after one Newton step of each auxiliary group in turn, at other inputs.

        That solves for a potential exactly. Newton's method diverges from the bare lifting of the voltages.
        """
        values = self.tangent.values.copy()
        for number, group in enumerate(self.layout.groups):
            span = self.layout.span(group)
            load = self.discretisation.residual(values, levels, group)[None, span]
            if self.comm.allreduce(np.count_nonzero(load)):
                values[span] -= self.tangent.solver(number).solve(load)[0]
        return values
