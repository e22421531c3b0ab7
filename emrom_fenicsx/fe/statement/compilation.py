"""Compile forms so that any number of ranks and runs can start on one cold cache, or each on its own."""

import fcntl
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import dolfinx
import ffcx
import numpy as np
from dolfinx import fem, jit
from ffcx.naming import compute_signature
from mpi4py import MPI

from ...arrays import Reals

# Seconds to wait for another process's compiler where the file system has no locks.
_PATIENCE = 600


def compile_form(form: Any, entity_maps: Sequence[Any] = ()) -> Any:
    options = _cached(form)
    return fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF, entity_maps=list(entity_maps))


def compile_expression(expression: Any, points: Reals, entity_maps: Sequence[Any] = ()) -> Any:
    options = _cached((expression, points))
    # A Function would bring its own dtype object, which FFCx takes for another option, and compiles for again.
    return fem.Expression(
        expression, points, MPI.COMM_SELF, jit_options=options, dtype=np.float64, entity_maps=list(entity_maps)
    )


def _cached(ufl_object: Any) -> dict[str, Any]:
    """Make sure that the object's code is in a folder of its own, and give the options that find it there.

    FFCx's own lock is the C file, which stays when a compiler is killed and then blocks every later run.
    """
    versions = f"{dolfinx.__version__} {ffcx.__version__}"
    name = hashlib.sha1(compute_signature([ufl_object], versions).encode()).hexdigest()
    folder = jit.get_options()["cache_dir"] / "emrom" / name
    options = {"cache_dir": folder, "timeout": _PATIENCE}
    if not any(folder.glob("*.c.cached")):
        folder.mkdir(parents=True, exist_ok=True)
        with open(folder / "lock", "w") as lock:
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
                if not any(folder.glob("*.c.cached")):
                    for source in folder.glob("*.c"):
                        source.unlink()
            jit.ffcx_jit(MPI.COMM_SELF, ufl_object, {"scalar_type": np.float64}, options)
    return options
