"""A coarse copy of the paper's beam, and ways to run the command line on it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from emrom_fenicsx.app.commands.main import invoke

CASES = Path(__file__).with_name("cases")
GEOMETRY = """
Point(1) = {0, 0, 0}; Point(2) = {510, 0, 0}; Point(3) = {510, 1.5, 0}; Point(4) = {0, 1.5, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 61; Transfinite Curve{2, 4} = 2; Transfinite Surface{1} Alternate;
Physical Surface("beam") = {1}; Physical Curve("anchors") = {2, 4}; Physical Curve("top") = {3};
"""


def write_case(folder, without=(), prelude=None):
    """Write the beam's case, less the tables named in `without`, and its geometry. Return the path of the case.

    `prelude` is Python that each rank runs when the formulation is loaded.
    """
    (folder / "beam.geo").write_text(GEOMETRY)
    formulation = "ppf" if prelude is None else "own.py"
    if prelude is not None:
        (folder / "own.py").write_text(f"{prelude}\nfrom emrom_forms import ppf as formulation\n")
    tables = (CASES / "beam.toml").read_text().replace('"mgf"', f'"{formulation}"').split("\n[")
    kept = [table for table in tables if table.split("]")[0] not in ("air", *without)]
    case = folder / "beam.toml"
    case.write_text("\n[".join(kept))
    return case


def emrom(*arguments):
    """Run a command in this process, and return its exit status."""
    return invoke([str(each) for each in arguments])


def start(*arguments, ranks=1, python_options=(), **environment):
    """Start a command as a process of its own, or as several under mpiexec, and return that process."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    launcher = [shutil.which("mpiexec", path=path), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, *python_options, shutil.which("emrom", path=path), *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | environment, text=True, **pipes)


def finish(process):
    """Wait for a process, and return its exit status and all that it printed. A hang fails the test."""
    try:
        out, error = process.communicate(timeout=600)
    finally:
        process.terminate()
    return process.returncode, out + error


def summary(folder):
    """Return the content of the summary in an output folder."""
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    """Return the bytes of each file that a user sees in an output folder, by its path there."""
    files = (file for file in folder.rglob("*") if file.is_file() and ".emrom" not in file.parts)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
