"""Free the PETSc objects of owners that are gone.

In parallel, petsc4py only queues an object for a collective clean-up on its communicator, and each mesh has its
own. Without this, a sweep over devices keeps every factorisation, and runs out of MPI's 2048 communicators.
"""

import ctypes
import weakref

from mpi4py import MPI
from petsc4py import PETSc

_watched: dict[weakref.ref[object], PETSc.Comm] = {}


def clean_up_after(owner: object, comm: MPI.Intracomm) -> None:
    """Free the PETSc objects on a communicator once `owner` is gone.

    That has to be collective, so it happens in a later call of this function on the same ranks.
    """
    for earlier_owner, earlier_comm in list(_watched.items()):
        if MPI.Comm.Compare(earlier_comm.tompi4py(), comm) in (MPI.IDENT, MPI.CONGRUENT):
            is_gone = comm.allreduce(earlier_owner() is None, MPI.LAND)
            PETSc.garbage_cleanup(earlier_comm)
            if is_gone:
                del _watched[earlier_owner]
                earlier_comm.destroy()
    _watched[weakref.ref(owner)] = PETSc.Comm(comm).duplicate()


def give_back_memory(comm: MPI.Intracomm) -> None:
    """Free the queued PETSc objects, and return the heap's unused pages to the system. It is collective.

    The gaps that one stage leaves in the heap are too small for the larger matrices of the next.
    """
    PETSc.garbage_cleanup(comm)
    # Only the GNU C library has this function.
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
