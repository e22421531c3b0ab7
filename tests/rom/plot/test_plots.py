"""Plots of responses, backbones and manifolds."""

import io
import subprocess
import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from plate import Plate
from pytest import approx

from emrom_fenicsx.errors import InputError, ResultWarning
from emrom_fenicsx.rom import Signal

pytestmark = pytest.mark.filterwarnings("error")

PLATE = Plate(plate=Signal(2.6, 0.016, unit="V"), quality=1000)
WINDOW = 0.99 * PLATE.frequency, 1.01 * PLATE.frequency
AWKWARD_NAME = '=SUM(1;2), "$\\frac$" µ'


@pytest.fixture(scope="module")
def model():
    return PLATE.reduce(order=7, forcing_order=2)


@pytest.fixture(scope="module")
def response(model):
    return model.frequency_response(*WINDOW)


def drawn(ax):
    """Render the figure, which sets its tick labels and fails on bad text, and return the axes."""
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    plt.close(ax.figure)
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_plot_dashes_the_unstable_part_between_the_marked_folds(response):
    ax = drawn(response.plot(ax=Figure().add_subplot()))
    # Lines without data are only entries of the legend.
    lines = [line for line in ax.lines if len(line.get_xdata())]
    (dashed,) = (line for line in lines if line.get_linestyle() == "--")
    (marks,) = (line for line in lines if line.get_marker() == "o")
    assert sorted(dashed.get_xdata()[[0, -1]]) == sorted(marks.get_xdata()) == response.folds
    assert legend(ax) == ["fold", "unstable"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Drive frequency (kHz)", "Amplitude of u1 (nm)")
    for tick, label in zip(ax.get_xticks(), ax.get_xticklabels(), strict=True):
        assert float(label.get_text()) == approx(tick / 1e3)


def test_the_plot_shades_what_is_not_to_be_trusted(model):
    with pytest.warns(ResultWarning, match="not to be trusted"):
        response = model.truncated(order=3).frequency_response(*WINDOW)
    ax = drawn(response.plot())
    bands = [line for line in ax.lines if line.get_linewidth() > 5]
    shaded = np.concatenate([band.get_ydata() for band in bands])
    doubtful = {orbit.amplitude["u1"] for orbit in response.orbits if orbit.error > 0.02}
    assert "error above 2%" in legend(ax)
    assert doubtful <= set(shaded)
    assert shaded.min() > 0.2 * shaded.max()


def test_a_backbone_drawn_over_a_response_leaves_its_window(model, response):
    ax = drawn(model.backbone().plot(ax=response.plot()))
    assert ax.get_xlim() == approx(WINDOW)
    assert "backbone" in legend(ax)
    assert drawn(model.backbone().plot()).get_xlabel() == "Frequency (kHz)"


def test_the_convergence_plot_has_a_curve_for_each_order(model):
    by_order, by_forcing_order = model.plot_convergence(*WINDOW).axes
    assert legend(drawn(by_order)) == ["O(3,2)", "O(5,2)", "O(7,2)"]
    assert legend(by_forcing_order) == ["O(7,1)", "O(7,2)"]


def test_the_rim_of_the_manifold_has_the_charge_of_a_parallel_plate(model):
    ax = drawn(model.plot_manifold("plate", amplitude=1e-7))
    x, v, charge = ax.lines[0].get_data_3d()
    assert np.ptp(x) / 2 == approx(1e-7, rel=1e-3)
    assert np.ptp(v) / 2 == approx(2 * np.pi * PLATE.frequency * 1e-7, rel=2e-3)
    assert charge == approx(2.6 * PLATE.capacitance("top") / (1 - x / PLATE.gap("top")), rel=1e-6, abs=0)
    with pytest.raises(InputError, match="mode number up to 1"):
        model.plot_manifold(2)


def test_a_name_with_dollar_signs_is_not_taken_for_mathematics(model):
    renamed = replace(model, probes={AWKWARD_NAME: model.probes["u1"]})
    for curve in (renamed.frequency_response(*WINDOW), renamed.backbone()):
        label = drawn(curve.plot()).get_ylabel()
        assert AWKWARD_NAME in label.replace(r"\$", "$")


def test_a_plot_on_given_axes_needs_neither_pyplot_nor_a_solver(model, tmp_path):
    model.save(tmp_path / "model.npz")
    start, stop = WINDOW
    script = f"""
import sys
from matplotlib.figure import Figure
from emrom_fenicsx.rom import load
load(sys.argv[1]).frequency_response({start}, {stop}).plot(ax=Figure().add_subplot())
print(sorted({{"matplotlib.pyplot", "numba", "mpi4py", "dolfinx"}} & set(sys.modules)))
"""
    command = [sys.executable, "-c", script, tmp_path / "model.npz"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
