"""`emrom run --verbose` shows the package's log records."""

import logging
import re
import sys

import pytest
from commands import emrom, finish, start, write_case

from emrom_fenicsx.app.runtime.log import showing_log
from emrom_fenicsx.app.runtime.terminal import Terminal

LOGGER = logging.getLogger("emrom_fenicsx.fe.example")
ERASE_LINE = "\x1b[2K"
ANALYSES = ["modes", "rom", "response"]
# Every rank makes these records when it loads the formulation.
RECORDS = """
import logging
from mpi4py import MPI

logger = logging.getLogger("emrom_fenicsx.fe.example")
if logger.isEnabledFor(logging.INFO):
    logger.info("A step on %d ranks", MPI.COMM_WORLD.allreduce(1))
logger.debug("A detail")
logging.getLogger("another_package").info("A stranger")
"""
ROOT_HANDLER = "import logging\nlogging.basicConfig()\n"


@pytest.mark.parametrize(("ranks", "flag"), [(1, "--verbose"), (2, "-v")])
def test_each_record_is_shown_once_however_many_ranks_make_it(tmp_path, ranks, flag):
    case = write_case(tmp_path, without=ANALYSES, prelude=ROOT_HANDLER + RECORDS)
    status, text = finish(start("run", case, "--out", tmp_path / "out", flag, ranks=ranks))
    assert status == 0, text
    # The formulation is loaded twice: for the problem, and for the finer one that estimates the mesh's error.
    assert [line for line in text.splitlines() if "A step" in line] == [f"  A step on {ranks} ranks"] * 2
    assert "A detail" not in text
    assert "A stranger" not in text


def test_a_run_without_the_flag_shows_no_record_even_after_one_with_it(tmp_path, capsys):
    arguments = ["run", write_case(tmp_path, without=ANALYSES, prelude=RECORDS), "--out", tmp_path / "out"]
    assert emrom(*arguments, "-v") == 0
    assert "A step" in capsys.readouterr().err
    assert emrom(*arguments) == 0
    assert "A step" not in capsys.readouterr().err


def test_a_record_gets_a_line_of_its_own_above_the_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    terminal = Terminal()
    with showing_log(terminal), terminal.stage("Reduction"):
        LOGGER.info("Step [/1]")
    before, after = capsys.readouterr().err.split("  Step [/1]\n")
    assert before.endswith(ERASE_LINE)
    assert re.match(r"Reduction .*\d:\d\d:\d\d", after)


def test_a_record_cannot_drive_the_terminal(capsys):
    with showing_log(Terminal()):
        LOGGER.info("On %s", "a\x1b[2J")
    assert capsys.readouterr().err == "  On a\\x1b[2J\n"
