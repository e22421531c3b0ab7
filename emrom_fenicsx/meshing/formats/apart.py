"""Running a reader in a process of its own."""

import subprocess
import sys
from pathlib import Path

from ...errors import InputError
from ..text import decode


def run_apart(program: str, target: Path, *arguments: str) -> None:
    """Run a program that writes the file `target`. If it fails, raise its standard error as an `InputError`."""
    run_python(target, str(Path(__file__).with_name(program)), str(target), *arguments)


def run_python(target: Path, *arguments: str) -> None:
    """Run Python with some arguments, which make it write the file `target`. It fails as `run_apart` does."""
    # -P keeps this folder off the program's import path, where its modules could hide others.
    command = [sys.executable, "-P", "-X", "utf8", *arguments]
    process = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if process.returncode or not target.exists():
        reason = decode(process.stderr).strip()
        raise InputError(reason or f"Its reader stopped with status {process.returncode}.")
