import itertools
import os

import pytest
from commands import contents

from emrom_fenicsx import InputError
from emrom_fenicsx.app.results.folder import Folder

OLD = {"summary.json": b"old", "a.csv": b"old", "gone.png": b"old", "fields/0.vtu": b"old"}
NEW = {"summary.json": b"new", "a.csv": b"new", "b.csv": b"new"}


class Killed(BaseException):
    pass


def publish(path, files, command="run", beside=False, before=lambda: None):
    folder = Folder(path, command)
    with folder.claimed(files):
        for name, content in files.items():
            (folder.staged / name).parent.mkdir(exist_ok=True)
            (folder.staged / name).write_bytes(content)
        before()
        folder.publish(files, beside=beside)


def test_new_results_replace_all_of_the_old_and_nothing_else(tmp_path):
    (tmp_path / "notes.txt").write_bytes(b"mine")
    publish(tmp_path, OLD)
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"notes.txt": b"mine"}
    assert not (tmp_path / "fields").exists()


def test_a_kill_at_any_step_leaves_no_mix_and_loses_nothing(tmp_path, monkeypatch):
    def kill_after(count):
        steps = itertools.count()

        def mortal(operation):
            def step(*arguments, **options):
                if next(steps) >= count:
                    raise Killed
                return operation(*arguments, **options)

            return step

        for name in ("rename", "replace", "unlink", "rmdir", "fsync"):
            monkeypatch.setattr(os, name, mortal(getattr(os, name)))

    outcomes = []
    for count in range(30):
        out = tmp_path / str(count)
        publish(out, OLD)
        try:
            publish(out, NEW, before=lambda count=count: kill_after(count))
            outcomes.append("finished")
        except Killed:
            outcomes.append("killed")
        monkeypatch.undo()
        left = contents(out)
        assert left in (OLD, NEW) if "summary.json" in left else len(set(left.values())) <= 1
        with Folder(out).claimed(NEW):
            assert contents(out) in (OLD, NEW)
    assert outcomes.count("killed") > 10
    assert outcomes[-1] == "finished"


def test_a_foreign_file_with_one_of_our_names_is_refused_before_any_work(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"already has a\.csv"), Folder(tmp_path).claimed(["*.csv"]):
        pytest.fail("The folder was accepted.")
    assert contents(tmp_path) == {"a.csv": b"mine"}


def test_a_foreign_file_that_appears_during_a_run_is_not_overwritten(tmp_path):
    publish(tmp_path, OLD)
    with pytest.raises(InputError, match=r"b\.csv"):
        publish(tmp_path, NEW, before=lambda: (tmp_path / "b.csv").write_bytes(b"mine"))
    assert contents(tmp_path) == OLD | {"b.csv": b"mine"}


def test_a_result_that_the_user_edited_is_the_users(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "gone.png").write_bytes(b"OLD")
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"gone.png": b"OLD"}


def test_one_command_does_not_displace_the_results_of_another(tmp_path):
    publish(tmp_path, OLD)
    with pytest.raises(InputError, match="emrom response"):
        publish(tmp_path, NEW, "response")
    publish(tmp_path, {"check.png": b"check"}, "check")
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"check.png": b"check"}


def test_files_published_beside_a_run_go_with_it(tmp_path):
    publish(tmp_path, OLD)
    publish(tmp_path, {"verify.json": b"old"}, beside=True)
    assert contents(tmp_path) == OLD | {"verify.json": b"old"}
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def test_a_file_where_the_folder_should_be_is_bad_input(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="Cannot write"):
        publish(tmp_path / "out", NEW)
