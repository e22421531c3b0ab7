"""The output folder, which holds the whole results of one run and whatever else the user keeps there.

Files are written under `.emrom/staged`. Moving a manifest in beside them and renaming that folder commits
them. From then on every step can be repeated, so the next command finishes what a kill cut short. The summary is the
first file to go and the last to arrive: where there is one, all the files are of its run.
"""

import errno
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from ...errors import InputError

SUMMARY_FILE = "summary.json"

_MANIFEST_FILE = "manifest.json"
_MANIFEST_FORMAT = 1
# A signature hashes only this many bytes at the start of a file, as the fields of a large model take gigabytes.
_HASHED_BYTES = 4 * 1024 * 1024
# How some cluster file systems say that they have no locks.
_NO_LOCK_ERRORS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class _Manifest(TypedDict):
    """The record of the files that a command wrote."""

    format: int
    files: dict[str, str]
    """The signature of each file, by its path in the output folder."""
    new: list[str]
    """Those of the files that came with this manifest. The others were kept from before."""


@dataclass(frozen=True)
class Folder:
    """An output folder, as one command uses it: claim it, write files under `staged`, and publish them."""

    path: Path
    command: str = "run"
    """Results replace only those of the same command, so that new curves cannot displace their model."""

    @property
    def staged(self) -> Path:
        """Where files are written until they are published."""
        return self._private / "staged"

    @property
    def checkpoint(self) -> Path:
        """Where a long reduction saves its progress."""
        return self._private / "checkpoint"

    @contextmanager
    def claimed(self, patterns: Iterable[str]) -> Iterator[None]:
        """Lock the folder, and refuse it now if files that match the patterns could not be replaced later."""
        try:
            self._private.mkdir(parents=True, exist_ok=True)
            lock_file = (self._private / "lock").open("a")
        except OSError as error:
            raise InputError(f"Cannot write to the folder {self.path}: {error.strerror}. Choose another.") from error
        with lock_file:
            self._lock(lock_file.fileno())
            self._finish_commit()
            matches = [file for pattern in patterns for file in self.path.glob(pattern)]
            self._refuse_foreign_files(file.relative_to(self.path).as_posix() for file in matches)
            shutil.rmtree(self.staged, ignore_errors=True)
            self.staged.mkdir()
            try:
                yield
            finally:
                shutil.rmtree(self.staged, ignore_errors=True)

    def publish(self, names: Iterable[str], *, beside: bool = False) -> None:
        """Put the named staged files in place of the earlier results, or `beside` them."""
        new_files = {name: _signature(self.staged / name) for name in names}
        self._refuse_foreign_files(new_files)
        kept_files = self._own_files() if beside else {}
        manifest = _Manifest(format=_MANIFEST_FORMAT, files=kept_files | new_files, new=list(new_files))
        (self.staged / _MANIFEST_FILE).write_text(json.dumps(manifest, indent=1))
        for name in [*new_files, _MANIFEST_FILE]:
            _flush_to_disk(self.staged / name)
        self.staged.rename(self._committed)
        self._finish_commit()

    @property
    def _private(self) -> Path:
        return self.path / ".emrom"

    @property
    def _committed(self) -> Path:
        """Where files wait that have been committed, but not yet moved into place."""
        return self._private / f"{self.command}.ready"

    @property
    def _current_manifest(self) -> Path:
        return self._private / f"{self.command}.json"

    def _finish_commit(self) -> None:
        """Exchange the earlier results for the committed ones, if there are any, from wherever a kill left off."""
        committed_manifest = self._committed / _MANIFEST_FILE
        if committed_manifest.exists():
            self._remove_earlier_files(_read_manifest(committed_manifest))
            committed_manifest.replace(self._current_manifest)
        if self._committed.exists():
            self._move_in_committed_files()
            shutil.rmtree(self._committed)

    def _remove_earlier_files(self, coming: _Manifest) -> None:
        """Remove the command's files that the coming manifest does not keep, the summary first."""
        kept = set(coming["files"]) - set(coming["new"])
        going = set(self._own_files()) - kept
        for name in sorted(going, key=lambda name: name != SUMMARY_FILE):
            file = self.path / name
            file.unlink()
            if "/" in name:
                with suppress(OSError):  # The subfolder stays until it is empty.
                    file.parent.rmdir()

    def _move_in_committed_files(self) -> None:
        """Move the committed files into the output folder, the summary last."""
        coming = _read_manifest(self._current_manifest)["new"]
        for name in sorted(coming, key=lambda name: name == SUMMARY_FILE):
            if (self._committed / name).exists():
                (self.path / name).parent.mkdir(exist_ok=True)
                (self._committed / name).replace(self.path / name)

    def _own_files(self) -> dict[str, str]:
        """Return the signatures of the files that the command wrote here, and that nobody has changed since."""
        return {
            name: signature
            for name, signature in _read_manifest(self._current_manifest)["files"].items()
            if _is_plain_file(self.path, name) and _signature(self.path / name) == signature
        }

    def _refuse_foreign_files(self, names: Iterable[str]) -> None:
        """Raise an `InputError` if a file of one of these names exists and is not the command's own."""
        existing = {name for name in names if os.path.lexists(self.path / name)}
        foreign = sorted(existing - set(self._own_files()))
        if foreign:
            raise InputError(
                f"{self.path} already has {', '.join(foreign)}, which `emrom {self.command}` did not write or which "
                "changed since. Nothing was overwritten. Move what you want to keep, or choose another folder."
            )

    def _lock(self, descriptor: int) -> None:
        """Lock an open file until it is closed, where the system has locks, or refuse if another run holds it."""
        if sys.platform == "win32":
            return
        import fcntl  # Windows lacks it.

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"Another run is writing to {self.path}. Wait for it, or choose another folder.") from None
        except OSError as error:
            if error.errno not in _NO_LOCK_ERRORS:
                raise


def _read_manifest(file: Path) -> _Manifest:
    """Return a manifest, or an empty one if the file is missing, damaged or of another format."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        manifest = json.loads(file.read_text())
        if manifest["format"] == _MANIFEST_FORMAT:
            return manifest
    return _Manifest(format=_MANIFEST_FORMAT, files={}, new=[])


def _is_plain_file(folder: Path, name: str) -> bool:
    """Return whether a name is that of an ordinary file inside the folder, and not of a link."""
    file = folder / name
    return file.is_file() and not file.is_symlink() and file.resolve().is_relative_to(folder.resolve())


def _signature(file: Path) -> str:
    """Return the size of a file and a hash of its start, which tell whether it has been changed."""
    with file.open("rb") as stream:
        start = stream.read(_HASHED_BYTES)
    return f"{file.stat().st_size}:{hashlib.sha256(start).hexdigest()}"


def _flush_to_disk(file: Path) -> None:
    with file.open("r+b") as stream:
        os.fsync(stream.fileno())
