"""The kernel gives the series of a known function."""

from math import factorial, prod

import numpy as np
import pytest
from pytest import approx

from emrom_fenicsx.dpim import Coordinates, Monomials, Truncation
from emrom_fenicsx.errors import InputError
from emrom_fenicsx.extraction.series import elementary, kernel
from emrom_fenicsx.extraction.series.graph import Graph
from emrom_fenicsx.extraction.series.instructions import WIDTH, Batch
from emrom_fenicsx.extraction.series.plan import plan_for
from emrom_fenicsx.extraction.series.program import Basis, Program
from emrom_fenicsx.extraction.series.values import Data, numbers_of
from emrom_fenicsx.fe.statement import compilation

ORDER = 5
MONOMIALS = Monomials.of(Coordinates(masters=1), [Truncation(ORDER)])

# Each cell has one point and one unknown, x = X0 + SLOPE z + conj(SLOPE) z̄. The last block is not full.
CELLS = WIDTH + 3
X0 = np.linspace(0.7, 1.9, CELLS)
SLOPE = np.linspace(0.2, 0.5, CELLS) * np.exp(1j * np.arange(CELLS))
WEIGHT = np.linspace(-1, 2, CELLS)
KEY = (0, ())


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


def computed_series(targets=None):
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
    kernel.run(code, plan, batch, series.view(float), result.view(float))
    return result[:, 1:] if targets is None else result


def test_kernel_gives_the_taylor_series_of_a_law():
    assert computed_series() == approx(exact_series(MONOMIALS.independent[1:]), rel=1e-12)


def test_kernel_gives_the_terms_of_one_degree_from_the_lower_ones():
    targets = np.flatnonzero(MONOMIALS.is_independent & (MONOMIALS.degree == ORDER))
    assert computed_series(targets) == approx(exact_series(targets), rel=1e-12)


@pytest.mark.parametrize("kept", [0, 2], ids=["none", "AVX2"])
def test_kernel_is_right_without_the_processors_wide_vectors(monkeypatch, kept):
    flags = compilation._vector_flags()[:kept]  # noqa: SLF001
    monkeypatch.setattr(compilation, "_vector_flags", lambda: flags)
    monkeypatch.setattr(kernel, "_library", kernel._library.__wrapped__)  # noqa: SLF001
    assert computed_series() == approx(exact_series(MONOMIALS.independent[1:]), rel=1e-12)


def test_a_missing_compiler_is_named_with_the_remedy(monkeypatch, tmp_path):
    monkeypatch.setenv("CC", "no-such-compiler")
    (tmp_path / "new.c").write_text(f"/* {tmp_path} */")
    with pytest.raises(InputError, match=r"(?s)no-such-compiler.*Install GCC"):
        compilation.compile_library(tmp_path / "new.c", {})
