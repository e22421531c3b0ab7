"""One problem on two discretisations of the same mesh, of which the fine one has elements of a higher degree.

A state goes from the coarse one to the fine one function by function, and so do the data of the forms. It is then the
very same state, although the fine unknowns may have no values that stand for it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem, la
from ufl.algorithms import extract_arguments

from ...arrays import Reals
from ...errors import InputError
from ..statement.equations import Term, bilinear_blocks, data_of
from ..statement.spaces import components, owned_size, work_vector
from .assembly import MatrixForm, VectorForm
from .discretisation import Discretisation
from .interpolation import Interpolation
from .layout import Layout


class Loads(NamedTuple):
    """One linear form, as a whole vector of each discretisation."""

    fine: Reals
    coarse: Reals


class Enrichment:
    """The passages between the two discretisations. `coarse` may have any state of the extension.

    `groups` has the numbers of the fine auxiliary groups that are solved anew, and `damped_groups` of those that only
    a damping needs. The others only move the mesh, which is as good on either discretisation, so they stay as they are.
    """

    def __init__(self, coarse: Discretisation, fine: Discretisation) -> None:
        self.coarse = coarse
        self.fine = fine
        self._data = _data_functions(coarse), _data_functions(fine)
        _check_alike(coarse, fine, *map(len, self._data))
        lengths = dict(zip(fine.layout.order, fine.layout.are_lengths, strict=True))
        solved = [number for number, group in enumerate(fine.layout.groups) if not all(map(lengths.get, group))]
        damped = {k for place in coarse.summed_damping for k in place}
        self.damped_groups = [number for number in solved if damped.issuperset(fine.layout.groups[number])]
        self.groups = [number for number in solved if number not in self.damped_groups]
        topology = fine.statement.mesh.topology
        self.owned_cells: int = topology.index_map(topology.dim).size_local
        self._interpolations: dict[tuple[int, int], Interpolation] = {}

    @contextmanager
    def loaded(self, coarse: Discretisation, values: Reals, levels: Reals) -> Iterator[None]:
        """Hold a coarse state in the fine functions during a block. `coarse` has the state's own extension."""
        fine = self.fine
        sources = [*coarse.layout.functions, *self._data[0]]
        targets = [*fine.layout.functions, *self._data[1]]
        constants = [each.constant for each in fine.statement.inputs.values()]
        arrays = [*(each.x.array for each in targets), *(each.value for each in constants)]
        saved = [each.copy() for each in arrays]
        coarse.load(values, levels)
        try:
            for source, target in zip(sources, targets, strict=True):
                is_alike = source.ufl_element() == target.ufl_element()
                target.x.array[:] = source.x.array if is_alike else self._up(source, target).apply(source.x.array)
            for constant, level in zip(constants, levels, strict=True):
                constant.value = level
            yield
        finally:
            for array, original in zip(arrays, saved, strict=True):
                array[...] = original

    def load_direction(self, direction: Reals) -> None:
        """Put a whole coarse vector into the functions along which the fine residual is differentiated."""
        layout = self.coarse.layout
        for source, target in zip(layout.functions, self.fine.directional_derivative[0], strict=True):
            array = np.zeros_like(source.x.array)
            layout.fill(source, array, direction)
            target.x.array[:] = self._up(source, target).apply(array)

    def assemble(self, form: VectorForm) -> Loads:
        """Return a form of the fine discretisation, tested with the functions of each."""
        coarse, fine = self.coarse.layout, self.fine.layout
        loads = Loads(np.zeros(fine.size), np.zeros(coarse.size))
        for term, on_fine in form.of_each_term():
            on_coarse = self._between(coarse.space(term.rows[0]), fine.space(term.rows[0])).transposed(on_fine)
            for layout, vector, array in zip((fine, coarse), loads, (on_fine, on_coarse), strict=True):
                for k in set(term.rows) & set(layout.order):
                    vector[layout.slices[k]] += layout.embeddings[k].take(array)
        return loads

    @cached_property
    def diagonal_parts(self) -> list[MatrixForm]:
        """The fine tangent's parts within each solved group, and its elastic ones within the primary unknowns."""
        fine, layout = self.fine, self.fine.layout
        splits = fine.statement.elastic is not None
        parts = []
        for block in (layout.primary, *(layout.groups[number] for number in self.groups + self.damped_groups)):
            is_primary = block is layout.primary
            terms = [each for each in fine.terms if set(each.rows) & set(block)]
            terms = [each for each in terms if each.elastic or not (is_primary and splits)]
            functions = [each for each in layout.functions if set(layout.unknowns_of(each)) & set(block)]
            for part in filter(None, (fine.derivative(term, each) for term in terms for each in functions)):
                rows, columns = ([k for k in side if k in block] for side in (part.rows, part.columns))
                parts.append(replace(part, rows=rows, columns=columns))
        return parts

    @cached_property
    def inertia(self) -> VectorForm:
        """The fine mass times the direction that is loaded."""
        statement, layout = self.fine.statement, self.fine.layout
        directions = dict(zip(map(id, layout.functions), self.fine.directional_derivative[0], strict=True))
        terms = []
        for (i, j), integrals in bilinear_blocks(statement, statement.mass, "mass").items():
            direction = directions[id(statement.unknowns[j].function)]
            acting = [
                replace(each, integrand=ufl.replace(each.integrand, {extract_arguments(each.integrand)[1]: direction}))
                for each in integrals
            ]
            terms.append(Term(acting, layout.space(i), (i,)))
        return VectorForm(terms, layout, statement.entity_maps)

    def prolonged(self, values: Reals, unknowns: Sequence[int]) -> Reals:
        """Return the fine values of some unknowns that lie next to each other, given their coarse ones."""
        return self._passed(values, unknowns, self.coarse.layout, self.fine.layout, transpose=False)

    def restricted(self, loads: Reals, unknowns: Sequence[int]) -> Reals:
        """Return the coarse loads on some unknowns that do the same work as their fine ones."""
        return self._passed(loads, unknowns, self.fine.layout, self.coarse.layout, transpose=True)

    def sampled(self, values: Reals, unknowns: Sequence[int]) -> Reals:
        """Return the coarse values of some unknowns that agree with their fine ones at the coarse nodes."""
        return self._passed(values, unknowns, self.fine.layout, self.coarse.layout, transpose=False)

    def work_by_cell(self, loads: Reals, values: Reals, unknowns: Sequence[int]) -> Reals:
        """Return the size of each owned cell's work of some fine loads, on what the coarse space lacks of some values.

        Both hold some unknowns that lie next to each other. That is all the work, if the coarse space takes none.
        """
        layout = self.fine.layout
        mesh = self.fine.statement.mesh
        work = np.zeros(self.owned_cells)
        lacking = values - self.prolonged(self.sampled(values, unknowns), unknowns)
        for k, by_entry in _split(loads * lacking, unknowns, layout).items():
            if layout.space(k).mesh is mesh:
                work += _shared_out(by_entry, layout, k)
        return np.abs(work)

    def _passed(self, vector: Reals, unknowns: Sequence[int], source: Layout, target: Layout, transpose: bool) -> Reals:
        parts = _split(vector, unknowns, source)
        results = []
        for k in unknowns:
            array: Reals = np.zeros(owned_size(source.space(k)))
            source.embeddings[k].place(array, parts[k])
            if transpose:
                array = self._between(target.space(k), source.space(k)).transposed(array)
            else:
                array = self._between(source.space(k), target.space(k)).apply(array)
            results.append(target.embeddings[k].read(array))
        return np.concatenate(results)

    def _up(self, source: fem.Function, target: fem.Function) -> Interpolation:
        return self._between(source.function_space, target.function_space)

    def _between(self, source: fem.FunctionSpace, target: fem.FunctionSpace) -> Interpolation:
        key = (id(source), id(target))
        if key not in self._interpolations:
            self._interpolations[key] = Interpolation(source, target)
        return self._interpolations[key]


