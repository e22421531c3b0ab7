"""Whole runs: against the baseline, across ranks, and under refinement."""

import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from baseline import baseline
from measuring import BIN, CASES, Row, Run, bias_of, command, fastest, run_case

import emrom_fenicsx as emrom
from emrom_fenicsx import analysis
from emrom_fenicsx.rom.core.data import with_variation

GB = 1e9
CURVE = ("rom={masters=[1], order=7, forcing_order=1}", 'response.frequencies=["23 kHz", "25.5 kHz"]')


def beam() -> Iterator[Row]:
    for name in ("mgf", "mppf"):
        run = run_case("beam", f"formulation='{name}'", repeats=3)
        yield Row(f"beam, {name}, O(7,2): whole command, s", run.seconds)
        yield Row("    memory, GB", run.memory / GB, 1.5)
        yield from stages(run)
    for name, p, q, limit in (("mppf", 9, 5, 1.0), ("mgf", 7, 1, 0.75)):
        seconds = run_case("beam", f"formulation='{name}'", f"rom={{order={p}, forcing_order={q}}}").summary["seconds"][
            "rom"
        ]
        reference = baseline(bias_of("beam", f"formulation='{name}'"), p, q)
        yield Row(f"beam, {name}, O({p},{q}): reduction ({seconds:.2f} s) over baseline", seconds / reference, limit)


def stability() -> Iterator[Row]:
    """What the check against the other modes adds: its terms, and its share of the curve."""
    for name in ("mgf", "mppf"):
        run = run_case("beam", f"formulation='{name}'")
        model = emrom.reduce(bias_of("beam", f"formulation='{name}'"), order=7, forcing_order=2)
        checked, unchecked = (
            fastest(lambda each=each: each.frequency_response(71e3, 75e3))
            for each in (model, with_variation(model, None))
        )
        added = run.summary["seconds"]["stability"] + checked - unchecked
        yield Row(
            f"beam, {name}: the check of stability ({added:.2f} s) over the rest", added / (run.seconds - added), 0.25
        )


def high_mode() -> Iterator[Row]:
    """The 59th overtone of a bar, which is about mode 500, against its mode 1."""
    problem = emrom.load_case(CASES / "bar.toml").problem()

    def seconds(near: float | None) -> float:
        bias = emrom.equilibrium(problem)
        return fastest(lambda: emrom.eigenmodes(bias, 3, near), repeats=1)

    # The lowest modes are estimated with the equilibrium, so that counts for both.
    static = fastest(lambda: emrom.equilibrium(problem), repeats=2)
    low, high = seconds(None), seconds(606e6)
    yield Row(f"bar: three modes near 606 MHz ({high:.1f} s) over the lowest ({low:.1f} s)", high / low)
    yield Row("    both with the equilibrium", (static + high) / (static + low), 2)
    overtone = run_case("bar", repeats=1)
    fundamental = run_case("bar", 'modes.near="5.18 MHz"', 'response.frequencies=["5.176 MHz", "5.182 MHz"]', repeats=1)
    master = overtone.summary["rom"]["masters"][0]
    what = f"    whole run of mode {master} ({overtone.seconds:.0f} s) over the fundamental's"
    yield Row(what, overtone.seconds / fundamental.seconds, 2)


def start_up() -> Iterator[Row]:
    wrong = [BIN / "emrom", "run", CASES / "beam.toml", "--out", "{out}", "--set", 'solid.beam.young="154 kg"']
    yield Row("emrom --help, s", min(command([BIN / "emrom", "--help"]).seconds for _ in range(3)), 1)
    yield Row("an error in a case file, s", min(command(wrong, status=2).seconds for _ in range(3)), 1)


def tuning() -> Iterator[Row]:
    overrides = ['formulation="mppf"', 'conductor.beam={dc="2.6 V", ac="50 mV"}', "rom.order=9"]
    overrides += [
        'response.frequencies=["69 kHz", "73 kHz"]',
        'tuning={conductor="beam", voltages=["1.2 V", "4 V"], order=6}',
    ]
    yield Row("beam with its tuning and circuit models: whole command, s", run_case("beam", *overrides).seconds, 30)


