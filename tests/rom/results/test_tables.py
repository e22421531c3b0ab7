"""The CSV files of responses and backbones."""

import csv
from dataclasses import replace

import pytest
from plate import Plate
from pytest import approx

from emrom_fenicsx.rom import Signal

pytestmark = pytest.mark.filterwarnings("error")

PLATE = Plate(plate=Signal(2.6, 0.016, unit="V"), quality=1000)
WINDOW = 0.99 * PLATE.frequency, 1.01 * PLATE.frequency
AWKWARD_NAME = '=SUM(1;2), "$\\frac$" µ'


@pytest.fixture(scope="module")
def model():
    return PLATE.reduce(order=7, forcing_order=2)


def written_rows(curve, folder):
    """Write a curve as CSV, and return the file's rows as dictionaries by heading."""
    path = folder / "curve.csv"
    curve.to_csv(path)
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_the_csv_file_has_every_orbit_with_its_error_and_currents(model, tmp_path):
    response = model.frequency_response(*WINDOW)
    rows = written_rows(response, tmp_path)
    assert len(rows) == len(response.orbits)
    assert {row["stable"] for row in rows} == {"0", "1"}

    folds = [float(row["frequency (Hz)"]) for row in rows if row["bifurcation"] == "fold"]
    assert sorted(folds) == response.folds

    peak_row = max(rows, key=lambda row: float(row["amplitude u1 (m)"]))
    motional_current = abs(response.peak.currents["top"].motional)
    assert float(peak_row["frequency (Hz)"]) == response.peak.frequency
    assert float(peak_row["error"]) == response.peak.error
    assert float(peak_row["motional current top (A)"]) == approx(motional_current, rel=1e-12, abs=0)


def test_no_heading_can_be_taken_for_a_formula(model, tmp_path):
    renamed = replace(model, probes={AWKWARD_NAME: model.probes["u1"]})
    for curve in (renamed.frequency_response(*WINDOW), renamed.backbone()):
        headings = list(written_rows(curve, tmp_path)[0])
        assert f"amplitude {AWKWARD_NAME} (m)" in headings
        assert all(heading[0].isalpha() for heading in headings)
