"""Whole commands against version 0.1.0, which is taken from the repository and run beside this one."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import actuators
from baseline import baseline
from measuring import BIN, Row, Run, bias_of, command, run_case, run_words
from speed import CURVE, GB, stages

ROOT = Path(__file__).parent.parent
COMMIT = "7f60e2e"
ENTRY = "import sys; from emrom_fenicsx.app.main import main; sys.exit(main())"


@cache
def _folder() -> tempfile.TemporaryDirectory:
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=True)
    folder = tempfile.TemporaryDirectory()
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder.name, filter="data")
    Path(folder.name, "emrom_forms").symlink_to("forms")
    return folder


def in_turns(name: str, *overrides: str, repeats: int = 2, spare_cores: int = 1) -> tuple[Run, Run]:
    """The fastest runs of this version and of the released one. They alternate, since the machine's speed drifts."""
    words, run = run_words(name, *overrides), partial(command, spare_cores=spare_cores)
    old = {"words": [sys.executable, "-P", "-c", ENTRY, *words], "variables": {"PYTHONPATH": _folder().name}}
    pairs = [(run([BIN / "emrom", *words]), run(**old)) for _ in range(repeats)]
    own, released = (min(runs, key=lambda each: each.seconds) for runs in zip(*pairs, strict=True))
    return own, released


def ratio(what: str, own: float, released: float, at_most: float | None) -> Row:
    return Row(f"{what}: {own:.3g} over {released:.3g}", own / released, at_most and round(at_most, 3))


def released_beam() -> Iterator[Row]:
    for name in ("mgf", "mppf"):
        own, released = in_turns("beam", f"formulation='{name}'", repeats=3)
        yield ratio(f"beam, {name}, s", own.seconds, released.seconds, 1.1)
        own, released = in_turns("beam", f"formulation='{name}'", spare_cores=0)
        yield ratio("    without a spare core for the pictures", own.seconds, released.seconds, None)
    reduction = run_case("beam", "formulation='mppf'", "rom={order=9, forcing_order=1}").summary["seconds"]["rom"]
    reference = baseline(bias_of("beam", "formulation='mppf'"), 9, 1)
    yield ratio("beam, mppf, O(9,1): the reduction and one LU for each monomial, s", reduction, reference, 0.75)


def cold_caches() -> Iterator[Row]:
    warm = run_case("beam")
    with tempfile.TemporaryDirectory() as folder:
        cold = command([BIN / "emrom", *run_words("beam")], variables={"XDG_CACHE_HOME": folder})
    yield ratio("beam with cold caches and with warm ones, s", cold.seconds, warm.seconds, 2)


def released_cantilever() -> Iterator[Row]:
    own, released = in_turns("cantilever3d", *CURVE)
    yield ratio("cantilever3d, O(7,1) with its curve, s", own.seconds, released.seconds, 1 / 1.5)
    yield Row(f"    GB, with {own.summary['dofs']:,} unknowns", own.memory / GB)
    yield from stages(own)


def released_fine_cantilever() -> Iterator[Row]:
    in_turns("cantilever3d", *CURVE, "mesh.parameters.refine=1", repeats=1)
    fine = (*CURVE, "mesh.parameters.refine=3")
    own, released = in_turns("cantilever3d", *fine, repeats=1)
    yield ratio("cantilever3d at refine = 3, s", own.seconds, released.seconds, 1 / 2)
    yield ratio(f"    GB, with {own.summary['dofs']:,} unknowns", own.memory / GB, released.memory / GB, 0.6)
    yield from stages(own)
    two = run_case("cantilever3d", *fine, ranks=2, repeats=1)
    yield Row(f"    speed-up on 2 ranks, with {two.seconds:.3g} s", own.seconds / two.seconds, at_least=1.5)
    yield from stages(two)


def released_pull_in() -> Iterator[Row]:
    for name, *overrides in (["proof_mass"], ["cantilever3d", "mesh.parameters.refine=1", 'pull_in.conductor="beam"']):
        own, released = (each.summary["seconds"]["pull_in"] for each in in_turns(name, *overrides))
        yield ratio(f"pull-in of {name}, s", own, released, 1 / 4)


def actuator_in_plan() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        words = [BIN / "emrom", "run", actuators.write_case(Path(folder)), "--out", "{out}"]
        run = min((command(words) for _ in range(2)), key=lambda each: each.seconds)
    yield Row(f"actuator in plan, {run.summary['dofs']:,} unknowns: whole command, s", run.seconds, 20)
    yield from stages(run)


def actuator_in_3d() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        case = actuators.write_case(Path(folder))
        run = command([BIN / "emrom", "run", case, "--out", "{out}", "--set", 'layout.model="3d"'], ranks=2)
    yield Row(f"actuator in 3D on 2 ranks, {run.summary['dofs']:,} unknowns: whole command, s", run.seconds, 900)
    yield Row("    twice the larger rank's memory, GB", 2 * run.memory / GB, 16)
    yield from stages(run)
