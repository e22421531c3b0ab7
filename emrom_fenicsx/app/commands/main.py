"""The commands and their options. The docstring of a command is its help.

Each command imports what it needs when it runs, so that help and errors come at once.
"""

import gc
import io
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...advice import naming_case_keys
from ..runtime.failures import ExitStatus, exit_status, explain
from ..runtime.launcher import read_launch
from ..runtime.ranks import Ranks
from ..runtime.stack import own_version, require_solver, start_mpi
from ..runtime.terminal import Terminal, printable

# A launcher ends all its processes when one fails. So the others wait this long for the first to say why.
_SECONDS_FOR_THE_FIRST_RANK = 1.0

cli = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done, 1 a verified point is off, 2 bad input, 3 no solution, 4 any other failure.",
)

CaseFile = Annotated[Path, Argument(metavar="CASE", help="The case file, in TOML.")]
ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A .rom.npz file that a run wrote.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="TOML", help="A line to merge into the case, such as `rom.order=9`. May be repeated."),
]


class ExportFormat(StrEnum):
    """What `emrom export` can write."""

    spice = "spice"
    verilog_a = "verilog-a"
    python = "python"


def _show_version(asked: bool) -> None:
    """Print the version and end the command, if --version was given."""
    if asked:
        print(f"emrom-fenicsx {own_version()}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Reduced-order models of electrostatic MEMS: pull-in, tuning and nonlinear frequency responses from a layout.

    Start with `emrom init layout`, then `emrom run layout.toml --out out`, and open out/report.html.
    For several cores, put `mpiexec -n 4` in front.
    """


@cli.command()
def init(
    name: Annotated[str, Argument(metavar="NAME", help="The case's name. A template's name chooses that template.")],
    template: Annotated[str | None, Option(help="The starter device to begin from.")] = None,
    mesh: Annotated[Path | None, Option(help="Draft the case from the tags of this mesh instead.")] = None,
    layout: Annotated[
        Path | None, Option(help="Or list and draw this GDSII, OASIS or DXF file, and draft the case from it.")
    ] = None,
    cell: Annotated[str | None, Option(help="The cell of that layout. By default, its first top cell.")] = None,
) -> None:
    """Write a commented starter case, NAME.toml, and its geometry."""
    with _on_one_process() as terminal:
        from .init import write_starter

        path = Path(name)  # The name may come with a folder, and with the suffix.
        written = write_starter(path.name.removesuffix(".toml"), path.parent, template, mesh, layout, cell)
        terminal.say(f"Wrote {', '.join(map(str, written))}")


@cli.command()
def check(
    case: CaseFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the picture, check.png.")] = Path("out"),
    overrides: Overrides = None,
    refine_check: Annotated[bool, Option("--refine-check", help="Count that option of run in the estimate.")] = False,
) -> None:
    """Read the case and its layout or mesh, list and draw the regions, and estimate time and memory. Solve nothing."""
    with _on_all_ranks() as (ranks, terminal):
        from ..case import load_case
        from .check import check_case

        check_case(load_case(case, overrides or ()), out, ranks, terminal, refine_check)


@cli.command()
def mesh(
    case: CaseFile,
    out: Annotated[Path, Option(metavar="FILE", help="The file to write, whose name ends in .msh.")],
    overrides: Overrides = None,
) -> None:
    """Save the case's mesh with its groups, for Gmsh or for another case."""
    with _on_all_ranks() as (ranks, terminal):
        from ..case import load_case
        from .mesh import save_mesh

        save_mesh(load_case(case, overrides or ()), out, ranks, terminal)


@cli.command()
def run(
    case: CaseFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")] = Path("out"),
    overrides: Overrides = None,
    refine_check: Annotated[
        bool, Option("--refine-check", help="Also say how the results change on a finer discretisation.")
    ] = False,
    resume: Annotated[bool, Option("--resume", help="Go on with a reduction that was cut short.")] = False,
    memory_check: Annotated[bool, Option(help="Refuse a case that is estimated not to fit in memory.")] = True,
    verbose: Annotated[
        bool, Option("--verbose", "-v", help="Show each Newton step, each solver's iterations and each factorisation.")
    ] = False,
) -> None:
    """Run every analysis that has a table in the case, and write the results and a report."""
    start = time.perf_counter()
    with _on_all_ranks() as (ranks, terminal):
        from ..case import load_case

        loaded = load_case(case, overrides or ())
        from ..runtime.log import showing_log
        from .run import Options, run_case

        options = Options(refine_check=refine_check, resume=resume, memory_check=memory_check)
        with showing_log(terminal) if verbose else nullcontext():
            run_case(loaded, out, options, ranks, terminal, start)


@cli.command()
def sweep(
    case: CaseFile,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES",
            help="A key with a list, such as `conductor.beam.dc=[1 V, 2 V]`, or with a spread, such as "
            "`layer.silicon.etch_bias=normal(0.4 um, 50 nm)` or `uniform(low, high)`. May be repeated.",
        ),
    ] = None,
    rows: Annotated[
        Path | None, Option(metavar="FILE", help="A CSV file with a column for each key and a row for each case.")
    ] = None,
    samples: Annotated[int | None, Option(metavar="N", help="How often to draw from the spreads.")] = None,
    seed: Annotated[int, Option(help="The seed of those draws.")] = 0,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")] = Path("sweep"),
    overrides: Overrides = None,
    group_size: Annotated[int, Option(metavar="N", help="The number of ranks that solve one case together.")] = 1,
    memory_check: Annotated[bool, Option(help="Fail a case that is estimated not to fit in memory.")] = True,
) -> None:
    """Run a case over many values of its keys, and write one table and one report. Repeat the command to resume."""
    with _on_all_ranks() as (ranks, terminal):
        from ..case.variations import parse_vary

        values = parse_vary(vary or ())
        require_solver()
        from .sweep import sweep as run_sweep

        table = run_sweep(
            case,
            values,
            out=out,
            rows=rows,
            samples=samples,
            seed=seed,
            overrides=overrides or (),
            group_size=group_size,
            memory_check=memory_check,
            comm=ranks.comm,
        )
        terminal.say(f"The table is {out / 'sweep.csv'}; open {out / 'report.html'}.")
    raise typer.Exit(ExitStatus.NO_SOLUTION if all(table["error"]) else ExitStatus.DONE)


