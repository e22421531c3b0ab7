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
from .msh import read_msh

_STRING = r'"[^"\n]*"'
_COMMENT = r"//[^\n]*|/\*.*?\*/"
_OUTPUT = rf"(?<![\w.])(?:(?:Save|Print)\b(?!\s*[.=])(?:{_STRING}|[^;\"])*|Exit\s*\d*\s*);"
_TOKEN = re.compile(
    rf"(?P<comment>{_COMMENT})|(?P<output>{_OUTPUT})|(?P<include>\bInclude\s*)?(?P<string>{_STRING})", re.S
)
_READABLE = (".geo", ".step", ".stp", ".brep", ".iges", ".igs", ".xao", ".stl", ".msh", ".pos")


def read_geo(path: Path, parameters: Mapping[str, float]) -> Contents:
    files = geo_files(path)
    scripts = {file: _text(file) for file, is_script in files.items() if is_script}
    _check_parameters(parameters, "\n".join(scripts.values()))
    with tempfile.TemporaryDirectory(prefix="emrom-") as folder:
        copies = {file: Path(folder, f"{number}.geo") for number, file in enumerate(scripts)}
        if all(_runs_as_it_is(file, text) for file, text in scripts.items()):
            copies = {file: file for file in scripts}
        else:
            for file, text in scripts.items():
                copies[file].write_text(_without_output(file, text, copies), encoding="utf-8")

        target = Path(folder, "mesh.msh")
        values = json.dumps({name: float(value) for name, value in parameters.items()})
        try:
            run_apart("gmsh_process.py", target, str(copies[path.resolve()]), values)
        except InputError as error:
            report = str(error)
            for file, copy in copies.items():
                report = report.replace(str(copy), file.name)
            raise InputError(report) from None
        return read_msh(target.read_bytes())


def geo_files(path: Path) -> dict[Path, bool]:
    """The script and every file that it names, directly or not, each with whether it is a script."""
    files = {path.resolve(): True}
    pending = [path.resolve()]
    while pending:
        script = pending.pop()
        for token in _TOKEN.finditer(_text(script)):
            if (file := _named_file(script, token)) and file not in files:
                files[file] = bool(token["include"]) or file.suffix.lower() == ".geo"
                pending += [file] * files[file]
    return files


def _text(script: Path) -> str:
    return decode(read_bytes(script, FILE_LIMIT)) if script.stat().st_size else ""


def _named_file(script: Path, token: re.Match[str]) -> Path | None:
    name = (token["string"] or "")[1:-1]
    if (token["include"] or name.lower().endswith(_READABLE)) and (script.parent / name).is_file():
        return (script.parent / name).resolve()
    return None


def _runs_as_it_is(script: Path, text: str) -> bool:
    """Gmsh needs plain UTF-8, and passes over a last statement that no line end follows."""
    is_plain = text.endswith("\n") and script.read_bytes().replace(b"\r\n", b"\n") == text.encode()
    return is_plain and not any(token["output"] for token in _TOKEN.finditer(text))


def _without_output(script: Path, text: str, copies: Mapping[Path, Path]) -> str:
    """The script for running elsewhere, with the same line numbers and nothing that saves or exits."""

    def rewritten(token: re.Match[str]) -> str:
        if token["output"]:
            return "\n" * token[0].count("\n")
        file = _named_file(script, token)
        return f'{token["include"] or ""}"{copies.get(file, file)}"' if file else token[0]

    return _TOKEN.sub(rewritten, text) + "\n"


def _check_parameters(parameters: Mapping[str, float], text: str) -> None:
    code = re.sub(f"{_COMMENT}|{_STRING}", "", text, flags=re.S)
    declared = " ".join(re.findall(r"DefineConstant\s*\[(.*?)\]\s*;", code, flags=re.S))
    constants = re.findall(r"(\w+)\s*=", declared)
    for name in parameters:
        if name not in re.findall(r"[A-Za-z_]\w*", code):
            raise InputError(
                f'It has no parameter "{name}".{did_you_mean(name, constants)}\n'
                f"Those that it declares with DefineConstant are: {', '.join(constants) or 'none'}."
            )
