"""The fast kernel, in vector instructions. `instructions.Code` says what each instruction does.

A series is a run of rows of `work`, a real and an imaginary row for each monomial. A row holds one number
for each cell of the block. Nothing is kept between calls: recomputing the lower degrees stays in the cache.
In the functions below, `out`, `a` and `b` are the first rows of series.

The inner functions allocate nothing, so `_nrt=False` spares them Numba's counting of references to their arrays.
"""

import numpy as np
from numba import njit

from ...arrays import Integers, Reals
from .instructions import (
    GATHER,
    KIND,
    MIRRORED,
    PRODUCT,
    RECURRENCE,
    SLOT,
    SUM,
    WHOLE,
    WIDTH,
    A,
    B,
    Batch,
    C,
    Code,
    D,
    Plan,
)
from .lanes import fma, load, splat, store

_CACHE_LINE_BYTES = 64
_NUMBER_BYTES = 8


@njit(cache=True, nogil=True)
def run(code: Code, plan: Plan, batch: Batch, series: Reals, result: Reals) -> None:
    """Add to `result[test dof]` the wanted coefficients, where unknown `dof` has the coefficients `series[dof]`."""
    given_rows = 2 * plan.given
    wanted_rows = 2 * (plan.computed - plan.wanted)
    work = _aligned_zeros(code.slots * 2 * plan.size)
    unknowns = _aligned_zeros(batch.dofs.shape[1] * given_rows)
    residual = _aligned_zeros(batch.test_dofs.shape[1] * wanted_rows)

    for block in range(len(batch.dofs)):
        # Copy in the series of the block's unknowns. The first two rows are the constant, which is real.
        for dof in range(batch.dofs.shape[1]):
            for lane in range(WIDTH):
                unknowns[dof * given_rows, lane] = batch.equilibrium[block, dof, lane]
                source = series[batch.dofs[block, dof, lane]]
                for row in range(2, given_rows):
                    unknowns[dof * given_rows + row, lane] = source[row]

        residual[:] = 0.0
        for point in range(len(batch.tables)):
            _run_at_point(code, plan, batch.tables[point], batch.data[block, point], unknowns, work, residual)

        # Add the block's residual to the result, without the lanes that are padding.
        for dof in range(batch.test_dofs.shape[1]):
            for lane in range(min(WIDTH, batch.entities - block * WIDTH)):
                target = result[batch.test_dofs[block, dof, lane]]
                for row in range(wanted_rows):
                    target[row] += residual[dof * wanted_rows + row, lane]


