"""The mesh's error in a run, and refinement to a tolerance."""

import numpy as np
import pytest
from commands import CASES, emrom, finish, start, summary, write_case
from pytest import approx

from emrom_fenicsx.analysis import adaptation, study
from emrom_fenicsx.app.commands import meshes

# Euler and Bernoulli's first frequency of the rod.
FREQUENCY = 1.875104**2 / (2 * np.pi * 400e-6**2) * np.sqrt(160e9 * 2e-6**2 / 12 / 2330)


def sets(*overrides):
    return [word for each in overrides for word in ("--set", each)]


def run_rod(out, *overrides):
    assert emrom("run", CASES / "rod.toml", "--out", out, *sets("mesh.parameters.dimension=2", *overrides)) == 0
    return summary(out)


def test_a_coarse_mesh_warns_with_the_remedy_and_its_error_stands_beside_each_number(tmp_path, capsys):
    found = run_rod(tmp_path)
    (warning,) = found["warnings"]
    assert "frequency of mode 2" in warning and "mode 1" not in warning and "mesh.tolerance" in warning
    assert found["mesh_error"]["frequency"][0] == approx(found["modes"]["frequency"][0] / FREQUENCY - 1, rel=0.5)
    assert capsys.readouterr().err.count("(mesh's error ") == 3


@pytest.mark.parametrize("cells", [("mesh.degree=1",), ("mesh.parameters.bricks=1",)], ids=["triangles", "bricks"])
def test_refinement_meets_its_tolerance_against_beam_theory(tmp_path, cells):
    found = run_rod(tmp_path, "mesh.tolerance=1e-3", *cells)
    assert found["adaptation"]["stop"] == "met" and not found["warnings"]
    assert found["modes"]["frequency"] == approx([FREQUENCY, FREQUENCY * (4.694091 / 1.875104) ** 2], rel=1e-3)

    degree = found["adaptation"]["degree"]
    again = run_rod(tmp_path / "again", f"mesh.file='{tmp_path / 'mesh.npz'}'", f"mesh.degree={degree}")
    assert again["modes"]["frequency"] == approx(found["modes"]["frequency"], rel=1e-7)


def test_refinement_stops_before_the_memory_runs_out_and_says_what_it_reached(tmp_path, monkeypatch):
    answers = iter([np.inf, 0.0])
    monkeypatch.setattr(meshes, "available_memory", lambda comm: next(answers))
    found = run_rod(tmp_path, "mesh.tolerance=1e-4")
    outcome = found["adaptation"]
    assert (outcome["stop"], outcome["rounds"]) == ("memory", 1)
    assert outcome["reached"] == approx(max(found["mesh_error"]["frequency"]))
    assert f"has reached an estimated error of {100 * outcome['reached']:.2g}%" in found["warnings"][0]


def test_a_run_resumes_on_its_refined_mesh_and_is_verified_on_it_with_two_ranks(tmp_path, monkeypatch):
    class TimeLimit(BaseException):
        pass

    def interrupt(*arguments, **options):
        raise TimeLimit

    arguments = ["run", write_case(tmp_path), "--out", tmp_path / "out", *sets("mesh.tolerance=5e-4")]
    with monkeypatch.context() as patch, pytest.raises(TimeLimit):
        patch.setattr(study, "reduce", interrupt)
        emrom(*arguments)
    monkeypatch.setattr(adaptation.Adaptation, "run", interrupt)
    assert emrom(*arguments, "--resume") == 0
    assert summary(tmp_path / "out")["adaptation"]["cells"] > 120
    status, text = finish(start("verify", tmp_path / "out", "--frequency", "72 kHz", ranks=2))
    assert status == 0, text


def test_two_ranks_refine_the_field_and_the_pull_in_as_one_does(tmp_path):
    overrides = sets("mesh.parameters.size=2", "mesh.tolerance=0.01", 'pull_in.conductor="paddle"')
    assert emrom("run", CASES / "paddle.toml", "--out", tmp_path / "1", *overrides, "--refine-check") == 0
    status, text = finish(start("run", CASES / "paddle.toml", "--out", tmp_path / "2", *overrides, ranks=2))
    assert status == 0, text
    serial, parallel = summary(tmp_path / "1"), summary(tmp_path / "2")
    assert parallel["adaptation"]["cells"] == serial["adaptation"]["cells"]
    assert parallel["mesh_error"]["pull_in"] == approx(serial["mesh_error"]["pull_in"], rel=0.05)
    assert 0 < serial["refine_check"]["pull_in"]["paddle"]["change"] < 0.01
