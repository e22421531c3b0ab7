"""Run the command line and Python calls, and take their time and memory."""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

BIN = Path(sys.executable).parent
CASES = Path(__file__).parent.parent / "tests" / "cases"
CORES = sorted(os.sched_getaffinity(0))

# Started once for each rank. It passes on the launcher's descriptors, and notes its child's peak memory.
_WATCHER = """
import os, resource, subprocess, sys
code = subprocess.call(sys.argv[2:], close_fds=False)
with open(os.path.join(sys.argv[1], f"{os.getpid()}.peak"), "w") as file:
    file.write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024))
sys.exit(code)
"""


class Row(NamedTuple):
    """A figure, and the target that it must not pass, from above or from below."""

    what: str
    value: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def holds(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )


@dataclass(frozen=True)
class Run:
    seconds: float
    memory: float
    """Of the largest rank, in bytes."""
    summary: dict[str, Any]


def command(
    words: Sequence[Any], ranks: int = 1, status: int = 0, variables: Mapping[str, str] = {}, spare_cores: int = 0
) -> Run:
    """`{out}` among the words stands for a new folder. The run is held to a core for each rank, and the spare ones."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out"
        launcher = [BIN / "mpiexec", "-n", str(ranks)] if ranks > 1 else []
        line = [
            *launcher,
            sys.executable,
            "-S",
            "-c",
            _WATCHER,
            scratch,
            *(out if each == "{out}" else each for each in words),
        ]
        start = time.perf_counter()
        done = subprocess.run(
            line,
            capture_output=True,
            text=True,
            env={**os.environ, "PYTHONDONTWRITEBYTECODE": "", **variables},
            preexec_fn=lambda: os.sched_setaffinity(0, CORES[: ranks + spare_cores]),
        )
        seconds = time.perf_counter() - start
        if done.returncode != status:
            raise RuntimeError(f"{words} ended with status {done.returncode}:\n{done.stderr}")
        memory = max(int(each.read_text()) for each in Path(scratch).glob("*.peak"))
        summary = out / "summary.json"
        return Run(seconds, memory, json.loads(summary.read_text()) if summary.exists() else {})


def run_words(name: str, *overrides: str) -> list[Any]:
    """The arguments that run one of the tests' cases."""
    return ["run", CASES / f"{name}.toml", "--out", "{out}", *(word for each in overrides for word in ("--set", each))]


def run_case(name: str, *overrides: str, ranks: int = 1, repeats: int = 2) -> Run:
    """The fastest of some runs, so that the caches are warm."""
    words = [BIN / "emrom", *run_words(name, *overrides)]
    return min((command(words, ranks) for _ in range(repeats)), key=lambda each: each.seconds)


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a process of its own, so that all of its memory is given back."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def fastest(action: Callable[[], Any], repeats: int = 3) -> float:
    def once() -> float:
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def bias_of(name: str, *overrides: str) -> Any:
    import emrom_fenicsx as emrom

    return emrom.equilibrium(emrom.load_case(CASES / f"{name}.toml", overrides).problem())
