import csv
import json
import resource
import shutil
from dataclasses import replace
from functools import partial
from html.parser import HTMLParser

import pytest
from commands import contents, emrom, finish, start, summary, write_case
from euler_bernoulli import HARDENING, Beam
from pytest import approx

import emrom_fenicsx
from emrom_fenicsx import analysis
from emrom_fenicsx.analysis.reducing.checkpoint import CheckpointFiles
from emrom_fenicsx.app.case import Case

NAME = "=<b>$\\x{/../$&'"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The output folder of a run with every analysis."""
    folder = tmp_path_factory.mktemp("a beam")
    tuning = 'tuning={conductor="beam", voltages=["0.8 V", "1.7 V"], order=3}'
    options = ["--set", 'pull_in.conductor="beam"', "--set", tuning, "--refine-check"]
    assert emrom("run", write_case(folder), "--out", folder / "out", *options) == 0
    return folder / "out"


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def test_the_summary_has_the_values_of_an_euler_bernoulli_model(finished):
    found = summary(finished)
    beam = HARDENING.beam
    assert (found["format"], found["dofs"], found["warnings"], found["error"]) == (1, 714, [], None)
    assert found["static"]["probes"]["mid"] == approx(beam.deflection, rel=1e-2)
    assert found["static"]["charge"]["beam"] == approx(beam.capacitance * beam.dc, rel=1e-3, abs=0)
    assert found["static"]["capacitance"]["beam"]["electrode"] == approx(-beam.capacitance, rel=1e-3, abs=0)
    assert found["modes"]["frequency"][0] == approx(beam.frequency, rel=5e-3)
    assert found["backbone"]["af_coefficient"]["mid"] == approx(beam.af_coefficient, rel=2e-2)
    assert found["response"]["peak"]["amplitude"]["mid"] == approx(HARDENING.peak.amplitude, rel=1e-2)
    assert found["response"]["folds"] == approx(HARDENING.folds, rel=5e-3)
    assert found["response"]["period_doublings"] == []
    assert found["pull_in"]["voltage"] == approx(beam.pull_in.voltage, rel=5e-3)
    assert found["tuning"]["frequency"][1] == approx(Beam(dc=1.7).frequency, rel=5e-3)
    assert found["tuning"]["zero_af_voltage"] is None
    assert {"static", "modes", "rom", "response", "total"} <= set(found["seconds"])


def test_the_model_records_its_case(finished):
    model = emrom_fenicsx.load(finished / "model.rom.npz")
    assert model.provenance["case"] == (finished / "case.toml").read_text()
    assert emrom_fenicsx.load_case(finished / "case.toml").pull_in.conductor == "beam"


def test_the_report_holds_every_picture_and_refers_to_nothing_outside(finished):
    page = Page(finished / "report.html")
    assert len(page.addresses) == len(list(finished.glob("*.png"))) == 10
    assert all(address.startswith("data:image/png") for address in page.addresses)
    assert "script" not in page.tags
    assert f"{summary(finished)['pull_in']['voltage']:.5g} V" in page.text
    assert 'young = "154 GPa"' in page.text


def test_the_tuning_model_gives_a_curve_at_another_bias(finished, tmp_path):
    assert emrom("response", finished / "tuning.rom.npz", "--bias", "1.7V", "--drive", 0.01, "--out", tmp_path) == 0
    shift = summary(tmp_path)["response"]["peak"]["frequency"] - summary(finished)["modes"]["frequency"][0]
    assert shift == approx(Beam(dc=1.7).frequency - Beam(dc=1.2).frequency, rel=2e-2)


def test_the_circuit_model_is_exported(finished, tmp_path):
    netlist = tmp_path / "beam.cir"
    assert emrom("export", finished / "circuit.rom.npz", "--format", "spice", "--out", netlist, "--name", "mems") == 0
    assert ".subckt mems " in netlist.read_text().lower()


def test_verify_finds_three_solutions_between_the_folds(out):
    before, between = contents(out), sum(summary(out)["response"]["folds"]) / 2
    assert emrom("verify", out, "--frequency", f"{between} Hz") == 0
    points = json.loads((out / "verify.json").read_text())["points"]
    assert [point["frequency"] for point in points] == approx([between] * 3)
    assert [point["full"] for point in points] == approx([point["reduced"] for point in points], rel=5e-3)
    assert set(contents(out)) - set(before) == {"verify.json", "verify.png"}


def test_verify_fails_a_spoiled_model(out, capsys):
    model = emrom_fenicsx.load(out / "model.rom.npz")
    probes = {"mid": replace(model.probes["mid"], coefficients=1.05 * model.probes["mid"].coefficients)}
    replace(model, probes=probes).save(out / "model.rom.npz")
    assert emrom("verify", out, "--frequency", "72 kHz") == 1
    assert "more than 0.5 %" in capsys.readouterr().err


def test_verify_refuses_a_changed_case(out, capsys):
    (out / "case.toml").write_text((out / "case.toml").read_text().replace("154 GPa", "155 GPa"))
    assert emrom("verify", out) == 2
    assert "has changed" in capsys.readouterr().err


def test_warnings_come_once_and_names_stay_text(tmp_path, capsys):
    prelude = "from emrom_fenicsx.errors import warn\nwarn('<i>Doubt</i>')\nwarn('<i>Doubt</i>')"
    case = write_case(tmp_path, without=["modes"], prelude=prelude)
    key = json.dumps(NAME)
    text = case.read_text().replace("[probe.mid]", f"[probe.{key}]").replace("conductor.electrode", f"conductor.{key}")
    case.write_text(text)
    assert emrom("run", case, "--out", tmp_path / "out") == 0
    found, page = summary(tmp_path / "out"), Page(tmp_path / "out" / "report.html")
    assert found["warnings"] == ["<i>Doubt</i>"]
    assert capsys.readouterr().err.count("<i>Doubt</i>") == 1
    assert len(found["modes"]["frequency"]) == 1
    assert list(found["static"]["probes"]) == [NAME]
    assert NAME in page.text
    assert not {"b", "i"} & set(page.tags)
    with (tmp_path / "out" / "response.csv").open() as file:
        assert f"amplitude {NAME} (m)" in next(csv.reader(file))


def test_a_message_cannot_drive_the_terminal(tmp_path, capsys):
    assert emrom("run", tmp_path / "a\x1b[2J.toml") == 2
    assert "\x1b" not in capsys.readouterr().err


def test_a_master_beyond_the_modes_is_listed_and_drawn_with_them(tmp_path, capsys):
    case, out = write_case(tmp_path, without=["response"]), tmp_path / "out"
    assert emrom("run", case, "--out", out, "--set", "rom={masters=[5], order=3}") == 0
    assert summary(out)["modes"]["number"] == [1, 2, 3, 5]
    assert (out / "mode_5.png").exists() and "Mode 5" in "".join(capsys.readouterr())


def test_a_bias_past_pull_in_exits_3_and_keeps_earlier_results(out, tmp_path, capsys):
    before = contents(out)
    assert emrom("run", write_case(tmp_path), "--out", out, "--set", 'conductor.beam.dc="7 V"') == 3
    assert "pulls in at 6.2" in capsys.readouterr().err
    assert contents(out) == before


def test_when_a_late_stage_fails_the_finished_ones_are_saved(out, tmp_path):
    too_low = "rom={order=3, forcing_order=1, drive_ratio=0.5}"
    assert emrom("run", write_case(tmp_path), "--out", out, "--set", too_low) == 2
    found = summary(out)
    assert "forcing_order" in found["error"]
    assert found["modes"]["frequency"][0] == approx(Beam().frequency, rel=5e-3)
    assert "stopped early" in Page(out / "report.html").text
    assert not {"response.csv", "pull_in.csv", "circuit.rom.npz"} & set(contents(out))


@pytest.mark.parametrize("room", [100, 20_000, 150_000])
def test_a_full_disk_leaves_earlier_results_whole(out, tmp_path, capsys, room):
    before, case, limits = contents(out), write_case(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)

    def formulation(*arguments):
        problem = original(*arguments)
        assert problem.dofs
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        return problem

    original = Case.problem
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Case, "problem", formulation)
            status = emrom("run", case, "--out", out, "--set", "rom.order=3")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 4
    assert "no room left" in capsys.readouterr().err
    assert contents(out) == before
    assert not (out / ".emrom" / "staged").exists()


LEAVE_HALF_A_GIGABYTE = """
import pathlib, resource
in_use = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 500_000_000, resource.getrlimit(resource.RLIMIT_AS)[1]))
"""


def test_a_case_that_exceeds_the_memory_is_refused_before_it_is_solved(tmp_path):
    # What a process holds counts as available to it, so this needs one that no other test has filled.
    case, large = write_case(tmp_path, prelude=LEAVE_HALF_A_GIGABYTE), "rom={masters=[1, 2, 3], order=11}"
    status, message = finish(start("run", case, "--out", tmp_path / "out", "--set", large))
    assert status == 2
    assert "GB are available" in message
    assert "Equilibrium" not in message


class TimeLimit(BaseException):
    pass


@pytest.mark.parametrize("changed", [False, True])
def test_a_reduction_resumes_unless_the_case_has_changed(finished, tmp_path, monkeypatch, changed):
    saves, save = [], CheckpointFiles.save

    def counted(*arguments):
        save(*arguments)
        saves.append(1)
        if len(saves) == 3:
            raise TimeLimit

    monkeypatch.setattr(CheckpointFiles, "save", counted)
    monkeypatch.setattr(analysis, "Checkpoint", partial(analysis.Checkpoint, after=0.0))
    arguments = ["run", write_case(tmp_path), "--out", tmp_path / "out"]
    with pytest.raises(TimeLimit):
        emrom(*arguments, *(["--set", 'conductor.beam.dc="2 V"'] if changed else []))
    monkeypatch.setattr(analysis, "Checkpoint", analysis.Checkpoint.func)
    loaded, load = [], CheckpointFiles.load
    monkeypatch.setattr(CheckpointFiles, "load", lambda *given: loaded.append(load(*given)) or loaded[-1])

    assert emrom(*arguments, "--resume") == 0
    found = summary(tmp_path / "out")
    assert (loaded[0] is None) == changed == any("has changed" in text for text in found["warnings"])
    assert found["response"]["folds"] == approx(summary(finished)["response"]["folds"], rel=1e-8)
    assert not (tmp_path / "out" / ".emrom" / "checkpoint").exists()
