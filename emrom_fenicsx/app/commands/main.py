"""The command line. Each command imports what it needs when it runs, so that help and errors come at once."""

import gc
import io
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from ..runtime.launcher import launch
from ..runtime.terminal import Terminal, exit_status, explain, printable

if TYPE_CHECKING:
    from ..runtime.ranks import Ranks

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


class Format(StrEnum):
    spice = "spice"
    verilog_a = "verilog-a"
    python = "python"


def _show_version(asked: bool) -> None:
    if asked:
        from ..runtime.stack import own_version

        print(f"emrom-fenicsx {own_version()}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Reduced-order models of electrostatic MEMS: pull-in, tuning and nonlinear frequency responses from a mesh.

    Start with `emrom init beam`, then `emrom run beam.toml --out out`, and open out/report.html.
    For several cores, put `mpiexec -n 4` in front.
    """


@cli.command()
def init(
    name: Annotated[str, Argument(metavar="NAME", help="The case's name. A template's name chooses that template.")],
    template: Annotated[str | None, Option(help="The starter device to begin from.")] = None,
    mesh: Annotated[Path | None, Option(help="Draft the case from the tags of this mesh instead.")] = None,
) -> None:
    """Write a commented starter case, NAME.toml, and its geometry."""
    with _alone() as terminal:
        from .starter import write_starter

        paths = write_starter(Path(name).name.removesuffix(".toml"), Path(name).parent, template, mesh)
        terminal.say(f"Wrote {', '.join(map(str, paths))}")


@cli.command()
def check(
    case: CaseFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the picture, check.png.")] = Path("out"),
    overrides: Overrides = None,
) -> None:
    """Read the case and its mesh, list and draw the regions, and estimate time and memory. Solve nothing."""
    with _together() as (ranks, terminal):
        from ..case import load_case
        from .survey import survey

        survey(load_case(case, overrides or ()), out, ranks, terminal)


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
) -> None:
    """Run every analysis that has a table in the case, and write the results and a report."""
    start = time.perf_counter()
    with _together() as (ranks, terminal):
        from ..case import load_case

        loaded = load_case(case, overrides or ())
        from .run import Options, run

        run(loaded, out, Options(refine_check, resume, memory_check), ranks, terminal, start)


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
    with _alone() as terminal:
        from .curves import new_curve

        new_curve(model, out, frequencies, drive, bias, terminal)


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
    with _together() as (ranks, terminal):
        from .verify import verify

        agrees = verify(folder, frequencies or (), tolerance, ranks, terminal)
    raise typer.Exit(0 if agrees else 1)


@cli.command()
def export(
    model: ModelFile,
    format: Annotated[Format, Option(help="What to write.")],
    out: Annotated[Path, Option(metavar="FILE", help="The file to write.")],
    name: Annotated[str, Option(help="Of the subcircuit or module.")] = "device",
) -> None:
    """Write circuit.rom.npz as a model for a circuit or system simulator. Needs no DOLFINx."""
    with _alone() as terminal:
        from ...rom import load

        load(model).export(out, format.value, name)
        terminal.say(f"Wrote {out}")


@contextmanager
def _alone() -> Iterator[Terminal]:
    """For a command that needs no MPI. Under a launcher the first process does it."""
    if launch().rank:
        raise typer.Exit
    terminal = Terminal()
    with terminal.hearing_warnings():
        yield terminal


@contextmanager
def _together() -> Iterator[tuple["Ranks", Terminal]]:
    """For a command that all ranks run. Whichever of them fail, one says why and the job ends."""
    from ..runtime.ranks import Ranks
    from ..runtime.stack import start_mpi

    ranks = Ranks(start_mpi())
    terminal = Terminal(audible=ranks.is_first)
    try:
        with terminal.hearing_warnings():
            yield ranks, terminal
    except Exception as error:
        if ranks.roll_call.speaker:
            _complain(error)
        ranks.leave(exit_status(error))
        raise typer.Exit(exit_status(error)) from None


def _complain(error: Exception) -> None:
    print(printable(f"Error: {explain(error)}"), file=sys.stderr)


def invoke(arguments: Sequence[str]) -> int:
    """Run a command line and give its exit status."""
    try:
        cli(list(arguments), prog_name="emrom")
    except SystemExit as end:
        return int(end.code or 0)
    except Exception as error:
        if launch().rank:
            time.sleep(1)  # A launcher ends all its processes when one fails, and the first has yet to say why.
        else:
            _complain(error)
        return exit_status(error)
    return 0


def main() -> None:
    # Python would hear Ctrl-C only after a factorisation has returned. Results are safe from a kill at any moment.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ["MPLBACKEND"] = "agg"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every locale has Ω.
    status = invoke(sys.argv[1:])
    gc.freeze()  # Spares the last collection a walk through everything that was imported.
    sys.exit(status)
