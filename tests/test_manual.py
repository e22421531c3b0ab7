"""The Python examples of the manual and the README run, page by page, beside the reference cases."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def examples(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize(
    "page",
    [each for each in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(each)],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "cases", tmp_path, dirs_exist_ok=True)
    (tmp_path / "example.py").write_text(examples(page))
    monkeypatch.setenv("MPLBACKEND", "agg")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
