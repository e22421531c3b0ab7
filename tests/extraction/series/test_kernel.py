"""Both kernels give the series of a known function, and the plain one steps in when the intrinsics fail.

A process chooses its kernel once, so the tests of that choice run this file as a script.
"""

import logging
import os
import subprocess
import sys
from importlib import import_module
from math import factorial, prod

import numpy as np
import pytest
from llvmlite import ir
from numba.core import cgutils
from pytest import approx

from emrom_fenicsx.dpim import Coordinates, Monomials, Truncation
from emrom_fenicsx.extraction.series import elementary, kernel
from emrom_fenicsx.extraction.series.graph import Graph
from emrom_fenicsx.extraction.series.instructions import WIDTH, Batch
from emrom_fenicsx.extraction.series.plan import plan_for
from emrom_fenicsx.extraction.series.program import Basis, Program
from emrom_fenicsx.extraction.series.values import Data, numbers_of

ORDER = 5
MONOMIALS = Monomials.of(Coordinates(masters=1), [Truncation(ORDER)])

# Each cell has one point and one unknown, x = X0 + SLOPE z + conj(SLOPE) z̄. The last block is not full.
CELLS = WIDTH + 3
X0 = np.linspace(0.7, 1.9, CELLS)
SLOPE = np.linspace(0.2, 0.5, CELLS) * np.exp(1j * np.arange(CELLS))
WEIGHT = np.linspace(-1, 2, CELLS)
KEY = (0, ())

FALLBACK_MESSAGE = "The plain series kernel is in use"


def law(graph, x):
    """f(x) = exp(x) + WEIGHT / x² + (1 + x)³ + ln(x), which needs every kind of instruction."""
    logarithm = elementary.from_derivative(graph, np.log, x, elementary.power(graph, x, -1.0))
    weighted = graph.multiply(Data(WEIGHT[:, None]), elementary.power(graph, x, -2.0))
    cube = elementary.power(graph, graph.add(1.0, x), 3.0)
    return graph.total([elementary.exponential(graph, x), weighted, cube, logarithm])


def derivative_of_law(k):
    def of_power(x, exponent, times):
        return prod(exponent - each for each in range(times)) * x ** (exponent - times)

    return np.exp(X0) + WEIGHT * of_power(X0, -2, k) + of_power(1 + X0, 3, k) + of_power(X0, -1, k - 1)


def exact_series(monomials):
    """By Taylor's theorem, the coefficient of zᵃ z̄ᵇ is f⁽ᵃ⁺ᵇ⁾ SLOPEᵃ conj(SLOPE)ᵇ / (a! b!)."""
    return np.column_stack(
        [
            derivative_of_law(a + b) * SLOPE**a * SLOPE.conj() ** b / (factorial(a) * factorial(b))
            for a, b in MONOMIALS.exponents[monomials, :2].tolist()
        ]
    )


def computed_series(run, targets=None):
    """The law's coefficients in each cell: those of the targets, or else of all independent monomials but 1."""
    graph = Graph(ORDER)
    x = graph.leaf(KEY, lambda: X0[:, None])
    program = Program(graph, {KEY: law(graph, x)}, nonlinear_only=targets is not None)
    bases = {KEY: Basis(first_dof=0, size=1, first_column=0)}
    data_rows = {}
    code = program.encode(bases, bases, data_rows)

    blocks = np.minimum(np.arange(2 * WIDTH), CELLS - 1).reshape(2, 1, WIDTH)
    data = [np.broadcast_to(numbers_of(value), (CELLS, 1))[blocks, 0] for value in data_rows]
    dofs = blocks.astype(np.int32)
    batch = Batch(np.ones((1, 1)), np.stack(data, axis=2), X0[blocks], dofs, dofs, CELLS)

    plan, given = plan_for(MONOMIALS, targets)
    series = np.outer(SLOPE, MONOMIALS.degree[given] == 1)
    result = np.zeros((CELLS, plan.computed - plan.wanted), dtype=complex)
    run(code, plan, batch, series.view(float), result.view(float))
    return result[:, 1:] if targets is None else result


@pytest.fixture(params=["vectorised", "plain"])
def run(request):
    """Each kernel is imported here, because the script must set its fault before the vectorised one is built."""
    return import_module(f"emrom_fenicsx.extraction.series.{request.param}").run


def test_kernel_gives_the_taylor_series_of_a_law(run):
    assert computed_series(run) == approx(exact_series(MONOMIALS.independent[1:]), rel=1e-12)


def test_kernel_gives_the_terms_of_one_degree_from_the_lower_ones(run):
    targets = np.flatnonzero(MONOMIALS.is_independent & (MONOMIALS.degree == ORDER))
    assert computed_series(run, targets) == approx(exact_series(targets), rel=1e-12)


def remove_the_vector_type():
    del ir.VectorType


def remove_an_instruction():
    del ir.IRBuilder.shuffle_vector


def rename_the_intrinsic():
    declare = cgutils.get_or_insert_function

    def declare_renamed(module, function_type, name):
        return declare(module, function_type, name.replace("llvm.fmuladd", "llvm.renamed"))

    cgutils.get_or_insert_function = declare_renamed


def log_of_a_process(cache, fault=None):
    """Check the series of a new process with a Numba cache and a fault, and return what it logged."""
    command = [sys.executable, __file__, *([fault.__name__] if fault else [])]
    process = subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    return process.stderr


def cached_kernels(cache):
    return {path.name.partition(".")[0] for path in cache.rglob("*.run-*.nbc")}


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """A cache that never holds the vectorised kernel, so that the plain one is compiled once for all faults."""
    return tmp_path_factory.mktemp("numba")


@pytest.mark.parametrize("fault", [remove_the_vector_type, remove_an_instruction, rename_the_intrinsic])
def test_plain_kernel_is_taken_and_logged_once_when_the_intrinsics_fail(fault, cache):
    assert log_of_a_process(cache, fault).count(FALLBACK_MESSAGE) == 1
    assert cached_kernels(cache) == {"plain"}


def test_kernels_that_share_a_cache_stay_apart(tmp_path):
    assert FALLBACK_MESSAGE not in log_of_a_process(tmp_path)
    assert cached_kernels(tmp_path) == {"vectorised"}
    assert FALLBACK_MESSAGE in log_of_a_process(tmp_path, remove_the_vector_type)
    assert cached_kernels(tmp_path) == {"vectorised", "plain"}
    assert FALLBACK_MESSAGE not in log_of_a_process(tmp_path)


if __name__ == "__main__":
    logging.basicConfig()
    for name in sys.argv[1:]:
        globals()[name]()
    for _ in range(2):
        assert computed_series(kernel.run) == approx(exact_series(MONOMIALS.independent[1:]), rel=1e-12)
