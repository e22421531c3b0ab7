"""What the text of a Gmsh script tells without running it: the files that it reads, and its outputs and constants."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from ...errors import InputError
from ..text import decode, did_you_mean, read_bytes
from .contents import FILE_LIMIT

_STRING = r'"[^"\n]*"'
_COMMENT = r"//[^\n]*|/\*.*?\*/"
# `Save` or `Print` with its arguments, but not an option such as `Print.Format` or a variable of that name.
_SAVE = rf"(?<![\w.])(?:Save|Print)\b(?!\s*[.=])(?:{_STRING}|[^;\"])*;"
_EXIT = r"(?<![\w.])Exit\s*\d*\s*;"
_READING = r"\b(?:Include|Merge|MergeWithBoundingBox|ShapeFromFile|ListFromFile|FileExists)\b\s*\(?|\bFileName\s*="
TOKEN = re.compile(
    rf"(?P<comment>{_COMMENT})|(?P<save>{_SAVE})|(?P<exit>{_EXIT})|(?:(?P<reading>{_READING})\s*|(?P<writing>>>?)\s*)?"
    rf"(?P<string>{_STRING})|(?P<computed>{_READING})",
    re.DOTALL,
)
"""The parts of a script that matter here. Comments are matched so that nothing inside them is."""
# A string with one of these endings names a file that the script may read, wherever it stands.
_READABLE_SUFFIXES = (".geo", ".step", ".stp", ".brep", ".iges", ".igs", ".xao", ".stl", ".msh", ".pos")


def geo_files(path: Path) -> dict[Path, bool]:
    """Return the script and every file that it may read, directly or not, each with whether it is a script.

    Those of `named_files` come first.
    """
    is_script = named_files(path)
    pending = [file for file in is_script if is_script[file]]
    while pending:
        for file, as_script in _files_read_by(pending.pop()):
            if file not in is_script:
                is_script[file] = as_script
                pending += [file] * as_script
    return is_script


def named_files(path: Path) -> dict[Path, bool]:
    """Return those that are included or named with a known ending. The first release's fingerprint had only these."""
    is_script = {path.resolve(): True}
    pending = [path.resolve()]
    while pending:
        script = pending.pop()
        for token in TOKEN.finditer(script_text(script)):
            name, is_included = (token["string"] or "")[1:-1], (token["reading"] or "").startswith("Include")
            file = (script.parent / name).resolve() if _is_file(script.parent / name) else None
            if file and file not in is_script and (is_included or name.lower().endswith(_READABLE_SUFFIXES)):
                is_script[file] = is_included or file.suffix.lower() == ".geo"
                pending += [file] * is_script[file]
    return is_script


def _files_read_by(script: Path) -> Iterator[tuple[Path, bool]]:
    """Yield the files that one script may read itself, and the files of options that Gmsh reads along with them."""
    tokens = list(TOKEN.finditer(script_text(script)))
    strings = [token["string"][1:-1] for token in tokens if token["string"] and not token["writing"]]
    files = {script: True}
    for token in tokens:
        if token["reading"]:
            files[script.parent / token["string"][1:-1]] = token["reading"].startswith("Include")
    if any(token["computed"] for token in tokens):
        # A name that is computed could be that of any file with an ending and in a folder that the script spells out.
        endings = tuple(ending[0] for name in strings if (ending := re.search(r"\.[A-Za-z]\w*$", name)))
        folders = {script.parent / each for name in strings for each in (name, Path(name).parent, "")}
        found = (file for folder in sorted(folders) if _is_folder(folder) for file in sorted(folder.iterdir()))
        files = dict.fromkeys((file for file in found if file.name.endswith(endings)), False) | files
    for file, is_included in files.items():
        for each, is_script in ((file, is_included or file.suffix.lower() == ".geo"), (Path(f"{file}.opt"), True)):
            if _is_file(each):
                yield each.resolve(), is_script


def _is_file(path: Path) -> bool:
    """Return whether a path is that of a file. Any string of a script is tried, so it may be no path at all."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except (OSError, ValueError):
        return False


def script_text(script: Path) -> str:
    """Return the text of a script. One that is included may be empty."""
    return decode(read_bytes(script, FILE_LIMIT)) if script.stat().st_size else ""


def check_parameters(parameters: Collection[str], text: str) -> None:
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
