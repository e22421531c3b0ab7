"""Sweeps of two cantilevers side by side, of which the second's length varies."""

import csv
import os
import signal
import time

import numpy as np
import pytest
from commands import emrom as command
from commands import finish, start, summary, write_case
from pytest import approx

import emrom_fenicsx as emrom

GEOMETRY = """
SetFactory("OpenCASCADE");
DefineConstant[second = 80];
Rectangle(1) = {0, 0, 0, 100, 2}; Rectangle(2) = {0, 10, 0, second, 2};
Physical Surface("beams") = {1, 2}; Physical Curve("roots") = {4, 8};
MeshSize{Point{:}} = 2;
"""
CASE = """
mesh = { file = "pair.geo", unit = "um" }
solid.beams = { young = "150 GPa", poisson = 0.0, density = "2330 kg/m^3" }
support.roots = "clamped"
modes.count = 2
"""
LENGTH = "mesh.parameters.second"
# The process dies in the row whose Young's modulus this is, as long as a file says so.
DYING = """
import os, pathlib, emrom_forms

def formulation(device):
    cue = pathlib.Path(__file__).with_name("die")
    if cue.exists() and device.solids["beams"].material.young == 160e9:
        exec(cue.read_text())
    return emrom_forms.mechanical(device)
"""
MODULI = "solid.beams.young=[140 GPa, 150 GPa, 160 GPa, 170 GPa]"


def cantilever(length, young=150e9):
    return 1.875104**2 / (2 * np.pi) * 2e-6 / (np.asarray(length) * 1e-6) ** 2 * np.sqrt(young / 12 / 2330)


def pair_in(folder, dying=None):
    (folder / "pair.geo").write_text(GEOMETRY)
    (folder / "pair.toml").write_text(CASE + ('formulation = "own.py"' if dying else ""))
    if dying:
        (folder / "own.py").write_text(DYING)
        (folder / "die").write_text(dying)
    return folder / "pair.toml"


def table_in(folder):
    """The columns of the CSV file, without those of times."""
    with (folder / "sweep.csv").open(encoding="utf-8", newline="") as file:
        headings, *rows = csv.reader(file)
    return {name: list(cells) for name, *cells in zip(headings, *rows, strict=True) if not name.startswith("seconds")}


@pytest.mark.parallel
@pytest.mark.parametrize("whole_job", [True, False])
def test_modes_keep_their_columns_when_their_order_changes(shared_path, whole_job):
    from mpi4py import MPI

    comm, lengths = MPI.COMM_WORLD, np.array([70, 90, 115, 140])
    case = comm.bcast(pair_in(shared_path) if comm.rank == 0 else None)
    table = emrom.sweep(case, {LENGTH: lengths}, out=shared_path / "out", group_size=comm.size if whole_job else 1)
    assert table["modes.frequency.1 (Hz)"] == approx(np.full(4, cantilever(100)), rel=2e-3)
    assert table["modes.frequency.2 (Hz)"] == approx(cantilever(lengths), rel=2e-3)
    assert table["modes.number.2"].tolist() == [2, 2, 1, 1]
    assert table["ranks"].tolist() == [comm.size if whole_job else 1] * 4


def test_a_mode_that_leaves_the_list_leaves_its_column_empty_and_warns(tmp_path):
    with pytest.warns(emrom.ResultWarning, match="rows 2, a mode of another shape.*modes.count"):
        table = emrom.sweep(pair_in(tmp_path), {LENGTH: [80, 120]}, out=tmp_path / "out", overrides="modes.count=1")
    assert table["modes.frequency.1 (Hz)"] == approx([cantilever(100), np.nan], rel=2e-3, nan_ok=True)
    assert table["modes.frequency.2 (Hz)"] == approx([np.nan, cantilever(120)], rel=2e-3, nan_ok=True)


def test_a_master_that_becomes_another_mode_warns(tmp_path):
    with pytest.warns(emrom.ResultWarning, match="rows 2, the first master has the same number"):
        emrom.sweep(
            pair_in(tmp_path), {LENGTH: [80, 120]}, out=tmp_path / "out", overrides="rom={masters=[1], order=3}"
        )


def test_failed_rows_have_their_reasons_and_the_others_every_number_of_a_run(tmp_path, capsys):
    case = write_case(tmp_path)
    assert command("sweep", case, "--vary", "conductor.beam.dc=[7 V, 3 kg, 1200 mV]", "--out", tmp_path / "out") == 0
    table = table_in(tmp_path / "out")
    assert "pulls in at 6.28" in table["error"][0]
    assert "is not a voltage" in table["error"][1]
    assert table["error"][2] == table["modes.frequency.1 (Hz)"][0] == ""
    assert summary(tmp_path / "out")["sweep"]["failed"] == [1, 2]
    assert "1 of 2 cases done, and about" in capsys.readouterr().err

    assert command("run", case, "--out", tmp_path / "run") == 0
    run = summary(tmp_path / "run")
    for heading, expected in {
        "static.probes.mid (m)": run["static"]["probes"]["mid"],
        "static.capacitance.beam.beam (F)": run["static"]["capacitance"]["beam"]["beam"],
        "modes.eigenvalue.3.2 (1/s)": run["modes"]["eigenvalue"][2][1],
        "mesh_error.frequency.2": run["mesh_error"]["frequency"][1],
        "backbone.af_coefficient.mid (1/m²)": run["backbone"]["af_coefficient"]["mid"],
        "equivalent_circuit.beam.Rm (Ω)": run["equivalent_circuit"]["beam"]["Rm"],
        "response.peak.amplitude.mid (m)": run["response"]["peak"]["amplitude"]["mid"],
        "response.peak.current.beam.total.amplitude (A)": run["response"]["peak"]["current"]["beam"]["total"][
            "amplitude"
        ],
        "response.folds.2 (Hz)": run["response"]["folds"][1],
    }.items():
        assert float(table[heading][2]) == approx(expected, rel=1e-5, abs=0)
    assert emrom.load(tmp_path / "out" / table["folder"][2] / "model.rom.npz").masters == (1,)


