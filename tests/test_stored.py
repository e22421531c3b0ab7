"""What a released version wrote opens in every later one. The files in `stored` are never rewritten."""

import json
import shutil
from pathlib import Path

import pytest
from commands import emrom as command
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parametrize(
    "stored", sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda each: each.name
)


def numbers(tree, path=""):
    """Every number of a summary by its dotted key, but for timings and the error estimate, which may improve."""
    if isinstance(tree, dict | list):
        items = tree.items() if isinstance(tree, dict) else enumerate(tree)
        free = ("seconds", "format", "error", "error_parts", "valid_range")
        return {
            key: value
            for name, each in items
            if name not in free
            for key, value in numbers(each, f"{path}.{name}").items()
        }
    return {path: tree} if isinstance(tree, int | float) else {}


def test_model_gives_the_curve_in_its_summary(stored):
    peak = json.loads((stored / "summary.json").read_text())["response"]["peak"]
    found = emrom.load(stored / "model.rom.npz").frequency_response(72e3, 78e3).peak
    assert [found.frequency, found.amplitude["mid"]] == approx(
        [peak["frequency"], peak["amplitude"]["mid"]], rel=1e-6, abs=0
    )


def test_circuit_model_is_exported(stored, tmp_path):
    emrom.load(stored / "circuit.rom.npz").export(tmp_path / "beam.cir", "spice")
    assert ".subckt device" in (tmp_path / "beam.cir").read_text()


def test_case_runs_to_every_number_of_its_summary(stored, tmp_path):
    assert command("run", stored / "case.toml", "--out", tmp_path) == 0
    then, now = (numbers(json.loads((each / "summary.json").read_text())) for each in (stored, tmp_path))
    assert {key: now[key] for key in then} == approx(then, rel=1e-3, abs=0)


def test_run_is_verified_from_its_case_model_and_fields(stored, tmp_path):
    assert command("verify", shutil.copytree(stored, tmp_path / "out"), "--frequency", "73 kHz") == 0
    (point,) = json.loads((tmp_path / "out" / "verify.json").read_text())["points"]
    assert point["reduced"] == approx(point["full"], rel=1e-3, abs=0)
