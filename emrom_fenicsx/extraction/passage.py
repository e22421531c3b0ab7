"""The way from the unknowns' series to the rows that the kernel reads, and from those that it writes to the equations.

The kernel numbers the entries of whole functions, of which an integral often touches only a few. Only those get a row.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from ..arrays import Complexes, Integers
from ..fe.discrete.layout import Layout


class Stretch(NamedTuple):
    """The entries of one function in the kernel's numbering: the first of them, and the unknowns that make them up."""

    first: int
    unknowns: Sequence[int]


class Passage:
    """The map between the unknowns and the entries that some arrays of dofs name. All ranks must use it together."""

    def __init__(self, layout: Layout, stretches: Iterable[Stretch], dofs: Iterable[Integers]) -> None:
        self._layout = layout
        is_named = np.bincount(np.concatenate([np.zeros(0, dtype=int), *(each.ravel() for each in dofs)])) > 0
        self.entries = np.flatnonzero(is_named)
        self._rows = np.cumsum(is_named, dtype=np.int32) - 1
        parts: dict[int, csr_array] = {}
        for first, unknowns in stretches:
            for k in unknowns:
                weights = layout.embeddings[k].weights
                rows = np.arange(*np.searchsorted(self.entries, [first, first + weights.shape[0]]))
                chosen = (np.ones(len(rows)), (rows, self.entries[rows] - first))
                part = csr_array(chosen, shape=(len(self.entries), weights.shape[0])) @ weights
                parts[k] = parts[k] + part if k in parts else part
        self._unknowns = [k for k in sorted(parts) if layout.comm.allreduce(parts[k].nnz)]
        self._ends = np.cumsum([0, *(parts[k].shape[1] for k in self._unknowns)])
        self._weights = hstack([csr_array((len(self.entries), 0)), *(parts[k] for k in self._unknowns)], format="csr")

    def rows_of(self, dofs: Integers) -> Integers:
        """Return the rows of some of the entries."""
        return self._rows[dofs]

    def spread(self, vectors: Complexes, chosen: Integers) -> Complexes:
        """Return the entries' values in some of the unknowns' vectors, with a column for each."""
        layout = self._layout
        values = np.empty((self._ends[-1], len(chosen)), dtype=complex)
        for k, start, end in zip(self._unknowns, self._ends, self._ends[1:], strict=False):
            values[start:end] = layout.embeddings[k].with_ghosts(vectors[chosen, layout.slices[k]].T)
        return (self._weights @ values.view(float)).view(complex)

    def collect(self, loads: Complexes) -> Complexes:
        """Return a vector of loads on the unknowns for each column of loads on the entries."""
        layout = self._layout
        shares = (self._weights.T @ loads.view(float)).view(complex)
        vectors = np.zeros((loads.shape[1], layout.size), dtype=complex)
        for k, start, end in zip(self._unknowns, self._ends, self._ends[1:], strict=False):
            vectors[:, layout.slices[k]] = layout.embeddings[k].at_owners(shares[start:end]).T
        return vectors
