"""Telling which rows of a table of nodes are the same entity. It needs no DOLFINx."""

import numpy as np

from ..arrays import Integers


def distinct_rows(rows: Integers) -> tuple[Integers, Integers]:
    """Return the index of the first of each set of equal rows, and for every row the number of its set.

    The order within a row does not matter.
    """
    rows = np.sort(rows, axis=1)
    order = np.lexsort(rows.T)
    differs_from_previous = (np.diff(rows[order], axis=0) != 0).any(axis=1)
    is_first = np.r_[True, differs_from_previous]
    numbers = np.empty(len(rows), dtype=np.int64)
    numbers[order] = np.cumsum(is_first) - 1
    return order[is_first], numbers
