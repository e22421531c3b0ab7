"""`emrom sweep`, and the function of that name: one case over many values of its keys."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from mpi4py import MPI

from ...advice import naming_case_keys
from ...arrays import Array
from ...errors import InputError, warn
from ...memory import available_memory
from ...meshing.text import listing
from ...ranks import on_first_rank
from ..case import load_case
from ..case.variations import Variation, variations
from ..results.folder import Folder
from ..results.sweep.following import follow_modes
from ..results.sweep.report import SWEEP_FILES, write_sweep
from ..results.sweep.row import Row, saved_summary
from ..results.sweep.table import columns_of
from ..runtime.ranks import wait_for_all
from ..runtime.terminal import Terminal
from .run import Options
from .sweep_rows import Group, is_suspect

_NEVER_ENDED = "Earlier calls of the sweep died while they ran this case. It may need more memory than there is."


def sweep(
    case: str | os.PathLike[str],
    vary: Mapping[str, Iterable[object] | str] | None = None,
    *,
    out: str | os.PathLike[str] = "sweep",
    rows: str | os.PathLike[str] | None = None,
    samples: int | None = None,
    seed: int = 0,
    overrides: Iterable[str] = (),
    group_size: int = 1,
    memory_check: bool = True,
    comm: MPI.Intracomm | None = None,
) -> dict[str, Array]:
    """Run a case over many values of its keys, as `emrom sweep` does, and return the table of the results.

    Each finished case is kept in `out`, and is not computed again by a later call. So the same call resumes a sweep
    that was cut short. The progress goes to standard error.

    Parameters
    ----------
    case
        The case file, in TOML.
    vary
        The values of each dotted key, as a case file has them, such as `{"conductor.beam.dc": ["1 V", "2 V"]}`. The
        sweep takes their product. A spread is text: `"normal(2 um, 50 nm)"`, `"normal(2 um, 5%)"` or
        `"uniform(1.9 um, 2.1 um)"`.
    out
        The folder for the table, the plots, the report and each case's results.
    rows
        A CSV file with a column for each key and a row for each case. It is one more factor of the product.
    samples
        How often to draw from the spreads. The samples are one more factor of the product.
    seed
        The seed of those draws.
    overrides
        Lines of TOML that are merged into the case for all rows, as in `load_case`.
    group_size
        The number of ranks that solve one case together. It must divide the number of ranks.
    memory_check
        Whether a case fails at once if it is estimated not to fit in its group's share of the memory.
    comm
        The ranks that share the sweep, all of which must call this. By default, all ranks of the job.

    Returns
    -------
    dict of numpy.ndarray
        The columns of `sweep.csv` under their headings, which give the SI units. All ranks get it. A case that failed
        has its reason under `"error"`, and NaN for the numbers that it did not reach.

    Raises
    ------
    InputError
        If the values cannot be read, no row is a valid case, or the folder cannot be used.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    _check_group_size(group_size, comm.size)
    case_file, folder = Path(case).absolute(), Folder(Path(out), "sweep")
    overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    terminal = Terminal(silent=comm.rank != 0)

    def plan() -> tuple[list[Row], list[list[Row]]]:
        planned = _checked_rows(case_file, overrides, variations(vary or {}, rows, samples, seed))
        return planned, _batches(planned, folder, terminal)

    planned, batches = comm.bcast(on_first_rank(comm, plan))
    group_comm = MPI.Intracomm(comm.Split(comm.rank // group_size))
    errors: dict[str, str] = {}
    for batch in batches:
        count = max(min(comm.size // group_size, len(batch)), 1)
        share = available_memory(comm) / count if count > 1 else math.inf
        options = Options(resume=True, memory_check=memory_check, memory_share=share)
        with ExitStack() as stack, naming_case_keys():
            on_first_rank(comm, partial(stack.enter_context, folder.claimed(SWEEP_FILES)))
            own_errors = Group(group_comm, count, case_file, overrides, options, folder).work_through(batch)
            wait_for_all(comm)
            for each in comm.allgather(own_errors):
                errors |= each
            publish = partial(_publish, folder, case_file.name, planned, errors, None if samples is None else seed)
            table, warnings = comm.bcast(on_first_rank(comm, publish))
    group_comm.Free()
    for text in warnings:
        warn(text)
    return table


def _check_group_size(group_size: int, ranks: int) -> None:
    sizes = [each for each in range(1, ranks + 1) if ranks % each == 0]
    if group_size not in sizes:
        raise InputError(
            f"The size of a group is {group_size}, and the number of ranks is {ranks}. Choose a size that divides "
            f"that number: {listing(sizes)}. For more ranks, start the sweep with mpiexec."
        )


def _checked_rows(case_file: Path, overrides: Sequence[str], wanted: Sequence[Variation]) -> list[Row]:
    """Return the rows, each with its case's fingerprint or with why it is no valid case. One must be valid."""
    rows = []
    for number, variation in enumerate(wanted, 1):
        try:
            rows.append(
                Row(number, variation, load_case(case_file, [*overrides, *variation.overrides()]).fingerprint())
            )
        except InputError as error:
            rows.append(Row(number, variation, error=str(error)))
    if all(row.error for row in rows):
        raise InputError(f"No row of the sweep is a valid case. In the first:\n{rows[0].error}")
    return rows


def _batches(rows: Sequence[Row], folder: Folder, terminal: Terminal) -> list[list[Row]]:
    """Return the rows that are still to run, equal cases once. Those that may kill the job form a second batch."""
    distinct: dict[str, Row] = {}
    for row in rows:
        if row.error:
            terminal.say(f"Row {row.number} failed: {row.error}")
        else:
            distinct.setdefault(row.fingerprint, row)
    waiting = [row for row in distinct.values() if saved_summary(row, folder.path).get("error", True)]
    kept = len(distinct) - len(waiting)
    terminal.say(f"Cases to run: {len(waiting)}." + (f" Kept from an earlier call: {kept}." if kept else ""))
    suspects = [row for row in waiting if is_suspect(row, folder)]
    return [[row for row in waiting if row not in suspects], *([suspects] if suspects else [])]


def _publish(
    folder: Folder, title: str, planned: Sequence[Row], errors: Mapping[str, str], seed: int | None
) -> tuple[dict[str, Array], list[str]]:
    """Write the table and the report of all rows as they stand, and return the table and the sweep's warnings."""
    rows = [row if row.error else _with_results(row, folder.path, errors) for row in planned]
    collector = Terminal(silent=True)
    with collector.catching_warnings():
        _warn_of_rows(rows)
        columns = columns_of(rows, follow_modes(rows, folder.path))
    folder.publish(write_sweep(folder.staged, title, rows, columns, seed, collector.warnings))
    return {each.heading: each.values for each in columns}, collector.warnings


def _with_results(row: Row, out: Path, errors: Mapping[str, str]) -> Row:
    summary = saved_summary(row, out)
    return replace(row, summary=summary, error=errors.get(row.fingerprint) or summary.get("error", _NEVER_ENDED))


def _warn_of_rows(rows: Sequence[Row]) -> None:
    if failed := [row for row in rows if row.error]:
        numbers = listing(row.number for row in failed)
        warn(f"{len(failed)} of {len(rows)} rows failed: {numbers}. The table has each one's reason.")
    if doubtful := [row for row in rows if row.warnings]:
        numbers = listing(row.number for row in doubtful)
        warn(
            f"{len(doubtful)} of {len(rows)} rows have warnings, which are in the table: {numbers}. The first is: "
            f"{doubtful[0].warnings[0]}"
        )
