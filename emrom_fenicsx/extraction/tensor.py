"""A multilinear form of the residual with its entries written out."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from ..arrays import Integers, Reals
from ..dpim import Coordinates, Monomials
from ..errors import InputError
from ..fe.statement.equations import Term
from .expansion import Expansion
from .integrands.factored import FactoredIntegral
from .series.plan import plan_for

# An index or a value takes eight bytes, and sorting holds three copies of it.
_BYTES_PER_NUMBER = 24


@dataclass(frozen=True, eq=False)
class SparseTensor:
    """A multilinear form written out: Rᵢ = Σ value · yⱼ yₖ ⋯ over its entries (i, j, k, …), with j ≤ k ≤ ⋯.

    Each rank holds the part that comes from its own cells, so the tensor is the sum over ranks.

    Attributes
    ----------
    indices : numpy.ndarray
        A row (i, j, k, …) of global numbers for each entry. Numbers from that of the unknowns on stand for the
        inputs, in the problem's order.
    values : numpy.ndarray
        The value of each entry, in SI.
    shape : tuple of int
        The global size in each index.
    """

    indices: Integers
    values: Reals
    shape: tuple[int, ...]


def sparse_tensor(expansion: Expansion, degree: int, most_bytes: float) -> SparseTensor:
    """Return the residual's form of one degree, if it fits in `most_bytes` on each rank."""
    layout, terms = expansion.layout, expansion.discretisation.terms
    integrals = [(term, expansion.factored(each, degree)) for term in terms for each in term.integrals]
    integrals = [(term, each) for term, each in integrals if each.is_nonlinear]
    count = sum(each.test_dofs.size * comb(each.dofs.shape[1] + degree - 1, degree) for _, each in integrals)
    needed = max(layout.comm.allgather(count)) * _BYTES_PER_NUMBER * (degree + 2)
    if needed > most_bytes:
        raise InputError(
            f"The tensor of degree {degree} has up to {layout.comm.allreduce(count):,} entries, and needs "
            f"{needed / 1e9:.3g} GB on a rank. Use `apply`, a coarser mesh, or a larger most_bytes."
        )
    columns = _global_numbers(expansion, layout.order)
    rows = {term: _row_numbers(expansion, term) for term in terms}
    parts = [_entries(each, degree, rows[term], columns) for term, each in integrals]
    indices = np.vstack([np.zeros((0, degree + 1), dtype=int), *(indices for indices, _ in parts)])
    values = np.concatenate([[], *(values for _, values in parts)])
    shape = (layout.global_size, *[layout.global_size + len(expansion.constants)] * degree)
    return SparseTensor(*_sum_repeated(indices, values), shape)


def _sum_repeated(indices: Integers, values: Reals) -> tuple[Integers, Reals]:
    """Return the entries in order, with each index once."""
    order = np.lexsort(indices.T[::-1])
    indices, values = indices[order], values[order]
    firsts = np.flatnonzero(np.diff(indices, axis=0, prepend=-1).any(axis=1))
    return indices[firsts], np.add.reduceat(values, firsts) if len(firsts) else values


def _global_numbers(expansion: Expansion, unknowns: list[int]) -> Integers:
    """Return the global number of each row of the kernel's input, or −1 outside the inputs and the given unknowns."""
    layout = expansion.layout
    first = layout.comm.exscan(layout.size) or 0
    # The numbers travel to the ghosts as if they were coefficients, raised by one so that zero stands for none.
    raised = np.zeros((1, layout.size), dtype=complex)
    for k in unknowns:
        raised[0, layout.slices[k]] = 1 + first + np.arange(layout.size)[layout.slices[k]]
    raised_inputs = 1 + layout.global_size + np.arange(len(expansion.constants))[None] + 0j
    return expansion.kernel_input(raised, raised_inputs, np.array([0]))[:, 0].astype(int) - 1


def _row_numbers(expansion: Expansion, term: Term) -> Integers:
    """Return the global number of the equation that each entry of a term's test space enters, or −1."""
    layout = expansion.layout
    numbers = _global_numbers(expansion, [k for k in term.rows if k in layout.order])
    functions = [layout.unknowns[k].function for k in term.rows]
    return np.array([numbers[expansion.first_rows[id(each)] :][: len(each.x.array)] for each in functions]).max(axis=0)


def _entries(integral: FactoredIntegral, degree: int, rows: Integers, columns: Integers) -> tuple[Integers, Reals]:
    """Return every entity's own tensor, from one pass in which each of its local dofs is a parameter of the series."""
    entities, dof_count = integral.dofs.shape
    coordinates = Coordinates(0, dof_count)
    parameters = range(coordinates.size)[coordinates.parameter]
    choices = [each for k in range(degree + 1) for each in combinations_with_replacement(parameters, k)]
    exponents = [np.bincount(np.array(each, dtype=int), minlength=coordinates.size) for each in choices]
    monomials = Monomials(coordinates, np.array(exponents))
    targets = np.flatnonzero(monomials.degree == degree)
    plan, given = plan_for(monomials, targets)

    identity = monomials.exponents[given, coordinates.parameter] * (monomials.degree[given, None] == 1)
    series = identity.T.astype(complex, order="C")
    result = np.zeros((integral.test_dofs.size, len(targets)), dtype=complex)
    local_dofs = np.tile(np.arange(dof_count), (entities, 1))
    own_rows = np.arange(len(result)).reshape(integral.test_dofs.shape)
    integral.accumulate(plan, series.view(float), result.view(float), local_dofs, own_rows)

    row, target = np.nonzero(result.real)
    powers = monomials.exponents[targets, coordinates.parameter]
    factors = np.array([np.repeat(np.arange(dof_count), each) for each in powers])
    entity = row // integral.test_dofs.shape[1]
    dofs = integral.dofs[entity[:, None], factors[target]]
    indices = np.column_stack([rows[integral.test_dofs.ravel()[row]], np.sort(columns[dofs], axis=1)])
    is_free = (indices >= 0).all(axis=1)
    return indices[is_free], result.real[row, target][is_free]