def longer_beam() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        # Five times along and twice across, since cells that are only shorter lose digits to rounding.
        geometry = (CASES / "beam.geo").read_text().replace("= 291;", "= 1451;").replace("= 3;", "= 5;")
        (Path(folder) / "fine.geo").write_text(geometry)
        overrides = (f"mesh.file='{folder}/fine.geo'",)
        coarse, fine = run_case("beam"), run_case("beam", *overrides, repeats=1)
        yield Row("beam with 10 times the cells: time of the reduction, ratio", _rom(fine) / _rom(coarse), 12)
        yield Row("    memory less the idle process, ratio", (fine.memory - _idle()) / (coarse.memory - _idle()), 12)
        yield _estimate(fine, "beam", *overrides)
    yield _estimate(coarse, "beam")


def cantilever() -> Iterator[Row]:
    static = run_case("cantilever3d")
    yield Row("cantilever3d, equilibrium and modes: whole command, s", static.seconds, 60)
    yield Row("    memory, GB", static.memory / GB, 3)
    serial, reference = _cantilever(), baseline(bias_of("cantilever3d"), 7, 1)
    yield Row(f"cantilever3d, O(7,1), {serial.summary['dofs']:,} unknowns: whole command, s", serial.seconds)
    yield Row(f"    over the baseline ({reference:.0f} s)", serial.seconds / reference, 1 / 8)
    yield Row("    memory, GB", serial.memory / GB, 3)
    yield from stages(serial)
    yield _estimate(serial, "cantilever3d", *CURVE)


def ranks() -> Iterator[Row]:
    serial, two, four = (
        _cantilever(),
        run_case("cantilever3d", *CURVE, ranks=2),
        run_case("cantilever3d", *CURVE, ranks=4, repeats=1),
    )
    yield Row("cantilever3d on 2 ranks: speed-up", serial.seconds / two.seconds, at_least=1.5)
    yield from stages(two)
    share = (four.memory - _idle()) / (serial.memory - _idle())
    yield Row("cantilever3d on 4 ranks: largest rank's share of the serial memory", share, 0.45)


def large() -> Iterator[Row]:
    overrides = (*CURVE, "mesh.parameters.refine=4")
    fine = run_case("cantilever3d", *overrides, repeats=1)
    yield Row(f"cantilever3d, refine = 4, {fine.summary['dofs']:,} unknowns: whole command, s", fine.seconds)
    yield Row("    over refine = 2", fine.seconds / _cantilever().seconds, 15)
    yield Row("    memory, GB", fine.memory / GB, 20)
    yield from stages(fine)
    yield _estimate(fine, "cantilever3d", *overrides)


@cache
def _cantilever() -> Run:
    return run_case("cantilever3d", *CURVE)


@cache
def _idle() -> float:
    """A process that has loaded the libraries, and done nothing."""
    return command([sys.executable, "-c", "import emrom_fenicsx.analysis, emrom_forms, matplotlib.pyplot"]).memory


def _rom(run: Run) -> float:
    return run.summary["seconds"]["rom"]


def stages(run: Run) -> Iterator[Row]:
    return (Row(f"    {stage}, s", seconds) for stage, seconds in run.summary["seconds"].items() if stage != "total")


def _estimate(run: Run, name: str, *overrides: str) -> Row:
    case = emrom.load_case(CASES / f"{name}.toml", overrides)
    cost = analysis.estimate(case.problem(), case.rom.masters, case.rom.order, case.rom.forcing_order)
    what = f"    estimated memory over true, {run.summary['dofs']:,} unknowns (time: {cost.seconds / run.seconds:.2f})"
    return Row(what, cost.memory / run.memory, 2, 0.5)
