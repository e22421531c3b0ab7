"""Gmsh scripts, which are meshed when they are read.

A script runs in a mirror of the file system. There its folder and those above it are real, and all else in them is a
link. So it finds every neighbour by any relative name, and whatever it writes goes when the mirror does.
"""

import re
import shutil
import tempfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from .contents import Contents
from .geo_text import TOKEN, check_parameters, geo_files, script_text
from .through_gmsh import gmsh_contents

_LITERAL_SAVE = re.compile(r'Save\s*"([^"]*)"\s*;')


def read_geo(path: Path, parameters: Mapping[str, float]) -> Contents:
    """Mesh a Gmsh script with these values for its constants, and return the mesh. It leaves no file behind."""
    scripts = {file: script_text(file) for file, is_script in geo_files(path).items() if is_script}
    check_parameters(parameters, "\n".join(scripts.values()))
    strings = {each["string"][1:-1] for text in scripts.values() for each in TOKEN.finditer(text) if each["string"]}
    with tempfile.TemporaryDirectory(prefix="emrom-") as folder:
        mirror = _Mirror(Path(folder).resolve() / "mirror")
        for script, text in scripts.items():
            mirror.own(script).write_text(_runnable(script, text, strings, scripts, mirror), encoding="utf-8")
        runnable = mirror.own(path.resolve())

        def reworded(message: str) -> str:
            return message.replace(f"{runnable.parent}/", "").replace(str(mirror.root), "")

        return gmsh_contents(runnable, Path(folder), path.name, reworded, parameters)


class _Mirror:
    """A folder that stands for the root of the file system, and is made of links but where it is asked for more."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._real_folders: set[Path] = set()

    def own(self, file: Path) -> Path:
        """Return the place of a file in the mirror, where it can be written without touching the original."""
        for folder in reversed(file.parents):
            if folder not in self._real_folders:
                self._make_real(folder)
        place = self._place(file)
        if place.is_symlink():
            place.unlink()
            if file.is_file():
                shutil.copyfile(file, place)
        return place

    def _make_real(self, folder: Path) -> None:
        place = self._place(folder)
        if place.is_symlink():
            place.unlink()
        place.mkdir()
        # A folder on the way may allow passing through, but not listing.
        with suppress(OSError):
            for entry in folder.iterdir():
                (place / entry.name).symlink_to(entry)
        self._real_folders.add(folder)

    def _place(self, path: Path) -> Path:
        return self.root / path.relative_to(path.anchor)


def _runnable(script: Path, text: str, strings: Collection[str], scripts: Collection[Path], mirror: _Mirror) -> str:
    """Return a script that writes nothing outside the mirror, and stops where it would exit. No line is moved."""

    def in_mirror(name: str) -> str:
        return f'"{mirror.own((script.parent / name).resolve())}"'

    def rewritten(token: re.Match[str]) -> str:
        line_ends, name = "\n" * token[0].count("\n"), (token["string"] or "")[1:-1]
        if token["exit"]:
            return f"Abort;{line_ends}"
        if token["save"]:
            # Only a file that the script reads again is worth writing.
            saved = _LITERAL_SAVE.fullmatch(token[0])
            return f"Save {in_mirror(saved[1])};{line_ends}" if saved and saved[1] in strings else line_ends
        if token["writing"] or (token["reading"] and (script.parent / name).resolve() in scripts):
            return token[0].replace(token["string"], in_mirror(name))
        return token[0]

    # Gmsh passes over a last statement that no line end follows.
    return TOKEN.sub(rewritten, text) + "\n"
