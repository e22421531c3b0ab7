import os
import sys
from copy import copy

import numpy as np
import pytest
from mpi4py import MPI

# isort: split
from dolfinx import mesh

from emrom_fenicsx import view
from emrom_fenicsx.app.results.encoding import png_bytes
from emrom_fenicsx.app.results.painting import Painter
from emrom_fenicsx.view.figures import figures


@pytest.fixture
def pictures(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1}, raising=False)
    square = mesh.create_unit_square(MPI.COMM_SELF, 2, 2)
    return {name: view.regions(square, {name: np.arange(count)}, {}) for name, count in (("few", 2), ("many", 6))}


def test_a_picture_that_is_painted_ahead_is_the_one_that_the_report_would_draw(pictures):
    painter = Painter()
    painter.start(pictures, busy_cores=1)
    # A picture that was replaced since must not get the old image.
    later = {"renamed": pictures["many"], "few": copy(pictures["few"])}
    assert painter.finished(later) == {"renamed": png_bytes(next(figures([pictures["many"]])))}


def test_nothing_is_painted_ahead_without_a_free_core(pictures):
    painter = Painter()
    painter.start(pictures, busy_cores=2)
    assert painter.finished(pictures) == {}


def test_a_painter_that_fails_leaves_its_pictures_to_the_report(pictures, monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    painter = Painter()
    painter.start(pictures, busy_cores=1)
    assert painter.finished(pictures) == {}
