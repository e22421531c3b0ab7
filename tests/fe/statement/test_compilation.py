"""Runs that start with nothing compiled."""

from mpi4py import MPI  # It has to start MPI before DOLFINx is loaded.

# isort: split
import numpy as np
import pytest
import ufl
from commands import finish, start, summary, write_case
from dolfinx import fem, jit, mesh
from euler_bernoulli import HARDENING
from pytest import approx

from emrom_fenicsx.fe.statement.compilation import compile_expression, compile_form

LAUNCH = """
import runpy, sys
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""
OWN_CACHE = """
import os
os.environ["XDG_CACHE_HOME"] += str(os.getpid())
"""


@pytest.mark.parametrize("shared", [True, False], ids=["one cold cache", "a cache for each rank"])
def test_ranks_compile_what_they_need_at_once(shared, tmp_path):
    case, cache = write_case(tmp_path), str(tmp_path / "cache")
    process = start(
        *("run", case, "--out", tmp_path / "out"),
        ranks=2,
        python_options=("-c", LAUNCH if shared else OWN_CACHE + LAUNCH),
        XDG_CACHE_HOME=cache,
    )
    status, printed = finish(process)
    assert status == 0, printed
    assert len(list(tmp_path.glob("cache*/fenics"))) == (1 if shared else 2)
    assert all(len(list(folder.glob("*.so"))) == 1 for folder in tmp_path.glob("cache*/fenics/emrom/*"))
    peak = summary(tmp_path / "out")["response"]["peak"]
    assert peak["amplitude"]["mid"] == approx(HARDENING.peak.amplitude, rel=0.01, abs=0)


def test_forms_and_expressions_are_right_without_dolfinxs_own_compiler(monkeypatch):
    def refuse(*arguments, **options):
        pytest.fail("DOLFINx compiled the object again.")

    monkeypatch.setattr(jit, "ffcx_jit", refuse)
    square = mesh.create_unit_square(MPI.COMM_SELF, 1, 1, mesh.CellType.quadrilateral)
    x, y = ufl.SpatialCoordinate(square)
    integrand = fem.Constant(square, 6.0) * x**2 * y
    assert fem.assemble_scalar(compile_form(integrand * ufl.dx)) == approx(1)
    at_the_centre = compile_expression(integrand, np.array([[0.5, 0.5]]))
    assert at_the_centre.eval(square, np.array([0])).item() == approx(0.75)
    assert jit.ffcx_jit is refuse
