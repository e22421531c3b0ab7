"""Run a straight-line program in truncated power series arithmetic, on blocks of cells.

A series is a run of rows of `work`, a real and an imaginary row for each monomial. A row holds one number
for each cell of the block. Nothing is kept between calls: recomputing the lower degrees stays in the cache.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ...arrays import Integers, Reals
from .lanes import WIDTH, fma, load, splat, store

# The kinds of instruction, and the columns of one.
GATHER, SUM, PRODUCT, RECURRENCE, SCATTER = range(5)
KIND, SLOT, WHOLE, MIRRORED, A, B, C, D = range(8)


class Code(NamedTuple):
    """Instructions, and the terms of their sums.

    GATHER      slot = Σ table[C + k] · local dof (A + k), for k < B
    SUM         slot = Σ over the terms from A to B of factor · data · slot; a negative data or slot counts as 1
    PRODUCT     slot = slot A · slot B
    RECURRENCE  slot = F(slot A), given F′ or F as slot B, a scale as data C, and F's value as data D
    SCATTER     local test dof (A + k) += table[C + k] · slot, for k < B
    An instruction that is not WHOLE computes only the wanted monomials. A MIRRORED one also writes conjugates.
    """

    instructions: Integers
    numbers: Reals
    term_slots: Integers
    term_data: Integers
    term_factors: Reals
    slots: int


class Plan(NamedTuple):
    """The monomials of one pass: `given` ones that the unknowns have, computed up to `computed`, and then conjugates.

    Those from `wanted` on are the result. Monomial t is the product of each of `pairs[starts[t]:starts[t + 1]]`,
    which hold row offsets; `shares` is the first factor's part of the degree.
    """

    given: int
    wanted: int
    computed: int
    size: int
    mirrors: Integers
    starts: Integers
    pairs: Integers
    shares: Reals


class Batch(NamedTuple):
    """Blocks of entities that share their tables of basis functions. The last axis runs over a block."""

    tables: Reals
    data: Reals
    base: Reals
    dofs: Integers
    test_dofs: Integers
    entities: int


@njit(cache=True, nogil=True)
def run(code: Code, plan: Plan, batch: Batch, series: Reals, result: Reals) -> None:
    """Add to `result[test dof]` the wanted coefficients, where unknown `dof` has the coefficients `series[dof]`."""
    stride, given, wanted = 2 * plan.size, 2 * plan.given, 2 * (plan.computed - plan.wanted)
    work = _aligned(code.slots * stride)
    local = _aligned(batch.dofs.shape[1] * given)
    tested = _aligned(batch.test_dofs.shape[1] * wanted)
    for block in range(len(batch.dofs)):
        for dof in range(batch.dofs.shape[1]):
            for lane in range(WIDTH):
                local[dof * given, lane] = batch.base[block, dof, lane]
                source = series[batch.dofs[block, dof, lane]]
                for row in range(2, given):
                    local[dof * given + row, lane] = source[row]
        tested[:] = 0.0
        for point in range(len(batch.tables)):
            _at_point(code, plan, batch.tables[point], batch.data[block, point], local, work, tested)
        for dof in range(batch.test_dofs.shape[1]):
            for lane in range(min(WIDTH, batch.entities - block * WIDTH)):
                target = result[batch.test_dofs[block, dof, lane]]
                for row in range(wanted):
                    target[row] += tested[dof * wanted + row, lane]


@njit(cache=True)
def _aligned(rows: int) -> Reals:
    """Rows that do not straddle cache lines."""
    flat = np.zeros(rows * WIDTH + 8)
    skip = np.int64(-np.int64(flat.ctypes.data) % 64 // 8)
    return flat[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


@njit(cache=True, _nrt=False)
def _at_point(code: Code, plan: Plan, table: Reals, data: Reals, local: Reals, work: Reals, tested: Reals) -> None:
    stride, zero = 2 * plan.size, splat(0.0)
    for step in range(len(code.instructions)):
        now = code.instructions[step]
        kind, out, first = now[KIND], now[SLOT] * stride, 0 if now[WHOLE] else plan.wanted
        if kind == GATHER:
            for row in range(2 * first, 2 * plan.given, 2):
                real = imaginary = zero
                for k in range(now[B]):
                    weight, at = splat(table[now[C] + k]), (now[A] + k) * 2 * plan.given + row
                    real, imaginary = fma(weight, load(local, at), real), fma(weight, load(local, at + 1), imaginary)
                store(work, out + row, real)
                store(work, out + row + 1, imaginary)
            for row in range(2 * plan.given, 2 * plan.computed):
                store(work, out + row, zero)
        elif kind == SUM:
            _sum(code, now, data, work, out, 2 * first, 2 * plan.computed, stride)
        elif kind == PRODUCT:
            _product(plan, work, out, now[A] * stride, now[B] * stride, first)
        elif kind == RECURRENCE:
            _recurrence(plan, now, code.numbers[step], data, work)
        else:
            wanted = 2 * (plan.computed - plan.wanted)
            for k in range(now[B]):
                weight, at = splat(table[now[C] + k]), (now[A] + k) * wanted
                for row in range(wanted):
                    store(
                        tested, at + row, fma(weight, load(work, out + 2 * plan.wanted + row), load(tested, at + row))
                    )
        if now[MIRRORED]:
            for monomial in range(plan.given):
                _mirror(plan, work, out, monomial)


@njit(cache=True, _nrt=False, forceinline=True)
def _mirror(plan: Plan, work: Reals, out: int, monomial: int) -> None:
    mirror = plan.mirrors[monomial]
    if mirror >= 0:
        store(work, out + 2 * mirror, load(work, out + 2 * monomial))
        store(work, out + 2 * mirror + 1, splat(0.0) - load(work, out + 2 * monomial + 1))


@njit(cache=True, _nrt=False)
def _sum(code: Code, now: Integers, data: Reals, work: Reals, out: int, first: int, last: int, stride: int) -> None:
    for term in range(now[A], now[B]):
        factor, at = splat(code.term_factors[term]), code.term_slots[term] * stride
        if code.term_data[term] >= 0:
            factor = factor * load(data, code.term_data[term])
        if at < 0:
            store(work, out, load(work, out) + factor)
        elif term == now[A]:
            for row in range(first, last):
                store(work, out + row, factor * load(work, at + row))
        else:
            for row in range(first, last):
                store(work, out + row, fma(factor, load(work, at + row), load(work, out + row)))


@njit(cache=True, _nrt=False)
def _product(plan: Plan, work: Reals, out: int, a: int, b: int, first: int) -> None:
    for monomial in range(first, plan.computed):
        rr = ii = ri = ir = splat(0.0)
        for pair in range(np.uint64(plan.starts[monomial]), np.uint64(plan.starts[monomial + 1])):
            x, y = a + plan.pairs[pair, 0], b + plan.pairs[pair, 1]
            xr, xi, yr, yi = load(work, x), load(work, x + 1), load(work, y), load(work, y + 1)
            rr, ii, ri, ir = fma(xr, yr, rr), fma(xi, yi, ii), fma(xr, yi, ri), fma(xi, yr, ir)
        store(work, out + 2 * monomial, rr - ii)
        store(work, out + 2 * monomial + 1, ri + ir)


@njit(cache=True, _nrt=False)
def _recurrence(plan: Plan, now: Integers, numbers: Reals, data: Reals, work: Reals) -> None:
    """yₐ = scale · Σ (p·share + q) x_β g_γ over β + γ = α, β ≠ 0.

    That is Euler's operator applied to y′ = g x′, or for a power to x y′ = r y x′.
    """
    stride = 2 * plan.size
    out, a, b, scale = now[SLOT] * stride, now[A] * stride, now[B] * stride, load(data, now[C])
    store(work, out, load(data, now[D]))
    store(work, out + 1, splat(0.0))
    for monomial in range(1, plan.computed):
        rr = ii = ri = ir = splat(0.0)
        # The first pair of every monomial is the one with β = 0.
        for pair in range(np.uint64(plan.starts[monomial] + 1), np.uint64(plan.starts[monomial + 1])):
            x, y = a + plan.pairs[pair, 0], b + plan.pairs[pair, 1]
            weight = splat(numbers[0] * plan.shares[pair] + numbers[1])
            xr, xi, yr, yi = weight * load(work, x), weight * load(work, x + 1), load(work, y), load(work, y + 1)
            rr, ii, ri, ir = fma(xr, yr, rr), fma(xi, yi, ii), fma(xr, yi, ri), fma(xi, yr, ir)
        store(work, out + 2 * monomial, scale * (rr - ii))
        store(work, out + 2 * monomial + 1, scale * (ri + ir))
        _mirror(plan, work, out, monomial)
