"""A problem linearised at one state: all that solvers, the extraction and the analyses need of its tangent."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from ...arrays import Array, Complexes, Integers, Mask, Reals
from ..discrete.discretisation import Discretisation
from .coarse import Band, CoarseModes, CoarseSpace, coarse_space, compute_coarse_modes
from .distortion import OtherExtension
from .elimination import Elimination
from .factor_cache import FactorCache
from .softening import Softening, largest_softening
from .tangent import Tangent
from .two_level import Border, TwoLevel, solve_on_one_level

COARSE_MODES = 12
"""With this many coarse modes, GMRES takes two or three iterations."""

_HOLDING_INERTIA, _HELD_TOLERANCE = 1e8, 1e-9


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

    @classmethod
    def joined(cls, parts: Sequence["Eigenpairs"]) -> "Eigenpairs":
        """Return the pairs of all parts, one part after another."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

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
        self.eigenpairs: dict[int, Eigenpairs] = {}
        """Each mode found so far, by its number, so that a reduction does not compute it again."""
        self.untold_doubts: dict[int, float] = {}
        """The share of each such mode's frequency that comes from a moving mesh, until the mode is first asked for."""
        self.bands: list[Band] = []
        """The coarse modes found so far above the lowest. `add_band` adds to them."""
        self.first_master = 1
        """The mode that a quality factor belongs to: the first master of the latest reduction, or else mode 1."""
        self._coarse_modes: CoarseModes | None = None
        self._coarse_space: CoarseSpace | None = None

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
        """The number of modes that there are at most. It falls where a search finds that constraints leave fewer."""
        return self.comm.allreduce(len(self.elimination.moving))

    def coarse_modes(self, count: int = COARSE_MODES) -> CoarseModes:
        """Return at least the `count` lowest modes of the elastic tangent, or all that are available."""
        count = min(count, self.modes_available)
        if self._coarse_modes is None or len(self._coarse_modes.omega_squared) < count:
            self._coarse_modes = compute_coarse_modes(self.elimination, self.factors.get(), count)
            self._coarse_space = None
            if len(self._coarse_modes.omega_squared) < count:
                self.modes_available = len(self._coarse_modes.omega_squared)
        return self._coarse_modes

    def coarse_space(self, count: int = COARSE_MODES) -> CoarseSpace:
        """Return at least the `count` lowest modes of the elastic tangent, together with those of the bands."""
        lowest = self.coarse_modes(count)
        if self._coarse_space is None:
            self._coarse_space = coarse_space([lowest, *(band.modes for band in self.bands)])
        return self._coarse_space

    def add_band(self, band: Band) -> None:
        """Keep a band, whose modes then precondition the solves too."""
        self.bands.append(band)
        self._coarse_space = None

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
        space, lowest = self.coarse_space(), self.coarse_modes()
        shifts, factors = self.factors.near((sigma**2).real, space.omega_squared, lowest.omega_squared, tolerance)
        systems = TwoLevel(self.elimination, shifts, factors, space, sigma, damping, border, transpose)
        return systems.solve(loads, tolerance)

    def held_still(self, levels: Reals) -> Reals:
        """Return the state just after a jump to other inputs, which only the unknowns without mass follow at once.

        It is exact where their equations are linear in them, as a potential's is.
        """
        values, elimination = self.relaxed(levels), self.elimination
        if elimination.may_be_constrained:
            # So large an inertia holds the rest, and unlike a constraint it leaves the multipliers their equations.
            inertia = _HOLDING_INERTIA * self._top_of_spectrum()
            change = self.solve_real(-self.discretisation.residual(values, levels), _HELD_TOLERANCE, a=inertia)
            change[elimination.moving] = 0
            values += change
        return values

    def _top_of_spectrum(self) -> float:
        """Return about the highest ω². Where multipliers carry all the stiffness, only the modes can tell it."""
        return self.elimination.highest_omega_squared or float(np.abs(self.coarse_modes().omega_squared).max())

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
