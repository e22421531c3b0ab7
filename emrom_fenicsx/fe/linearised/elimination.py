"""The linearised equations with their auxiliary unknowns eliminated.

What is left acts on the primary unknowns as M ẍ + C ẋ + (P + G) x. P is the elastic tangent, a sparse matrix that
can be factorised. G is what the remaining terms and the eliminated unknowns add. It is dense, and only ever applied.

The solvers count on G to matter to the lowest modes alone. So what an auxiliary group adds through elastic terms, as
the potential in a piezoelectric does to every mode, belongs to P, and that group is factorised together with the solid.
"""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ...arrays import Array
from ...errors import InputError
from ...linalg.batches import global_sum, multiply
from ...linalg.factors import Factorisation
from ...linalg.matrices import diagonal, merge
from ...linalg.schur import Complement
from .tangent import Tangent

# Up to this many unknowns, one coupled factorisation is faster than the blocks.
_DIRECT_LIMIT = 2_000


def stiffening_groups(tangent: Tangent) -> list[int]:
    """Return the numbers of the auxiliary groups that elastic terms couple to the primary unknowns both ways."""
    primary = tangent.layout.primary
    return [
        number
        for number, group in enumerate(tangent.layout.groups)
        if tangent.blocks(group, primary, elastic=True) and tangent.blocks(primary, group, elastic=True)
    ]


