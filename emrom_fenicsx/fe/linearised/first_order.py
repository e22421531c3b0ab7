"""First-order fields: unknowns that have no mass but a row or a column in C, as a temperature has.

Statics treats them like any other unknown without mass, so P + G holds the fields as they follow a motion that is
infinitely slow. At a rate σ they lag behind that, and the lag is solved for here. The entries with mass are "the
solid", s, and those of the fields are f.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np
from petsc4py import PETSc

from ...arrays import Array, Integers, Mask
from ...errors import InputError
from ...linalg.batches import multiply
from ...linalg.factors import Factor, Settings
from ...linalg.matrices import Blocks, submatrix
from ...linalg.pencil import Pencil
from ..discrete.layout import Layout
from .elimination import Elimination
from .tangent import Tangent

_TOLERANCE = 1e-11


class Split:
    """The blocks sf, fs and ff of a matrix. Each is None where it is zero."""

    def __init__(self, sf: PETSc.Mat | None, fs: PETSc.Mat | None, ff: PETSc.Mat | None) -> None:
        self.sf, self.fs, self.ff = sf, fs, ff

    def on_solid(self, fields: Array, transpose: bool = False) -> Array | float:
        """Return the forces on the solid of some values of the fields."""
        return _times(self.fs if transpose else self.sf, fields, transpose)

    def from_solid(self, solid: Array, transpose: bool = False) -> Array | float:
        """Return what some motions of the solid add to the fields' equations."""
        return _times(self.sf if transpose else self.fs, solid, transpose)

    def within(self, fields: Array, transpose: bool = False) -> Array | float:
        """Return what some values of the fields add to their own equations."""
        return _times(self.ff, fields, transpose)


