import csv
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from commands import contents, emrom, finish, start, summary, write_case
from plate import MASS, Plate
from pytest import approx

from emrom_fenicsx import InputError
from emrom_fenicsx.errors import require_real_build

ROOT = Path(__file__).parents[3]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
SOLVER = {"dolfinx", "ufl", "petsc4py", "slepc4py", "mpi4py"}
WINDOW = ("--frequencies", "60kHz", "80 kHz")


def imports(*arguments):
    status, text = finish(start(*arguments, python_options=["-X", "importtime"]))
    modules = set(re.findall(r"^import time:.*\| +(\w+)", text, re.MULTILINE))
    assert "typer" in modules
    return status, modules


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    path = tmp_path_factory.mktemp("plate") / "plate.rom.npz"
    Plate().reduce(order=5, forcing_order=1).save(path)
    return path


def test_help_loads_nothing_heavy():
    status, modules = imports("--help")
    assert status == 0
    assert not modules & (SOLVER | {"numpy", "pydantic"})


def test_a_fault_in_the_case_is_found_before_dolfinx_is_loaded(tmp_path):
    status, modules = imports("run", write_case(tmp_path), "--out", tmp_path / "out", "--set", "rom.ordre=3")
    assert status == 2
    assert not modules & {"dolfinx", "petsc4py", "numba", "matplotlib"}
    assert not (tmp_path / "out").exists()


def test_version_is_the_projects(capsys):
    assert emrom("--version") == 0
    assert capsys.readouterr().out == f"emrom-fenicsx {PROJECT['project']['version']}\n"


def test_the_wheel_has_every_package_and_its_data():
    declared = PROJECT["tool"]["setuptools"]
    folders = {"emrom_fenicsx": ROOT / "emrom_fenicsx", "emrom_forms": ROOT / "forms"}
    files = [
        package / file.relative_to(folder)
        for package, folder in folders.items()
        for file in folder.rglob("*.*")
        if "__pycache__" not in file.parts
    ]
    assert {".".join(file.parent.parts) for file in files} == {*declared["packages"]}
    assert {f"*{file.suffix}" for file in files} <= {"*.py", *declared["package-data"]["*"]}


def test_a_complex_build_is_refused_with_the_remedy():
    require_real_build(np.float64)
    with pytest.raises(InputError, match=r"(?s)complex128.*dolfinx-solver-real"):
        require_real_build(np.complex128)


def test_a_weak_drive_gives_the_linear_peak_without_the_solver(plate, tmp_path):
    status, modules = imports("response", plate, "--out", tmp_path, *WINDOW, "--drive", 0.01)
    assert status == 0
    assert not modules & SOLVER
    exact = Plate()
    force, rate = 0.01 * exact.plate.ac * exact.coupling("top"), np.sqrt(exact.stiffness() / MASS)
    assert summary(tmp_path)["response"]["peak"]["amplitude"]["u1"] == approx(force / (exact.damping * rate), rel=1e-3)
    with (tmp_path / "response.csv").open() as file:
        frequencies = [float(row["frequency (Hz)"]) for row in csv.DictReader(file)]
    assert (min(frequencies), max(frequencies)) == approx((60e3, 80e3))
    assert contents(tmp_path)["response.png"].startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "--frequencies"),
        (("--frequencies", "60", "80"), "unit"),
        ((*WINDOW, "--bias", "2V"), "tuning.rom.npz"),
        ((*WINDOW, "--drive", "nan"), "factor"),
    ],
)
def test_a_bad_request_for_a_curve_names_the_remedy(plate, tmp_path, capsys, options, message):
    assert emrom("response", plate, "--out", tmp_path, *options) == 2
    assert message in capsys.readouterr().err
    assert not contents(tmp_path)


def test_export_refuses_a_model_without_free_waveforms_and_needs_no_solver(plate, tmp_path):
    status, modules = imports("export", plate, "--format", "spice", "--out", tmp_path / "device.cir")
    assert status == 2
    assert not modules & SOLVER


def test_init_writes_a_case_and_never_overwrites_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert emrom("init", "beam") == 0
    assert set(contents(tmp_path)) == {"beam.toml", "beam.geo"}
    assert emrom("init", "beam") == 2


def test_under_a_launcher_a_serial_command_is_done_once(tmp_path):
    status, text = finish(start("init", tmp_path / "beam", ranks=3))
    assert (status, text.count("Wrote"), text.count("Error")) == (0, 1, 0)


def test_check_lists_and_draws_the_regions(tmp_path, capsys):
    assert emrom("check", write_case(tmp_path), "--out", tmp_path / "out") == 0
    text = capsys.readouterr().out
    assert re.search(r"anchors +2 facets: clamped", text)
    assert re.search(r"unknowns +714\n", text)  # Two for each of 3 × 119 free nodes.
    assert list(contents(tmp_path / "out")) == ["check.png"]
