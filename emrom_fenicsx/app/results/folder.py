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

from ...errors import InputError

SUMMARY = "summary.json"
_MANIFEST = "manifest.json"
_FORMAT = 1


@dataclass(frozen=True)
class Folder:
    path: Path
    command: str = "run"
    """Results replace only those of the same command, so that new curves cannot displace their model."""

    @property
    def private(self) -> Path:
        return self.path / ".emrom"

    @property
    def staged(self) -> Path:
        return self.private / "staged"

    @property
    def checkpoint(self) -> Path:
        return self.private / "checkpoint"

    @property
    def _ready(self) -> Path:
        return self.private / f"{self.command}.ready"

    @property
    def _manifest(self) -> Path:
        return self.private / f"{self.command}.json"

    @contextmanager
    def claimed(self, patterns: Iterable[str]) -> Iterator[None]:
        """Lock the folder, and refuse it now if files that match the patterns could not be replaced later."""
        try:
            self.private.mkdir(parents=True, exist_ok=True)
            lock = (self.private / "lock").open("a")
        except OSError as error:
            raise InputError(f"Cannot write to the folder {self.path}: {error.strerror}. Choose another.") from error
        with lock:
            self._lock(lock.fileno())
            self._settle()
            self._refuse_foreign(
                file.relative_to(self.path).as_posix() for pattern in patterns for file in self.path.glob(pattern)
            )
            shutil.rmtree(self.staged, ignore_errors=True)
            self.staged.mkdir()
            try:
                yield
            finally:
                shutil.rmtree(self.staged, ignore_errors=True)

    def publish(self, names: Iterable[str], *, beside: bool = False) -> None:
        """Put the named staged files in place of the earlier results, or `beside` them."""
        files = {name: _signature(self.staged / name) for name in names}
        self._refuse_foreign(files)
        kept = self._ours() if beside else {}
        manifest = {"format": _FORMAT, "files": kept | files, "new": list(files)}
        (self.staged / _MANIFEST).write_text(json.dumps(manifest, indent=1))
        for name in [*files, _MANIFEST]:
            with (self.staged / name).open("r+b") as file:
                os.fsync(file.fileno())
        self.staged.rename(self._ready)
        self._settle()

    def _settle(self) -> None:
        ready, current = self._ready, self._manifest
        if (ready / _MANIFEST).exists():
            coming = _read(ready / _MANIFEST)
            staying = set(coming["files"]) - set(coming["new"])
            for name in sorted(set(self._ours()) - staying, key=lambda name: name != SUMMARY):
                (self.path / name).unlink()
                if "/" in name:
                    with suppress(OSError):
                        (self.path / name).parent.rmdir()
            (ready / _MANIFEST).replace(current)
        if ready.exists():
            for name in sorted(_read(current)["new"], key=lambda name: name == SUMMARY):
                if (ready / name).exists():
                    (self.path / name).parent.mkdir(exist_ok=True)
                    (ready / name).replace(self.path / name)
            shutil.rmtree(ready)

    def _ours(self) -> dict[str, str]:
        """The files that the command wrote here, and that nobody has changed since."""
        return {
            name: signature
            for name, signature in _read(self._manifest)["files"].items()
            if _is_plain_file(self.path, name) and _signature(self.path / name) == signature
        }

    def _refuse_foreign(self, names: Iterable[str]) -> None:
        if foreign := sorted({name for name in names if os.path.lexists(self.path / name)} - set(self._ours())):
            raise InputError(
                f"{self.path} already has {', '.join(foreign)}, which `emrom {self.command}` did not write or which "
                "changed since. Nothing was overwritten. Move what you want to keep, or choose another folder."
            )

    def _lock(self, descriptor: int) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"Another run is writing to {self.path}. Wait for it, or choose another folder.") from None
        except OSError as error:
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):  # Some cluster file systems.
                raise


def _read(manifest: Path) -> dict:
    with suppress(OSError, ValueError, TypeError, KeyError):
        if (content := json.loads(manifest.read_text()))["format"] == _FORMAT:
            return content
    return {"files": {}, "new": []}


def _is_plain_file(folder: Path, name: str) -> bool:
    file = folder / name
    return file.is_file() and not file.is_symlink() and file.resolve().is_relative_to(folder.resolve())


def _signature(file: Path) -> str:
    """Reads only the start, as the fields of a large model take gigabytes."""
    with file.open("rb") as stream:
        return f"{file.stat().st_size}:{hashlib.sha256(stream.read(1 << 22)).hexdigest()}"