class Elimination:
    """M, P and G, and the passage between whole vectors and primary ones.

    A primary vector holds the first `size` entries of a whole one: those of the `unknowns` that are not eliminated.
    With the direct method, unless `always` is set, nothing is eliminated: P is the whole tangent, and G is zero.
    With `split`, P is the primary unknowns' own elastic part alone, even where there is nothing to eliminate.
    """

    def __init__(self, tangent: Tangent, always: bool = False, split: bool = False) -> None:
        discretisation, layout = tangent.discretisation, tangent.layout
        method = discretisation.statement.method
        is_direct = method == "direct" or (method == "auto" and layout.global_size <= _DIRECT_LIMIT)
        self.tangent = tangent
        self.layout = layout
        self.comm = layout.comm
        self.eliminates = split or (bool(layout.auxiliary) and (always or not is_direct))
        self.unknowns = layout.primary if self.eliminates else layout.order
        self.size = layout.span(self.unknowns).stop

        self.mass = discretisation.merge(discretisation.mass, self.unknowns, self.unknowns)
        self.weights = np.abs(diagonal(self.mass))
        """The weights of the norm in which solvers measure primary vectors."""
        self.moving = np.flatnonzero(self.weights)
        """The entries that have mass."""
        self.has_massless = bool(self.comm.allreduce(self.size - len(self.moving)))
        """Whether there are other entries too."""
        self.may_be_constrained = bool(
            self.comm.allreduce(np.count_nonzero(self.weights[layout.span(layout.primary)] == 0))
        )
        """Whether some of those belong to unknowns that are not auxiliary, as multipliers do."""

        splits = self.eliminates and discretisation.statement.elastic is not None
        self.stiffness: PETSc.Mat = tangent.matrix(self.unknowns, self.unknowns, elastic=True if splits else None)
        """P, but for what the `stiffening` adds to it."""
        self._inelastic = tangent.matrix(self.unknowns, self.unknowns, elastic=False) if splits else None
        self.stiffening = stiffening_groups(tangent) if splits and not split else []
        """The numbers of the auxiliary groups that are part of P."""
        if self.eliminates:
            self._check_order()

    @property
    def typical_omega_squared(self) -> float:
        """The ω² of one entry that moves alone, on average."""
        stiffness_trace = np.abs(diagonal(self.stiffness))[self.moving].sum()
        stiffness, mass = global_sum(self.comm, np.array([stiffness_trace, self.weights.sum()]))
        return float(stiffness / mass)

    @property
    def highest_omega_squared(self) -> float:
        """The highest ω² of any entry that moves alone, which is about the top of the mesh's spectrum."""
        ratios = np.abs(diagonal(self.stiffness))[self.moving] / self.weights[self.moving]
        return self.comm.allreduce(ratios.max(initial=0.0), MPI.MAX)

    def coupling(self, vectors: Array, transpose: bool = False) -> Array:
        """Return G x, or Gᵀx, for each primary vector x."""
        return self.coupling_and_followers(vectors, transpose)[0]

    def coupling_and_followers(self, vectors: Array, transpose: bool = False) -> tuple[Array, Array]:
        """Return G x, or Gᵀx, for each primary vector x, and the eliminated entries that follow from x."""
        negated = np.zeros_like(vectors)
        whole = self.complete(vectors, transpose=transpose)
        if self.eliminates:
            plain = [k for k in self.layout.auxiliary if k not in self._stiffening_unknowns]
            self.tangent.subtract(negated, self.unknowns, plain, whole, transpose)
            for number in self.stiffening:
                self._subtract_beyond_stiffening(negated, number, whole, transpose)
        forces = -negated if self._inelastic is None else multiply(self._inelastic, vectors, transpose) - negated
        return forces, whole[:, self.size :]

    def factorise(self, matrix: PETSc.Mat, factorise: Callable[[PETSc.Mat], Factorisation]) -> Factorisation:
        """Return the factors of a matrix that has `stiffness` as one of its terms, with the rest of P added."""
        if not self.stiffening:
            return factorise(matrix)
        tangent, hidden = self.tangent, self._stiffening_unknowns
        upper = tangent.matrix(self.unknowns, hidden, elastic=True)
        lower = tangent.matrix(hidden, self.unknowns, elastic=True)
        groups = [self.layout.groups[number] for number in self.stiffening]
        blocks = {(k, k): tangent.matrix(group, group) for k, group in enumerate(groups)}
        sizes = [sum(self.layout.local_counts[k] for k in group) for group in groups]
        corner = merge(blocks, range(len(groups)), range(len(groups)), sizes, self.comm)
        return Complement(matrix, upper, lower, corner, factorise)

    def padded(self, vectors: Array) -> Array:
        """Return primary vectors, given their entries with mass."""
        result = np.zeros((len(vectors), self.size), dtype=vectors.dtype)
        result[:, self.moving] = vectors
        return result

    def complete(self, primary: Array, loads: Array | None = None, transpose: bool = False) -> Array:
        """Return whole vectors with the given primary parts that satisfy the eliminated rows of K x = loads."""
        return self._solve_auxiliary(primary, loads, transpose) if self.eliminates else primary

    def condense(self, loads: Array, transpose: bool = False) -> Array:
        """Return the primary loads that have the same effect on the primary unknowns as some whole ones."""
        return self.condense_and_respond(loads, transpose)[0]

    def condense_and_respond(self, loads: Array, transpose: bool = False) -> tuple[Array, Array]:
        """Return those primary loads, and the eliminated entries' response while the others are held."""
        result = loads[:, : self.size].copy()
        if not self.eliminates:
            return result, result[:, :0]
        response = self._solve_auxiliary(None, loads, transpose)
        self.tangent.subtract(result, self.unknowns, self.layout.auxiliary, response, transpose)
        return result, response[:, self.size :]

    @property
    def _stiffening_unknowns(self) -> list[int]:
        return [k for number in self.stiffening for k in self.layout.groups[number]]

    def _subtract_beyond_stiffening(self, forces: Array, number: int, whole: Array, transpose: bool) -> None:
        """Subtract the forces of a stiffening group in some whole vectors, but for those that P has.

        What the other terms add to the group is solved for apart, since a difference would leave rounding in G.
        """
        tangent, group = self.tangent, self.layout.groups[number]
        tangent.subtract(forces, self.unknowns, group, whole, transpose, elastic=False)
        added = np.zeros_like(whole)
        tangent.subtract(added, group, self.unknowns, whole, transpose, elastic=False)
        tangent.subtract(added, group, [k for k in self.layout.auxiliary if k not in group], whole, transpose)
        if self.comm.allreduce(np.count_nonzero(added)):
            span = self.layout.span(group)
            added[:, span] = tangent.solver(number).solve(added[:, span], transpose)
            tangent.subtract(forces, self.unknowns, group, added, transpose, elastic=True)

    def _solve_auxiliary(self, primary: Array | None, loads: Array | None, transpose: bool) -> Array:
        """Return whole vectors by block substitution, one auxiliary group after another. None stands for zero."""
        layout = self.layout
        given = [each for each in (primary, loads) if each is not None]
        result = np.zeros((len(given[0]), layout.size), dtype=np.result_type(*given))
        known: list[int] = []
        if primary is not None:
            result[:, : self.size] = primary
            known += layout.primary
        groups = list(enumerate(layout.groups))
        for number, group in reversed(groups) if transpose else groups:
            span = layout.span(group)
            if loads is not None:
                result[:, span] = loads[:, span]
            self.tangent.subtract(result, group, known, result, transpose)
            if self.comm.allreduce(bool(result[:, span].any())):
                result[:, span] = self.tangent.solver(number).solve(result[:, span], transpose)
            known += group
        return result

    def _check_order(self) -> None:
        """Refuse auxiliary groups whose blocks are not triangular."""
        groups, unknowns = self.layout.groups, self.layout.unknowns
        for number, group in enumerate(groups):
            later = [k for each in groups[number + 1 :] for k in each]
            for i, j, _ in self.tangent.blocks(group, later):
                raise InputError(
                    f'The equation of "{unknowns[i].name}" depends on "{unknowns[j].name}", which `auxiliary` lists '
                    "later. Change the order, or put both in one group."
                )