class FirstOrder:
    """The fields of a tangent. `solid` and `entries` are the positions of s and of f in a whole vector.

    Besides the entries that C touches, f has all others without mass that the tangent joins to them.
    """

    def __init__(self, elimination: Elimination, of_cause: Mapping[str, Mask]) -> None:
        self._tangent = tangent = elimination.tangent
        self._layout = layout = elimination.layout
        self.comm = layout.comm
        is_field = np.any(list(of_cause.values()), axis=0)
        self.solid, self.entries = elimination.moving, np.flatnonzero(is_field)
        self.of_cause = {cause: each[self.entries] for cause, each in of_cause.items()}
        """Which of the entries belong to each cause of damping that has any."""
        self._unknowns = [k for k in layout.order if self.comm.allreduce(np.count_nonzero(is_field[layout.slices[k]]))]
        self._among_unknowns = np.flatnonzero(np.concatenate([is_field[layout.slices[k]] for k in self._unknowns]))
        self.kinds, self.kind_count = _kinds(layout, self._unknowns, is_field)
        """The number of each entry's quantity. Each unknown is one, and so is each part of a mixed element."""
        self.stiffness = self._split(tangent.sums)
        self.rates = self._split(lambda *_: tangent.discretisation.summed_damping)
        is_primary = set(self._unknowns) <= set(elimination.unknowns)
        self.is_algebraic = is_primary and self.rates.ff is None and self.rates.sf is None
        """Whether the fields are primary and have no rates of their own, as an unknown that is a velocity has none."""

    @classmethod
    def of(cls, elimination: Elimination) -> "FirstOrder | None":
        """Return the fields of a tangent, or None if its damping acts on the solid alone."""
        tangent, layout = elimination.tangent, elimination.layout
        is_massless = np.full(layout.size, True)
        is_massless[elimination.moving] = False
        of_cause = {}
        for cause, blocks in tangent.discretisation.damping.items():
            is_touched = _touched(layout, blocks) & is_massless
            if layout.comm.allreduce(np.count_nonzero(is_touched)):
                of_cause[cause] = _joined(tangent, is_touched, is_massless)
        return cls(elimination, of_cause) if of_cause else None

    @cached_property
    def has_rate(self) -> Mask:
        """Whether the equation of each entry of a whole vector has a term of C that a field takes part in."""
        return self.damp(1 + self._layout.noise(1) / 2)[0] != 0

    def damp(self, vectors: Array, transpose: bool = False) -> Array:
        """Return C times whole vectors, without its block ss."""
        solid, fields = vectors[:, self.solid], vectors[:, self.entries]
        result = np.zeros_like(vectors)
        result[:, self.solid] = self.rates.on_solid(fields, transpose)
        result[:, self.entries] = self.rates.from_solid(solid, transpose) + self.rates.within(fields, transpose)
        return result

    def solve(self, loads: Array, sigma: Array, transpose: bool = False, tolerance: float = _TOLERANCE) -> Array:
        """Return the inverse of the block ff of K + σC times some loads, each with its own σ."""
        result = np.zeros(loads.shape, dtype=np.result_type(loads, sigma))
        is_first = True
        for entries, pencil in reversed(self._stages) if transpose else self._stages:
            left = loads[:, entries]
            if not is_first:
                known = self.stiffness.within(result, transpose) + sigma[:, None] * self.rates.within(result, transpose)
                left = left - known[:, entries]
            if self.comm.allreduce(np.count_nonzero(left)):
                result[:, entries] = pencil.solve(left, sigma, transpose, tolerance)
                is_first = False
        return result

    def static(self, vectors: Array) -> Array:
        """Return the fields that follow the solid of some primary or whole vectors infinitely slowly."""
        loads = self._zeros(vectors) - self.stiffness.from_solid(vectors[:, self.solid])
        return self.solve(loads, np.zeros(len(loads)))

    def sources(self, vectors: Array, values: Array, transpose: bool = False) -> Array:
        """Return the rows f of −C times the solid of some vectors, with given values of the fields."""
        of_solid = self.rates.from_solid(vectors[:, self.solid], transpose)
        return self._zeros(vectors) - of_solid - self.rates.within(values, transpose)

    def follow(
        self,
        vectors: Array,
        sigma: Array,
        loads: Array | float = 0.0,
        transpose: bool = False,
        tolerance: float = _TOLERANCE,
    ) -> Array:
        """Return the fields that go with the solid of some vectors at the rates σ, under loads on their equations."""
        solid = vectors[:, self.solid]
        of_position, of_rate = (each.from_solid(solid, transpose) for each in (self.stiffness, self.rates))
        of_solid = of_position + sigma[:, None] * of_rate
        return self.solve(self._zeros(vectors) + loads - of_solid, sigma, transpose, tolerance)

    def forces(self, fields: Array, sigma: Array, transpose: bool = False) -> Array:
        """Return the forces on the solid of some fields at the rates σ."""
        forces = self.stiffness.on_solid(fields, transpose) + sigma[:, None] * self.rates.on_solid(fields, transpose)
        return forces + np.zeros((len(fields), len(self.solid)))

    def lag(
        self, vectors: Array, sigma: Array, loads: Array | float, transpose: bool, tolerance: float
    ) -> tuple[Array, Array]:
        """Return the forces that the lag adds to P + G in some primary vectors, and the whole fields.

        The `loads` are on the fields' equations.
        """
        rates = sigma[:, None]
        if transpose:
            # The static adjoint of a slow field is huge, and would cancel against its lag. This order never forms it.
            values = self.follow(vectors, sigma, loads, transpose, tolerance)
            lag = self.solve(rates * self.sources(vectors, values, transpose) + loads, np.zeros(len(sigma)), transpose)
        else:
            static = self.static(vectors)
            lag = self.solve(rates * self.sources(vectors, static) + loads, sigma, transpose, tolerance)
            values = static + lag
        forces = np.zeros(vectors.shape, dtype=lag.dtype)
        forces[:, self.solid] = self.stiffness.on_solid(lag, transpose) + rates * self.rates.on_solid(values, transpose)
        return forces, values

    def _zeros(self, like: Array) -> Array:
        return np.zeros((len(like), len(self.entries)), dtype=like.dtype)

    def _split(self, blocks_of: Callable[[list[int], list[int]], Blocks]) -> Split:
        """Return the parts of a matrix, given the function that has its blocks in some rows and columns."""
        solid, fields = (self._layout.primary, self.solid), (self._unknowns, self._among_unknowns)
        parts = []
        for (rows, row_entries), (columns, column_entries) in ((solid, fields), (fields, solid), (fields, fields)):
            merged = self._tangent.discretisation.merge(blocks_of(rows, columns), rows, columns)
            parts.append(_part(merged, row_entries, column_entries))
        return Split(*parts)

    @cached_property
    def _stages(self) -> list[tuple[Integers, Pencil]]:
        """The entries that are solved for together, in order. Those are the auxiliary groups, where C allows it."""
        layout = self._layout
        starts = [0, *(layout.span(group).start for group in layout.groups), layout.size]
        bounds = np.searchsorted(self.entries, starts)
        numbered = [(number, np.arange(*each)) for number, each in enumerate(pairwise(bounds), start=-1)]
        stages = [(number, entries) for number, entries in numbered if self.comm.allreduce(len(entries))]
        for position, (_, entries) in enumerate(stages[:-1]):
            later = np.concatenate([each for _, each in stages[position + 1 :]])
            if any(_part(each.ff, entries, later) is not None for each in (self.stiffness, self.rates)):
                stages = [(-1, np.arange(len(self.entries)))]
                break
        return [(entries, self._pencil(number, entries)) for number, entries in stages]

    def _pencil(self, group: int, entries: Integers) -> Pencil:
        """Return the solver of a stage. `group` is the number of the auxiliary group that it is, or negative."""
        stiffness, rates = (_part(each.ff, entries, entries) for each in (self.stiffness, self.rates))
        if stiffness is None:
            raise InputError(
                "An unknown without mass has damping, but its equation has no term in the unknown itself, so nothing "
                "decides its value at rest. Add such a term, as conduction is for a temperature."
            )
        present = np.flatnonzero(self.comm.allreduce(np.bincount(self.kinds[entries], minlength=self.kind_count)))
        static = self._tangent.solver(group) if group >= 0 else Factor(stiffness, Settings(), len(present) > 1)
        return Pencil(stiffness, rates, static, np.searchsorted(present, self.kinds[entries]), len(present))


