"""Gmsh scripts, which are meshed when they are read."""

import json
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from ...errors import InputError
from ..text import decode, did_you_mean, read_bytes
from .apart import run_apart
from .contents import FILE_LIMIT, Contents
from .msh import parse_msh

_STRING = r'"[^"\n]*"'
_COMMENT = r"//[^\n]*|/\*.*?\*/"
# `Save` or `Print` with its arguments, but not an option such as `Print.Format` or a variable of that name.
_SAVE = rf"(?:Save|Print)\b(?!\s*[.=])(?:{_STRING}|[^;\"])*"
_EXIT = r"Exit\s*\d*\s*"
# A statement that writes a file or ends Gmsh.
_OUTPUT = rf"(?<![\w.])(?:{_SAVE}|{_EXIT});"
# The parts of a script that matter here. Comments are matched so that nothing inside them is.
_TOKEN = re.compile(
    rf"(?P<comment>{_COMMENT})|(?P<output>{_OUTPUT})|(?P<include>\bInclude\s*)?(?P<string>{_STRING})", re.DOTALL
)
# A string with one of these endings names a file that the script may read.
_READABLE_SUFFIXES = (".geo", ".step", ".stp", ".brep", ".iges", ".igs", ".xao", ".stl", ".msh", ".pos")


def read_geo(path: Path, parameters: Mapping[str, float]) -> Contents:
    """Mesh a Gmsh script with these values for its constants, and return the mesh. It leaves no file behind."""
    scripts = {file: _script_text(file) for file, is_script in geo_files(path).items() if is_script}
    _check_parameters(parameters, "\n".join(scripts.values()))
    with tempfile.TemporaryDirectory(prefix="emrom-") as folder:
        runnable = _runnable_scripts(scripts, Path(folder))
        target = Path(folder, "mesh.msh")
        values = json.dumps({name: float(value) for name, value in parameters.items()})
        try:
            run_apart("gmsh_process.py", target, str(runnable[path.resolve()]), values)
        except InputError as error:
            # Gmsh names the file that it ran, which may be a copy that the user has never seen.
            report = str(error)
            for original, copy in runnable.items():
                report = report.replace(str(copy), original.name)
            raise InputError(report) from None
        return parse_msh(target.read_bytes())


def geo_files(path: Path) -> dict[Path, bool]:
    """Return the script and every file that it names, directly or not, each with whether it is a script."""
    is_script = {path.resolve(): True}
    pending = [path.resolve()]
    while pending:
        script = pending.pop()
        for token in _TOKEN.finditer(_script_text(script)):
            file = _named_file(script, token)
            if file is None or file in is_script:
                continue
            is_script[file] = bool(token["include"]) or file.suffix.lower() == ".geo"
            if is_script[file]:
                pending.append(file)
    return is_script


def _script_text(script: Path) -> str:
    """Return the text of a script. One that is included may be empty."""
    return decode(read_bytes(script, FILE_LIMIT)) if script.stat().st_size else ""


def _named_file(script: Path, token: re.Match[str]) -> Path | None:
    """Return the existing file that a token of the script includes or names, or None."""
    name = (token["string"] or "")[1:-1]
    if not token["include"] and not name.lower().endswith(_READABLE_SUFFIXES):
        return None
    file = script.parent / name
    return file.resolve() if file.is_file() else None


def _runnable_scripts(scripts: Mapping[Path, str], folder: Path) -> dict[Path, Path]:
    """Return the file that Gmsh is to run for each script: the script itself, or a copy written to the folder.

    If one script needs a copy, all get one, because they refer to each other.
    """
    if all(_runs_as_it_is(script, text) for script, text in scripts.items()):
        return {script: script for script in scripts}
    copies = {script: folder / f"{number}.geo" for number, script in enumerate(scripts)}
    for script, text in scripts.items():
        copies[script].write_text(_text_of_copy(script, text, copies), encoding="utf-8")
    return copies


def _runs_as_it_is(script: Path, text: str) -> bool:
    """Return whether Gmsh can run the script unchanged, and without saving or exiting.

    Gmsh needs plain UTF-8, and passes over a last statement that no line end follows.
    """
    is_plain = text.endswith("\n") and script.read_bytes().replace(b"\r\n", b"\n") == text.encode()
    return is_plain and not any(token["output"] for token in _TOKEN.finditer(text))


def _text_of_copy(script: Path, text: str, copies: Mapping[Path, Path]) -> str:
    """Return the script with absolute paths and with nothing that saves or exits. Its lines keep their numbers."""

    def rewritten(token: re.Match[str]) -> str:
        if token["output"]:
            return "\n" * token[0].count("\n")
        file = _named_file(script, token)
        if file is None:
            return token[0]
        keyword = token["include"] or ""
        return f'{keyword}"{copies.get(file, file)}"'

    return _TOKEN.sub(rewritten, text) + "\n"


def _check_parameters(parameters: Mapping[str, float], text: str) -> None:
    """Raise an `InputError` for a parameter whose name is nowhere in the code of the scripts."""
    code = re.sub(f"{_COMMENT}|{_STRING}", "", text, flags=re.DOTALL)
    identifiers = re.findall(r"[A-Za-z_]\w*", code)
    declarations = " ".join(re.findall(r"DefineConstant\s*\[(.*?)\]\s*;", code, flags=re.DOTALL))
    constants = re.findall(r"(\w+)\s*=", declarations)
    for name in parameters:
        if name not in identifiers:
            raise InputError(
                f'It has no parameter "{name}".{did_you_mean(name, constants)}\n'
                f"Those that it declares with DefineConstant are: {', '.join(constants) or 'none'}."
            )
