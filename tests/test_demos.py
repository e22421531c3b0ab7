"""Each demo asserts its own numbers, so running it is its test."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest

ROOT = Path(__file__).parents[1]
DEMOS = sorted((ROOT / "demos").glob("*.py"))
RANKS = {"cantilever_3d": 2}

each_demo = pytest.mark.parametrize("demo", DEMOS, ids=lambda demo: demo.stem)


@each_demo
def test_demo_meets_its_numbers_without_warnings_and_draws_its_figures(demo, tmp_path):
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    # With `-m mpi4py`, an exception on one rank ends them all.
    python = (
        [mpiexec, "-n", str(RANKS[demo.stem]), sys.executable, "-m", "mpi4py"]
        if demo.stem in RANKS
        else [sys.executable]
    )
    run = subprocess.run(
        [*python, demo],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "ResultWarning" not in run.stderr
    figures = set(re.findall(r'out / "(\w+\.png)"', demo.read_text()))
    assert figures and {each.name for each in (tmp_path / "out" / demo.stem).glob("*.png")} == figures
    assert [each.name for each in tmp_path.iterdir()] == ["out"]


@each_demo
def test_demo_opens_as_a_notebook_with_its_forms_and_whole_cells(demo):
    notebook = jupytext.reads(jupytext.writes(jupytext.read(demo), "ipynb"), "ipynb")
    assert notebook.metadata.kernelspec.name == "python3"
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert "## Strong form" in text and "## Weak form" in text
    assert {f"{name}.py" for name in re.findall(r"\((\w+)\.ipynb\)", text)} <= {each.name for each in DEMOS}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            compile(cell.source, demo.name, "exec")
            assert "$$" not in cell.source


def test_manual_lists_every_demo():
    listed = re.findall(r"^\| `(\w+\.py)`", (ROOT / "docs/demos.md").read_text(), re.MULTILINE)
    assert sorted(listed) == [each.name for each in DEMOS]