def solid_part(elimination: Elimination, blocks: Blocks) -> PETSc.Mat | None:
    """Return the block ss of some blocks of C as a matrix on primary vectors, or None if it is zero."""
    matrix = elimination.tangent.discretisation.merge(blocks, elimination.unknowns, elimination.unknowns)
    matrix = with_mass_only(elimination, matrix)
    return matrix if matrix.norm(PETSc.NormType.FROBENIUS) else None


def with_mass_only(elimination: Elimination, matrix: PETSc.Mat) -> PETSc.Mat:
    """Return a matrix on primary vectors, with zeros in the rows and columns of the entries without mass."""
    has_mass = elimination.mass.createVecLeft()
    has_mass.array[:] = elimination.weights > 0
    result = matrix.copy()
    result.diagonalScale(has_mass, has_mass)
    return result


def _times(matrix: PETSc.Mat | None, vectors: Array, transpose: bool) -> Array | float:
    return 0.0 if matrix is None else multiply(matrix, vectors, transpose)


def _part(matrix: PETSc.Mat | None, rows: Integers, columns: Integers) -> PETSc.Mat | None:
    """Return some rows and columns of a matrix, or None if they are zero."""
    part = None if matrix is None else submatrix(matrix, rows, columns)
    return part if part is not None and part.norm(PETSc.NormType.FROBENIUS) else None


def _touched(layout: Layout, blocks: Blocks, among: Mask | None = None) -> Mask:
    """Return the entries in whose row or column some blocks are not zero, counting only those `among` across it."""
    probe = (1 + layout.noise(1) / 2) * (1 if among is None else among)
    is_touched = np.full(layout.size, False)
    for (i, j), block in blocks.items():
        rows, columns = layout.slices[i], layout.slices[j]
        is_touched[rows] |= multiply(block, probe[:, columns])[0] != 0
        is_touched[columns] |= multiply(block, probe[:, rows], transpose=True)[0] != 0
    return is_touched


def _joined(tangent: Tangent, is_field: Mask, is_massless: Mask) -> Mask:
    """Return some entries with all those without mass that the tangent joins to them. A group goes whole."""
    layout = tangent.layout
    parts = tangent.blocks(layout.order, layout.order)
    while True:
        for group in layout.groups:
            is_field[layout.span(group)] = bool(layout.comm.allreduce(np.count_nonzero(is_field[layout.span(group)])))
        reached = np.any([_touched(layout, {(i, j): block}, is_field) for i, j, block in parts], axis=0)
        is_new = reached & is_massless & ~is_field
        if not layout.comm.allreduce(np.count_nonzero(is_new)):
            return is_field
        is_field = is_field | is_new


def _kinds(layout: Layout, unknowns: list[int], is_field: Mask) -> tuple[Integers, int]:
    """Return the number of the quantity of each entry of the fields, and how many there are."""
    kinds, count = np.zeros(layout.size, dtype=np.int64), 0
    for k in unknowns:
        space, own = layout.space(k), kinds[layout.slices[k]]
        own[:] = count
        parts = space.num_sub_spaces if space.ufl_element().is_mixed else 1
        for part in range(1, parts):
            own[np.isin(layout.free[k], space.sub(part).dofmap.list)] = count + part
        count += parts
    return kinds[is_field], count
