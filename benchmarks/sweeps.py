"""Whether a long sweep gives back the memory of each case."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import BIN, CASES, Row, command

ANALYSES = ("mesh.parameters.size=2", "rom={masters=[1], order=3}", 'pull_in.conductor="paddle"')


def sweep_memory() -> Iterator[Row]:
    """Each case has a mesh of its own, with its air, a reduction and a static path."""
    sets = [word for each in ANALYSES for word in ("--set", each)]
    for ranks in (1, 2):
        peaks = []
        for count in (20, 200):
            with tempfile.TemporaryDirectory() as out:
                words = [BIN / "emrom", "sweep", CASES / "paddle.toml", "--out", Path(out), "--group-size", str(ranks)]
                spread = ["--vary", "mesh.parameters.gap=uniform(1.5, 2.5)", "--samples", str(count)]
                peaks.append(command([*words, *spread, *sets], ranks).memory)
        few, many = (each / 1e6 for each in peaks)
        yield Row(f"groups of {ranks}: {many:.0f} MB for 200 cases, over {few:.0f} MB for 20", many / few, 1.1)