@njit(cache=True)
def _aligned_zeros(rows: int) -> Reals:
    """Return rows of WIDTH zeros that start on cache lines."""
    flat = np.zeros(rows * WIDTH + _CACHE_LINE_BYTES // _NUMBER_BYTES)
    bytes_to_next_line = -np.int64(flat.ctypes.data) % _CACHE_LINE_BYTES
    start = np.int64(bytes_to_next_line // _NUMBER_BYTES)
    return flat[start : start + rows * WIDTH].reshape(rows, WIDTH)


@njit(cache=True, _nrt=False)
def _run_at_point(
    code: Code, plan: Plan, table: Reals, data: Reals, unknowns: Reals, work: Reals, residual: Reals
) -> None:
    """Add the part of one quadrature point to the residual of a block."""
    slot_rows = 2 * plan.size
    for step in range(len(code.instructions)):
        instruction = code.instructions[step]
        kind = instruction[KIND]
        out = instruction[SLOT] * slot_rows
        first_monomial = 0 if instruction[WHOLE] else plan.wanted
        if kind == GATHER:
            _gather(plan, instruction, table, unknowns, work, out, first_monomial)
        elif kind == SUM:
            _sum(code, instruction, data, work, out, 2 * first_monomial, 2 * plan.computed, slot_rows)
        elif kind == PRODUCT:
            _product(plan, work, out, instruction[A] * slot_rows, instruction[B] * slot_rows, first_monomial)
        elif kind == RECURRENCE:
            _recurrence(plan, instruction, code.recurrence_weights[step], data, work)
        else:
            _scatter(plan, instruction, table, work, out, residual)
        if instruction[MIRRORED]:
            for monomial in range(plan.given):
                _write_conjugate(plan, work, out, monomial)


@njit(cache=True, _nrt=False, forceinline=True)
def _gather(
    plan: Plan, instruction: Integers, table: Reals, unknowns: Reals, work: Reals, out: int, first_monomial: int
) -> None:
    """Interpolate an unknown, or a reference derivative of it. It has no terms beyond the given monomials."""
    zero = splat(0.0)
    given_rows = 2 * plan.given
    for row in range(2 * first_monomial, given_rows, 2):
        real = imaginary = zero
        for k in range(instruction[B]):
            basis = splat(table[instruction[C] + k])
            source = (instruction[A] + k) * given_rows + row
            real = fma(basis, load(unknowns, source), real)
            imaginary = fma(basis, load(unknowns, source + 1), imaginary)
        store(work, out + row, real)
        store(work, out + row + 1, imaginary)
    for row in range(given_rows, 2 * plan.computed):
        store(work, out + row, zero)


@njit(cache=True, _nrt=False, forceinline=True)
def _scatter(plan: Plan, instruction: Integers, table: Reals, work: Reals, out: int, residual: Reals) -> None:
    """Add the wanted coefficients of a series, times each test function, to the residual."""
    wanted_rows = 2 * (plan.computed - plan.wanted)
    source = out + 2 * plan.wanted
    for k in range(instruction[B]):
        basis = splat(table[instruction[C] + k])
        target = (instruction[A] + k) * wanted_rows
        for row in range(wanted_rows):
            total = fma(basis, load(work, source + row), load(residual, target + row))
            store(residual, target + row, total)


@njit(cache=True, _nrt=False, forceinline=True)
def _write_conjugate(plan: Plan, work: Reals, out: int, monomial: int) -> None:
    """Write the coefficient of a monomial's conjugate, if the plan lists one."""
    mirror = plan.mirrors[monomial]
    if mirror >= 0:
        store(work, out + 2 * mirror, load(work, out + 2 * monomial))
        store(work, out + 2 * mirror + 1, splat(0.0) - load(work, out + 2 * monomial + 1))


@njit(cache=True, _nrt=False)
def _sum(
    code: Code, instruction: Integers, data: Reals, work: Reals, out: int, first_row: int, end_row: int, slot_rows: int
) -> None:
    """Write a linear combination of series."""
    for term in range(instruction[A], instruction[B]):
        factor = splat(code.term_factors[term])
        if code.term_data[term] >= 0:
            factor = factor * load(data, code.term_data[term])
        source = code.term_slots[term] * slot_rows
        if source < 0:  # A term with no slot is a constant.
            store(work, out, load(work, out) + factor)
        elif term == instruction[A]:  # The first term replaces what the slot held.
            for row in range(first_row, end_row):
                store(work, out + row, factor * load(work, source + row))
        else:
            for row in range(first_row, end_row):
                store(work, out + row, fma(factor, load(work, source + row), load(work, out + row)))


@njit(cache=True, _nrt=False)
def _product(plan: Plan, work: Reals, out: int, a: int, b: int, first_monomial: int) -> None:
    """Write the product of two series."""
    for monomial in range(first_monomial, plan.computed):
        # The four products of real (r) and imaginary (i) parts have a sum each, so that none waits for another.
        rr = ii = ri = ir = splat(0.0)
        # An unsigned index spares the check for a negative one.
        for pair in range(np.uint64(plan.starts[monomial]), np.uint64(plan.starts[monomial + 1])):
            x = a + plan.pairs[pair, 0]
            y = b + plan.pairs[pair, 1]
            x_real, x_imaginary = load(work, x), load(work, x + 1)
            y_real, y_imaginary = load(work, y), load(work, y + 1)
            rr = fma(x_real, y_real, rr)
            ii = fma(x_imaginary, y_imaginary, ii)
            ri = fma(x_real, y_imaginary, ri)
            ir = fma(x_imaginary, y_real, ir)
        store(work, out + 2 * monomial, rr - ii)
        store(work, out + 2 * monomial + 1, ri + ir)


@njit(cache=True, _nrt=False)
def _recurrence(plan: Plan, instruction: Integers, weights: Reals, data: Reals, work: Reals) -> None:
    """Write y = F(x), from y_α = scale · Σ (p |β|/|α| + q) x_β g_γ over β + γ = α with β ≠ 0."""
    slot_rows = 2 * plan.size
    out = instruction[SLOT] * slot_rows
    a = instruction[A] * slot_rows
    b = instruction[B] * slot_rows
    scale = load(data, instruction[C])
    store(work, out, load(data, instruction[D]))
    store(work, out + 1, splat(0.0))
    for monomial in range(1, plan.computed):
        rr = ii = ri = ir = splat(0.0)
        # The first pair of every monomial is the one with β = 0.
        for pair in range(np.uint64(plan.starts[monomial] + 1), np.uint64(plan.starts[monomial + 1])):
            x = a + plan.pairs[pair, 0]
            g = b + plan.pairs[pair, 1]
            weight = splat(weights[0] * plan.shares[pair] + weights[1])
            x_real, x_imaginary = weight * load(work, x), weight * load(work, x + 1)
            g_real, g_imaginary = load(work, g), load(work, g + 1)
            rr = fma(x_real, g_real, rr)
            ii = fma(x_imaginary, g_imaginary, ii)
            ri = fma(x_real, g_imaginary, ri)
            ir = fma(x_imaginary, g_real, ir)
        store(work, out + 2 * monomial, scale * (rr - ii))
        store(work, out + 2 * monomial + 1, scale * (ri + ir))
        # g may be y itself, so the next monomials need this one's conjugate at once.
        _write_conjugate(plan, work, out, monomial)