@cli.command()
def response(
    model: ModelFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the curves.")] = Path("curves"),
    frequencies: Annotated[
        tuple[str, str] | None,
        Option(metavar="FROM TO", help="The drive's window, such as `71kHz 75kHz`. By default, the run's."),
    ] = None,
    drive: Annotated[float, Option(metavar="FACTOR", help="A factor on the AC amplitudes of the model.")] = 1.0,
    bias: Annotated[str | None, Option(metavar="VOLTAGE", help="For tuning.rom.npz: the DC voltage.")] = None,
) -> None:
    """Compute a new response curve from a saved model. Needs no DOLFINx."""
    with _on_one_process() as terminal:
        from .response import write_response

        write_response(model, out, frequencies, drive, bias, terminal)


@cli.command()
def verify(
    folder: Annotated[Path, Argument(metavar="DIR", help="The output folder of a run.")],
    frequencies: Annotated[
        list[str] | None,
        Option("--frequency", metavar="F", help="Check every solution at this drive frequency. May be repeated."),
    ] = None,
    tolerance: Annotated[float | None, Option(help="On the relative error. By default, the case's.")] = None,
) -> None:
    """Check points of a run's curve against the full model: by default the peak and each branch."""
    with _on_all_ranks() as (ranks, terminal):
        from .verify import verify_run

        agrees = verify_run(folder, frequencies or (), tolerance, ranks, terminal)
    raise typer.Exit(ExitStatus.DONE if agrees else ExitStatus.POINT_IS_OFF)


@cli.command()
def export(
    model: ModelFile,
    format: Annotated[ExportFormat, Option(help="What to write.")],
    out: Annotated[Path, Option(metavar="FILE", help="The file to write.")],
    name: Annotated[str, Option(help="Of the subcircuit or module.")] = "device",
) -> None:
    """Write circuit.rom.npz as a model for a circuit or system simulator. Needs no DOLFINx."""
    with _on_one_process() as terminal:
        from ...rom import load

        load(model).export(out, format.value, name)
        terminal.say(f"Wrote {out}")


@contextmanager
def _on_one_process() -> Iterator[Terminal]:
    """Give a terminal to a command that needs no MPI. Under a launcher, all processes but the first end here."""
    if read_launch().rank != 0:
        raise typer.Exit
    terminal = Terminal()
    with terminal.catching_warnings():
        yield terminal


@contextmanager
def _on_all_ranks() -> Iterator[tuple[Ranks, Terminal]]:
    """Start MPI for a command that all ranks run. Whichever of them fail, one says why and the job ends."""
    ranks = Ranks(start_mpi())
    terminal = Terminal(silent=not ranks.is_first)
    try:
        with terminal.catching_warnings():
            yield ranks, terminal
    except Exception as error:
        status = exit_status(error)
        if ranks.roll_call.is_reporter:
            _print_error(error)
        ranks.leave(status)
        raise typer.Exit(status) from None


def _print_error(error: Exception) -> None:
    """Print why a command failed. The rank that does so may be one whose terminal is silent."""
    print(printable(f"Error: {explain(error)}"), file=sys.stderr)


def invoke(arguments: Sequence[str]) -> int:
    """Run a command line in this process, and return its exit status."""
    try:
        with naming_case_keys():
            cli(list(arguments), prog_name="emrom")
    except SystemExit as end:
        return int(end.code or ExitStatus.DONE)
    except Exception as error:
        # MPI is not running, so only the environment tells which process is the first.
        if read_launch().rank == 0:
            _print_error(error)
        else:
            time.sleep(_SECONDS_FOR_THE_FIRST_RANK)
        return exit_status(error)
    return ExitStatus.DONE


def main() -> None:
    """Set up the process, run its command line, and exit. This is the `emrom` program."""
    # Python would hear Ctrl-C only after a factorisation has returned. Results are safe from a kill at any moment.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ["MPLBACKEND"] = "agg"  # Figures go to files, and there may be no display.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every locale has Ω.
    status = invoke(sys.argv[1:])
    gc.freeze()  # Spares the last collection a walk through everything that was imported.
    sys.exit(status)