def _split(vector: Reals, unknowns: Sequence[int], layout: Layout) -> dict[int, Reals]:
    """Return each unknown's part of a vector that holds them one after another."""
    ends = np.cumsum([layout.local_counts[k] for k in unknowns])
    return dict(zip(unknowns, np.split(vector, ends[:-1]), strict=True))


def _shared_out(by_entry: Reals, layout: Layout, position: int) -> Reals:
    """Return a sum for each cell, where the number at each free entry of an unknown is shared among its cells."""
    space = layout.space(position)
    owned_cells = space.mesh.topology.index_map(space.mesh.topology.dim).size_local
    entries = np.hstack([each.dofs[:owned_cells] for each in components(space)])
    shares = work_vector(space)
    shares.array[:] = np.bincount(entries.ravel(), minlength=len(shares.array))
    shares.scatter_reverse(la.InsertMode.add)
    free = layout.free[position]
    share_of_each = by_entry / shares.array[free]
    shares.array[:] = 0
    shares.array[free] = share_of_each
    shares.scatter_forward()
    return shares.array[entries].sum(axis=1)


def _data_functions(discretisation: Discretisation) -> list[fem.Function]:
    """Return the functions in the residual that are no unknowns, in the order in which they were made."""
    integrands = [each.integrand for term in discretisation.terms for each in term.integrals]
    functions = [each for each in data_of(discretisation.statement, integrands) if isinstance(each, fem.Function)]
    return sorted(functions, key=fem.Function.count)


def _check_alike(coarse: Discretisation, fine: Discretisation, coarse_data: int, fine_data: int) -> None:
    """Refuse two problems that are not one statement on two spaces."""
    names = [([each.name for each in d.statement.unknowns], list(d.statement.inputs)) for d in (coarse, fine)]
    if coarse.statement.mesh is not fine.statement.mesh or names[0] != names[1] or coarse_data != fine_data:
        raise InputError(
            "The finer problem must be the same one on the same mesh, with elements of a higher degree. "
            "For a device, state it again from `device.refined()`."
        )
    if fine.layout.global_counts[0] <= coarse.layout.global_counts[0]:
        raise InputError(
            "The finer problem has no more unknowns than the first. A formulation must take its degree from the device."
        )
