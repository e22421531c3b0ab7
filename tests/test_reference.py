"""The manual builds without DOLFINx, and describes every public name, flag and case key."""

import html
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PUBLIC = [
    line.partition("(")[0]
    for name in ("public_api.txt", "public_api_added.txt")
    for line in (ROOT / "tests" / name).read_text().splitlines()
]
FLAGS = [each for each in PUBLIC if each.startswith("emrom ")]
CASE_KEYS = [each for each in PUBLIC if each.startswith("case.")]
PYTHON_NAMES = [each for each in PUBLIC if each not in {*FLAGS, *CASE_KEYS}]

# A module that is None in `sys.modules` cannot be imported.
BUILD = """
import sys

sys.modules.update(dict.fromkeys(["dolfinx", "ufl", "petsc4py", "mpi4py", "emrom_fenicsx", "emrom_forms"]))
from mkdocs.__main__ import cli

cli()
"""


def plain(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup)).strip()


def sections(markup, level):
    """Return the markup under each heading of one level, by the heading's text."""
    _, *parts = re.split(rf"<h{level} [^>]*doc-heading[^>]*>(.*?)</h{level}>", markup, flags=re.DOTALL)
    return {plain(heading): body for heading, body in zip(parts[::2], parts[1::2], strict=True)}


def described_members(markup):
    """Return the members of a class that have a heading with text under it, or an entry in the class's own lists."""
    own_docstring = markup.partition("<h3")[0]
    listed = re.findall(r"<b><code>(\w+)</code></b>(?:(?!</li>).)*<p>", own_docstring, re.DOTALL)
    return {*listed, *(name for name, body in sections(markup, 3).items() if "<p>" in body)}


@pytest.fixture(scope="module")
def entries(tmp_path_factory):
    """The markup of each function and class of the built reference, by its heading."""
    site = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-c", BUILD, "build", "--strict", "--site-dir", site]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert built.returncode == 0, built.stderr
    pages = [page.read_text(encoding="utf-8").partition("<footer")[0] for page in site.glob("reference/*/index.html")]
    return {heading: body for page in pages for heading, body in sections(page, 2).items()}


def test_the_reference_describes_every_public_name_as_users_write_it(entries):
    described = {heading for heading, body in entries.items() if "<p>" in body}
    modules = {heading.rpartition(".")[0] for heading in described}
    members = {
        f"{heading.rpartition('.')[2]}.{member}"
        for heading, body in entries.items()
        for member in described_members(body)
    }
    assert sorted(set(PYTHON_NAMES) - described - modules - members) == []


def test_the_reference_shows_no_private_name(entries):
    assert [name for body in entries.values() for name in re.findall(r"(?<![\w>}])_[A-Za-z]\w*", plain(body))] == []


def test_the_guide_to_the_command_line_names_every_flag():
    guide = (ROOT / "docs/command-line.md").read_text()
    options = {each.split()[-1] for each in FLAGS if " -" in each}
    # A switch may be named only in the sense that is not its default.
    named = set(re.findall(r"-[\w-]+", guide + guide.replace("--no-", "--")))
    assert sorted(options - named) == []


def test_the_guide_to_the_case_file_names_every_key():
    code = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs/case-file.md").read_text()))
    assert [key for key in CASE_KEYS if key.rpartition(".")[2] not in re.findall(r"\w+", code)] == []
