"""Free the PETSc objects of problems that are gone.

In parallel, petsc4py only queues an object for a collective clean-up on its communicator, and each mesh has its
own. Without this, a sweep over devices keeps every factorisation, and runs out of MPI's 2048 communicators.
"""

import gc
import weakref
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

# A full collection takes a tenth of a second, so it waits until this many problems have been made.
_BATCH = 6

_watched: list[tuple[weakref.ref[Any], Any]] = []


def watch(owner: Any, comm: Any) -> None:
    """Clean up after `owner` once it is gone, and now after the earlier owners on the same ranks that are."""
    alike = [entry for entry in _watched if MPI.Comm.Compare(entry[1].tompi4py(), comm) in (MPI.IDENT, MPI.CONGRUENT)]
    if len(alike) >= _BATCH:
        gc.collect()
        for entry in alike:
            is_gone = comm.allreduce(entry[0]() is None, MPI.LAND)
            PETSc.garbage_cleanup(entry[1])
            if is_gone:
                _watched[:] = [each for each in _watched if each is not entry]
                entry[1].destroy()
    _watched.append((weakref.ref(owner), PETSc.Comm(comm).duplicate()))
