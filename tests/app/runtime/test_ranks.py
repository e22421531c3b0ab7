"""Whole jobs, as processes of their own: how they end when something goes wrong."""

import signal

import pytest
from commands import contents, emrom, finish, start, summary, write_case
from euler_bernoulli import Beam
from pytest import approx

FAULT = """
from mpi4py import MPI
from emrom_fenicsx.analysis import study

def reduce(*arguments, **options):
    if MPI.COMM_WORLD.rank in {failing}:
        raise ZeroDivisionError("a fault")
    MPI.COMM_WORLD.Barrier()

study.reduce = reduce
"""
# It stays in compiled code and holds the interpreter's lock, as a factorisation does.
STUCK = """
import itertools
print("stuck", flush=True)
sum(itertools.repeat(0))
"""


def test_two_ranks_give_the_serial_answer_and_verify_reads_it_on_one(tmp_path):
    case = write_case(tmp_path, prelude="")
    status, text = finish(start("run", case, "--out", tmp_path / "two", ranks=2))
    assert status == 0, text
    assert text.count("Peak frequency") == 1
    assert emrom("run", case, "--out", tmp_path / "one") == 0
    one, two = (summary(tmp_path / name)["response"] for name in ("one", "two"))
    assert two["folds"] == approx(one["folds"], rel=1e-7)
    assert set(contents(tmp_path / "two")) == {*contents(tmp_path / "one"), "fields/1.vtu"}
    assert emrom("verify", tmp_path / "two", "--frequency", "72 kHz") == 0


@pytest.mark.parametrize(("ranks", "failing"), [(2, [0]), (3, [1, 2])])
def test_a_fault_on_some_ranks_ends_the_job_with_one_message(tmp_path, ranks, failing):
    case = write_case(tmp_path, without=["modes"], prelude=FAULT.format(failing=failing))
    status, text = finish(start("run", case, "--out", tmp_path / "out", ranks=ranks))
    assert status == 4
    assert text.count("a fault") == 1
    assert not any(noise in text for noise in ("Traceback", "Abort", "BAD TERMINATION"))
    assert summary(tmp_path / "out")["modes"]["frequency"] == approx([Beam().frequency], rel=5e-3)


def test_bad_input_on_all_ranks_is_said_once(tmp_path):
    status, text = finish(start("run", tmp_path / "missing.toml", ranks=3))
    assert (status, text.count("Error")) == (2, 1)


def test_a_launcher_from_another_mpi_is_detected(tmp_path):
    arguments = ["run", write_case(tmp_path), "--out", tmp_path / "out"]
    copies = [start(*arguments, OMPI_COMM_WORLD_SIZE="2", OMPI_COMM_WORLD_RANK=rank) for rank in "01"]
    (status, text), second = map(finish, copies)
    assert status == 2
    assert "another MPI" in text
    assert second == (2, "")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "time limit"])
def test_a_running_job_locks_its_folder_until_a_signal_stops_it(tmp_path, capsys, stop):
    (tmp_path / "other").mkdir()
    arguments = ["run", write_case(tmp_path, without=["modes", "rom", "response"]), "--out", tmp_path / "out"]
    assert emrom(*arguments) == 0
    before = contents(tmp_path / "out")

    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores it.
    job = start("run", write_case(tmp_path / "other", prelude=STUCK), "--out", tmp_path / "out")
    signal.signal(signal.SIGINT, inherited)
    try:
        assert job.stdout.readline() == "stuck\n"
        assert emrom(*arguments) == 2
        assert "Another run" in capsys.readouterr().err
    finally:
        job.send_signal(stop)
        ending = finish(job)
    assert ending == (-stop, "")
    assert contents(tmp_path / "out") == before
    assert emrom(*arguments) == 0
