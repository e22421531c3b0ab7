"""The kernel against this core's peak, multigrid under refinement, and the reach of the air's extension."""

import time
from collections.abc import Iterator
from typing import Any

import emrom_forms
import numpy as np
from measuring import CASES, Row, bias_of, fastest, run_case
from speed import CURVE

import emrom_fenicsx as emrom
from emrom_fenicsx.extraction.series import kernel
from emrom_fenicsx.fe import discretisation_of
from emrom_fenicsx.fe.linearised.elimination import Elimination
from emrom_fenicsx.fe.linearised.tangent import Tangent
from emrom_fenicsx.fe.statement.statement import dc_levels


def operations(code: kernel.Code, plan: kernel.Plan, batch: kernel.Batch) -> int:
    """Multiply-adds in one call of the kernel."""
    count = 0
    for number, (kind, _, whole, _, a, b, _, _) in enumerate(code.instructions):
        points = 1 if number < code.once else len(batch.tables)
        first = 0 if whole else plan.wanted
        if kind in (kernel.PRODUCT, kernel.RECURRENCE):
            count += 4 * points * (plan.starts[plan.computed] - plan.starts[first])
        elif kind == kernel.SUM:
            count += 2 * points * (b - a) * (plan.computed - first)
        else:
            count += 2 * points * b * (plan.given - first if kind == kernel.GATHER else plan.computed - plan.wanted)
    return int(count) * batch.entities


def kernel_rate() -> Iterator[Row]:
    square = np.ones((2000, 2000))
    peak = len(square) ** 3 / fastest(lambda: square @ square)
    bias, run, calls = bias_of("cantilever3d", "mesh.parameters.refine=1"), kernel.run, []
    emrom.reduce(bias, order=3)

    def timed(*arguments: Any) -> None:
        start = time.perf_counter()
        run(*arguments)
        calls.append((operations(*arguments[:3]), time.perf_counter() - start))

    kernel.run = timed
    emrom.reduce(bias, order=7, forcing_order=1)
    kernel.run = run
    count, seconds = np.sum(calls, axis=0)
    yield Row("this core in a product of dense matrices, GFlop/s", 2 * peak / 1e9)
    yield Row("kernel on cantilever3d, O(7,1), GFlop/s", 2 * count / seconds / 1e9)
    yield Row("    share of that", count / seconds / peak)


def substructures() -> Iterator[Row]:
    """Whole runs on 2 ranks, over the same with MUMPS's parallel solver, which any option of PETSc's selects."""
    parallel_mumps = "solver.petsc_options={pc_factor_mat_solver_type='mumps'}"
    for name, *overrides in (["beam"], ["cantilever3d", *CURVE]):
        own, other = (run_case(name, *overrides, *more, ranks=2).seconds for more in ([], [parallel_mumps]))
        yield Row(f"{name}: by substructures, {own:.3g} s, over parallel MUMPS, {other:.3g} s", own / other, 1)


def multigrid() -> Iterator[Row]:
    for refine in (1, 2, 3, 4):
        overrides = [f"mesh.parameters.refine={refine}", "solver.method='multigrid'"]
        problem = emrom.load_case(CASES / "cantilever3d.toml", overrides).problem()
        discretisation = discretisation_of(problem)
        tangent = Tangent(discretisation, discretisation.guess, dc_levels(problem))
        Elimination(tangent).condense(discretisation.layout.noise(1))
        extension = max(factor.iterations for _, factor in tangent.solver(0).parts)
        yield Row(f"multigrid iterations, {problem.dofs:,} unknowns: extension", extension)
        yield Row("    potential", tangent.solver(2).iterations)


def extension() -> Iterator[Row]:
    """How far the first mode can move the solid of a driven device, in µm, before an air cell inverts."""
    cases = {
        "comb_cell": ("comb_cell", []),
        "comb_cell, cells halved": ("comb_cell", ["mesh.parameters.size=0.35"]),
        "folded_comb": ("folded_comb", []),
        "proof_mass": ("proof_mass", ['conductor.mass.ac="0.1 V"']),
        "cantilever3d, refine = 1": ("cantilever3d", ["mesh.parameters.refine=1"]),
    }
    for name, (case, overrides) in cases.items():
        sliding = emrom_forms.energy(emrom.load_case(CASES / f"{case}.toml", overrides).device())
        for air, problem in (("sticking", sliding.earlier_version()), ("sliding", sliding)):
            bias = emrom.equilibrium(problem)
            for sign in (1, -1):
                yield Row(f"travel of {name}, direction {sign:+}, {air} air, µm", _travel(bias, sign))


def _travel(bias: Any, sign: int) -> float:
    discretisation, mode = discretisation_of(bias.problem), emrom.eigenmodes(bias, 1).shape(1).values
    mode = mode * 1e-6 / discretisation.layout.largest(mode)[0]
    low, high = 0.0, 40.0
    while high - low > 0.005:
        middle = (low + high) / 2
        discretisation.load(bias.values + sign * middle * mode, bias.levels)
        low, high = (middle, high) if discretisation.readings.clearance().value > 0 else (low, middle)
    return low
