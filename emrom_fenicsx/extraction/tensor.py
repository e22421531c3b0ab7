"""A multilinear form of the residual with its entries written out."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from ..arrays import Integers, Reals
from ..dpim import Coordinates, Monomials
from ..errors import InputError
from ..fe.discrete.layout import Layout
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
    width = layout.global_size + len(expansion.constants)
    weights = {k: _weights(layout, k, width) for k in layout.order}
    columns = _input_basis(expansion, weights)
    no_rows = {term: csr_array((len(layout.unknowns[term.rows[0]].function.x.array), width)) for term in terms}
    rows = {term: sum((weights[k] for k in term.rows if k in weights), no_rows[term]) for term in terms}
    count = sum(_most_entries(each, degree, rows[term], columns) for term, each in integrals)
    needed = max(layout.comm.allgather(count)) * _BYTES_PER_NUMBER * (degree + 2)
    if needed > most_bytes:
        gigabytes = np.format_float_positional(needed / 1e9, precision=3, fractional=False, trim="-")
        raise InputError(
            f"The tensor of degree {degree} has up to {layout.comm.allreduce(count):,} entries, and needs "
            f"{gigabytes} GB on a rank. Use `apply`, a coarser mesh, or a larger most_bytes."
        )
    parts = [_in_unknowns(*_entries(each, degree), rows[term], columns) for term, each in integrals]
    indices = np.vstack([np.zeros((0, degree + 1), dtype=int), *(indices for indices, _ in parts)])
    values = np.concatenate([[], *(values for _, values in parts)])
    shape = (layout.global_size, *[width] * degree)
    return SparseTensor(*_sum_repeated(indices, values), shape)


def _sum_repeated(indices: Integers, values: Reals) -> tuple[Integers, Reals]:
    """Return the entries in order, with each index once."""
    order = np.lexsort(indices.T[::-1])
    indices, values = indices[order], values[order]
    firsts = np.flatnonzero(np.diff(indices, axis=0, prepend=-1).any(axis=1))
    return indices[firsts], np.add.reduceat(values, firsts) if len(firsts) else values


def _weights(layout: Layout, position: int, width: int) -> csr_array:
    """Return the matrix from one unknown's values, by their global numbers, to the entries of a function."""
    embedding = layout.embeddings[position]
    own = (layout.comm.exscan(layout.size) or 0) + np.arange(layout.size, dtype=float)[layout.slices[position]]
    weights, numbers = embedding.weights, embedding.with_ghosts(own).astype(int)
    return csr_array((weights.data, numbers[weights.indices], weights.indptr), shape=(weights.shape[0], width))


def _input_basis(expansion: Expansion, weights: dict[int, csr_array]) -> csr_array:
    """Return the matrix from the unknowns, and the inputs after them, to the rows of the kernel's input."""
    layout, count = expansion.layout, len(expansion.constants)
    width = layout.global_size + count
    of_functions = [
        sum((weights[k] for k in layout.unknowns_of(each)), csr_array((len(each.x.array), width)))
        for each in layout.functions
    ]
    return vstack([*of_functions, eye_array(count, width, k=layout.global_size)], format="csr")


def _most_entries(integral: FactoredIntegral, degree: int, rows: csr_array, columns: csr_array) -> int:
    """Return a bound on the entries of an integral's tensor, before those with the same index are summed."""
    # A dof that is held still has its entries until they are put in terms of the unknowns.
    row_counts, column_counts = (np.diff(each.indptr).clip(1) for each in (rows, columns))
    products = np.zeros((degree + 1, len(integral.dofs)))
    products[0] = 1
    for counts in column_counts[integral.dofs].T:
        for k in range(degree):
            products[k + 1] += counts * products[k]
    return int(products[degree] @ row_counts[integral.test_dofs].sum(axis=1))


def _in_unknowns(indices: Integers, values: Reals, rows: csr_array, columns: csr_array) -> tuple[Integers, Reals]:
    """Return a tensor in the functions' entries as one in the unknowns, of which each entry is a weighted sum."""
    for slot in range(indices.shape[1]):
        terms = (columns if slot else rows)[indices[:, slot]].tocoo()
        indices, values = indices[terms.row], values[terms.row] * terms.data
        indices[:, slot] = terms.col
    indices[:, 1:].sort(axis=1)
    return indices, values


def _entries(integral: FactoredIntegral, degree: int) -> tuple[Integers, Reals]:
    """Return every entity's own tensor, from one pass in which each of its local dofs is a parameter of the series.

    Its indices are an entry of the test space, and then rows of the kernel's input.
    """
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
    return np.column_stack([integral.test_dofs.ravel()[row], dofs]).astype(int), result.real[row, target]