def test_a_killed_sweep_resumes_to_the_same_table_without_running_finished_rows_again(tmp_path):
    case = pair_in(tmp_path, dying="cue.with_name('waiting').touch(); __import__('time').sleep(600)")
    arguments = "sweep", case, "--vary", MODULI, "--out"
    process = start(*arguments, tmp_path / "killed")
    while process.poll() is None and not (tmp_path / "waiting").exists():
        time.sleep(0.05)
    os.kill(process.pid, signal.SIGKILL)
    finish(process)
    finished = {each: each.read_bytes() for each in (tmp_path / "killed").glob("rows/*/summary.json")}
    assert len(finished) == 2

    (tmp_path / "die").unlink()
    assert command(*arguments, tmp_path / "killed") == command(*arguments, tmp_path / "whole") == 0
    assert {each: each.read_bytes() for each in finished} == finished
    table = table_in(tmp_path / "killed")
    assert table == table_in(tmp_path / "whole")
    moduli = np.array(table["case.solid.beams.young (Pa)"], dtype=float)
    assert moduli.tolist() == [140e9, 150e9, 160e9, 170e9]
    assert np.array(table["modes.frequency.1 (Hz)"], dtype=float) == approx(cantilever(100, moduli), rel=2e-3)


def test_a_row_that_fails_on_one_rank_ends_the_job_once_and_then_comes_last(tmp_path):
    case = pair_in(tmp_path, dying="1 / (device.mesh.comm.rank - 1)")
    arguments = "sweep", case, "--vary", MODULI, "--out", tmp_path / "out", "--group-size", 2
    for has_table in (False, True):
        status, text = finish(start(*arguments, ranks=2))
        assert (status, text.count("Row 3 failed on only some ranks")) == (4, 1)
        assert (tmp_path / "out" / "sweep.csv").exists() == has_table
    assert [bool(each) for each in table_in(tmp_path / "out")["error"]] == [False, False, True, False]


def test_text_stays_text_in_the_table_and_in_the_report(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2+3", "<script>alert(1)</script> $^$"]
    (tmp_path / "rows.csv").write_text(
        f"name,{LENGTH},solid.beams.kinematics\n"
        + "".join(f"{each},{80 + k},\n" for k, each in enumerate(names))
        + "bad,80,=HYPERLINK(1) <b>$^$\n"
    )
    assert command("sweep", pair_in(tmp_path), "--rows", tmp_path / "rows.csv", "--out", tmp_path / "out") == 0
    table, page = table_in(tmp_path / "out"), (tmp_path / "out" / "report.html").read_text()
    assert table["name"] == ["'=1+1", "'@SUM(A1)", "'-2+3", names[3], "bad"]
    assert table["case.solid.beams.kinematics"][4] == "'=HYPERLINK(1) <b>$^$"
    assert "&lt;script&gt;" in page
    assert "<script" not in page and "<b>" not in page


def test_samples_of_the_modulus_spread_the_frequency_by_half_as_much(tmp_path):
    arguments = "--vary", "solid.beams.young=normal(150 GPa, 2%)", "--samples", 5, "--seed", 7
    assert command("sweep", pair_in(tmp_path), *arguments, "--out", tmp_path / "out") == 0
    moduli = np.array(table_in(tmp_path / "out")["case.solid.beams.young (Pa)"], dtype=float)
    found = summary(tmp_path / "out")["sweep"]["statistics"]["modes.frequency.1"]
    assert found["deviation"] / found["mean"] == approx(moduli.std(ddof=1) / moduli.mean() / 2, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--vary", "solid.beams.yong=[1 GPa]"], 2, 'Did you mean "young"'),
        (["--vary", f"{LENGTH}=[80]", "--group-size", 2], 2, "start the sweep with mpiexec"),
        (["--vary", "support.nowhere=[clamped]"], 3, "1 of 1 rows failed"),
    ],
)
def test_a_sweep_with_no_result_says_why(tmp_path, capsys, arguments, status, words):
    assert command("sweep", pair_in(tmp_path), *arguments, "--out", tmp_path / "out") == status
    assert words in capsys.readouterr().err


def test_a_table_that_the_user_has_edited_is_not_overwritten(tmp_path):
    arguments = "sweep", pair_in(tmp_path), "--vary", f"{LENGTH}=[80]", "--out", tmp_path / "out"
    assert command(*arguments) == 0
    (tmp_path / "out" / "sweep.csv").write_text("mine")
    assert command(*arguments) == 2
    assert (tmp_path / "out" / "sweep.csv").read_text() == "mine"
