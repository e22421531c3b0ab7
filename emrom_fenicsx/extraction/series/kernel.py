"""Run a straight-line program in truncated power series arithmetic, on blocks of cells.

The work is done in `kernel.c`. It is compiled on first use, by the compiler that the forms need anyway, and kept in the
same cache.
"""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array, Reals
from ...fe.statement.compilation import compile_library
from .instructions import GATHER, PRODUCT, RECURRENCE, SCATTER, SUM, WIDTH, Batch, Code, Plan

__all__ = ["GATHER", "PRODUCT", "RECURRENCE", "SCATTER", "SUM", "Batch", "Code", "Plan", "run"]

_DEFINITIONS = {
    "WIDTH": WIDTH,
    "GATHER": GATHER,
    "SUM": SUM,
    "PRODUCT": PRODUCT,
    "RECURRENCE": RECURRENCE,
    "SCATTER": SCATTER,
}


def run(code: Code, plan: Plan, batch: Batch, series: Reals, result: Reals) -> None:
    """Add to `result[test dof]` the wanted coefficients, where unknown `dof` has the coefficients `series[dof]`.

    Both arrays hold a real and an imaginary part for each monomial, side by side. The constant of `series` is not
    read: the batch has it.
    """
    if result.dtype != float or not result.flags.c_contiguous:
        raise ValueError("The kernel writes into real arrays that are in one piece of memory.")
    of_code = _Structure(
        _as(code.instructions, np.int64),
        _as(code.recurrence_weights),
        _as(code.term_slots, np.int64),
        _as(code.term_data, np.int64),
        _as(code.term_factors),
        code.slots,
        code.once,
        len(code.instructions),
    )
    of_plan = _Structure(
        *(plan.given, plan.wanted, plan.computed, plan.size),
        _as(plan.mirrors, np.int64),
        _as(plan.starts, np.int64),
        _as(plan.pairs, np.int32),
        _as(plan.shares),
    )
    of_batch = _Structure(
        *(_as(batch.tables), _as(batch.data), _as(batch.equilibrium)),
        *(_as(batch.dofs, np.int32), _as(batch.test_dofs, np.int32)),
        *(batch.entities, *batch.tables.shape, batch.data.shape[2], batch.dofs.shape[1], batch.test_dofs.shape[1]),
    )
    series = _as(series)
    structures = [each.words.ctypes.data for each in (of_code, of_plan, of_batch)]
    if not _library().run(*structures, series.ctypes.data, series.shape[1], result.ctypes.data, result.shape[1]):
        raise MemoryError("The series kernel found no memory for its workspace.")


class _Structure:
    """One of the kernel's structures, all of whose members are 64-bit integers or addresses. It keeps its arrays."""

    def __init__(self, *members: int | Array) -> None:
        self.members = members
        words = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in members]
        self.words = np.array(words, dtype=np.int64)


def _as(array: Array, dtype: DTypeLike = float) -> Array:
    return np.ascontiguousarray(array, dtype=dtype)


@cache
def _library() -> ctypes.CDLL:
    library = compile_library(Path(__file__).with_name("kernel.c"), _DEFINITIONS)
    address, integer = ctypes.c_void_p, ctypes.c_int64
    library.run.argtypes = [address, address, address, address, integer, address, integer]
    return library
