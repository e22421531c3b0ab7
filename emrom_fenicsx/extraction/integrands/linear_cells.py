"""The cells in which some functions are linear, as most of a moving mesh is.

There the kernel reads and writes only their vertices. In a straight simplex their gradients are the same at every
point, so all that follows from those alone, such as the air's metric, is computed once.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...fe.discrete.layout import Layout
from ...fe.statement.equations import leaves
from ...fe.statement.measures import Integral, split_by_cells


class Linear(NamedTuple):
    """What linear elements can stand in for: functions by their `id`, and test functions by their first row."""

    functions: frozenset[int] = frozenset()
    tests: frozenset[int] = frozenset()


class Group(NamedTuple):
    """Integrals over the same points, each with the row of the result at which its test function begins."""

    first_rows: tuple[tuple[Integral, int], ...]
    linear: Linear = Linear()


def by_linearity(
    first_rows: Mapping[Integral, int], tested: Mapping[int, Sequence[int]], layout: Layout
) -> Iterator[Group]:
    """Yield integrals over the same points as one group, or as two of which one has the linear cells. It is collective.

    `tested` gives the unknowns of each test function, by its first row. The functions must hold the equilibrium.
    """
    mesh = next(iter(first_rows)).mesh
    read = leaves(each.integrand for each in first_rows)

    def may_be_linear(unknowns: Sequence[int]) -> bool:
        return layout.linear_cells(unknowns) is not None and layout.space(unknowns[0]).mesh is mesh

    functions = [each for each in layout.functions if id(each) in read and may_be_linear(layout.unknowns_of(each))]
    tests = [row for row in first_rows.values() if may_be_linear(tested[row])]
    unknowns = [k for each in (*map(layout.unknowns_of, functions), *map(tested.get, tests)) for k in each or ()]
    cells = layout.linear_cells(unknowns)
    if cells is None:
        yield Group(tuple(first_rows.items()))
        return

    # Entries that no unknown covers keep their given values, which may bend within a cell.
    for function in functions:
        vertices = layout.embeddings[layout.unknowns_of(function)[0]].vertices
        cells = np.logical_and(cells, vertices.cells_where_linear(function.x.array))
    outside, inside = split_by_cells(first_rows, mesh, cells)
    for parts, linear in ((outside, Linear()), (inside, Linear(frozenset(map(id, functions)), frozenset(tests)))):
        if parts:
            yield Group(tuple(zip(parts, first_rows.values(), strict=True)), linear)
