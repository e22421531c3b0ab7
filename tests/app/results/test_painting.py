import os
import sys
import time
from copy import copy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

# isort: split
from dolfinx import mesh

import emrom_fenicsx as emrom
from emrom_fenicsx import view
from emrom_fenicsx.app.results.encoding import png_bytes
from emrom_fenicsx.app.results.painting import Painter
from emrom_fenicsx.rom.results.response import overview_figure
from emrom_fenicsx.view.figures import figures


@pytest.fixture
def pictures(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1}, raising=False)
    square = mesh.create_unit_square(MPI.COMM_SELF, 2, 2)
    return {name: view.regions(square, {name: np.arange(count)}, {}) for name, count in (("few", 2), ("many", 6))}


def test_a_picture_that_is_painted_ahead_is_the_one_that_the_report_would_draw(pictures):
    painter = Painter()
    painter.start(busy_cores=1)
    painter.add([pictures["few"]])
    painter.add(pictures.values())
    # A picture that was replaced since must not get the old image.
    later = {"renamed": pictures["many"], "few": copy(pictures["few"])}
    assert painter.finished(later) == {"renamed": png_bytes(next(figures([pictures["many"]])))}


def test_a_curve_that_is_painted_ahead_is_the_one_that_the_report_would_draw(pictures):
    model = emrom.load(Path(__file__).parents[2] / "stored" / "format-1" / "model.rom.npz")
    curves = {"response": partial(overview_figure, model.frequency_response(72e3, 74e3))}
    painter = Painter()
    painter.start(busy_cores=1)
    painter.add(curves.values())
    assert painter.finished(curves) == {"response": png_bytes(curves["response"]())}


def test_what_the_painter_has_not_begun_is_left_to_the_report(pictures):
    painter = Painter()
    painter.start(busy_cores=1)
    painter.add([pictures["few"]])
    painter.finished(pictures)
    painter.add([partial(time.sleep, 1)])
    painter.add([pictures["many"]])
    assert painter.stop(pictures) == painter.finished(pictures).keys() == {"few"}


def test_nothing_is_painted_ahead_without_a_free_core(pictures):
    painter = Painter()
    painter.start(busy_cores=2)
    painter.add(pictures.values())
    assert painter.finished(pictures) == {}


def test_a_painter_that_fails_leaves_its_pictures_to_the_report(pictures, monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    painter = Painter()
    painter.start(busy_cores=1)
    painter.add(pictures.values())
    assert painter.finished(pictures) == {}
