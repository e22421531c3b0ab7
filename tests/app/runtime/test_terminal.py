import sys

from emrom_fenicsx import progress
from emrom_fenicsx.app.runtime.terminal import Terminal


def test_a_terminal_gets_a_bar_that_shows_the_share_done(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    with Terminal().stage("Reduction"):
        progress.report("Steps", 4, 4)
        progress.report("[/Monomials]", 3, 12)
    shown = capsys.readouterr().err
    assert "25%" in shown
    assert "[/Monomials]" in shown


def test_a_log_gets_one_plain_line_for_a_short_stage(capsys):
    with Terminal().stage("Reduction"):
        progress.report("Monomials", 3, 12)
    title, _, unit = capsys.readouterr().err.split()
    assert (title, unit) == ("Reduction", "s")
