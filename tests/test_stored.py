"""What a released version wrote opens in every later one. The files in `stored` are never rewritten."""

import csv
import json
import shutil
from pathlib import Path

import emrom_forms
import numpy as np
import pytest
from commands import emrom as command
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.app.results.sweep import row
from emrom_fenicsx.rom.core.data import variation_of

STORED = Path(__file__).with_name("stored")
# The run with `energy` has air that sticks to its walls, and so other unknowns than the same case has now.
PLATES, STICKING = STORED / "format-1", STORED / "format-1-energy"
# This run's model file is of format 2, with its variational equation. Its other files are of format 1.
WATCHED = STORED / "format-2"
# Version 0.2.0 wrote these: a run from a layout with its mesh and with sliding air, and a sweep.
LAYOUT, SWEEP = STORED / "format-2-layout", STORED / "sweep-format-1"
with_plates = pytest.mark.parametrize("stored", [PLATES], ids=lambda each: each.name)
with_each = pytest.mark.parametrize("stored", sorted(STORED.glob("format-*")), ids=lambda each: each.name)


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


@with_each
def test_model_gives_the_curve_in_its_summary(stored):
    peak = json.loads((stored / "summary.json").read_text())["response"]["peak"]
    found = (
        emrom.load(stored / "model.rom.npz")
        .frequency_response(*emrom.load_case(stored / "case.toml").response.frequencies)
        .peak
    )
    assert [found.frequency, found.amplitude["mid"]] == approx(
        [peak["frequency"], peak["amplitude"]["mid"]], rel=1e-6, abs=0
    )


def test_a_model_of_format_2_has_its_variational_equation_and_one_of_format_1_has_none():
    assert variation_of(emrom.load(WATCHED / "model.rom.npz")).modes[:3] == (1, 2, 3)
    assert variation_of(emrom.load(PLATES / "model.rom.npz")) is None


@with_plates
def test_circuit_model_is_exported(stored, tmp_path):
    emrom.load(stored / "circuit.rom.npz").export(tmp_path / "beam.cir", "spice")
    assert ".subckt device" in (tmp_path / "beam.cir").read_text()


@with_plates
def test_case_runs_to_every_number_of_its_summary(stored, tmp_path):
    assert command("run", stored / "case.toml", "--out", tmp_path) == 0
    then, now = (numbers(json.loads((each / "summary.json").read_text())) for each in (stored, tmp_path))
    assert {key: now[key] for key in then} == approx(then, rel=1e-3, abs=0)


def test_case_with_air_runs_to_its_frequencies_and_its_peak(tmp_path):
    """The force at the tip's corners depends on the extension by as much as this coarse mesh is wrong."""
    assert command("run", STICKING / "case.toml", "--out", tmp_path) == 0
    then, now = (json.loads((each / "summary.json").read_text()) for each in (STICKING, tmp_path))
    assert numbers(then).keys() <= numbers(now).keys()
    assert now["modes"]["frequency"] == approx(then["modes"]["frequency"], rel=1e-3)
    assert now["response"]["peak"]["amplitude"] == approx(then["response"]["peak"]["amplitude"], rel=1e-2, abs=0)


@pytest.mark.parallel
def test_fields_of_sticking_air_load_onto_a_bias_of_sliding_air():
    then = json.loads((STICKING / "summary.json").read_text())
    problem = emrom_forms.energy(emrom.load_case(STICKING / "case.toml").device())
    assert problem.dofs != then["dofs"]
    model = emrom.load(STICKING / "model.rom.npz")
    model = emrom.load_fields(model, emrom.equilibrium(problem), STICKING / "model.fields.npy")
    assert model.manifold.bias.problem.dofs == then["dofs"]
    assert model.manifold.bias.probes == approx(then["static"]["probes"], rel=1e-8, abs=0)
    peak = model.frequency_response(1.48e6, 1.56e6).peak
    swing = [peak.fields(phase).probes["mid"] for phase in np.linspace(0, 2 * np.pi, 200)]
    assert np.ptp(swing) / 2 == approx(then["response"]["peak"]["amplitude"]["mid"], rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("stored", "frequency"),
    [(PLATES, "73 kHz"), (STICKING, "1.515 MHz"), (WATCHED, "73 kHz"), (LAYOUT, "6.81 MHz")],
    ids=["plates", "air", "watched", "layout"],
)
def test_run_is_verified_from_its_case_model_and_fields(stored, frequency, tmp_path):
    assert command("verify", shutil.copytree(stored, tmp_path / "out"), "--frequency", frequency) == 0
    (point,) = json.loads((tmp_path / "out" / "verify.json").read_text())["points"]
    assert point["reduced"] == approx(point["full"], rel=1e-3, abs=0)


def test_sweep_is_resumed_to_its_table_without_running_a_case(tmp_path, monkeypatch, capfd):
    """A later version would compute each row again, so this one passes for the version that wrote them."""
    monkeypatch.setattr(row, "own_version", lambda: "0.2.0")
    folder = shutil.copytree(SWEEP, tmp_path / "copy")
    table = emrom.sweep(folder / "lever.toml", {"layer.silicon.etch_bias": ["0 um", "0.1 um"]}, out=folder / "results")
    assert "Cases to run: 0." in capfd.readouterr().err
    with (SWEEP / "results" / "sweep.csv").open(encoding="utf-8", newline="") as file:
        stored = list(csv.DictReader(file))
    assert stored[0].keys() <= table.keys()
    for heading in ("modes.frequency.2 (Hz)", "modes.number.2", "static.probes.mid (m)"):
        assert list(table[heading]) == [float(each[heading]) for each in stored]
