"""Direct solvers whose factors are no longer needed, kept for the next matrix of the same pattern.

MUMPS spends almost half of a factorisation in 3D on ordering the rows, which depends on the pattern alone. PETSc cannot
hand it an ordering, so the whole solver is kept, and its matrix is overwritten.
"""

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc


class _Spare(NamedTuple):
    """A solver, with a number that is the same on all of its ranks."""

    number: int
    ksp: PETSc.KSP


_numbers = count()
# Each open block has an entry here. The first holds the spares, at most one for each number of rows and of ranks.
_blocks: list[dict[tuple[int, int], _Spare]] = []


@contextmanager
def orderings_kept() -> Iterator[None]:
    """Spend memory on making each factorisation of a pattern after the first one faster, for the length of a block."""
    _blocks.append({})
    try:
        yield
    finally:
        _blocks.pop()


def are_kept() -> bool:
    """Return whether solvers are kept at present."""
    return bool(_blocks)


def keep_after(owner: object, ksp: PETSc.KSP) -> None:
    """Make a solver a spare once its owner is gone. Nothing else may use its matrix. It is collective."""
    matrix = ksp.getOperators()[0]
    spare = _Spare(matrix.comm.tompi4py().bcast(next(_numbers)), ksp)
    weakref.finalize(owner, _put, _key(matrix), spare).atexit = False


def refactorised(matrix: PETSc.Mat) -> PETSc.KSP | None:
    """Return a spare solver that has been set up with a copy of a matrix, or None if none has its pattern."""
    spare = _blocks[0].pop(_key(matrix), None)
    # Python may have freed an owner on some ranks and not yet on others.
    numbers = matrix.comm.tompi4py().allgather(spare and spare.number)
    if spare is None or len(set(numbers)) > 1:
        return None
    own = spare.ksp.getOperators()[0]
    if not _have_same_pattern(own, matrix):
        return None
    # In parallel, two matrices of one pattern may list different ghost columns, which PETSc's fast copy refuses.
    structures = PETSc.Mat.Structure
    matrix.copy(own, structures.SAME_NONZERO_PATTERN if matrix.comm.size == 1 else structures.SUBSET_NONZERO_PATTERN)
    spare.ksp.getPC().setUp()
    return spare.ksp


def _put(key: tuple[int, int], spare: _Spare) -> None:
    if _blocks:
        _blocks[0][key] = spare


def _key(matrix: PETSc.Mat) -> tuple[int, int]:
    return matrix.size[0], matrix.comm.size


def _have_same_pattern(first: PETSc.Mat, second: PETSc.Mat) -> bool:
    is_same = all(map(np.array_equal, first.getRowIJ(), second.getRowIJ()))
    return first.comm == second.comm and all(first.comm.tompi4py().allgather(is_same))
