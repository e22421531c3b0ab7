"""The fallback kernel, in ordinary Numba. `instructions.Code` says what each instruction does.

It uses no intrinsic and no option that Numba does not document. A series is an array of complex coefficients, by
monomial and lane.
"""

import numpy as np
from numba import njit

from ...arrays import Complexes, Integers, Reals
from .instructions import (
    ABSENT,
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


@njit(cache=True, nogil=True)
def run(code: Code, plan: Plan, batch: Batch, series: Reals, result: Reals) -> None:
    """Add to `result[test dof]` the wanted coefficients, where unknown `dof` has the coefficients `series[dof]`."""
    wanted_count = plan.computed - plan.wanted
    work = np.zeros((code.slots, plan.size, WIDTH), dtype=np.complex128)
    unknowns = np.zeros((batch.dofs.shape[1], plan.given, WIDTH), dtype=np.complex128)
    residual = np.zeros((batch.test_dofs.shape[1], wanted_count, WIDTH), dtype=np.complex128)

    for block in range(len(batch.dofs)):
        for dof in range(len(unknowns)):
            for lane in range(WIDTH):
                unknowns[dof, 0, lane] = batch.equilibrium[block, dof, lane]
                source = series[batch.dofs[block, dof, lane]]
                for monomial in range(1, plan.given):
                    unknowns[dof, monomial, lane] = complex(source[2 * monomial], source[2 * monomial + 1])

        residual.fill(0.0)
        for point in range(len(batch.tables)):
            _run_at_point(code, plan, batch.tables[point], batch.data[block, point], unknowns, work, residual)

        # Add the block's residual to the result, without the lanes that are padding.
        for dof in range(len(residual)):
            for lane in range(min(WIDTH, batch.entities - block * WIDTH)):
                target = result[batch.test_dofs[block, dof, lane]]
                for monomial in range(wanted_count):
                    target[2 * monomial] += residual[dof, monomial, lane].real
                    target[2 * monomial + 1] += residual[dof, monomial, lane].imag


@njit(cache=True)
def _run_at_point(
    code: Code, plan: Plan, table: Reals, data: Reals, unknowns: Complexes, work: Complexes, residual: Complexes
) -> None:
    """Add the part of one quadrature point to the residual of a block."""
    for step in range(len(code.instructions)):
        instruction = code.instructions[step]
        kind = instruction[KIND]
        out = work[instruction[SLOT]]
        first = 0 if instruction[WHOLE] else plan.wanted
        if kind == GATHER:
            out[first : plan.computed] = 0.0
            for k in range(instruction[B]):
                unknown = unknowns[instruction[A] + k]
                _add_multiple(out[first : plan.given], table[instruction[C] + k], unknown[first:])
        elif kind == SUM:
            _sum(code, plan, instruction, data, work, first)
        elif kind == PRODUCT:
            _product(plan, out, work[instruction[A]], work[instruction[B]], first)
        elif kind == RECURRENCE:
            _recurrence(plan, instruction, code.recurrence_weights[step], data, work)
        else:
            for k in range(instruction[B]):
                _add_multiple(residual[instruction[A] + k], table[instruction[C] + k], out[plan.wanted : plan.computed])
        if instruction[MIRRORED]:
            for monomial in range(plan.given):
                _write_conjugate(plan, out, monomial)


@njit(cache=True)
def _add_multiple(target: Complexes, factor: float, source: Complexes) -> None:
    """Add a multiple of some coefficients to others."""
    for monomial in range(len(target)):
        for lane in range(WIDTH):
            target[monomial, lane] += factor * source[monomial, lane]


@njit(cache=True)
def _write_conjugate(plan: Plan, out: Complexes, monomial: int) -> None:
    """Write the coefficient of a monomial's conjugate, if the plan lists one."""
    mirror = plan.mirrors[monomial]
    if mirror != ABSENT:
        for lane in range(WIDTH):
            out[mirror, lane] = out[monomial, lane].conjugate()


@njit(cache=True)
def _sum(code: Code, plan: Plan, instruction: Integers, data: Reals, work: Complexes, first: int) -> None:
    """Write a linear combination of series, from the monomial `first` on."""
    out = work[instruction[SLOT]]
    out[first : plan.computed] = 0.0
    for term in range(instruction[A], instruction[B]):
        slot = code.term_slots[term]
        for lane in range(WIDTH):
            factor = code.term_factors[term]
            if code.term_data[term] != ABSENT:
                factor *= data[code.term_data[term], lane]
            if slot == ABSENT:
                out[0, lane] += factor
            else:
                for monomial in range(first, plan.computed):
                    out[monomial, lane] += factor * work[slot, monomial, lane]


@njit(cache=True)
def _product(plan: Plan, out: Complexes, x: Complexes, y: Complexes, first: int) -> None:
    """Write the product of two series, from the monomial `first` on."""
    out[first : plan.computed] = 0.0
    for monomial in range(first, plan.computed):
        for pair in range(plan.starts[monomial], plan.starts[monomial + 1]):
            beta = plan.pairs[pair, 0] // 2
            gamma = plan.pairs[pair, 1] // 2
            for lane in range(WIDTH):
                out[monomial, lane] += x[beta, lane] * y[gamma, lane]


@njit(cache=True)
def _recurrence(plan: Plan, instruction: Integers, weights: Reals, data: Reals, work: Complexes) -> None:
    """Write y = F(x), from y_α = scale · Σ (p |β|/|α| + q) x_β g_γ over β + γ = α with β ≠ 0."""
    y = work[instruction[SLOT]]
    x = work[instruction[A]]
    g = work[instruction[B]]
    y[: plan.computed] = 0.0
    for lane in range(WIDTH):
        y[0, lane] = data[instruction[D], lane]
    for monomial in range(1, plan.computed):
        # The first pair of every monomial is the one with β = 0.
        for pair in range(plan.starts[monomial] + 1, plan.starts[monomial + 1]):
            beta = plan.pairs[pair, 0] // 2
            gamma = plan.pairs[pair, 1] // 2
            weight = weights[0] * plan.shares[pair] + weights[1]
            for lane in range(WIDTH):
                y[monomial, lane] += weight * x[beta, lane] * g[gamma, lane]
        for lane in range(WIDTH):
            y[monomial, lane] *= data[instruction[C], lane]
        # g may be y itself, so the next monomials need this one's conjugate at once.
        _write_conjugate(plan, y, monomial)
