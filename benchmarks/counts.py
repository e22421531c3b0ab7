"""The largest rank's work and messages on 1 to 8 ranks. They are counts, so the ranks may share cores.

This file is also the program that each rank runs. The calls of MPI are counted by a small library that is loaded before
it, so those that PETSc and DOLFINx make count too.
"""

import ctypes
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import BIN, Row, bias_of, command

RANKS = (1, 2, 4, 8)
NODE = 64
# Rough figures for one node: what a core does in a second, and how long one message or one level of a collective takes.
OPERATIONS_PER_SECOND, SECONDS_PER_MESSAGE = 3e9, 2e-6

COLLECTIVES = ["Allreduce", "Allgather", "Allgatherv", "Alltoall", "Alltoallv", "Barrier", "Bcast", "Exscan", "Gather"]
COLLECTIVES += ["Gatherv", "Iallreduce", "Ibarrier", "Reduce", "Scan", "Scatter", "Scatterv"]
EXCHANGES = ["Send", "Isend", "Issend", "Start", "Startall", "Neighbor_alltoall", "Neighbor_alltoallv"]
EXCHANGES += ["Ineighbor_alltoallv"]
# Every argument of these calls is an integer or an address, and none has more than ten.
COUNTER = r"""
#define ARGUMENTS long a, long b, long c, long d, long e, long f, long g, long h, long i, long j
#define COUNT(name, counter) \
    int PMPI_##name(ARGUMENTS); \
    int MPI_##name(ARGUMENTS) { counter++; return PMPI_##name(a, b, c, d, e, f, g, h, i, j); }
long collectives, exchanges;
"""


def counts() -> Iterator[Row]:
    """Of `cantilever3d`: its equilibrium and its reduction to O(7,1)."""
    table = {}
    with tempfile.TemporaryDirectory() as scratch:
        source, library, result = (Path(scratch) / name for name in ("counter.c", "counter.so", "counts.json"))
        lines = [f"COUNT({name}, collectives)" for name in COLLECTIVES]
        source.write_text("\n".join([COUNTER, *lines, *(f"COUNT({name}, exchanges)" for name in EXCHANGES)]))
        subprocess.run([BIN / "mpicc", "-shared", "-fPIC", source, "-o", library], check=True)
        for ranks in RANKS:
            command(["env", f"LD_PRELOAD={library}", sys.executable, __file__, library, result], ranks)
            table[ranks] = json.loads(result.read_text())
            yield from (Row(f"{ranks} ranks: {what}", value) for what, value in table[ranks].items())
    yield from projection(table)


def projection(table: dict[int, dict[str, float]]) -> Iterator[Row]:
    """Each count goes on as the power of the ranks that it follows from 2 on."""
    parallel = np.array(RANKS[1:])

    def on_node(what: str) -> float:
        line = np.polyfit(np.log(parallel), np.log([table[each][what] for each in parallel]), 1)
        return float(np.exp(np.polyval(line, np.log(NODE))))

    work = ["operations in the kernel", "operations in PETSc and MUMPS"]
    serial = sum(table[1][each] for each in work) / OPERATIONS_PER_SECOND
    computing = sum(map(on_node, work)) / OPERATIONS_PER_SECOND
    talking = (on_node("collectives") * np.log2(NODE) + on_node("exchanges")) * SECONDS_PER_MESSAGE
    yield Row(f"projected for {NODE} ranks: the largest rank's share of the operations", computing / serial)
    yield Row("    seconds in messages", talking)


def count_on_this_rank(library: str, result: str) -> None:
    from mpi4py import MPI
    from petsc4py import PETSc
    from solvers import operations

    import emrom_fenicsx as emrom
    from emrom_fenicsx.extraction.series import kernel

    in_kernel, run = [0], kernel.run

    def counted(*arguments) -> None:
        in_kernel.append(2 * operations(*arguments[:3]))
        run(*arguments)

    kernel.run = counted
    bias = bias_of("cantilever3d")
    emrom.reduce(bias, order=7, forcing_order=1)
    own = {
        "unknowns": len(bias.values),
        "operations in the kernel": sum(in_kernel),
        "operations in PETSc and MUMPS": PETSc.Log.getFlops(),
        **{name: ctypes.c_long.in_dll(ctypes.CDLL(library), name).value for name in ("collectives", "exchanges")},
    }
    largest = {what: MPI.COMM_WORLD.allreduce(value, MPI.MAX) for what, value in own.items()}
    if MPI.COMM_WORLD.rank == 0:
        Path(result).write_text(json.dumps(largest))


if __name__ == "__main__":
    count_on_this_rank(*sys.argv[1:])
