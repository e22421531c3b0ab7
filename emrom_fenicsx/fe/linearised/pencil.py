"""The linearised dynamics a M + b C + K at one state, and how to solve with it for many a and b.

With the auxiliary unknowns eliminated, K = P + G on the others: P is the elastic tangent, which is factorised,
and G is what the remaining terms and the eliminated unknowns add, which is only ever applied. GMRES runs on
I + (P + sM)⁻¹(the rest). That needs no product with P, whose cancellation in a slender body would limit the
accuracy. G matters only to the lowest modes, so solving exactly on those leaves two or three iterations.
"""

from functools import cached_property
from typing import Any

import numpy as np
from petsc4py import PETSc

from ...arrays import Array, Reals
from ...errors import InputError
from ...linalg import algebra
from ...linalg.factors import Factor, factorise
from ...linalg.gmres import gmres, norms
from ...linalg.substructures import Substructured
from ..statement.damping import Damping
from .coarse import Coarse, coarse_modes
from .tangent import Tangent
from .two_level import Border, TwoLevel

# Up to this many unknowns one coupled factorisation is faster than the blocks.
DIRECT_LIMIT = 2_000
_KEPT_FACTORS = 8
_COARSE_MODES = 12


class Pencil:
    """Vectors called primary hold the first `size` entries of a whole vector: those that are not eliminated."""

    def __init__(self, tangent: Tangent) -> None:
        self.tangent, self.layout, self.comm = tangent, tangent.layout, tangent.layout.comm
        layout, problem = self.layout, tangent.assembler.problem
        direct = problem.method == "direct" or (problem.method == "auto" and layout.global_size <= DIRECT_LIMIT)
        self.eliminates = bool(layout.auxiliary) and not direct
        self.unknowns = layout.primary if self.eliminates else layout.order
        self.size = layout.span(self.unknowns).stop
        self.mass = tangent.assembler.merge(tangent.assembler.mass, self.unknowns, self.unknowns)
        self.weights = np.abs(algebra.diagonal(self.mass))
        self.moving = np.flatnonzero(self.weights)
        split = self.eliminates and problem.elastic is not None
        self.stiffness = tangent.merged(self.unknowns, self.unknowns, True if split else None)
        self.rest = tangent.merged(self.unknowns, self.unknowns, False) if split else None
        if self.eliminates:
            tangent.check_order()
        self._factors: dict[tuple[float, float, int], Factor | Substructured] = {}
        self._coarse: Coarse | None = None

    @cached_property
    def elastic(self) -> Any:
        """K of Rayleigh's damping, zero on the unknowns without mass."""
        if self.tangent.assembler.problem.elastic is not None:
            return self.tangent.merged(self.unknowns, self.unknowns, elastic=True)
        matrix, moving = self.stiffness.copy(), self.mass.createVecLeft()
        moving.array[:] = self.weights > 0
        matrix.diagonalScale(moving, moving)
        return matrix

    def damping(self, frequency: float) -> Any:
        """C, or None. A quality factor is that of a mode at the given angular frequency."""
        assembler = self.tangent.assembler
        given = assembler.problem.damping
        if not isinstance(given, Damping):
            matrix = assembler.merge(assembler.constant_blocks(given, "damping"), self.unknowns, self.unknowns)
            massless = (self.weights == 0).astype(float)[None]
            if self.comm.allreduce(np.count_nonzero(algebra.multiply(matrix, massless))):
                raise InputError("The damping acts on unknowns that have no mass, which is not supported.")
            return matrix
        proportional = algebra.add(None, self.mass, frequency / given.quality if given.quality else given.alpha)
        return algebra.add(proportional, self.elastic, given.beta) if given.beta else proportional

    def coupling(self, vectors: Array, transpose: bool = False) -> Array:
        """G x for primary vectors."""
        result = np.zeros_like(vectors)
        if self.eliminates:
            whole = self.tangent.complete(vectors, None, transpose)
            self.tangent.subtract(result, self.unknowns, self.layout.auxiliary, whole, transpose)
        return -result if self.rest is None else algebra.multiply(self.rest, vectors, transpose) - result

    def padded(self, vectors: Array) -> Array:
        """Primary vectors from their entries with mass."""
        result = np.zeros((len(vectors), self.size), dtype=vectors.dtype)
        result[:, self.moving] = vectors
        return result

    def complete(self, primary: Array, loads: Array | None = None, transpose: bool = False) -> Array:
        return self.tangent.complete(primary, loads, transpose) if self.eliminates else primary

    def condense(self, loads: Array, transpose: bool = False) -> Array:
        """The primary loads that do the same as whole ones."""
        result = loads[:, : self.size].copy()
        if self.eliminates:
            held = self.tangent.complete(None, loads, transpose)
            self.tangent.subtract(result, self.unknowns, self.layout.auxiliary, held, transpose)
        return result

    def factor(self, a: float = 0.0, b: float = 0.0, damping: Any = None) -> Factor | Substructured:
        """Of P + aM + bC."""
        key = (a, b, damping.handle if b else 0)
        factor = self._factors.pop(key, None)
        if factor is None:
            PETSc.garbage_cleanup(self.comm)
            matrix = algebra.add(algebra.add(self.stiffness, self.mass, a), damping, b)
            mixed = len(self.unknowns) > 1 or self.layout.unknowns[0].function.ufl_element().is_mixed
            factor = factorise(matrix, self.tangent.settings("primary"), equilibrate=mixed)
        self._factors[key] = factor
        if len(self._factors) > _KEPT_FACTORS:
            del self._factors[next(iter(self._factors))]
        return factor

    def solve_real(self, loads: Reals, tolerance: float, a: float = 0.0, b: float = 0.0, damping: Any = None) -> Reals:
        """(aM + bC + K)⁻¹ for whole vectors. It needs no modes, which suits a tangent that is used only a few times."""
        factor = self.factor(a, b if damping else 0.0, damping)
        first = factor.solve(self.condense(loads))
        if not self.eliminates:
            return first
        goals = tolerance * norms(first, self.weights, self.comm)
        remainder = -factor.solve(self.coupling(first))
        first += gmres(lambda x, _: x + factor.solve(self.coupling(x)), remainder, self.weights, goals, self.comm)
        return self.complete(first, loads)

    def solve(
        self,
        loads: Array,
        sigma: Array,
        damping: Any = None,
        border: Border | None = None,
        transpose: bool = False,
        tolerance: float = 1e-9,
    ) -> Array:
        """(σ²M + σC + K)⁻¹ for primary vectors, each with its own σ. The unknowns of a border follow each result."""
        system = TwoLevel(self, sigma, damping, border, transpose)
        every = np.arange(len(loads))
        weights, added = self.weights, loads[:, :0]
        if border:
            scale = border.weights / self.comm.size
            weights, added = np.r_[weights, scale], border.loads
        first = system.correct(system.invert(loads, every), added, every)
        goals = tolerance * norms(first, weights, self.comm)
        return first + gmres(system.apply, first - system.apply(first, every), weights, goals, self.comm)

    def coarse(self, count: int = _COARSE_MODES) -> Coarse:
        """At least `count` modes of P, or all that it has."""
        count = min(count, self.modes_available)
        if self._coarse is None or len(self._coarse.squares) < count:
            self._coarse = coarse_modes(self, count)
        return self._coarse

    @cached_property
    def modes_available(self) -> int:
        return max(self.comm.allreduce(len(self.moving)) - 3, 1)

    def shift_near(self, a: float) -> float:
        """The s of a factor P + sM that is close enough to P + aM, preferably one that exists."""
        squares = self.coarse().squares
        reach = 0.01 * max(np.abs(squares).max(), abs(a))
        for shift, b, _ in sorted(self._factors, key=lambda key: abs(key[0] - a)):
            if not b and abs(shift - a) <= reach:
                return shift
        # Just off the modes, since the factor must not be singular.
        while np.abs(squares + a).min() < 1e-3 * abs(a):
            a *= 1.003
        return a

    @property
    def resolution(self) -> float:
        """An ω² below this is lost in the rounding of the stiffness, as that of a rigid motion is."""
        diagonals = np.array([np.abs(algebra.diagonal(self.stiffness))[self.moving].sum(), self.weights.sum()])
        stiffness, mass = algebra.total(self.comm, diagonals)
        return np.finfo(float).eps * stiffness / mass

    @cached_property
    def lowest_square(self) -> float:
        """ω² of the lowest mode, which is not positive if the state is unstable."""
        squares = self.coarse().ritz()[0]
        if (np.abs(squares.imag) > 0.01 * np.abs(squares)).any():
            return -float(np.abs(squares.imag).max())
        # Shift-and-invert sees only the eigenvalues near zero, but the factor counts all that are negative.
        hidden = self.factor().negative_eigenvalues > np.count_nonzero(self.coarse().squares < 0)
        return -float(np.abs(squares).max()) if hidden else float(squares[0].real)
