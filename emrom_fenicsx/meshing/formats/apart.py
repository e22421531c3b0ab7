"""Run one of the programs of this folder in a process of its own."""

import subprocess
import sys
from pathlib import Path

from ...errors import InputError
from ..text import decode


def run_apart(program: str, target: Path, *arguments: str) -> None:
    """The program writes `target`, or else says why not on its standard error."""
    command = [sys.executable, "-P", "-X", "utf8", str(Path(__file__).with_name(program)), str(target), *arguments]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode or not target.exists():
        raise InputError(decode(done.stderr).strip() or f"Its reader stopped with status {done.returncode}.")
