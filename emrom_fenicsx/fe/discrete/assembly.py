"""Vectors and matrices that DOLFINx assembles, restricted to the free unknowns.

All assembly is at the state that the problem's functions and constants hold.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import EntityMap
from petsc4py import PETSc

from ...arrays import Reals
from ...errors import NoSolutionError
from ...linalg.matrices import Blocks, summed
from ..statement.compilation import compile_form
from ..statement.equations import Term
from ..statement.measures import Integral, form_of, split_by_cells
from ..statement.spaces import work_vector
from .bilinear import Bilinear
from .layout import Layout


class VectorForm:
    """The sum of some terms, compiled."""

    def __init__(self, terms: Sequence[Term], layout: Layout, entity_maps: Sequence[EntityMap]) -> None:
        self._layout = layout
        self._terms = [term for term in terms if term.integrals]
        self._forms = [compile_form(form_of(term.integrals), entity_maps) for term in self._terms]
        self._work_vectors = [work_vector(term.space) for term in self._terms]

    def assemble(self, rows: Sequence[int] | None = None, without: Collection[Term] = ()) -> Reals:
        """Return the sum as a vector of the layout. Given some unknowns, only their rows of it are complete."""
        layout = self._layout
        result = np.zeros(layout.size)
        for term, loads in self.of_each_term(rows, without):
            for k in term.rows:
                if k in layout.order:
                    result[layout.slices[k]] += layout.embeddings[k].take(loads)
        return result

    def of_each_term(
        self, rows: Sequence[int] | None = None, without: Collection[Term] = ()
    ) -> Iterator[tuple[Term, Reals]]:
        """Yield the terms that have some unknowns' rows, each with its loads on all owned entries of its space."""
        for term, form, work in zip(self._terms, self._forms, self._work_vectors, strict=True):
            if term not in without and (rows is None or not set(rows).isdisjoint(term.rows)):
                work.array[:] = 0
                fem.assemble_vector(work.array, form)
                work.scatter_reverse(la.InsertMode.add)
                yield term, work.array


@dataclass(eq=False)
class MatrixForm:
    """Bilinear integrals, and the unknowns whose rows and columns they fill. They are compiled when first needed.

    `elastic` says that they are the tangent of the elastic forces. If they are `constant`, they are assembled once.
    `term` is the one that they are a derivative of, if any.
    """

    integrals: list[Integral]
    rows: list[int]
    columns: list[int]
    layout: Layout
    entity_maps: Sequence[EntityMap]
    elastic: bool = False
    constant: bool = False
    term: Term | None = None
    _pieces: list[Bilinear] = field(default_factory=list)
    _constant_blocks: Blocks | None = None
    _keeps_patterns: bool = False

    @classmethod
    def of_blocks(cls, blocks: Blocks, layout: Layout) -> "MatrixForm":
        """Return a constant part that is given as matrices, and has no integrals."""
        rows, columns = (sorted(set(each)) for each in zip(*blocks, strict=True))
        return cls([], rows, columns, layout, (), constant=True, _constant_blocks=blocks)

    def assemble(self) -> Blocks:
        """Return the blocks that are not zero."""
        if self._constant_blocks is not None:
            return self._constant_blocks
        if not self._pieces:
            self._pieces += self._compile()
        # The solvers look in the pattern for components that do not couple, and facets touch few of a cell's nodes.
        # Any other matrix has one pattern in every state, so that its ordering serves again.
        drops_zeros = self.constant or all(each.kind != "cell" for each in self.integrals)
        blocks = summed(piece.assemble(drops_zeros, self._keeps_patterns) for piece in self._pieces)
        norms = {place: block.norm(PETSc.NormType.FROBENIUS) for place, block in blocks.items()}
        if np.isnan(list(norms.values())).any():
            raise NoSolutionError("The forms have no value at this state, as for the root of a negative number.")
        blocks = {place: block for place, block in blocks.items() if norms[place]}
        # In parallel, the terms of the sum are freed only by this call.
        PETSc.garbage_cleanup(self.layout.comm)
        if self.constant:
            self._constant_blocks = blocks
        return blocks

    @contextmanager
    def patterns_kept(self) -> Iterator[None]:
        """Spend memory on making each assembly after the first one faster, for the length of a block."""
        self._keeps_patterns = not self.constant
        try:
            yield
        finally:
            self._keeps_patterns = False
            for piece in self._pieces:
                piece.forget_pattern()

    def renewed(self) -> "MatrixForm":
        """Return a form that shares the compiled code, but not the blocks, for other values of the data."""
        return replace(self, _constant_blocks=None, _keeps_patterns=False)

    def _compile(self) -> list[Bilinear]:
        """Return the integrals in one piece, or in two where linear elements can stand in for the unknowns' own."""
        layout = self.layout
        sides = [{k: layout.embeddings[k] for k in side} for side in (self.rows, self.columns)]
        masks = [layout.linear_cells(side) for side in (self.rows, self.columns)]
        is_linear = [each is not None for each in masks]
        plain = self.integrals
        linear: list[Integral] = []
        if any(is_linear):
            cells = np.logical_and.reduce([each for each in masks if each is not None])
            plain, linear = split_by_cells(self.integrals, layout.space(self.rows[0]).mesh, cells)
        pieces = []
        if plain:
            selects = all(each.is_selection_in(plain) for side in sides for each in side.values())
            pieces.append(Bilinear(compile_form(form_of(plain), self.entity_maps), sides, selects=selects))
        if linear:
            form = form_of(linear)
            lowered = {
                each: ufl.Argument(next(iter(side.values())).vertices.space, each.number())
                for each, side, is_lowered in zip(form.arguments(), sides, is_linear, strict=True)
                if is_lowered
            }
            pieces.append(Bilinear(compile_form(ufl.replace(form, lowered), self.entity_maps), sides, is_linear))
        return pieces
