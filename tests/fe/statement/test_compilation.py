"""Runs that start with nothing compiled."""

import pytest
from commands import finish, start, summary, write_case
from euler_bernoulli import HARDENING
from pytest import approx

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
