"""What `emrom check` says before anything is solved."""

import re

import pytest
from commands import CASES, emrom, write_case

from emrom_fenicsx.app.runtime import stack


def seconds(capsys, tmp_path, *arguments):
    assert emrom("check", CASES / "beam.toml", "--out", tmp_path, *arguments) == 0
    return float(re.search(r"(\d+) s on one core", capsys.readouterr().out)[1])


def test_the_estimate_counts_every_stage(capsys, tmp_path):
    plain = seconds(capsys, tmp_path)
    for setting in ('pull_in.conductor="beam"', 'tuning={conductor="beam", voltages=["1 V"]}', "mesh.tolerance=0.01"):
        assert seconds(capsys, tmp_path, "--set", setting) > plain + 2
    assert seconds(capsys, tmp_path, "--refine-check") > plain


def test_a_plane_case_with_charges_and_no_depth_warns(capsys, tmp_path):
    case = write_case(tmp_path)
    case.write_text(re.sub(r"depth = .*", "", case.read_text()))
    assert emrom("check", case, "--out", tmp_path) == 0
    assert "no mesh.depth" in capsys.readouterr().err
    assert emrom("check", case, "--out", tmp_path, "--set", 'formulation="mechanical"') == 0
    assert "no mesh.depth" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("version", "has_mumps", "message"),
    [("0.9.0", True, "DOLFINx 0.9.0, and 0.11"), ("0.11.0", False, "without MUMPS")],
)
def test_a_stack_that_cannot_work_is_refused_at_the_start(version, has_mumps, message):
    with pytest.raises(stack.InputError, match=message):
        stack.require_usable_stack(version, has_mumps)
